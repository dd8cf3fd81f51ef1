"""Text in which a line's entries can be placed only by what came before it, as under the heading of a column.

A format brings a scan, which yields the entries line by line. One rank follows it through the file, to list the
matrices. Then every rank follows it up to its own run of lines, and parses only those.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError, file_errors
from ..._linalg.arrays import COMPLEX, REAL, Array, Shape
from ..._linalg.team import Team
from . import sparse
from .source import Contents, line_error
from .text import MOST_ROWS, MOST_STATEMENTS, TextFile
from .triangles import Mirror

Entry = tuple[Any, Any, complex]
"""The row and the column are numbers from 0, or labels (node, degree of freedom)."""


@dataclass(eq=False)
class Outline:
    """What is known of a matrix. The scan may add to it until the file ends."""

    name: str = ""
    shape: Shape | None = None  # without it, the rows and columns are those that have entries
    is_complex: bool = False
    mirror: Mirror = "never"
    notes: tuple[str, ...] = ()
    is_polar: bool = False  # the two parts of an entry are its modulus and its angle in degrees
    is_oblong: bool = False  # the columns have other labels than the rows
    may_repeat: bool = True
    rows: set[Any] = field(default_factory=set)
    columns: set[Any] = field(default_factory=set)


class Lines(Iterator[str]):
    """Those that are not blank. A ValueError is a fault of the last that was taken."""

    def __init__(self, path: Path) -> None:
        self._path, self.number, self._text = path, 0, ""
        self._lines = (line for line in enumerate(TextFile(path).lines(), 1) if line[1].strip())

    def __next__(self) -> str:
        self.number, self._text = next(self._lines)
        return self._text

    def take(self, expected: str) -> str:
        if (text := next(self, None)) is None:
            raise ValueError(f"the file is cut short after this line, before {expected}")
        return text

    @contextmanager
    def faults(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except ValueError as error:
            raise line_error(self._path, self.number, error, self._text) from None


Scan = Callable[[Lines], Iterator[tuple[Outline, Iterable[Entry]]]]
"""The entries may be lazy. They are used, if at all, before the scan goes on."""


@dataclass(frozen=True)
class ScannedSource(sparse.SparseSource):
    scan: Scan
    position: int  # among the file's matrices
    records: int
    outline: Outline

    def _entries(self, lines: Lines, wanted: range) -> Iterator[Entry]:
        rows = columns = None
        if self.labels is not None:
            rows = columns = {(node, dof): place for place, (node, dof) in enumerate(self.labels.tolist())}
        if self.outline.is_oblong:
            columns = {label: place for place, label in enumerate(sorted(self.outline.columns))}
        seen: dict[Outline, int] = {}
        records = (found for each, found in self.scan(lines) if seen.setdefault(each, len(seen)) == self.position)
        for _ in itertools.islice(records, wanted.start):
            pass
        for _ in wanted:
            try:
                for row, column, value in next(records):
                    yield (rows[row], columns[column], value) if rows and columns else (row, column, value)
            except (StopIteration, KeyError):
                raise OSError("it changed while it was read") from None

    def _batches(self, team: Team) -> Iterator[sparse.Batch]:
        entries = self._entries(lines := Lines(self.path), team.slab(self.records))
        with lines.faults():
            while batch := list(itertools.islice(entries, sparse.ENTRIES_A_ROUND)):
                rows, columns, values = map(np.array, zip(*batch, strict=True))
                if self.outline.is_polar:
                    values = values.real * np.exp(1j * np.radians(values.imag))
                yield rows, columns, values if self.dtype == COMPLEX else values.real

    def _rounds(self, team: Team) -> Iterator[sparse.Batch]:
        if self.outline.may_repeat:
            yield from super()._rounds(team)
            return
        counts = team.zeros(self.shape, REAL)
        for rows, columns, values in super()._rounds(team):
            counts.add_entries(*self._folded(rows, columns), np.ones(len(rows)))
            yield rows, columns, values
        if repeated := counts.entrywise(lambda count: np.where(count > 1, np.inf, 0.0)).first_nonfinite():
            with team.together(), file_errors("read", self.path), (lines := Lines(self.path)).faults():
                places = (self._folded(*entry[:2]) for entry in self._entries(lines, range(self.records)))
                for _ in itertools.islice(filter(repeated.__eq__, places), 2):
                    pass
                raise ValueError(f"an entry of {self.outline.name} was given before, here or across the diagonal")

    def _folded(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        is_symmetric = self.outline.mirror == "always"
        return (np.maximum(rows, columns), np.minimum(rows, columns)) if is_symmetric else (rows, columns)


def read_contents(path: Path, scan: Scan, name: str = "") -> Contents:
    """A matrix goes by its position from 1 if it has no name of its own, or if `name` is a number."""
    counts: dict[Outline, int] = {}
    with (lines := Lines(path)).faults():
        for outline, entries in scan(lines):
            counts[outline] = counts.get(outline, 0) + 1
            for row, column, value in () if outline.shape else entries:
                outline.rows.add(row)
                outline.columns.add(column)
                outline.is_complex |= bool(value.imag)
            if len(counts) > MOST_STATEMENTS or max(len(outline.rows), len(outline.columns)) > MOST_ROWS:
                raise ValueError(f"a file may have {MOST_STATEMENTS} matrices, of {MOST_ROWS} rows")
    contents: Contents = {}
    names = [outline.name for outline in counts]
    for position, (outline, records) in enumerate(counts.items()):
        shape, labels = outline.shape, None
        if shape is None:
            labels = np.array(sorted(outline.rows | (set() if outline.is_oblong else outline.columns))).reshape(-1, 2)
            shape = len(labels), len(outline.columns if outline.is_oblong else labels)
        is_named = outline.name and names.count(outline.name) == 1 and not name.isdecimal()
        contents[outline.name if is_named else str(position + 1) * bool(names[1:] or name)] = ScannedSource(
            *(path, shape, COMPLEX if outline.is_complex else REAL, scan, position, records, outline),
            notes=outline.notes,
            mirror=outline.mirror,
            labels=labels,
            by_labels=labels is not None and not outline.is_oblong,
        )
    return contents
