"""A pencil under a Möbius map, made ready for an iteration."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._linalg.arrays import in_single
from ..._linalg.matrix import Matrix
from ..._meter import phase
from ..._projectors.banded import even_row_length, is_large, triangularize
from ..._projectors.moebius import Moebius
from ..._projectors.relations import Pair, RowBasis

_INDEPENDENT = 0.003  # the least pivot of rows of unit length, whose inverse magnifies their rounding errors
_FLOOR = 1e-12  # far below rounding. It keeps the fill of a banded pencil from decaying into slow, subnormal numbers


class Frame(NamedTuple):
    """The pencil under a map, with about orthonormal rows."""

    map: Moebius
    A: Matrix
    B: Matrix
    triangular: bool = False  # whether A is
    off_axis: bool = False  # whether a real pencil is known to have many conjugate pairs
    radii: tuple[float, ...] = ()  # of other circles about 0 that would still cut enough off

    def moved(self, step: Moebius) -> "Frame":
        return Frame(step.after(self.map), *step(self.A, self.B))


@phase("curve")
def frame_of(A: Matrix, B: Matrix, view: Moebius, *, single: bool = False) -> Frame:
    A, B = rows_of(A, B, view, single=single).formed()
    return Frame(view, A, B)


def rows_of(A: Matrix, B: Matrix, view: Moebius, *, single: bool) -> RowBasis:
    """Rows that are nearly dependent are made orthonormal in double precision, and stay in it."""
    if single:
        if (rows := RowBasis(*_mapped(A, B, view, single=True))).least > _INDEPENDENT:
            return rows
        del rows
    return RowBasis(*view(A, B))


def quick_frames(A: Matrix, B: Matrix, view: Moebius, *, single: bool = False) -> Iterator[Frame]:
    """A triangular frame, if the pencil is large and its rows are nearly orthogonal as they are; else none.

    That saves two thirds of a step. The iterator keeps no reference to the frame, whose memory is soon needed.
    """
    return filter(None, (_quick_frame(A, B, view, single) for _ in range(is_large(A))))


@phase("curve")
def _quick_frame(A: Matrix, B: Matrix, view: Moebius, single: bool) -> Frame | None:
    A, B = triangularize(*_mapped(A, B, view, single=single))
    if not (length := even_row_length(A, B)):
        return None
    for M in (A, B):
        M.local /= length
    return Frame(view, A, B, triangular=True)


def _mapped(A: Matrix, B: Matrix, view: Moebius, *, single: bool) -> Pair:
    """With rows of unit length."""
    A, B = view(A, B)
    lengths = np.hypot(A.row_norms(), B.row_norms())
    for M in (A, B):
        M.scale_rows(1 / np.where(lengths, lengths, 1.0))
    return (rounded(A), rounded(B)) if single else (A, B)


def rounded(M: Matrix) -> Matrix:
    M = M.astype(in_single(M.dtype))
    M.local += _FLOOR
    return M
