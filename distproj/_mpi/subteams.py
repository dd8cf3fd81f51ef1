"""Work that is too small for a whole grid, on parts of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, cast

from .._linalg import pace
from .._linalg.local import LocalMatrix
from .._linalg.matrix import Matrix
from .._linalg.team import Item, V
from .layout import Layout
from .matrix import GridMatrix
from .redistribute import redistribute

if TYPE_CHECKING:
    from .grid import Grid

SIDE_BY_SIDE_FROM = 8  # ranks. Fewer spend their time on flops, and gain more by stopping at the first bad result
_COPIES = 3  # of its matrix, that such work holds at the peak


def moved(matrix: Matrix, members: range, subgrid: Grid | None) -> Matrix:
    """The matrix as those ranks of its grid see it, which form `subgrid` or are one. It means nothing on the others."""
    grid, source = cast("Grid", matrix.team), cast(GridMatrix, matrix).layout
    local = redistribute(grid.everyone, matrix.local, source, Layout.block_cyclic(matrix.shape, members, grid.block))
    return GridMatrix(subgrid, subgrid.layout(matrix.shape), local) if subgrid else LocalMatrix(local)


def side_by_side(
    grid: Grid, items: Sequence[Item], make: Callable[[Item], Matrix], measure: Callable[[Matrix], V]
) -> Iterator[V]:
    """As many at a time as fit within the memory that any rank can spare."""
    waiting = list(items)
    while waiting:
        matrix = make(waiting.pop(0))
        room = pace.MEMORY_FLOOR * grid.size / (_COPIES * max(math.prod(matrix.shape), 1) * 2 * matrix.dtype.itemsize)
        count = min(1 + len(waiting), int(room), grid.size // 2)
        if count < 2 or grid.size < SIDE_BY_SIDE_FROM:
            yield measure(matrix)
            continue
        size, mine = grid.size // count, None
        for part in range(count):
            members = range(part * size, (part + 1) * size)
            theirs = moved(make(waiting.pop(0)) if part else matrix, members, grid.part(size))
            mine = theirs if grid.rank in members else mine
        del matrix, theirs
        results = grid.collect(mine and measure(mine))
        del mine
        yield from cast("list[V]", results[: count * size : size])


def on_first(
    grid: Grid, function: Callable[..., tuple[Matrix | None, V]], matrices: Sequence[Matrix]
) -> tuple[Matrix | None, V]:
    given = [moved(matrix, range(1), None) for matrix in matrices]
    result, value = function(*given) if grid.rank == 0 else (None, cast(V, None))
    exists, value = grid.broadcast((result is not None, value))
    return (grid.scatter(result.local if result else None) if exists else None), value
