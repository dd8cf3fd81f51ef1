"""One diagonal tile of the back substitution for eigenvectors, under the shift of each column.

A tiny pivot is raised to rounding level, and a column that grows large is scaled down as a whole, so nothing overflows.
"""

import numpy as np
from scipy.linalg import get_lapack_funcs

from .._linalg import blas
from .._linalg.arrays import EPS, Array, Indices

_LARGE, SMALLEST_PIVOT = 1e50, 1e-100  # a row multiplies a column by n over the pivot at most, so nothing overflows
_NOISE_MARGIN = 16
_FEW = 32  # columns, up to which a call into LAPACK for each takes less time than Python's loop over the rows


def solve_tile(
    s: Array, t: Array, rhs: Array, own_rows: Indices, alpha: Array, beta: Array, noise: Array
) -> tuple[Array, Array]:
    """Solve (βⱼ s − αⱼ t) xⱼ = factorⱼ · rhsⱼ for each column, and return x and the factors.

    A column whose eigenvalue lies in the tile, at its row in `own_rows`, starts there. `noise` is a rounding
    error's size in each row of each shifted tile.
    """
    if len(alpha) > _FEW:
        return _by_rows(s, t, rhs, own_rows, alpha, beta, noise)
    x, factors = np.array(rhs, order="F"), np.ones(len(alpha))
    hard = [
        j for j, own in enumerate(own_rows) if not _plainly(beta[j] * s - alpha[j] * t, s, x[:, j], own, noise[:, j])
    ]
    if hard:
        x[:, hard], factors[hard] = _by_rows(
            s, t, rhs[:, hard], own_rows[hard], alpha[hard], beta[hard], noise[:, hard]
        )
    return x, factors


def _plainly(M: Array, s: Array, x: Array, own: int, noise: Array) -> bool:
    """Overwrite the right-hand side x with the solution, unless a pivot is small or the solution large."""
    top = len(M)
    if own < len(M):
        top = own - bool(own and s[own, own - 1])
        block = slice(top, top + 1 + bool(top + 1 < len(M) and s[top + 1, top]))
        x[block] = 1.0 if block.stop == top + 1 else _null_vectors(M[block, block, None])[:, 0]
        x[:top] -= (M[:top, block] * x[block]).sum(axis=1)
    if not top:
        return True
    factors, _, x[:top], info = get_lapack_funcs("gesv", (M,))(M[:top, :top], x[:top])
    blas.charge(M, 2.0 * top**2)
    return bool(not info and (abs(factors.diagonal()) > _NOISE_MARGIN * noise[:top]).all() and abs(x).max() < _LARGE)


def _by_rows(
    s: Array, t: Array, rhs: Array, own_rows: Indices, alpha: Array, beta: Array, noise: Array
) -> tuple[Array, Array]:
    # Transposed, so that a row's values for all columns are contiguous.
    x, factors, stop = np.array(rhs.T, order="F"), np.ones(len(alpha)), len(s)
    rows, shifts = np.asfortranarray(np.stack([s.T, t.T], axis=2).reshape(len(s), -1)), (-beta, alpha)
    products = np.empty((len(alpha), 4), x.dtype, order="F")
    while stop:
        start = stop - 2 if stop > 1 and s[stop - 1, stop - 2] else stop - 1
        first = int(own_rows.searchsorted(start))  # the columns before it end above these rows
        own = int(own_rows.searchsorted(stop)) - first
        a, b, block, sums = alpha[first:], beta[first:], x[first:, start:stop], products[first:, : 2 * (stop - start)]
        if len(a):
            blas.gemm(x[first:, stop:], rows[stop:, 2 * start : 2 * stop], sums, beta=0.0)
            block += shifts[0][first:, None] * sums[:, ::2] + shifts[1][first:, None] * sums[:, 1::2]
            if stop - start == 1:
                pivots = s[start, start] * b - t[start, start] * a
                if (abs(pivots[own:]) < noise[start, first + own :]).any():
                    cancelled = EPS * (abs(s[start, start]) * b + abs(t[start, start] * a))
                    pivots = _raised(pivots, _least(block[:, 0], noise[start, first:], cancelled))
                block[own:, 0] /= pivots[own:]
                block[:own] = 1.0
            else:
                tile = slice(start, stop)
                pivots = s[tile, tile, None] * b - t[tile, tile, None] * a
                cancelled = EPS * abs(pivots).max(axis=(0, 1))
                least = _least(abs(block).max(axis=1), noise[tile, first:].max(axis=0), cancelled)
                block[...] = _solve_pairs(pivots, block.T, least).T
                if own:
                    block[:own] = _null_vectors(pivots[:, :, :own]).T
            if abs(block).max() > _LARGE:
                sizes = np.maximum(abs(block).max(axis=1), 1.0)
                x[first:] /= sizes[:, None]
                factors[first:] /= sizes
        stop = start
    return x.T, factors


def _least(rhs: Array, noise: Array, cancelled: Array) -> Array:
    """For a pivot. Noise over noise must stay moderate, so that a multiple eigenvalue gets independent vectors. Any
    other small pivot is meant as it is, in a graded pencil, unless it is all that a cancellation has left."""
    return np.where(abs(rhs) <= _NOISE_MARGIN * noise, noise, np.maximum(cancelled, SMALLEST_PIVOT))


def _raised(pivots: Array, least: Array) -> Array:
    return np.where(abs(pivots) < least, least, pivots)


def _solve_pairs(M: Array, rhs: Array, least: Array) -> Array:
    """The 2×2 systems M[:, :, j] x = rhs[:, j], by elimination with partial pivoting."""
    rows = np.concatenate([M, rhs[:, None]], axis=1)
    (a, b, p), (c, d, q) = np.where(abs(M[1, 0]) > abs(M[0, 0]), rows[::-1], rows)
    a = _raised(a, least)
    second = (q - c / a * p) / _raised(d - c / a * b, least)
    return np.array([(p - b * second) / a, second])


def _null_vectors(M: Array) -> Array:
    """Of 2×2 matrices of rank one, from the larger row."""
    a, b = np.where(abs(M[1]).sum(axis=0) > abs(M[0]).sum(axis=0), M[1], M[0])
    size = np.maximum(abs(a), abs(b))
    return np.where(size, np.array([-b, a]) / np.where(size, size, 1.0), 1.0)
