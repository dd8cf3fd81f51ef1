"""The Matrix Market format, read in pieces.

SciPy's reader needs the whole matrix in one process, so the header and the placing of entries are done here. The
numbers themselves are parsed by NumPy.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..._linalg.arrays import COMPLEX, REAL, Array, Indices
from ..._linalg.team import Team
from .pieces import BadLine, parsed_pieces
from .source import line_error
from .sparse import SYMMETRIES, Batch, ListedSource
from .text import TextFile

_VALUE_COLUMNS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
_FORTRAN_EXPONENT = str.maketrans("dD", "ee")
_TITLE_LINES = 10  # that may stand above the banner
# Also a damaged banner: taken for a comment, it would leave the entries to be misread as a table.
_BANNER = re.compile(r"\W*matrixmarket\b|.*\b(coordinate|array)\s+(real|complex|integer|pattern)\s+[gsh]", re.I)


@dataclass(frozen=True)
class MatrixMarketSource(ListedSource):
    coordinate: bool
    value_columns: int
    entries: int
    header_lines: int

    def _rounds(self, team: Team) -> Iterator[Batch]:
        entries = 0
        for table, first, entries in parsed_pieces(self.path, team, self.header_lines, self._parse):
            if entries > self.entries:
                raise InputError(f"{self.path} has more entries than the {self.entries} that its header promises.")
            yield *self._places(table, first), self._values(table)
        if entries < self.entries:
            raise InputError(f"{self.path} is cut short: its header promises {self.entries} entries, not {entries}.")

    @property
    def _columns(self) -> int:
        return 2 * self.coordinate + self.value_columns

    def _parse(self, lines: list[str]) -> Array:
        """The numbers, a row for each entry."""
        try:
            return self._table(lines)
        except ValueError as error:
            cause = str(error)
        # Every fault lies within one line, so halving finds the first in twice the time of one parse.
        low, high = 0, len(lines)
        while high - low > 1:
            middle = (low + high) // 2
            try:
                self._table(lines[low:middle])
                low = middle
            except ValueError:
                high = middle
        try:
            self._table(lines[low:high])
        except ValueError as error:
            cause = str(error)
        raise BadLine(low, cause)

    def _table(self, lines: list[str]) -> Array:
        if not any(map(_content, lines)):
            return np.empty((0, self._columns))
        try:
            table = np.loadtxt(lines, comments="%", ndmin=2)
        except ValueError:
            try:
                table = np.loadtxt([line.translate(_FORTRAN_EXPONENT) for line in lines], comments="%", ndmin=2)
            except ValueError:
                raise ValueError("expected only numbers, with decimal points and separated by blanks") from None
        if table.shape[1] != self._columns:
            raise ValueError(f"expected {self._columns} number(s) on the line, found {table.shape[1]}")
        if not np.isfinite(table).all():
            raise ValueError("the entry is NaN or Inf, and every entry must be finite")
        if self.coordinate:
            places = table[:, :2]
            if ((places < 1) | (places > self.shape) | (places != np.floor(places))).any():
                rows, columns = self.shape
                raise ValueError(f"the row must be a whole number from 1 to {rows}, and the column from 1 to {columns}")
        return table

    def _values(self, table: Array) -> Array:
        if self.value_columns == 2:
            return table[:, -2] + 1j * table[:, -1]
        return table[:, -1] if self.value_columns else np.ones(len(table))

    def _places(self, table: Array, first: int) -> tuple[Indices, Indices]:
        """The rows and columns of entries, of which `first` came earlier in the file."""
        if self.coordinate:
            return table[:, 0].astype(np.intp) - 1, table[:, 1].astype(np.intp) - 1
        m, n = self.shape
        tops = np.zeros(n, np.intp) if self.symmetry == "general" else np.arange(n) + _gap(self.symmetry)
        ends = np.cumsum(m - tops)  # the array format lists the stored part of each column in turn
        numbers = first + np.arange(len(table))
        columns = np.searchsorted(ends, numbers, side="right")
        return m - (ends[columns] - numbers), columns


def read_header(path: Path) -> MatrixMarketSource | None:
    """None if this is not a Matrix Market file."""
    lines = enumerate(TextFile(path).lines(), 1)
    start = itertools.islice(((number, line) for number, line in lines if line.strip()), _TITLE_LINES + 1)
    number, banner = next(((number, line) for number, line in start if _BANNER.match(line)), (0, ""))
    if not banner:
        return None
    words = banner.lower().replace("%", " ").split()
    if not (
        len(words) == 5
        and words[:2] == ["matrixmarket", "matrix"]
        and words[2] in ("coordinate", "array")
        and words[3] in _VALUE_COLUMNS
        and words[4] in SYMMETRIES
        and words[2:4] != ["array", "pattern"]
    ):
        expected = (
            "expected '%%MatrixMarket matrix', then coordinate or array, then real, complex, integer or pattern, "
            f"then one of {', '.join(SYMMETRIES)}"
        )
        raise line_error(path, number, expected, banner)
    coordinate, field, symmetry = words[2] == "coordinate", words[3], words[4]

    number, line = next(((number, line) for number, line in lines if _content(line)), (number + 1, ""))
    sizes = _content(line).split()
    if len(sizes) != 2 + coordinate or not all(re.fullmatch(r"\+?[0-9]{1,19}", size) for size in sizes):
        wanted = "rows, columns and entries" if coordinate else "rows and columns"
        raise line_error(path, number, f"expected the numbers of {wanted}", line)
    m, n = int(sizes[0]), int(sizes[1])
    if symmetry != "general" and m != n:
        raise InputError(f"{path} is {m}×{n}, but a {symmetry} matrix is square.")
    stored = m * n if symmetry == "general" else n * (n + 1) // 2 - n * _gap(symmetry)
    return MatrixMarketSource(
        path=path,
        shape=(m, n),
        dtype=COMPLEX if field == "complex" else REAL,
        coordinate=coordinate,
        value_columns=_VALUE_COLUMNS[field],
        symmetry=symmetry,
        entries=int(sizes[2]) if coordinate else stored,
        header_lines=number,
    )


def _content(line: str) -> str:
    return line.partition("%")[0].strip()


def _gap(symmetry: str) -> int:
    """How far below the diagonal the stored triangle begins."""
    return int(symmetry == "skew-symmetric")
