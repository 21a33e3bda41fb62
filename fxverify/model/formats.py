"""What a structure states about a word, and the words that a realization takes in and puts out."""

import numbers
from typing import NamedTuple

from fxverify.ground.errors import InputError
from fxverify.model.modes import word_range
from fxverify.options.building import OVERFLOW, ROUNDING

_WIDTHS, _POINTS = (2, 128), (-128, 256)


class Format(NamedTuple):
    """Of a quantizer or a coefficient group. The arithmetic decides whatever is None."""

    bits: int | None = None
    frac_bits: int | None = None  # scaling leaves a stated binary point where it is
    rounding: str | None = None
    overflow: str | None = None
    # The least and greatest integer, for a clamp or an unsigned word. They lie either side of zero, `bits`
    # holds them in two's complement, and they span a power of two if the word wraps.
    limits: tuple[int, int] | None = None
    offset: int = 0  # of the input or the output: the raw sample that stands for zero
    single: bool = False  # in float64 arithmetic: the word is rounded to float32, as C's `float` is


UNSTATED = Format()


class Port(NamedTuple):
    """The input or the output word. The machine and the proofs see it signed, without its offset."""

    bits: int
    frac_bits: int
    unsigned: bool = False
    limits: tuple[int, int] | None = None  # only where they are not those of `bits`
    stated_offset: int = 0

    @property
    def offset(self) -> int:
        """What a raw sample has on top of the signed word: offset binary has zero at mid-scale."""
        return self.stated_offset or (1 << self.bits - 1 if self.unsigned else 0)

    @property
    def range(self) -> tuple[int, int]:
        return self.limits or word_range(self.bits)


def port_of(name: str) -> Port:
    """Of `fixedN` or `unsignedN`. Full scale is 1.0."""
    bits = int(name.removeprefix("fixed").removeprefix("unsigned"))
    return Port(bits, bits - 1, name.startswith("unsigned"))


def stated_format(bits: object, frac_bits: object, rounding: object, overflow: object = None) -> Format:
    """From a user's keywords."""
    return Format(
        _whole("bits", bits, _WIDTHS),
        _whole("frac_bits", frac_bits, _POINTS),
        None if rounding is None else ROUNDING.settle("rounding", rounding),
        None if overflow is None else OVERFLOW.settle("overflow", overflow),
    )


def _whole(name: str, value: object, limits: tuple[int, int]) -> int | None:
    if value is None:
        return None
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Integral)
        or not (limits[0] <= int(value) <= limits[1])
    ):
        raise InputError(f"{name} must be a whole number from {limits[0]} to {limits[1]}; got {value!r}.")
    return int(value)
