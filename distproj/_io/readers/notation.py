"""Finding whether the numbers of a table are complex, and whether their decimal mark is a point or a comma."""

import re
from pathlib import Path

from . import cells
from .source import line_error

_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


class Marks:
    def __init__(self, delimiter: str) -> None:
        self.is_complex = delimiter == cells.PAIRS
        self._delimiter, self._mark, self._settled, self._first = delimiter, "", False, (0, "")

    def may_learn_from(self, line: str) -> bool:
        """Much faster than cutting the line into cells."""
        if not self.is_complex and any(unit in line for unit in "ijIJ"):
            return True
        return not self._settled and ("." in line or ("," in line and (self._delimiter != "," or '"' in line)))

    def see(self, number: int, found: list[str]) -> None:
        self.is_complex = self.is_complex or cells.has_imaginary(" ".join(found))
        for cell in () if self._settled else found:
            if not self._mark and ("." in cell or "," in cell):
                self._mark, self._first = "." if "." in cell else ",", (number, cell)
            # Semicolons go with decimal commas, and all else with points. The other mark may group thousands.
            is_usual = (self._mark == ",") == (self._delimiter == ";")
            if self._mark and self._mark in cell and (is_usual or not _THOUSANDS.fullmatch(cell)):
                self._settled = True
                return

    def decimal(self, path: Path) -> str:
        if self._mark and not self._settled:
            number, cell = self._first
            cause = (
                f"{cell!r} is ambiguous: the {self._mark!r} may be a decimal mark or group thousands, and no other "
                "number tells. Save the file with decimal points, and commas between the entries"
            )
            raise line_error(path, number, cause)
        return self._mark or "."
