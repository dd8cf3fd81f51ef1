"""Matrices that try a QR iteration, and the leaf on a team, called directly."""

import numpy as np
from scipy.linalg import block_diag

from distproj._blocks.block import Block, Norms, Problem
from distproj._blocks.tolerance import default_tol
from distproj._leaf.on_team import solve_on_team
from support import EPS, random_matrix, spread, whole


def grcar(n):
    return sum(np.eye(n, k=k) for k in range(4)) - np.eye(n, k=-1)


def _similar(T, dtype, condition=1.0):
    n = len(T)
    U, V = (np.linalg.qr(random_matrix((n, n), dtype, seed))[0] for seed in (5, 6))
    X = U * np.geomspace(1, condition, n) @ V
    return X @ T @ np.linalg.inv(X)


def _triangle(diagonal, dtype):
    n = len(diagonal)
    return np.triu(random_matrix((n, n), dtype), 1) / n + np.diag(diagonal * (-1.0) ** np.arange(n))


def _graded(n, dtype):
    scales = np.geomspace(1, 1e-8, n)
    return scales[:, None] * random_matrix((n, n), dtype) * scales


def _two_blocks(n, dtype):
    A = random_matrix((n, n), dtype)
    A[n // 2 :, : n // 2] = 0
    return A


def _swaps(n, dtype):
    """Weakly coupled 2×2 exchanges in a ring, on which the usual shifts stall (Day, 1996)."""
    A = block_diag(*[[[0, 1], [1, 0]]] * (n // 2), np.eye(n % 2))
    return A + 1e-9 * np.roll(np.eye(n), 1, axis=0) * (np.arange(n) % 2)


# The first twelve follow the kinds of LAPACK's test of xHSEQR.
KINDS = {
    "zero": lambda n, dtype: np.zeros((n, n)),
    "identity": lambda n, dtype: np.eye(n),
    "lower Jordan block": lambda n, dtype: np.eye(n) + np.eye(n, k=-1),
    "even diagonal": lambda n, dtype: np.diag(np.linspace(1, EPS, n)),
    "evenly spaced": lambda n, dtype: _similar(_triangle(np.linspace(1, EPS, n), dtype), dtype),
    "geometrically spaced": lambda n, dtype: _similar(_triangle(np.geomspace(1, EPS, n), dtype), dtype),
    "clustered": lambda n, dtype: _similar(_triangle(np.r_[1, np.full(n - 1, EPS)], dtype), dtype),
    "ill-conditioned, spaced": lambda n, dtype: _similar(_triangle(np.linspace(1, EPS, n), dtype), dtype, 1e8),
    "ill-conditioned cluster": lambda n, dtype: _similar(_triangle(np.r_[1, np.full(n - 1, EPS)], dtype), dtype, 1e8),
    "random": lambda n, dtype: random_matrix((n, n), dtype),
    "huge": lambda n, dtype: 1e140 * random_matrix((n, n), dtype),
    "tiny": lambda n, dtype: 1e-140 * random_matrix((n, n), dtype),
    "cyclic shift": lambda n, dtype: np.roll(np.eye(n), 1, axis=0),
    "coupled swaps": _swaps,
    "dense Jordan block": lambda n, dtype: _similar(np.eye(n, k=1), dtype),
    "Grcar": lambda n, dtype: grcar(n),
    "graded down": _graded,
    "graded up": lambda n, dtype: _graded(n, dtype)[::-1, ::-1],
    "rank one": lambda n, dtype: np.ones((n, n)),
    "near the identity": lambda n, dtype: np.eye(n) + 1e-15 * random_matrix((n, n), dtype),
    "unitary": lambda n, dtype: np.linalg.qr(random_matrix((n, n), dtype))[0],
    "skew": lambda n, dtype: np.eye(n, k=1) - np.eye(n, k=-1),
    "two blocks": _two_blocks,
}


def solved(team, A, B=None, window=32):
    """S, T, Q, Z, alpha and beta, or None."""
    n = len(A)
    block = Block(spread(team, A), spread(team, np.eye(n, dtype=A.dtype) if B is None else B))
    problem = Problem(n, Norms(block.A.norm(), block.B.norm()), default_tol(n), window, 0)
    form = solve_on_team(block, problem, "a test asks for it")
    return form and (*map(whole, form.matrices), form.findings.alpha, form.findings.beta)
