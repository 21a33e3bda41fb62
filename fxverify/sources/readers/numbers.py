"""Numbers that remember how and where they were printed."""

import math
import re
from typing import Self

from fxverify.ground.errors import InputError
from fxverify.sources.readers.text import excerpt

UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
DECIMAL = rf"[-+]?{UNSIGNED}"
# NaN and infinity count as numbers, so that a row of them is refused and not skipped as a title.
_NUMBER = re.compile(rf"[-+]?(?:{UNSIGNED}|(?i:nan|inf|infinity))")


class Printed(float):
    """A finite float read from text. Its digits tell how well the file pins the poles down."""

    __slots__ = ("line", "text")
    line: int
    text: str

    def __new__(cls, text: str, line: int = 0) -> Self:
        number = super().__new__(cls, parse_float(text, line))
        number.text, number.line = text, line
        return number


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def parse_float(text: str, line: int) -> float:
    if not is_number(text):
        raise not_a_number(text, line)
    if not math.isfinite(value := float(text)):
        raise InputError(f"{at(line)}{excerpt(text)} is not a finite number. Mend or remove it.")
    return value


def not_a_number(text: str, line: int) -> InputError:
    if not text:
        return InputError(f"{at(line)}a value is missing. Write 0 if it is zero.")
    if "..." in text:
        return InputError(
            f"{at(line)}'...' means that values were left out when this was printed. Save the array "
            "with numpy.savetxt, or print array.tolist()."
        )
    if re.fullmatch(r"0[xX][\da-fA-F]+", text):
        return InputError(
            f"{at(line)}{excerpt(text)} is hexadecimal, which shows neither its width nor its sign. "
            "Print signed decimal numbers."
        )
    if re.fullmatch(r"\(?[-+\d.eE ]+[ij]\)?", text):
        return InputError(f"{at(line)}{excerpt(text)} is complex. Only real values are supported.")
    return InputError(f"{at(line)}{excerpt(text)} is not a number. Mend it, or make it a comment.")


def at(line: int) -> str:
    """The start of a message. Line 0 stands for a file that has no lines."""
    return f"line {line}: " if line else ""


def line_of(value: float) -> int:
    return value.line if isinstance(value, Printed) else 0
