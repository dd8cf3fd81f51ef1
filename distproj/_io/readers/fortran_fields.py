"""Lines of numbers in one Fortran format, such as (16I5) or (1P,3D24.15)."""

import math
import re
from dataclasses import dataclass

_FORMAT = re.compile(
    r"\((?:([+-]?\d{1,2})P,?)?(\d{0,4})\(?(?:([+-]?\d{1,2})P,?)?(?:(\d{1,2})X,)?"
    r"(I|F|ES|EN|E|D|G)(\d{1,3})(?:\.(\d{1,3})(?:E\d)?)?\)?\)"
)
_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
# An exponent of three digits takes the place of its letter, and old compilers wrote a blank for its plus sign.
_REAL = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:(?:[EDQ] ?|(?=[+-]))([+-]?[0-9]{1,4}))?", re.I)
_TOUCHING = re.compile(r"(?<=[0-9])(?=[+-][0-9]*\.)")


@dataclass(frozen=True)
class Format:
    per_line: int
    letter: str
    width: int
    decimals: int
    scale: int

    @staticmethod
    def parse(text: str) -> "Format":
        """Raises ValueError, as does every method."""
        match = _FORMAT.fullmatch("".join(text.upper().split()))
        if not match or not int(match[2] or 1) or not int(match[6]):
            raise ValueError(f"the Fortran format {text} is not one repeated I, F, E, D or G field")
        scale, repeat, inner_scale, gap, letter, width, decimals = match.groups("")
        columns = int(gap or 0) + int(width)
        return Format(int(repeat or 1), letter[0], columns, int(decimals or 0), int(scale or inner_scale or 0))

    def lines(self, count: int) -> int:
        return -(-count // self.per_line)

    def numbers(self, line: str, count: int) -> list[float]:
        """Fields may touch, so they are cut by width. Many writers do not keep to it, but they leave blanks."""
        fields = line.split()
        if len(fields) != count and len(text := line.rstrip()) == count * self.width:
            fields = [text[start : start + self.width].strip() for start in range(0, len(text), self.width)]
        elif len(fields) != count:
            fields = _TOUCHING.sub(" ", line).split()
        if len(fields) != count:
            raise ValueError(f"expected {count} number(s) of width {self.width}")
        # Only the end of the file can lack a line end, and a number that was cut there may still look like one.
        if not line.endswith("\n") and self.letter in "ED" and not re.search(r"[ +-][0-9]{2,}$", fields[-1]):
            raise ValueError("the file is cut short within its last number")
        return list(map(integer if self.letter == "I" else self._real, fields))

    def _real(self, field: str) -> float:
        value = real(field, self.scale)
        if value and self.decimals and "." not in field:
            raise ValueError(f"{field!r} is ambiguous without a decimal point, which Fortran would put into it")
        if value and self.scale and self.letter != "F" and not field.lstrip("+-").strip("0123456789."):
            raise ValueError(f"{field!r} is ambiguous without an exponent, since Fortran would scale it")
        return value


def real(field: str, scale: int = 0) -> float:
    match = _REAL.fullmatch(field)
    if not match or math.isinf(value := float(f"{match[1]}e{match[2] or -scale}")):
        raise ValueError(f"{field!r} is not a finite number")
    return value


def integer(field: str) -> int:
    if not _INTEGER.fullmatch(field):
        raise ValueError(f"{field!r} is not a whole number")
    return int(field)
