"""Eigenvectors from a Schur form, by recursive back substitution on many eigenvalues at once.

Column j of X solves (βⱼ S − αⱼ T) x = 0. The shifts differ between columns, but S (X β) − T (X α) is still two matrix
products, so only the diagonal tiles are solved column by column. A few columns, as in the check on a sample, are whole
on every member. Then nothing moves but the tiles, and the members share the columns of each.
"""

from typing import Literal

import numpy as np

from .._blocks.block import Norms, SchurForm
from .._leaf.tiles import pair_starts, tiles
from .._linalg.arrays import COMPLEX, EPS, REAL, Array, Indices
from .._linalg.matrix import Matrix, product
from .._linalg.scales import larger_part
from .._linalg.systems import NARROW, strip
from .._meter import phase
from .shifted_tile import SMALLEST_PIVOT, solve_tile
from .spectrum import spectrum
from .tgevc import UP_TO, serves, tgevc

_TILE = 64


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
        self._ends = np.full(len(alpha), n) if isinstance(start, Matrix) else start
        X = start.astype(dtype) if isinstance(start, Matrix) else S.team.zeros((n, len(alpha)), dtype)
        self._S, self._T, self._X = S, T, X.copy() if X is start else X

    def run(self) -> Matrix:
        if not (self._tiles and len(self._alpha)):
            return self._X
        if self._X.team.size == 1:
            self._halve(self._tiles)
            return self._X
        if len(self._alpha) <= NARROW:
            return self._walk()
        self._S, self._T = (M.regrouped(self._tiles) for M in (self._S, self._T))
        self._X = self._X.regrouped(self._tiles, columns=False)
        self._halve(self._tiles)
        return self._X.copy()

    def _walk(self) -> Matrix:
        team, X = self._X.team, self._X.gather()
        for span in reversed(self._tiles):
            rows, first = slice(span.start, span.stop), int(np.searchsorted(self._ends, span.start))
            if first == len(self._ends):
                continue
            (s, of_s), (t, of_t) = (strip(M, rows, X[:, first:]) for M in (self._S, self._T))
            s, t = (M.T.astype(X.dtype) for M in team.sum(np.array([s.T, t.T])))
            rhs = X[rows, first:] + team.sum(of_t * self._alpha[first:] - of_s * self._beta[first:])
            mine, found = (
                np.arange(first, X.shape[1])[team.rank :: team.size],
                np.zeros((len(s) + 1, X.shape[1]), X.dtype),
            )
            if len(mine):
                found[:-1, mine], found[-1, mine] = self._solved(s, t, rhs[:, mine - first], mine, span.start)
            found = team.sum(found)[:, first:]
            if (found[-1] != 1).any():
                X[:, first:] *= found[-1].real
            X[rows, first:] = found[:-1]
        return team.build(X.shape, X.dtype, lambda i, j: X[i, j])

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
            solved, factors[mine] = self._solved(s, t, rows.local, mine, start)
        if X.team.sum(np.array([np.count_nonzero(factors[mine] != 1) if solved.size else 0]))[0]:  # which is rare
            X[:, first:].scale_columns(X.team.sum(factors)[first:])
        rows.local[...] = solved

    def _solved(self, s: Array, t: Array, rhs: Array, columns: Indices, start: int) -> tuple[Array, Array]:
        # A row whose diagonal is small in both matrices has errors as small, or is meaningless anyway.
        weights = np.sqrt(self._X.shape[0]) * np.maximum(
            *(abs(M.diagonal()) / (norm or 1.0) for M, norm in ((s, self._norms.A), (t, self._norms.B)))
        )
        weights = np.where(weights, np.clip(weights, SMALLEST_PIVOT, 1.0), 1.0)
        shifts = self._alpha[columns], self._beta[columns], weights[:, None] * self._least[columns]
        return solve_tile(s, t, rhs, self._ends[columns] - start, *shifts)
