"""A solve for eigenpairs, followed by the choice among them. It wraps any model whose solution has such lists."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._blocks.block import Block, Norms, Problem, SchurForm
from ..._divide.strategy import is_leaf
from ..._errors import InputError
from ..._io.checkpoint.folder import Checkpoint
from ..._linalg.arrays import Array, Indices
from ..._linalg.matrix import Matrix
from ..._linalg.team import Team
from ..polynomial.coefficients import Polynomial
from ..polynomial.solve import POLYNOMIAL
from ..reports.notes import is_in_doubt
from ..reports.report import add_other_solve
from ..solution import Model, Pending, Solution
from ..spectrum import compute_spectrum
from .choice import Choice
from .definite import why_not_definite
from .enclosing import enclosing
from .narrowing import NarrowedSpectrum
from .normalizing import biorthogonal, by_mass, clusters
from .options import ChosenOptions

_Step = Pending | Solution


@dataclass(frozen=True)
class _Chooser:
    """What is kept during the solve, which uses up its matrices. It can be copied and pickled."""

    team: Team
    choice: Choice
    is_real: bool
    definite: bool | None
    P: Polynomial | None  # for a normalisation

    def finish(self, solution: Solution) -> Solution:
        choice, lists, report = self.choice, solution.lists, solution.report
        values, errors = self.team.broadcast((lists["eigenvalues"], lists["errors"]))
        order = self.team.broadcast(choice.order(values))
        left_open, chosen = self.team.broadcast(choice.left_open(values[order], errors[order])), order[: choice.count]
        report |= choice.describe() | {"choice_open": left_open, "definite": self.definite, "normalization": None}
        if self.P:
            self._normalize(self.P, solution, values, errors, chosen)
        solution.lists = {name: lists[name][chosen] for name in ("eigenvalues", "errors", "in_doubt")}
        if len(chosen) < len(order):
            _recount(report, solution.lists)
        solution.matrices = {name: V.take(columns=chosen) for name, V in solution.matrices.items()}
        return solution

    def _normalize(self, P: Polynomial, solution: Solution, values: Array, errors: Array, chosen: Indices) -> None:
        """A multiple eigenvalue is normalised whole, even if the count parts it. Infinite ones stay as they are."""
        report, vectors = solution.report, solution.matrices
        places, labels = self.team.broadcast(_with_their_clusters(values, errors, chosen))
        report["normalization"] = {"departure": 0.0, "left_out": int((~np.isfinite(values[chosen])).sum())}
        if not len(places):
            return
        dtype = np.result_type(vectors["VL"].dtype, vectors["VR"].dtype)
        Y, X = (vectors[name].take(columns=places).astype(dtype) for name in ("VL", "VR"))
        if self.choice.normalize == "mass":
            found = by_mass(P, values[places], X)
        else:
            found = biorthogonal(P, values[places], labels, Y, X, report["tol"])
        source = np.zeros(len(values), np.intp)
        source[places] = np.arange(len(places))
        for name, new in (("VL", found.Y), ("VR", found.X)):
            if self.is_real and new.is_complex and self.choice.normalize != "mass":
                new = _with_exact_conjugates(new, values[places])
            changed = np.isin(vectors[name].indices[1], places)
            vectors[name] = vectors[name].entrywise(partial(np.where, ~changed), new.take(columns=source))
        report["normalization"]["departure"] = found.departure
        report["eigenvector_residual"] = max(report["eigenvector_residual"] or 0.0, found.residual)


def _with_their_clusters(values: Array, errors: Array, chosen: Indices) -> tuple[Indices, Indices]:
    """The places of the finite chosen ones and their like, by ascending modulus; and their clusters."""
    finite = np.flatnonzero(np.isfinite(values))
    finite = finite[Choice().order(values[finite])]
    labels = clusters(values[finite], errors[finite])
    needed = np.isin(labels, labels[np.isin(finite, chosen)])
    return finite[needed], labels[needed]


def _with_exact_conjugates(V: Matrix, values: Array) -> Matrix:
    """Of a real pencil, which the combining of vectors has kept only to rounding."""
    follows = np.r_[False, (values[1:].imag < 0) & (values[1:] == values[:-1].conj())]
    exact = V.take(columns=np.arange(len(values)) - follows)
    exact.local.imag *= np.where(follows, -1.0, 1.0 * (values.imag != 0))[exact.indices[1]]
    # Where rounding has made a pair of a multiple real eigenvalue, its vectors may have been combined in earnest.
    is_slight = V.team.broadcast(bool(((exact - V).column_norms() <= 1e-13 * V.column_norms()).all()))
    return exact if is_slight else V


def _recount(report: dict[str, Any], chosen: dict[str, Array]) -> None:
    """The report speaks of those that are returned."""
    doubtful = chosen["in_doubt"]
    report["eigenvalues_checked"] = int((np.isfinite(chosen["eigenvalues"]) | doubtful).sum())
    report["eigenvalues_in_doubt"] = int(doubtful.sum())
    may_be_zero = doubtful & np.isfinite(chosen["eigenvalues"]) & (abs(chosen["eigenvalues"]) <= chosen["errors"])
    report["eigenvalues_near_zero"] = min(report.get("eigenvalues_near_zero", 0), int(may_be_zero.sum()))
    if report["selected"] is not None:
        report["selected"] = len(doubtful)


def _then(step: _Step, finish: Callable[[Solution], _Step]) -> _Step:
    return replace(step, resume=partial(_resume, step.resume, finish)) if isinstance(step, Pending) else finish(step)


def _resume(
    resume: Callable[[SchurForm, Problem], _Step],
    finish: Callable[[Solution], _Step],
    form: SchurForm,
    problem: Problem,
) -> _Step:
    return _then(resume(form, problem), finish)


def _chooser(options: ChosenOptions, coefficients: Callable[[], list[Matrix]], pencil: list[Matrix]) -> _Chooser:
    """`pencil` has A, or its negative, and B; or more matrices, for a polynomial. It refuses before the solve."""
    choice, definite = options.choice, None
    if choice.classify or choice.normalize == "mass":
        reason = "this is a polynomial of a higher degree" if pencil[2:] else why_not_definite(*pencil)
        if reason and choice.normalize == "mass":
            triangle = " If a file stores one triangle, pass --symmetric." * reason.endswith("Hermitian")
            raise InputError(
                f"The normalisation mass needs a Hermitian pencil with a positive definite B, but {reason}. "
                f"The normalisation biorthogonal does without.{triangle}"
            )
        definite = not reason
    P = None if choice.normalize == "unit" else Polynomial(coefficients(), options.seed)
    return _Chooser(pencil[0].team, choice, not pencil[0].is_complex, definite, P)


def begin_chosen(A: Matrix, B: Matrix, options: ChosenOptions, checkpoint: Checkpoint | None) -> _Step:
    chooser = _chooser(options, lambda: [-1.0 * A, B.copy()], [A, B])
    # A checkpoint holds the steps of the whole spectrum, so that it serves any choice.
    may_cut = chooser.choice.count and not (options.sort or checkpoint) and options.strategy == "auto"
    splits = not is_leaf(Block(A, B), Problem(A.shape[0], Norms(1.0, 1.0), 1.0, options.leaf_size, options.seed))
    if may_cut and splits and (region := enclosing(A, B, chooser.choice, options.seed)):
        step = compute_spectrum(A.copy(), B.copy(), replace(options, sort=region), None, NarrowedSpectrum)
        return _then(step, partial(_after_cut, chooser, A, B, options))
    return _then(compute_spectrum(A, B, options, checkpoint, NarrowedSpectrum), chooser.finish)


def _after_cut(chooser: _Chooser, A: Matrix, B: Matrix, options: ChosenOptions, solution: Solution) -> _Step:
    """The region must have held more than the chosen ones, and left no doubt. Otherwise all are solved after all."""
    report, count = solution.report, chooser.choice.count or 0
    is_enough = np.isfinite(solution.lists["eigenvalues"]).sum() > count
    if A.team.broadcast(is_enough and not (report["on_boundary"] or report["singular"] or is_in_doubt(report))):
        report |= dict.fromkeys(("region", "sort", "selected", "on_boundary"))
        return chooser.finish(solution)
    solution.matrices.clear()
    return _then(compute_spectrum(A, B, options, None, NarrowedSpectrum), partial(_after_both, chooser, report))


def _after_both(chooser: _Chooser, first: dict[str, Any], solution: Solution) -> Solution:
    add_other_solve(solution.report, first)
    return chooser.finish(solution)


def _begin_polynomial(given: dict[str, Matrix], options: Any, checkpoint: Checkpoint | None) -> _Step:
    chooser = _chooser(options, lambda: [M.copy() for M in given.values()], list(given.values()))
    return _then(POLYNOMIAL.begin(given, options, checkpoint), chooser.finish)


CHOSEN_OF_POLYNOMIAL = Model(POLYNOMIAL.order, _begin_polynomial)
