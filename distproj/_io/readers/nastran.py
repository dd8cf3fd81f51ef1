"""Nastran's two text forms of a matrix: OUTPUT4, by columns in a Fortran format, and the DMIG cards of bulk data."""

import re
from collections.abc import Iterable, Iterator

from .fortran_fields import Format, integer, real
from .scanned import Entry, Lines, Outline

# NCOL, NROW, FORM, TYPE, and a name or a format or both. The row 1 0 0 1e-3 of a table has neither.
OUTPUT4 = re.compile(
    r"\s*(\d{1,16})(?:\s+|(?=-))(-?\d{1,16})\s+(-?\d{1,2})\s+([1-4])"
    r"(?=.*\d[ED]\d+\.\d|(?!(?:[ED][+-]?\d+|[IJ]M?)\b)[A-Z_]\w*\s*$)"
    r"(.{8}|\s?\S*)\s*(?:\(?((?:1P,?)?\d{1,2}[ED]\d+\.\d+)\)?)?(?:\|I16)?\s*$",
    re.I,
)
DMIG = re.compile(r"DMIG\*?(\s*,|\s)\s*\w+[\s,]+\d", re.I)

_SYMMETRIC = 6  # as FORM and as IFO
_ROWS_IN_A_WORD = 1 << 16  # the heading of a string packs its row and its length, unless the matrix is taller


def scan_output4(lines: Lines) -> Iterator[tuple[Outline, Iterable[Entry]]]:
    for text in lines:
        if not (header := OUTPUT4.match(text)):
            if re.fullmatch(r"[\s\d.EDed+-]+", text):
                raise ValueError("expected the header of an OUTPUT4 matrix, with its sizes, form, type and name")
            continue
        columns, rows, form, kind = map(int, header.groups()[:4])
        outline = Outline(header[5].strip(), (abs(rows), columns), kind > 2)
        outline.mirror = "if halved" if form == _SYMMETRIC else "never"
        fields, parts = Format.parse(f"({header[6] or '1P,5E16.9'})"), 1 + outline.is_complex
        yield outline, ()
        for column, top, count in _strings(lines, rows, columns, words_each=2 - kind % 2):
            if count < 0 or count % parts or not 0 < top <= abs(rows) + 1 - count // parts:
                raise ValueError(f"{count} number(s) from row {top} do not fit a column of {abs(rows)} rows")
            for start in range(0, count, fields.per_line):
                places = range(start, min(count, start + fields.per_line))
                yield outline, _down(fields, lines.take("the end of a column"), top - 1, column - 1, places, parts)


def _strings(lines: Lines, rows: int, columns: int, words_each: int) -> Iterator[tuple[int, int, int]]:
    """The column, the first row and the count of each run of numbers, which the caller then takes from `lines`."""
    last = 0
    while True:
        column, top, words = _integers(lines, 3, "the column, the row and the length that begin a column")
        if not max(last, 1) <= column <= columns + 1 or (column == last and not top):
            raise ValueError(f"expected a column from {last + 1} to {columns}, or {columns + 1} to end the matrix")
        if (last := column) > columns:
            lines.take("the number that ends a matrix")
            return
        if top:
            yield column, top, words
        while not top and words:
            if is_tall := not 0 <= rows < _ROWS_IN_A_WORD:
                length, row = _integers(lines, 2, "the length and the row that begin a string")
            else:
                length, row = divmod(_integers(lines, 1, "the number that begins a string")[0], _ROWS_IN_A_WORD)
            if (words := words - length - is_tall) < 0 or length < 2 or (length - 1) % words_each:
                raise ValueError("this string does not fit the length of its column")
            yield column, row, (length - 1) // words_each


def _integers(lines: Lines, count: int, expected: str) -> list[int]:
    found = lines.take(expected).split()
    if len(found) != count or not all(map(str.isdecimal, found)):
        raise ValueError(f"expected {expected}")
    return list(map(integer, found))


def _down(fields: Format, text: str, top: int, column: int, places: range, parts: int) -> Iterator[Entry]:
    """The two parts of a complex number may be on two lines, so each is an entry, and they add up."""
    for place, number in zip(places, fields.numbers(text, len(places)), strict=True):
        yield top + place // parts, column, number * 1j if place % parts else number


def scan_dmig(lines: Lines) -> Iterator[tuple[Outline, Iterable[Entry]]]:
    """Cards may come in any order, among cards of other kinds."""
    outlines: dict[str, Outline] = {}
    headless: dict[str, int] = {}  # the first lines of matrices whose header has not been seen
    outline, column = None, None
    for text in lines:
        if not (text := text.partition("$")[0].rstrip()):
            continue
        keyword, groups = _card(text)
        if keyword == "DMIG":
            name, point, third, fourth = groups.pop(0)
            if name not in outlines:
                outlines[name], headless[name] = Outline(name, may_repeat=False), lines.number
            outline, column = outlines[name], _label(point, third) if integer(point) else None
            if column is None:
                if not headless.pop(name, 0) or third not in ("1", "2", "6", "9") or fourth not in tuple("1234"):
                    raise ValueError(f"{name} needs one header, with the form 1, 2, 6 or 9 and a type from 1 to 4")
                outline.is_complex |= int(fourth) > 2
                outline.is_oblong, outline.mirror = third in "29", "always" if int(third) == _SYMMETRIC else "never"
            else:
                outline.columns.add(column)
        elif keyword and keyword[0] != "+":
            if outline and not re.match(r"[A-Z#]", keyword):
                raise ValueError("expected the name of a card or a continuation in the first 8 columns")
            outline = None
        if outline and column is None:
            outline.is_polar |= outline.is_complex and any(integer(group[1] or "0") > 0 for group in groups[:1])
        if outline:
            yield outline, (_term(group, column) for group in groups if column and any(group))
    if headless:
        raise OSError(f"{min(headless)} has no DMIG header, for the column in line {headless[min(headless)]}")


def _card(text: str) -> tuple[str, list[list[str]]]:
    """The first field, which is + or empty for a continuation, and the data fields in fours."""
    if "," in text[:72]:
        first, *fields = text.split(",")
        count = 4 if "*" in first else 8
        fields = fields[:count] if len(fields) == count + 1 else fields  # without the mark of a continuation
    else:
        text = text.expandtabs(8)
        first, width = text[:8], 16 if "*" in text[:8] else 8
        fields = [text[start : start + width] for start in range(8, 72, width)]
    fields = [field.strip().upper() for field in fields] + [""] * (-len(fields) % 4)
    keyword = "+" if first.startswith("*") else first.strip(" *").upper()
    if keyword.startswith(("DMIG ", "DMIG* ")):
        raise ValueError("the fields of a card must have 8 columns, or 16 after a star, or have commas between them")
    return keyword, [fields[start : start + 4] for start in range(0, len(fields), 4)]


def _label(point: str, component: str) -> tuple[int, int]:
    return integer(point), integer(component or "0")


def _term(group: list[str], column: tuple[int, int]) -> Entry:
    row = _label(*group[:2])
    if not (row[0] > 0 and 0 <= row[1] <= 6):
        raise ValueError("a row is a positive point, and a component from 0 to 6")
    return row, column, complex(real(group[2]), real(group[3] or "0"))
