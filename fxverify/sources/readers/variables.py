"""The arrays that a file holds, and what their names say about them."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.errors import InputError
from fxverify.model.filter import MAX_TAPS
from fxverify.sources.readers.numbers import Printed, at

MAX_VALUES = 4 * MAX_TAPS
MAX_VARIABLES = 2000

Rows = list[list[float]]

_ROLES = {
    "ignored": {"db", "dl", "nl", "bl", "len", "length", "order", "size", "count", "state", "zi", "stages"}
    | {"dc", "nyquist", "passband", "stopband", "peak"},  # as in "DC gain", which describes the filter
    "fs": {"fs", "sr", "samplerate", "sampling"},
    "gain": {"g", "k", "gain", "gains", "scale", "scales", "scalevalues", "sv"},
    "sos": {"sos", "sosmatrix"},
    "ba": {"ba"},
    "b": {"b", "num", "numerator", "taps", "fir", "h", "feedforward"},
    "a": {"a", "den", "denom", "denominator", "feedback"},
    "shift": {"shift", "postshift", "rshift", "lshift", "exponent", "frac", "fraction", "qformat"},
}


@dataclass(frozen=True)
class Variable:
    name: str  # empty if the file gives none
    rows: Rows  # not empty; a list or a single number is one row
    line: int = 0
    c_type: str = ""
    owner: str = ""  # the struct that it is a member of, or the function that tells it from a namesake
    shape: tuple[int, ...] | None = None  # in C
    unlisted: int = 0  # zeros that C adds to fill the declared length
    fault: str = ""  # why it cannot be used, which matters only if it is part of the filter
    doubt: str = ""  # a warning, likewise

    @property
    def values(self) -> list[float]:
        return [value for row in self.rows for value in row]

    @property
    def width(self) -> int | None:
        """The length of every row, if they agree."""
        return len(self.rows[0]) if len(set(map(len, self.rows))) == 1 else None

    @property
    def is_vector(self) -> bool:
        return len(self.rows) == 1 or self.width == 1

    @property
    def path(self) -> str:
        """Its name for --array."""
        return f"{self.owner}.{self.name}" if self.owner else self.name

    @property
    def is_words(self) -> bool:
        """Whole numbers too large to be coefficients as they stand."""
        values = self.values
        return all(value.is_integer() for value in values) and max(map(abs, values)) > 16

    @property
    def label(self) -> str:
        name = f"'{self.path}'" if self.name else "the numbers"
        return f"{name} on line {self.line}" if self.line else name

    def error(self, message: str) -> InputError:
        return InputError(at(self.line) + message)


def words_of(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]


def role(name: str) -> str | None:
    """One of "sos", "b", "a", "ba", "gain", "shift", "fs" and "ignored", if a word in the name says so."""
    words = words_of(name)
    joined = "".join(words)
    if joined in ("fs", "samplerate", "sampleratehz", "fsample", "fsamp"):
        return "fs"
    # A whole word outweighs a letter, as in NUM_LPF_A; among letters, B_LP and coeffs_b are both common.
    for clues in (
        [word for word in (*words, joined) if len(word) > 1 and word != "fir"],
        words[:1],
        words[-1:],
    ):
        for found, names in _ROLES.items():
            if names.intersection(clues):
                return found
    return None


def coefficient_name(name: str) -> str | None:
    """ "b0", "a1", "-a2" and so on, however a header spells them: B0, b_0, b[0], a1 (norm.)."""
    found = re.fullmatch(r"(-?[ab])[ _\[(]?([0-9]{1,3})[\])]?(?: ?[(\[][^-]*)?", name.strip().lower())
    return found[1] + found[2] if found else None


def coefficient_in(name: str) -> tuple[str, str] | None:
    """The coefficient in a name of C code, and the rest of the name: ("b0", "LPF") for LPF_B0."""
    if whole := coefficient_name(name):
        return whole, ""
    found = re.search(r"(?:(?:^|_)([abAB])|(?<=[a-z])([AB]))_?([0-2])(?:$|_|(?=[A-Z][a-z]))", name)
    rest = found and f"{name[: found.start()]}_{name[found.end() :]}".strip("_")
    return found and ((found[1] or found[2]).lower() + found[3], rest or "")


def stem(name: str) -> str:
    """What lp_b, lp_a and lp_gain have in common."""
    pieces = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+", name)
    return "_".join(piece.lower() for piece in pieces if role(piece) not in ("b", "a", "gain", "sos"))


def is_index(values: list[float]) -> bool:
    """Whether the values just count rows, from 0 or from 1."""
    return values in ([*range(len(values))], [*range(1, len(values) + 1)])


def from_array(name: str, array: NDArray[Any]) -> Variable:
    """A variable from a binary file."""
    label = f"'{name}'" if name else "The array"
    if array.size > MAX_VALUES:
        raise InputError(f"{label} holds {array.size:,} numbers; the limit for a filter is {MAX_VALUES:,}.")
    if array.ndim > 2 and (array := array.squeeze()).ndim > 2:
        raise InputError(f"{label} has shape {array.shape}. Save one filter, as a matrix or a list.")
    with np.errstate(all="ignore"):
        matrix = np.atleast_2d(array).astype(np.float64)
    if not np.isfinite(matrix).all():
        raise InputError(f"{label} holds NaN or infinity. Design the filter again.")
    return Variable(name, matrix.tolist())


def from_cells(name: str, rows: list[tuple[int, list[str]]]) -> Variable:
    """A variable from numbered lines of text."""
    return Variable(name, [[Printed(cell, line) for cell in cells] for line, cells in rows], rows[0][0])
