"""Work on windows of the diagonal, several at once, each on one member of the team.

That member transforms its window by small unitary factors. They then reach the rows to the right of the window, the
columns above it, and the bases, as matrix products. A factor goes only to the members that multiply by it. Where a
window's rows or columns have several owners, each of those fetches the others' parts and computes its own.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from .._linalg import blas
from .._linalg.arrays import Array, Indices
from .._linalg.matrix import Matrix
from .._linalg.peers import Peers, Request


class Transformed(NamedTuple):
    tiles: Sequence[Array]  # Qᴴ W Z, for the window W of each triangle
    factors: Sequence[Array]  # Q and Z, or the one factor of a similarity


Work = Callable[[int, list[Array]], Transformed]
"""Takes a window's number and its tiles. It runs on one member, so it must not raise."""


class Diagonal:
    """Of nearly triangular matrices and their bases, (S, T) and (Q, Z) or H and Z, which all have one layout."""

    def __init__(self, triangles: Sequence[Matrix], bases: Sequence[Matrix]) -> None:
        self._triangles, self._bases = [M.local for M in triangles], [M.local for M in bases]
        self._team, self._dtype = triangles[0].team, triangles[0].dtype
        (rows, columns), team = triangles[0].owners, self._team

        # How many of the rows, and of the columns, before each one this member holds.
        before = np.cumsum([np.r_[0, rows == team.down.rank], np.r_[0, columns == team.across.rank]], axis=1)

        @lru_cache(maxsize=1024)  # the windows of one sweep are those of the next
        def axes(span: range) -> tuple[_Axis, _Axis]:
            mine = before[:, [span.start, span.stop]].tolist()
            return _axis(rows, span, slice(*mine[0])), _axis(columns, span, slice(*mine[1]))

        self._before, self._axes = before, axes

    def transform(self, spans: Sequence[range], work: Work) -> None:
        """Collective, and in place. The windows are disjoint. Member r works on those whose number is r modulo P."""
        for first in range(0, len(spans), self._team.size):
            self._one_each(spans[first : first + self._team.size], first, work)

    def _one_each(self, spans: Sequence[range], first: int, work: Work) -> None:
        team, everyone = self._team, self._team.everyone
        row, column = team.down.rank, team.across.rank
        held = self._before[:, [span.stop for span in spans]] - self._before[:, [span.start for span in spans]]
        in_my_row, in_my_column = ({i: self._axes(spans[i]) for i in part.nonzero()[0].tolist()} for part in held)
        mine = {holder: in_my_row[holder] for holder in in_my_row if holder in in_my_column}
        pieces = {
            holder: np.array([R[rows.local, columns.local].T for R in self._triangles])
            for holder, (rows, columns) in mine.items()
        }
        own = self._axes(spans[team.rank]) if team.rank < len(spans) else None
        arriving = self._room_for_pieces(*own) if own else []
        requests = everyone.start_exchange(list(pieces.items()), arriving)
        # The rows do not wait for their factor, so they travel while the windows are worked on.
        from_left = [
            _Mixing(team.down, rows, [R[rows.local, columns.local.stop :] for R in self._triangles], of_rows=True)
            for rows, columns in in_my_row.values()
        ]
        _wait(requests)

        sends = self._work_on(first + team.rank, *own, arriving, work) if own else []
        lefts = {holder: self._room_for_factors(rows, row, 1) for holder, (rows, _) in in_my_row.items()}
        rights = {
            holder: self._room_for_factors(columns, column, len(self._bases))
            for holder, (_, columns) in in_my_column.items()
        }
        # A factor enters a process row in its holder's process column, and a process column in its holder's row.
        entering = [(holder, U) for holder, U in lefts.items() if holder % team.across.size == column]
        entering += [(holder, U) for holder, U in rights.items() if holder // team.across.size == row]
        _wait(everyone.start_exchange(sends, [*entering, *pieces.items()]))
        across = [team.across.start_broadcast(U, holder % team.across.size) for holder, U in lefts.items()]
        down = [team.down.start_broadcast(U, holder // team.across.size) for holder, U in rights.items()]

        for holder, (rows, columns) in mine.items():
            for R, piece in zip(self._triangles, pieces[holder], strict=True):
                R[rows.local, columns.local] = piece.T
        for mixing, request, U in zip(from_left, across, lefts.values(), strict=True):
            request.Wait()
            mixing.finish([U[0].T] * len(self._triangles))
        from_right = [
            _Mixing(
                team.across,
                columns,
                [*(R[: rows.local.start, columns.local] for R in self._triangles)]
                + [basis[:, columns.local] for basis in self._bases],
                of_rows=False,
            )
            for rows, columns in in_my_column.values()
        ]
        for mixing, request, U in zip(from_right, down, rights.values(), strict=True):
            request.Wait()
            mixing.finish([U[-1].T] * len(self._triangles) + [factor.T for factor in U])

    def _work_on(
        self, number: int, rows: "_Axis", columns: "_Axis", arrived: list[tuple[int, Array]], work: Work
    ) -> list[tuple[int, Array]]:
        """The holder's part. Returns what it has to send. Buffers are stacks of transposes, hence column-major."""
        places = [(j, i) for i in rows.parts.values() for j in columns.parts.values()]
        tiles = np.empty((len(self._triangles), rows.width, rows.width), self._dtype)
        for (j, i), (_, piece) in zip(places, arrived, strict=True):
            tiles[:, j, i] = piece
        tiles = tiles[:, columns.undo][:, :, rows.undo]
        done = work(number, [tile.T for tile in tiles])

        tiles = np.array([tile.T for tile in done.tiles])[:, columns.order][:, :, rows.order]
        factors, team = np.array([factor.T for factor in done.factors]), self._team
        left = factors[:1, rows.order][:, :, rows.order]
        right = factors[:, columns.order][:, :, columns.order]
        sends = [(p * team.across.size + team.across.rank, left[:, i]) for p, i in rows.parts.items()]
        sends += [(team.down.rank * team.across.size + q, right[:, j]) for q, j in columns.parts.items()]
        sends += [(rank, tiles[:, j, i]) for (j, i), (rank, _) in zip(places, arrived, strict=True)]
        return [(rank, np.ascontiguousarray(buffer)) for rank, buffer in sends]

    def _room_for_pieces(self, rows: "_Axis", columns: "_Axis") -> list[tuple[int, Array]]:
        count, across = len(self._triangles), self._team.across.size
        return [
            (p * across + q, np.empty((count, j.stop - j.start, i.stop - i.start), self._dtype))
            for p, i in rows.parts.items()
            for q, j in columns.parts.items()
        ]

    def _room_for_factors(self, axis: "_Axis", me: int, count: int) -> Array:
        return np.empty((count, axis.parts[me].stop - axis.parts[me].start, axis.width), self._dtype)


class _Axis(NamedTuple):
    """A window's rows, or its columns, grouped by the process row or column that owns them."""

    width: int
    order: Indices | slice  # that groups them
    undo: Indices | slice
    parts: dict[int, slice]  # of each owner, in that order
    local: slice  # where this member keeps its part, or would


def _axis(owners: Indices, span: range, local: slice) -> _Axis:
    inside = owners[span.start : span.stop]
    runs = [int(inside[0]), *inside[1:][inside[1:] != inside[:-1]].tolist()]
    places = {owner: np.flatnonzero(inside == owner) for owner in dict.fromkeys(runs)}
    stops = accumulate(map(len, places.values()))
    parts = {owner: slice(stop - len(own), stop) for (owner, own), stop in zip(places.items(), stops, strict=True)}
    if len(runs) == len(places):
        return _Axis(len(span), slice(None), slice(None), parts, local)
    order = np.concatenate(list(places.values()))
    return _Axis(len(span), order, order.argsort(), parts, local)


class _Mixing:
    """This member's `parts` of a window's rows, or columns, while those of the other owners are on their way."""

    def __init__(self, line: Peers, axis: _Axis, parts: list[Array], *, of_rows: bool) -> None:
        self._parts, self._of_rows = parts, of_rows
        self._terms: list[tuple[int, slice, Array, float]] = []
        sends, receives = [], []
        for number, part in enumerate(parts):
            if not part.size:  # nor have the other owners any
                continue
            old = part.copy("F")
            self._terms.append((number, axis.parts[line.rank], old, 0.0))
            for owner, place in axis.parts.items():
                if owner != line.rank:
                    width = place.stop - place.start
                    theirs = np.empty((width, part.shape[1]) if of_rows else (len(part), width), old.dtype, order="F")
                    self._terms.append((number, place, theirs, 1.0))
                    sends.append((owner, old))
                    receives.append((owner, theirs))
        self._requests = line.start_exchange(sends, receives)

    def finish(self, factors: list[Array]) -> None:
        """part ← Uᴴ part, or part U, given this member's columns of U for each part."""
        _wait(self._requests)
        for number, place, old, beta in self._terms:
            if self._of_rows:
                blas.gemm(factors[number][place], old, self._parts[number], beta=beta, ops="CN")
            else:
                blas.gemm(old, factors[number][place], self._parts[number], beta=beta)
        self._terms = []


def _wait(requests: Sequence[Request]) -> None:
    for request in requests:
        request.Wait()
