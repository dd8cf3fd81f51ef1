"""The one rule for choosing between scalings: solve, estimate the errors, and believe the most digits.

The fully balanced pencil goes first. Another scaling is tried only while the best answer could be much better: a few
sweeps of balancing, if eigenvalues are in doubt, and then none.
"""

import logging
import math
import sys
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Generic

import numpy as np

from ..._blocks.block import Block, Problem, SchurForm
from ..._divide.strategy import will_not_split
from ..._errors import AccuracyError
from ..._io.checkpoint.folder import Checkpoint
from ..._linalg.arrays import EPS, Array
from ..._linalg.matrix import Matrix
from ..._linalg.scales import Scales
from ..estimates import eigenvectors
from ..estimates.eigenpairs import Eigenpairs
from ..options import AnyOptions
from ..reports.notes import is_in_doubt
from ..reports.report import add_other_solve, describe_tree
from ..solution import Pending, Solution
from .attempt import GRADED, Attempt, Balancing, open_attempt
from .balancing import full_balancing, mild_balancing, survey
from .regularity import is_singular_however_scaled

log = logging.getLogger(__name__)

_ALIKE = 6  # in powers of two: scalings that differ by no more give the same answer
_MILD_BELOW = 1e-6  # a relative error above which a mild balancing is worth a solve of its own
_FOLDERS = {"mild": "mildly-balanced", "none": "unbalanced"}


@dataclass
class Entry:
    """What one attempt has given."""

    pairs: Eigenpairs
    solution: Solution
    exponents: tuple[int, int]
    balancing: str = ""
    number: int = 0  # among the solves


class Comparison(ABC, Generic[AnyOptions]):
    """It can be copied and pickled between its steps."""

    enough: ClassVar[float]  # an estimated relative error that calls for no further solve

    def __init__(self, A: Matrix, B: Matrix, options: AnyOptions, checkpoint: Checkpoint | None) -> None:
        self.A, self.B, self.options, self._checkpoint = A, B, options, checkpoint
        self.best: Entry | None = None
        self._refusal: AccuracyError | None = None
        self._solves: list[tuple[dict[str, Any], dict[str, Any]]] = []  # a summary and the report of each

    @abstractmethod
    def examine(self, attempt: Attempt, form: SchurForm) -> tuple[Entry, SchurForm]:
        """Verify the form, and estimate its eigenvalues. Returns it too, with the bases of the whole pencil."""

    @abstractmethod
    def conclude(self, entry: Entry) -> Solution: ...

    def pose(self, attempt: Attempt) -> tuple[Block, Problem]:
        """The block whose Schur form is wanted."""
        return Block(attempt.A, attempt.B), attempt.problem

    def better(self, one: Entry, other: Entry) -> Entry:
        return max(
            one,
            other,
            key=lambda entry: ((digits := entry.pairs.digits())[self.wanted(entry.pairs)].sum(), digits.sum()),
        )

    def last_resort(self, attempt: Attempt, best: Entry, limit: float) -> Attempt | None:
        """One more way to solve the pencil of the last attempt, when no other scaling is left."""
        return None

    def is_settled(self, pairs: Eigenpairs) -> bool:
        return pairs.is_settled(self.enough)

    def wanted(self, pairs: Eigenpairs) -> Array:
        """Which of them the user has asked for."""
        return np.ones(len(pairs.values), bool)

    def doubtful(self, pairs: Eigenpairs) -> Array:
        return pairs.in_doubt()

    def begin(self) -> Pending:
        found = full_balancing(self.A, self.B) if self.options.balance else survey(self.A, self.B)
        self._gain = min(found.gain, sys.float_info.max)
        scales = found.scales if self.options.balance else Scales.none(self.A.shape[0])
        return self._pend(open_attempt(self.A, self.B, "full", scales, self.options, self._checkpoint, found.gain))

    @property
    def has_rivals(self) -> bool:
        return len(self._solves) > 1

    @cached_property
    def is_singular(self) -> bool:
        return is_singular_however_scaled(self.A, self.B, self.options.seed)

    def describe(self, attempt: Attempt, form: SchurForm, measured: dict[str, float]) -> dict[str, Any]:
        """The report's keys for any Schur form."""
        problem = attempt.problem
        return {
            "n": problem.n,
            "output": "complex" if attempt.A.is_complex else "real",
            "leaf_size": problem.leaf_size,
            "tol": problem.tol,
            "method": problem.method,
            "strategy": problem.strategy,
            "precision": problem.precision,
            **measured,
            # A singular pencil has a singular B, so most solves are spared the test.
            "singular": bool((abs(form.findings.beta) <= math.sqrt(EPS)).any() and self.is_singular),
            "balanced": self.options.balance,
            "factors_of": "diag(left_scale) (A, B) diag(right_scale)" if self.options.balance else "(A, B)",
            "balancing_gain": self._gain,
            "second_solve": None,
            **describe_tree(form.findings, attempt.unit),
        }

    def _pend(self, attempt: Attempt) -> Pending:
        return Pending(*self.pose(attempt), attempt.journal, partial(self._judge, attempt))

    def _judge(self, attempt: Attempt, form: SchurForm, solved: Problem) -> Pending | Solution:
        attempt = replace(attempt, problem=replace(attempt.problem, leaf_size=solved.leaf_size))
        summary: dict[str, Any] = {
            "balancing": attempt.balancing,
            "span": attempt.scales.distance(),
            "digits": None,
            "in_doubt": None,
        }
        self._solves.append((summary, describe_tree(form.findings, attempt.unit)))
        limit = eigenvectors.residual_limit(attempt.problem, form.findings.perturbation)
        try:
            entry, form = self.examine(attempt, form)
        except AccuracyError as error:
            self._refusal = self._refusal or error
        else:
            entry.balancing, entry.number, pairs = attempt.balancing, len(self._solves) - 1, entry.pairs
            summary["digits"] = float(pairs.digits().sum() / max(pairs.weights[np.isfinite(pairs.values)].sum(), 1))
            summary["in_doubt"] = int(pairs.weights[self.doubtful(pairs) & self.wanted(pairs)].sum())
            given = self._given(attempt) if pairs.vectors else None
            if given:
                eigenvectors.measure(pairs, given)
            self.best = self.better(self.best, entry) if self.best else entry
            del entry, pairs
            if given:
                aim = self.options.vector_aim / math.sqrt(attempt.problem.n or 1)
                eigenvectors.repair(self.best.pairs, given, attempt, form, min(limit, aim))
            del given
        del form
        if rival := self._rival(attempt, limit):
            if self.A.team.rank == 0:
                log.info("solving again with %s balancing", "no" if rival[0] == "none" else rival[0])
            options = replace(self.options, balance=rival[0] != "none")
            checkpoint = self._checkpoint and self._checkpoint.within(_FOLDERS[rival[0]])
            attempt = open_attempt(self.A, self.B, *rival, options, checkpoint, self._gain)
            if not self._is_outclassed(attempt):
                return self._pend(attempt)
            return self._finish()
        if self.best and (again := self.last_resort(attempt, self.best, limit)):
            return self._pend(again)
        return self._finish()

    def _is_outclassed(self, attempt: Attempt) -> bool:
        """A pencil that no curve splits is further from normal than the same pencil under scales with which one did."""
        best = self.best
        if attempt.balancing != "none" or not best or any(leaf["reason"] for leaf in best.solution.report["leaves"]):
            return False
        needed = (best.pairs.worst_residual or 0) > attempt.problem.tol
        return not needed and will_not_split(Block(attempt.A, attempt.B), attempt.problem)

    def _given(self, attempt: Attempt) -> eigenvectors.Given:
        if attempt.balancing == "none":
            return attempt.A, attempt.B, attempt.unit
        (A, a), (B, b) = (Scales.none(M.shape[0]).applied(M) for M in (self.A, self.B))
        return A, B, a - b

    def _rival(self, last: Attempt, limit: float) -> tuple[Balancing, Scales] | None:
        best = self.best
        if last.balancing == "none" or (best and best.solution.report["singular"]):
            return None
        if best and self.options.has_own_rivals and not best.pairs.in_doubt().any():
            return None
        if last.balancing == "full" and not (best and not best.pairs.in_doubt(_MILD_BELOW).any()):
            mild = mild_balancing(self.A, self.B)
            if min(mild.distance(), mild.distance(last.scales)) > _ALIKE:
                return "mild", mild
        if best and self.is_settled(best.pairs) and (best.pairs.worst_residual or 0) <= limit:
            return None
        return "none", Scales.none(last.problem.n)

    def _finish(self) -> Solution:
        if not (best := self.best):
            assert self._refusal
            raise self._refusal
        report = best.solution.report
        report |= {"balancing": best.balancing, "solves": [summary for summary, _ in self._solves]}
        report["eigenvector_residual"] = best.pairs.worst_residual
        for number, (_, tree) in enumerate(self._solves):
            if number != best.number:
                add_other_solve(report, tree)
        solution = self.conclude(best)
        untried = is_in_doubt(report) and not self.options.balance
        report["badly_scaled"] = bool(
            untried and (self._gain > GRADED or full_balancing(self.A, self.B, steps=1).scales.distance())
        )
        solution.visits = self._checkpoint.visits if self._checkpoint else []
        return solution


def describe_doubt(pairs: Eigenpairs, lost: float) -> dict[str, int]:
    """The report's counts, with so many `lost` eigenvalues beside the finite ones."""
    checked, doubtful = (
        int(pairs.weights[mask].sum() + math.ceil(lost)) for mask in (np.isfinite(pairs.values), pairs.in_doubt())
    )
    return {"eigenvalues_checked": checked, "eigenvalues_in_doubt": doubtful}
