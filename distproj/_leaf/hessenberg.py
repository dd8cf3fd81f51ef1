"""Blocked reduction to Hessenberg form on any team (Dongarra, Hammarling and Sorensen, 1989).

Each column needs the product of the trailing matrix with its reflector. Member 0 holds the panel and makes every
reflector, so a column costs one broadcast and one sum. Members that made their own could disagree altogether, where a
column is nothing but rounding errors. The panel's block reflector I − V T Vᴴ is then applied by matrix products.
"""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from .._linalg import blas
from .._linalg.arrays import Array
from .._linalg.matrix import Matrix
from .._meter import phase

PANEL = 32  # member 0 works on the whole panel for each column, while the others wait


@phase("hessenberg")
def reduce(H: Matrix, Z: Matrix, after_panel: Callable[[int], None]) -> None:
    """H ← Uᴴ H U and Z ← Z U, in place. Leading columns that are reduced already cost nothing."""
    n = H.shape[0]
    for start in range(_first_unreduced(H), n - 2, PANEL):
        stop = min(start + PANEL, n - 2)
        _apply(H, Z, start, *_reflectors(H, start, stop))
        panel = H[1:, :stop][start:, start:]
        panel.clear_below_diagonal()
        after_panel(stop)


def _first_unreduced(H: Matrix) -> int:
    rows, columns = H.indices
    unreduced = columns[((H.local != 0) & (rows[:, None] > columns + 1)).any(axis=0)]
    return -int(H.team.maximum(np.array([-unreduced.min(initial=H.shape[0])]))[0])


def _reflectors(H: Matrix, start: int, stop: int) -> tuple[Array, Array]:
    """V, for the rows after `start`, and T; on every member."""
    everyone, width, trailing = H.team.everyone, stop - start, H[start + 1 :, start + 1 :]
    (rows, columns), m, given = trailing.indices, trailing.shape[0], H[start + 1 :, start:stop]
    V, T = np.zeros((m, width), H.dtype, order="F"), np.zeros((width, width), H.dtype, order="F")
    entries = np.zeros((width, m), H.dtype)
    entries.T[np.ix_(*given.indices)] = given.local
    entries = everyone.sum_on_first(entries)
    panel = _Panel(entries, V, T) if everyone.rank == 0 else None
    image, mine, part = (np.zeros(length, H.dtype) for length in (m, len(columns), len(rows)))
    multiply = blas.prepared_gemv(trailing.local, mine, part, times=width)
    for j, reflector in enumerate(V.T):
        if panel:
            panel.reflect(j)
        everyone.broadcast(reflector, 0)
        mine[:] = reflector[columns]
        multiply()
        image[rows] = part
        if panel:
            panel.extend(j)  # while the reflector travels, and the others' products come back
        total = everyone.sum_on_first(image)
        if panel:
            panel.add_image(j, total)
    everyone.broadcast(T, 0)
    return V, T


class _Panel:
    """As in LAPACK's xLAHR2, Y = A V T stands for the update from the right that the trailing matrix A still lacks."""

    def __init__(self, columns: Array, V: Array, T: Array) -> None:
        self._columns, self._V, self._T, self._Y = columns, V, T, np.zeros_like(V)
        self._gemv, self._axpy = get_blas_funcs(("gemv", "axpy"), (V,))
        self._larfg = get_lapack_funcs("larfg", (V,))
        blas.charge(V, 5.0 * V.size * len(T))

    def reflect(self, j: int) -> None:
        gemv, column, V = self._gemv, self._columns[j], self._V[:, :j]
        if j:
            column = gemv(-1.0, self._Y[:, :j], V[j - 1].conj(), 1.0, column)
            weights = gemv(1.0, self._T[:j, :j], gemv(1.0, V, column, trans=2), trans=2)
            column = gemv(-1.0, V, weights, 1.0, column)
        _, self._V[j + 1 :, j], self._T[j, j] = self._larfg(len(column) - j, column[j], column[j + 1 :])
        self._V[j, j] = 1

    def extend(self, j: int) -> None:
        """T, and all of Y that does not need A."""
        gemv, tau = self._gemv, self._T[j, j]
        if j:
            overlaps = gemv(-tau, self._V[:, :j], self._V[:, j], trans=2)
            self._Y[:, j] = gemv(1.0, self._Y[:, :j], overlaps)
            self._T[:j, j] = gemv(1.0, self._T[:j, :j], overlaps)

    def add_image(self, j: int, image: Array) -> None:
        """A times the last reflector."""
        self._axpy(image, self._Y[:, j], a=self._T[j, j])


def _apply(H: Matrix, Z: Matrix, start: int, V: Array, T: Array) -> None:
    team, (rows, columns) = H.team, H.indices
    i, j = bisect_left(rows, start + 1), bisect_left(columns, start + 1)
    of_rows, of_columns = (np.asfortranarray(V[mine - start - 1]) for mine in (rows[i:], columns[j:]))

    targets, height = (H.local[:, j:], Z.local[:, j:]), len(rows)
    W = np.zeros((2 * height, len(T)), H.dtype, order="F")
    for target, part in zip(targets, (W[:height], W[height:]), strict=True):
        blas.gemm(target, of_columns, part)
    team.across.add_up(W)
    blas.trmm_right(T, W)
    for target, part in zip(targets, (W[:height], W[height:]), strict=True):
        blas.gemm(part, of_columns, target, alpha=-1.0, ops="NC")

    target = H.local[i:, bisect_left(columns, start) :]
    W = np.zeros((len(T), target.shape[1]), H.dtype, order="F")
    blas.gemm(of_rows, target, W, ops="CN")
    team.down.add_up(W)
    blas.trmm(T, W, adjoint=True)
    blas.gemm(of_rows, W, target, alpha=-1.0)
