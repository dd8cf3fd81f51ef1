"""The ordinary Schur form, for a B that is a multiple of I: Q is Z, T is B, and 2×2 blocks have equal diagonals."""

import numpy as np
from scipy.linalg import schur

from .._blocks.block import SchurForm
from .._leaf.tiles import pair_starts
from .._linalg.matrix import Matrix
from .._meter import phase


def is_ordinary(B: Matrix, form: SchurForm) -> bool:
    return bool((scalar := B.scalar()) and form.T.scalar() == scalar and form.Q.equals(form.Z))


@phase("assembling")
def make_ordinary(B: Matrix, form: SchurForm) -> None:
    """In place, if B allows. Every step keeps that form by itself, but for one that fell back on QZ's own swaps, or
    that an earlier release saved. Then T is unitary and triangular, so it is diagonal, and Q is Z, to rounding."""
    if not (scalar := B.scalar()) or is_ordinary(B, form):
        return
    S, team, pairs = form.S, B.team, pair_starts(form)
    S.scale_rows(np.where(form.T.diagonal().real < 0, -1.0, 1.0))
    diagonal, above, below = S.diagonal(), S[:-1, 1:].diagonal(), S[1:, :-1].diagonal()
    alpha, n = diagonal.astype(complex), len(diagonal)
    # Of each pair's rotation and of its new block: the diagonal, and the entry beside it in each row.
    turn, block, partner = np.array([np.ones(n), np.zeros(n)]), np.zeros((2, n)), np.arange(n)
    for i in pairs:
        s, z = schur([[diagonal[i], above[i]], [below[i], diagonal[i + 1]]])
        for rows, M in ((turn, z), (block, s)):
            rows[:, i : i + 2] = M.diagonal(), (M[0, 1], M[1, 0])
        partner[i : i + 2] = i + 1, i
        alpha[i : i + 2] = s.diagonal() + np.array([1j, -1j]) * np.sqrt(abs(s[0, 1])) * np.sqrt(abs(s[1, 0]))
    if len(pairs):
        G = team.build((n, n), S.dtype, lambda i, j: (i == j) * turn[0, i] + (j == partner[i]) * turn[1, i])
        S, form.Z = G.H @ S @ G, form.Z @ G
        rows, columns = S.indices
        for values, places in zip(block, (rows, partner[rows]), strict=True):
            i, j = np.nonzero((places[:, None] == columns) & (partner[rows] != rows)[:, None])
            S.local[i, j] = values[rows[i]]
    form.S, form.T, form.Q = S, B.copy(), form.Z.copy()
    form.findings.alpha, form.findings.beta = team.broadcast(alpha), np.full(n, scalar, B.dtype)
