"""Blocked reordering of a Schur form, for any selection of eigenvalues.

The diagonal is cut into windows. Each is sorted by one rank, all at the same time, and its two unitary
factors reach the rest of the matrices as products. The next pass shifts the windows by half their width. This is
odd-even transposition sort on blocks, which ends after about 2n / width passes and O(n³) flops.

Of the result, all ranks learn one byte for each row in a pass.
"""

import math

import numpy as np

from .._blocks.block import SchurForm
from .._errors import AccuracyError
from .._leaf.tiles import pair_starts, tiles
from .._leaf.windows import Diagonal, Transformed
from .._linalg.arrays import Array
from .._meter import phase
from .window import Window, sort_window

_WIDEST, _NARROWEST = 128, 8  # at least two 2×2 blocks must fit a window that its edges have narrowed
_STARTS_A_PAIR, _INFINITE = 1, 2  # the bits of that byte


def is_sorted(selected: Array) -> bool:
    return not (selected[1:] > selected[:-1]).any()


@phase("reordering")
def reorder(form: SchurForm, selected: Array) -> None:
    """Move the selected eigenvalues to the front, in place. Both of a conjugate pair are selected, or neither."""
    n, selected = len(selected), selected.copy()
    width = min(max(n // (2 * math.isqrt(form.S.team.size)), _NARROWEST), _WIDEST)
    first, diagonal = 0, _Eigenvalues(form)
    while not is_sorted(selected):
        windows = tiles(n, width, np.flatnonzero(diagonal.marks & _STARTS_A_PAIR), first)
        first = width // 2 - first
        spans = (slice(window.start, window.stop) for window in windows)
        if unsorted := {number: w for number, w in enumerate(spans) if not is_sorted(selected[w])}:
            form.S, form.T, form.Q, form.Z = (M.regrouped(windows) for M in form.matrices)
            done = _sort_windows(form, unsorted, selected, (diagonal.marks & _INFINITE) > 0)
            diagonal.update(unsorted, done)
            for w in unsorted.values():
                selected[w] = np.sort(selected[w])[::-1]
    diagonal.publish()
    form.S, form.T, form.Q, form.Z = (M.copy() for M in form.matrices)


class _Eigenvalues:
    """The `marks` are up to date on every member. An eigenvalue is, until the end, only on the last to move it."""

    def __init__(self, form: SchurForm) -> None:
        self._team, self._alpha, self._beta = form.S.team, form.findings.alpha, form.findings.beta
        self.marks = (_INFINITE * (self._beta == 0)).astype(np.uint8)
        self.marks[pair_starts(form)] |= _STARTS_A_PAIR
        self._mine = np.full(len(self.marks), self._team.rank == 0)

    def update(self, windows: dict[int, slice], done: dict[int, Window]) -> None:
        for number, w in windows.items():
            self._mine[w] = number in done
        for number, window in done.items():
            w = windows[number]
            self._alpha[w], self._beta[w] = window.alpha, window.beta
            self.marks[w] = _INFINITE * (window.beta == 0) + _STARTS_A_PAIR * np.append(window.S.diagonal(-1) != 0, 0)
        self.marks = self._team.sum(self.marks * self._mine)

    def publish(self) -> None:
        for values in (self._alpha, self._beta):
            values[...] = self._team.sum(np.where(self._mine, values, 0))


def _sort_windows(form: SchurForm, windows: dict[int, slice], selected: Array, infinite: Array) -> dict[int, Window]:
    """Returns those that this member has sorted, by number."""
    numbers, done, failures = list(windows), dict[int, Window](), list[AccuracyError]()

    def work(index: int, tiles: list[Array]) -> Transformed:
        w = windows[numbers[index]]
        try:
            done[numbers[index]] = window = sort_window(tiles[0], tiles[1], selected[w], infinite[w])
        except AccuracyError as error:
            failures.append(error)
            return Transformed(tiles, tiles)
        return Transformed((window.S, window.T), (window.Q, window.Z))

    Diagonal((form.S, form.T), (form.Q, form.Z)).transform([range(w.start, w.stop) for w in windows.values()], work)
    with form.S.team.together():
        if failures:
            raise failures[0]
    return done
