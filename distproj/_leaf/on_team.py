"""The Schur form of a block on all the ranks that hold it, without a split, in O(m²/P) memory a rank.

For B = I that is Hessenberg reduction and QR iteration. Any other pencil goes through a quotient first.
"""

import logging
from collections.abc import Iterable

import numpy as np

from .._blocks import progress
from .._blocks.block import Block, Findings, LeafRecord, Problem, SchurForm, describe
from .._blocks.tolerance import leaf_aim, leaf_allowance
from .._linalg.arrays import Array
from .._linalg.matrix import Matrix, scale_by_power_of_two
from .._meter import phase
from . import hessenberg, multishift
from .isolation import isolating_order
from .quotient import Pole, Quotient, promising
from .tiles import tiles

DRIVER = "multishift"

log = logging.getLogger(__name__)


@phase("leaves")
def solve_on_team(block: Block, problem: Problem, reason: str | None = None) -> SchurForm | None:
    """None if no pole keeps what is left below the diagonal small enough. It may raise `NoConvergence`.

    With a `reason` why the block was not split, that is its share of the tolerance. Without one it can still be split,
    so only its parent's pole is tried, and it must be as accurate as a split would be.
    """
    A, B, m, kept = block.A, block.B, block.size, progress.resume_reduction()
    reason = kept.reason if kept else reason
    window = min(multishift.window_for(m, A.dtype), max(problem.leaf_size or m, multishift.LEAST_WINDOW))
    order = isolating_order(A, B)
    if permuted := (order != np.arange(m)).any():
        A, B = A.take(order, order), B.take(order, order)

    reduction = _Reduction(block, window, reason, kept)
    form = _of_matrix(A, B, reduction) if B.scalar() else _of_pencil(A, B, block, problem, reduction)
    if form is None:
        return None
    if permuted:
        form.Q, form.Z = (U.take(order.argsort()) for U in (form.Q, form.Z))
    form.findings.leaves = [LeafRecord(block.offset, m, DRIVER, None, A.team.size, min(window, m), reason)]
    if A.team.rank == 0:
        log.info("solved %s by multishift QR on %d rank(s)", describe(block), A.team.size)
    return form


class _Reduction:
    """A matrix on its way to Schur form, which is shown as progress and offered for keeping after every step."""

    def __init__(self, block: Block, window: int, reason: str | None, kept: progress.Reduction | None) -> None:
        self._block, self._window, self.reason, self.kept = block, window, reason, kept

    def run(self, M: Matrix | None, pole: tuple[complex, ...]) -> tuple[Matrix, Matrix, Array]:
        """H, Z and the eigenvalues. Without M it goes on from the kept pair."""
        m, team = self._block.size, self._block.A.team
        blocks = tiles(m, multishift.stride_for(self._block.A.dtype), np.empty(0, int))
        if M is None:
            assert self.kept
            H, Z, self.kept = self.kept.H.regrouped(blocks), self.kept.Z.regrouped(blocks), None
        else:
            H = M.regrouped(blocks)
            scale_by_power_of_two(H.local, -M.exponent())
            Z = H.entrywise(np.empty_like)
            Z.fill(np.equal)
        del M

        def after(step: str, count: int) -> None:
            if team.rank == 0:
                log.debug("order %d: %s", m, step % count)
            progress.offer(lambda: progress.Reduction(pole, self.reason, H, Z))

        hessenberg.reduce(H, Z, lambda columns: after("%d columns are in Hessenberg form", columns))
        return H, Z, multishift.iterate(H, Z, self._window, lambda rows: after("QR iteration, %d rows to go", rows))


def _of_matrix(A: Matrix, B: Matrix, reduction: _Reduction) -> SchurForm:
    H, Z, alpha = reduction.run(None if reduction.kept else A, ())
    for numbers in (H.local, alpha):
        scale_by_power_of_two(numbers, A.exponent())
    Z = Z.copy()
    return SchurForm(H.copy(), B.copy(), Z.copy(), Z, Findings(alpha, np.full(len(alpha), B.scalar(), B.dtype)))


def _of_pencil(A: Matrix, B: Matrix, block: Block, problem: Problem, reduction: _Reduction) -> SchurForm | None:
    aim, size = leaf_aim(block, problem), max(problem.norms.A, problem.norms.B)
    limit = leaf_allowance(block, problem) if reduction.reason else aim
    for quotient in _quotients(A, B, block, reduction, aim * size, limit * size):
        H, Z, _ = reduction.run(None if reduction.kept else quotient.matrix(), tuple(quotient.pole))
        pairs, Z = np.flatnonzero(H[1:, :-1].diagonal()), Z.copy()
        del H
        if form := quotient.form(Z, pairs, problem.norms, limit):
            return form
    return None


def _quotients(
    A: Matrix, B: Matrix, block: Block, reduction: _Reduction, enough: float, tolerable: float
) -> Iterable[Quotient]:
    if reduction.kept:
        c, d, mirrored, error = reduction.kept.pole
        yield Quotient(A, B, Pole(c, d, bool(mirrored), error.real))
    yield from promising(A, B, block.pole, enough, tolerable, searching=bool(reduction.reason))
