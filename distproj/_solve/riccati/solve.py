"""A Riccati equation: pose it, split its pencil, refine X, and accept it by its residual and its closed loop.

Where that fails under every scaling, eigenvalues lie on the boundary of stability or very near it. A nearby equation
that has them farther off then gives the start for Newton's method, which still solves the equation as it was given.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from ..._blocks.tolerance import default_tol
from ..._divide.split import SINGLE_FROM
from ..._errors import AccuracyError
from ..._io.checkpoint.folder import Checkpoint
from ..._linalg.arrays import DType
from ..._linalg.matrix import Matrix
from ..._linalg.scales import Scales
from ..._linalg.team import Team
from ..admission import require_memory
from ..options import Options
from ..reports.advice import spectrum_of
from ..reports.report import add_other_solve
from ..scaling.balancing import full_balancing, mild_balancing
from ..solution import Model, Solution
from .causes import faulty_mode, faulty_pencil
from .equation import Equation, scaled
from .newton import Refined, newton
from .posing import extended_order, pose
from .split import from_subspace

_SUSPECT_SQUARINGS = 24  # a closed loop this near the boundary may be stable only by rounding errors

# In the units of `pose`. More cost on every state parts a double eigenvalue on the boundary by the root of that, and a
# little damping, which must not undo this, moves those that no input reaches.
_MORE_COST, _MORE_DAMPING = 1e-4, 1e-7


@dataclass(frozen=True)
class RiccatiOptions(Options):
    """The region of stability is `sort`: "lhp" or "iuc"."""

    command: ClassVar[str] = "riccati"

    method: str = "irs"

    def require_memory(self, team: Team, n: int, dtype: DType) -> None:
        require_memory(team, n, dtype, leaf_size=1, eigenvectors=False)

    def whole_results(self, dtype: DType) -> float:
        """X has less than half the order of the extended pencil."""
        return 1 / 4


def _solve(given: dict[str, Matrix], options: RiccatiOptions, checkpoint: Checkpoint | None) -> Solution:
    equation, exponent = pose(given, options.seed, discrete=options.sort == "iuc")
    given.clear()
    tol = options.tol or default_tol(extended_order({"a": equation.A.shape, "b": equation.B.shape}))
    found, report = _search(equation, options, checkpoint, tol)
    X = scaled(found.iterate.X, exponent, 0)
    if X.first_nonfinite():
        raise AccuracyError("The solution overflows double precision. Scale q, r and s down.")
    report |= {"n": X.shape[0], "output": "complex" if X.is_complex else "real", "region": options.sort, "tol": tol}
    report |= {"residual": found.iterate.residual, "newton_steps": found.steps, "balanced": options.balance}
    return Solution({"X": X}, report=report, visits=checkpoint.visits if checkpoint else [])


RICCATI = Model(extended_order, _solve)
"""Of a, b, q and r, and perhaps e and s."""


def riccati_warnings(report: dict[str, Any]) -> list[str]:
    if not report["perturbation"]:
        return []
    return [
        "The pencil of the Riccati equation did not split, so Newton's method began from a perturbed one. X solves the "
        f"equation as given, to a residual of {report['residual']:.1e}, but its closed loop may be only just stable."
    ]


def _search(
    equation: Equation, options: RiccatiOptions, checkpoint: Checkpoint | None, tol: float
) -> tuple[Refined, dict[str, Any]]:
    plain, residuals, tries = replace(options, balance=False, tol=None), [], 0
    modes: dict[str, Any] | None = None  # the report of their solve, once they have been found sound
    for sign in (0, 1, -1):  # more cost has the sign of R, which may be either
        nearby = _nearby(equation, sign) if sign else equation
        for balancing, scales, precision in _ways(nearby, options, quick=not sign):
            within = checkpoint.within(f"{balancing}{sign:+d}") if checkpoint and tries else checkpoint
            start, tries = from_subspace(nearby, scales, replace(plain, precision=precision), within), tries + 1
            if not (start and (found := newton(equation, start.X))):
                continue
            if found.iterate.residual > tol:
                residuals.append(found.iterate.residual)
                continue
            report = start.report | {"balancing": balancing, "tries": tries, "second_solve": None}
            if modes or found.squarings >= _SUSPECT_SQUARINGS:
                add_other_solve(report, modes or _require_sound_modes(equation, options.seed))
            return found, report | {"perturbation": abs(sign) * _MORE_COST}
        modes = modes or _require_sound_modes(equation, options.seed)
    if cause := faulty_pencil(equation, options.seed):
        raise AccuracyError(f"There is no stabilising solution. {cause}")
    if residuals:
        raise AccuracyError(
            f"The Riccati equation is solved only to a residual of {min(residuals):.1e}, above the tolerance "
            f"{tol:.1e}. A tolerance of {2 * min(residuals):.0e} would accept that."
        )
    raise AccuracyError(
        "There is no stabilising solution in double precision. The stable subspace [U₁; U₂] has a singular U₁, so "
        "X = U₂ U₁⁻¹ is unbounded: the inputs barely reach an unstable mode, or r is indefinite."
    )


def _require_sound_modes(equation: Equation, seed: int) -> dict[str, Any]:
    modes = spectrum_of(equation.A, equation.E, seed, vectors=True)
    if cause := faulty_mode(equation, modes, seed):
        raise AccuracyError(f"There is no stabilising solution. {cause}")
    return modes.report


def _nearby(equation: Equation, sign: int) -> Equation:
    A, E = equation.A, equation.E
    more = (sign * _MORE_COST) * A.team.identity(A.shape[0], A.dtype)
    return replace(equation, A=A - _MORE_DAMPING * (A if equation.discrete else E), Q=equation.Q + more)


def _ways(equation: Equation, options: RiccatiOptions, *, quick: bool) -> Iterator[tuple[str, Scales, str]]:
    """Scalings of the extended pencil, with a precision. The costly one is found only if it is asked for.

    Newton's method needs only a stabilising start, so a `quick` first try in single precision mostly serves.
    """
    n, m = equation.B.shape
    none = Scales.none(2 * n + m)
    mild = mild_balancing(*equation.extended_pencil()) if options.balance else none
    if quick and options.precision != "double" and 2 * n >= SINGLE_FROM:
        yield "mild" if mild.distance() else "none", mild, options.precision
    if mild.distance():
        yield "mild", mild, "double"
    yield "none", none, "double"
    full = full_balancing(*equation.extended_pencil()).scales if options.balance else none
    if full.distance() and full.distance(mild):
        yield "full", full, "double"
