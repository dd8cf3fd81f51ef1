"""Linear systems and Cholesky's test for definiteness, by halving down to tiles that every member may hold.

No projector iteration inverts anything. These serve estimates, guesses and corrections that are measured afterwards,
and results that are asked for as explicit matrices.
"""

import math

import numpy as np
from scipy.linalg import eigh, get_lapack_funcs

from . import blas, noise
from .arrays import Array
from .matrix import QR, Matrix

_TILE = 64
_PROBES = 4
NARROW = 64  # columns, which every member may hold whole


def solve(factored: QR, C: Matrix) -> Matrix:
    """M⁻¹ C for the square M = Q R. If M is singular, entries are not finite."""
    return back_substitute(factored.factors, factored.apply(C, adjoint=True))


def back_substitute(R: Matrix, C: Matrix) -> Matrix:
    """R⁻¹ C, in the storage of C. Only the upper triangle of R is read."""
    n = R.shape[0]
    if R.team.size == 1:
        blas.trsm(R.local, C.local)
        return C
    if C.shape[1] <= NARROW:
        X = _narrow_solution(R, C.gather())
        C.fill(lambda i, j: X[i, j])
        return C
    if n <= _TILE:
        rows = np.array(C.H.slab(), order="F")
        blas.trsm_adjoint_right(np.asfortranarray(R.gather()), rows)
        C[:] = C.team.from_slabs(rows, (C.shape[1], n)).H
        return C
    half = _half(n)
    back_substitute(R[half:, half:], C[half:])
    with np.errstate(all="ignore"):
        C[:half] = C[:half] - R[:half, half:] @ C[half:]
    back_substitute(R[:half, :half], C[:half])
    return C


def _narrow_solution(R: Matrix, X: Array) -> Array:
    """In place. A tile costs one sum and one broadcast."""
    everyone, n = R.team.everyone, len(X)
    for start in reversed(range(0, n, _TILE)):
        rows = slice(start, min(start + _TILE, n))
        both = everyone.sum_on_first(np.vstack([part.T for part in strip(R, rows, X)])).T
        tile, solved = both[:, : len(both)], both[:, len(both) :]
        if everyone.rank == 0:
            with np.errstate(all="ignore"):
                np.subtract(X[rows], solved, out=solved)
            blas.trsm(tile, solved)
        everyone.broadcast(solved, 0)
        X[rows] = solved
    return X


def strip(R: Matrix, rows: slice, X: Array) -> tuple[Array, Array]:
    """This member's terms of the diagonal tile in those rows, and of the rest of them, on its right, times X."""
    (i, j), width = R.indices, rows.stop - rows.start
    (top, bottom), (left, right) = (mine.searchsorted([rows.start, rows.stop]) for mine in (i, j))
    tile, image = np.zeros((width, width), R.dtype, order="F"), np.zeros((width, X.shape[1]), X.dtype, order="F")
    if top < bottom:
        places, part = i[top:bottom] - rows.start, np.zeros((bottom - top, X.shape[1]), X.dtype, order="F")
        tile[places[:, None], j[left:right] - rows.start] = R.local[top:bottom, left:right]
        beside = R.local[top:bottom, right:]
        blas.gemm(beside if R.dtype == X.dtype else beside.astype(X.dtype, "F"), np.asfortranarray(X[j[right:]]), part)
        image[places] = part
    return tile, image


def inverse(M: Matrix) -> Matrix:
    factored = M.qr()
    return back_substitute(factored.factors, factored.columns().H)


def least_singular_value(R: Matrix, rng: np.random.Generator) -> float:
    """Of the upper triangle of R, in O(n²) flops. It is rather too low, and seldom three times too high."""
    X = back_substitute(R, noise.gaussian(R.team, (R.shape[0], _PROBES), R.dtype, rng))
    with np.errstate(all="ignore"):
        growth = X.norm()
    return math.sqrt(_PROBES) / growth if 0 < growth < math.inf else 0.0


def nonpositive_direction(M: Matrix) -> Matrix | None:
    """None if the Hermitian M is positive definite, else a column x with xᴴ M x ≤ 0 to rounding. M is used up."""
    n, team = M.shape[0], M.team
    if n <= _TILE:
        tile = M.gather()
        definite, found = team.broadcast(_factor_tile(tile) if team.rank == 0 else (True, tile))
        result = team.build((n, found.shape[1]), M.dtype, lambda i, j: found[i, j])
        if definite:
            M[:] = result
        return None if definite else result
    half = _half(n)
    R = M[:half, :half]
    if head := nonpositive_direction(R):
        return head.over(team.zeros((n - half, 1), M.dtype))
    # Reversing the order of rows and columns makes the lower triangular Rᴴ upper triangular.
    M[:half, half:] = coupling = back_substitute(R.H.flipped(), M[:half, half:].flipped()).flipped()
    M[half:, half:] = M[half:, half:] - coupling.H @ coupling
    tail = nonpositive_direction(M[half:, half:])
    return tail and (-1.0 * back_substitute(R, coupling @ tail)).over(tail)


def _factor_tile(tile: Array) -> tuple[bool, Array]:
    """Whether it is positive definite; and its Cholesky factor, or else its lowest eigenvector."""
    R, info = get_lapack_funcs("potrf", (tile,))(tile)
    return (True, R) if info == 0 else (False, eigh(tile, lower=False, check_finite=False)[1][:, :1])


def _half(n: int) -> int:
    return -(-n // (2 * _TILE)) * _TILE
