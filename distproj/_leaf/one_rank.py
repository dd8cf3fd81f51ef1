"""The ends of the recursion: LAPACK's QZ on a block that one rank holds, or a block that is triangular."""

import math

import numpy as np

from .._blocks.block import Block, Findings, LeafRecord, Problem, SchurForm, describe
from .._blocks.tolerance import aim
from .._errors import AccuracyError
from .._linalg.arrays import COMPLEX, EPS, DType
from .._linalg.local import LocalMatrix
from .._meter import phase
from . import ordinary
from .gges import LapackForm, gges

SHORTCUTS_FROM = 64  # below this order, QZ is as fast


def leaf_bytes(order: int, dtype: DType) -> int:
    """The most that a leaf takes: the block, its four factors, and buffers to check and move them."""
    return 9 * order**2 * dtype.itemsize


@phase("leaves")
def solve_leaf(block: Block, problem: Problem, fallback: str | None) -> SchurForm:
    assert block.A.team.size == 1
    a, b = block.A.local, block.B.local
    form = (None if problem.classic else _by_shortcut(block, problem)) or gges(a, b, blocked=not problem.classic)
    if form is None:
        raise AccuracyError(f"LAPACK's QZ did not converge on {describe(block)}. Try another seed or leaf size.")
    record = LeafRecord(block.offset, block.size, form.driver, fallback)
    S, T, Q, Z = map(LocalMatrix, (form.S, form.T, form.Q, form.Z))
    wanted = problem.polished and block.size == problem.n and problem.ranks == 1
    vectors = LocalMatrix(form.vectors) if wanted and form.vectors is not None else None
    return SchurForm(S, T, Q, Z, Findings(form.alpha, form.beta, leaves=[record]), vectors)


def _by_shortcut(block: Block, problem: Problem) -> LapackForm | None:
    """By a faster driver than QZ, if one applies and leaves no more than the block's share of the tolerance."""
    a, b, m, norms = block.A.local, block.B.local, block.size, problem.norms
    if not m:
        return None
    if scalar := block.B.scalar():
        return ordinary.of_scalar(a, scalar)
    # Only QZ keeps the small rows of a graded pencil apart. A split has mixed them already.
    if (m < SHORTCUTS_FROM and block.depth) or (problem.graded and not block.pole):
        return None
    tol = problem.tol if problem.polished else min(aim(block, problem), problem.tol)
    share = max(tol * m / problem.n * (0.6 if block.pole else 0.3), 2 * EPS * math.sqrt(m))
    limits = share * norms.A, share * norms.B
    if not block.pole and (form := ordinary.of_definite(a, b, limits)):
        return form
    return ordinary.of_quotient(a, b, block.pole or (0.0, 1.0), limits) if m >= SHORTCUTS_FROM else None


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
