"""A squaring step that keeps A upper triangular, at two thirds of the plain step's flops.

A step needs some U and V with U A = V B and orthonormal rows in [U V], and gives (V A, U B). They are the last rows of
the Qᴴ that reduces [A; B] to a triangle, so Qᴴ turns [A I 0; B 0 A] into [R * *; 0, −U, V A]. With A triangular, the
rows of B can be absorbed a band at a time. Going from the bottom up, a band's rows of V involve only the bands from it
on. So V A is block triangular, half of it is never computed, and small QRs make it triangular again.

In units of one n×n product, with s bands: 1 each for the QR, U and U B, 1 + 1/s for V A, and 1.5/s for the small QRs.
The plain step takes 6.7.
"""

import math
from itertools import pairwise

import numpy as np

from .._linalg.matrix import Matrix

_BAND_ROWS = 352  # on each rank. Thinner bands save flops, but their products run at a lower rate.
_MOST_BANDS = 8
_EVEN_ROWS = 0.25  # the shortest over the longest; about 0.5 for a Gaussian pencil


def band_count(n: int, process_rows: int) -> int:
    """Each further band saves less than the last, so from three on the best count grows as √n."""
    fitting = n / (_BAND_ROWS * process_rows)
    return max(round(min(fitting, math.sqrt(3 * fitting), _MOST_BANDS)), 1)


def is_large(A: Matrix) -> bool:
    """Whether one rank would have bands. Then, on any team, a triangle with even rows saves making them orthonormal."""
    return band_count(A.shape[0], 1) > 1


def bands(A: Matrix) -> list[range]:
    """Fewer than two are not worth the trouble."""
    n, unit = A.shape[0], A.team.row_period(A.shape[0])
    count = band_count(n, A.team.down.size)
    edges = sorted({min(round(n * i / count / unit) * unit, n) for i in range(count)} | {n})
    return [range(*pair) for pair in pairwise(edges)]


def triangularize(A: Matrix, B: Matrix) -> tuple[Matrix, Matrix]:
    """The same relation with A upper triangular."""
    factored = A.qr()
    return factored.r(), factored.apply(B, adjoint=True)


def even_row_length(A: Matrix, B: Matrix) -> float | None:
    """The typical length of the rows of [A B], if none is much shorter than another.

    QR of A moves any dependence among the rows into the last ones, where it shows in their length. So with A
    triangular, even rows are nearly orthogonal too, and are as good as orthonormal ones.
    """
    lengths = np.hypot(A.row_norms(), B.row_norms())
    return float(np.sqrt(np.mean(lengths**2))) if lengths.min() > _EVEN_ROWS * lengths.max() else None


def square(A: Matrix, B: Matrix) -> Matrix:
    """Overwrite A by V A, and return U, up to its sign. Then (A, U B) has the squared eigenvalues, up to theirs."""
    top, U = A.absorber(), A.team.zeros(A.shape, A.dtype)
    for band in reversed(bands(A)):
        rows = slice(band.start, band.stop)
        top.absorb(1.0 * B[rows], U[rows], A[rows, band.start :])
        diagonal = A[rows, rows].qr(overwrite=True)
        for M in (U[rows], A[rows, band.stop :]):
            diagonal.transform(M, adjoint=True)
        A[rows, rows].clear_below_diagonal()
    return U
