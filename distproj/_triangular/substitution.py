"""Eigenvectors from a Schur form, by recursive back substitution on many eigenvalues at once.

Column j of X solves (βⱼ S − αⱼ T) x = 0. The shifts differ between columns, but S (X β) − T (X α) is still two matrix
products, so only the diagonal tiles are solved row by row. A tiny pivot is raised to rounding level, and a column that
grows large is scaled down as a whole, so nothing overflows.
"""

from typing import Literal

import numpy as np

from .._blocks.block import Norms, SchurForm
from .._leaf.tiles import pair_starts, tiles
from .._linalg import blas
from .._linalg.arrays import COMPLEX, EPS, REAL, Array, Indices
from .._linalg.matrix import Matrix, product
from .._linalg.scales import larger_part
from .._meter import phase
from .spectrum import spectrum
from .tgevc import UP_TO, serves, tgevc

_TILE = 64
_LARGE, _SMALLEST_PIVOT = 1e50, 1e-100  # a row multiplies a column by n over the pivot at most, so nothing overflows
_NOISE_MARGIN = 16


Side = Literal["left", "right"]


@phase("eigenvectors")
def eigenvectors(form: SchurForm, norms: Norms, side: Side, which: Indices) -> Matrix:
    """For the eigenvalues at these ascending places: x with β A x = α B x, or y with β yᴴ A = α yᴴ B, of any length."""
    alpha, beta, _ = spectrum(form)
    S, T = form.S.local, form.T.local
    small = form.S.team.size == 1 and 0 < len(S) <= UP_TO and len(which) > 0
    if small and serves(S, T, alpha, beta, norms) and (X := tgevc(S, T, left=side == "left")) is not None:
        X = X[:, which] if form.S.is_complex or alpha[which].imag.any() else X[:, which].real
        basis = form.Z if side == "right" else form.Q
        return product(basis, basis.team.scatter(X))
    return _solve(form, norms, side, alpha[which], beta[which], which)


@phase("eigenvectors")
def inverse_iteration(form: SchurForm, norms: Norms, side: Side, alpha: Array, beta: Array, start: Matrix) -> Matrix:
    """One step for each of any eigenvalues, from the columns of `start`."""
    return _solve(form, norms, side, alpha, beta, start)


def _solve(form: SchurForm, norms: Norms, side: Side, alpha: Array, beta: Array, start: Matrix | Indices) -> Matrix:
    n, pairs = form.S.shape[0], pair_starts(form)
    is_complex = form.S.is_complex or bool(alpha.imag.any()) or (isinstance(start, Matrix) and start.is_complex)
    alpha, beta = unit_pairs(alpha, beta, is_complex)
    if side == "right":
        return product(form.Z, _Substitution(form.S, form.T, alpha, beta, pairs, norms, start).run())
    # Left eigenvectors are the right ones of the adjoint, which is upper triangular again when reversed.
    start = start.flipped() if isinstance(start, Matrix) else n - 1 - start[::-1]
    mirror = form.S.H.flipped(), form.T.H.flipped(), alpha[::-1].conj(), beta[::-1], n - 2 - pairs[::-1]
    Y = _Substitution(*mirror, norms, start).run()
    del mirror
    return product(form.Q, Y.flipped())


def unit_pairs(alpha: Array, beta: Array, is_complex: bool) -> tuple[Array, Array]:
    """The same eigenvalues, with the larger of |alpha| and beta about 1, and the same bits on every rank."""
    exponents = -np.frexp(np.maximum(larger_part(alpha), larger_part(beta)))[1]
    alpha = np.ldexp(alpha.real, exponents) + (1j * np.ldexp(alpha.imag, exponents) if is_complex else 0)
    return alpha, np.ldexp(beta.real, exponents)


class _Substitution:
    """X whose column j solves (βⱼ S − αⱼ T) x = a multiple of that of `start`.

    If `start` lists rows instead, the right-hand sides are zero and each column ends at its row.
    """

    def __init__(
        self, S: Matrix, T: Matrix, alpha: Array, beta: Array, pairs: Indices, norms: Norms, start: Matrix | Indices
    ) -> None:
        n, dtype = S.shape[0], COMPLEX if np.iscomplexobj(alpha) else REAL
        self._alpha, self._beta, self._norms, self._tiles = alpha, beta, norms, tiles(n, _TILE, pairs)
        self._least = EPS * (abs(beta) * norms.A + abs(alpha) * norms.B)
        self._least[self._least == 0] = 1.0  # the shifted pencil is zero, and any vector will do
        self._ordinary = bool(T.scalar())
        given = isinstance(start, Matrix)
        self._ends = np.full(len(alpha), n) if isinstance(start, Matrix) else start
        X = start.astype(dtype) if isinstance(start, Matrix) else S.team.zeros((n, len(alpha)), dtype)
        self._S, self._T = (M if M.team.size == 1 else M.regrouped(self._tiles) for M in (S, T))
        self._X = X if X.team.size == 1 and not given else X.regrouped(self._tiles, columns=False)

    def run(self) -> Matrix:
        if self._tiles and len(self._alpha):
            self._halve(self._tiles)
        return self._X if self._X.team.size == 1 else self._X.copy()

    def _halve(self, groups: list[range]) -> None:
        if len(groups) == 1:
            return self._tile(groups[0].start, groups[0].stop)
        half = len(groups) // 2
        upper, lower = slice(groups[0].start, groups[half].start), slice(groups[half].start, groups[-1].stop)
        first = int(np.searchsorted(self._ends, lower.start))  # of the columns that reach these rows
        if first < len(self._ends):
            self._halve(groups[half:])
            for M, shift in ((self._S, -self._beta), (self._T, self._alpha))[: 2 - self._ordinary]:
                update = product(M[upper, lower], self._X[lower, first:])
                update.scale_columns(shift[first:])
                self._X[upper, first:].local[...] += update.local
        return self._halve(groups[:half])

    def _tile(self, start: int, stop: int) -> None:
        X, first = self._X, int(np.searchsorted(self._ends, start))
        s, t = (np.array(M[start:stop, start:stop].gather(), X.dtype, order="F") for M in (self._S, self._T))
        rows, factors = X[start:stop, first:], np.zeros(X.shape[1])
        mine, solved = first + rows.indices[1], rows.local
        if solved.size:
            # A row whose diagonal is small in both matrices has errors as small, or is meaningless anyway.
            weights = np.sqrt(X.shape[0]) * np.maximum(
                *(abs(M.diagonal()) / (norm or 1.0) for M, norm in ((s, self._norms.A), (t, self._norms.B)))
            )
            weights = np.where(weights, np.clip(weights, _SMALLEST_PIVOT, 1.0), 1.0)
            shifts = self._alpha[mine], self._beta[mine], weights[:, None] * self._least[mine]
            solved, factors[mine] = _solve_tile(s, t, rows.local, self._ends[mine] - start, *shifts)
        if X.team.sum(np.array([np.count_nonzero(factors[mine] != 1) if solved.size else 0]))[0]:  # which is rare
            X[:, first:].scale_columns(X.team.sum(factors)[first:])
        rows.local[...] = solved


def _solve_tile(
    s: Array, t: Array, rhs: Array, own_rows: Indices, alpha: Array, beta: Array, noise: Array
) -> tuple[Array, Array]:
    """Solve (βⱼ s − αⱼ t) xⱼ = factorⱼ · rhsⱼ for each column, and return x and the factors.

    A column whose eigenvalue lies in the tile, at its row in `own_rows`, starts there. `noise` is a rounding
    error's size in each row of each shifted tile.
    """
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
    return np.where(abs(rhs) <= _NOISE_MARGIN * noise, noise, np.maximum(cancelled, _SMALLEST_PIVOT))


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
