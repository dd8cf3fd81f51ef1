"""The ends of the recursion: LAPACK's QZ on a block that one rank holds, or a block that is triangular."""

import numpy as np

from .._blocks.block import Block, Findings, LeafRecord, Problem, SchurForm, describe
from .._blocks.tolerance import leaf_aim
from .._errors import AccuracyError
from .._linalg.arrays import COMPLEX, DType
from .._linalg.local import LocalMatrix
from .._meter import phase
from . import ordinary
from .gges import LapackForm, gges
from .quotient import promising

SHORTCUTS_FROM = 64  # below this order, QZ is as fast


def leaf_bytes(order: int, dtype: DType) -> int:
    """The most that a leaf takes: the block, its four factors, and buffers to check and move them."""
    return 9 * order**2 * dtype.itemsize


@phase("leaves")
def solve_leaf(block: Block, problem: Problem, reason: str | None = None, is_fallback: bool = False) -> SchurForm:
    """`reason` says why the block was not split, if that was tried."""
    assert block.A.team.size == 1
    found = None if problem.classic else _by_shortcut(block, problem, searching=bool(reason) and not is_fallback)
    found = found or gges(block.A.local, block.B.local, blocked=not problem.classic)
    if found is None:
        raise AccuracyError(f"LAPACK's QZ did not converge on {describe(block)}. Try another seed or leaf size.")
    form, driver = (found, "gees") if isinstance(found, SchurForm) else (_as_form(found, block, problem), found.driver)
    form.findings.leaves = [
        LeafRecord(block.offset, block.size, driver, reason if is_fallback else None, reason=reason)
    ]
    return form


def needs_qz(block: Block, problem: Problem) -> bool:
    """Only QZ keeps the small rows of a graded pencil apart. A split has mixed them already."""
    return problem.graded and not block.pole and not block.B.scalar()


def _as_form(found: LapackForm, block: Block, problem: Problem) -> SchurForm:
    S, T, Q, Z = map(LocalMatrix, (found.S, found.T, found.Q, found.Z))
    wanted = problem.polished and block.size == problem.n and problem.ranks == 1
    vectors = LocalMatrix(found.vectors) if wanted and found.vectors is not None else None
    return SchurForm(S, T, Q, Z, Findings(found.alpha, found.beta), vectors)


def _by_shortcut(block: Block, problem: Problem, *, searching: bool) -> LapackForm | SchurForm | None:
    """By a faster driver than QZ, if one applies and leaves no more than the block's share of the tolerance."""
    a, b, m, norms = block.A.local, block.B.local, block.size, problem.norms
    if not m:
        return None
    if scalar := block.B.scalar():
        return ordinary.of_scalar(a, scalar)
    if (m < SHORTCUTS_FROM and block.depth) or needs_qz(block, problem):
        return None
    share = leaf_aim(block, problem)
    if not block.pole and (definite := ordinary.of_definite(a, b, (share * norms.A, share * norms.B))):
        return definite
    limit = share * max(norms.A, norms.B)
    quotients = promising(block.A, block.B, block.pole, limit, limit, searching=searching)
    if m < SHORTCUTS_FROM or not (quotient := next(quotients, None)):
        return None
    if not (schur := ordinary.gees(quotient.matrix().local)):
        return None
    pairs, Z = np.flatnonzero(schur[0].diagonal(-1)), LocalMatrix(schur[1])
    del schur
    return quotient.form(Z, pairs, norms, share)


def triangular_form(block: Block) -> SchurForm:
    """Of a block that is triangular already. It only lacks LAPACK's convention, a real and non-negative beta."""
    S, T, team = block.A.copy(), block.B.copy(), block.A.team
    beta = T.diagonal()
    phases = np.divide(beta, abs(beta), out=np.ones_like(beta), where=beta != 0)
    Q, Z = team.identity(block.size, S.dtype), team.identity(block.size, S.dtype)
    Q.scale_columns(phases)
    S.scale_rows(phases.conj())
    T.scale_rows(phases.conj())
    rows, columns = T.indices
    i, j = np.nonzero(rows[:, None] == columns)
    T.local[i, j] = abs(beta)[rows[i]]
    return SchurForm(S, T, Q, Z, Findings(S.diagonal().astype(COMPLEX), abs(beta).astype(T.dtype)))
