"""Any quotient by a constant as right shifts, each with a rounding mode that the graph has."""

from itertools import groupby
from typing import NamedTuple

from fxverify.model.modes import Rounding


class Shift(NamedTuple):
    factor: int
    bits: int
    rounding: str


def is_plain(divisor: int, bias: int) -> bool:
    return not divisor & divisor - 1 and bias in (0, divisor // 2, divisor - 1)


def mode_of(divisor: int, bias: int) -> str:
    """The name of adding `bias` before a floor, or nothing if it has none."""
    return {divisor - 1: Rounding.CEIL, divisor // 2: Rounding.NEAREST, 0: Rounding.FLOOR}.get(bias, "")


def floor_shifts(divisor: int, bias: int, low: int, high: int) -> list[Shift]:
    """`(v + bias) // divisor`, for v from `low` to `high` and a bias below the divisor."""
    bits = divisor.bit_length() - 1
    if divisor == 1 << bits:
        if bias == divisor // 2 and bias:
            return [Shift(1, bits, Rounding.NEAREST)]
        # Adding a run of ones before shifting them out is a ceiling, and a run of zeros a floor.
        runs = groupby(bias >> position & 1 for position in range(bits))
        return [Shift(1, len(list(run)), Rounding.CEIL if one else Rounding.FLOOR) for one, run in runs]
    largest = max(-low, high)
    if low >= 0 and not bias:
        return [_reciprocal(divisor, largest, Rounding.FLOOR)]
    # First to a grid so fine that the reciprocal's error, once rounded, cannot cross a whole quotient.
    spare = divisor.bit_length() + 2
    first = _reciprocal(divisor, largest << spare, Rounding.NEAREST)
    scaled, inexact = divmod(bias << spare, divisor)
    if inexact:
        scaled = ((2 * bias + 1 << spare) + divisor) // (2 * divisor)
    return [first._replace(bits=first.bits - spare), *floor_shifts(1 << spare, scaled, 0, 0)]


def symmetric_shift(divisor: int, rounding: str, low: int, high: int) -> Shift:
    """For the modes that treat both signs alike. Ties to even need a power of two."""
    if divisor & divisor - 1:
        return _reciprocal(divisor, max(-low, high), rounding)
    return Shift(1, divisor.bit_length() - 1, rounding)


def _reciprocal(divisor: int, largest: int, rounding: str) -> Shift:
    """Rounded up, by so little that no product passes the next multiple of half of 1 / divisor."""
    needed = (2 * largest * divisor).bit_length()
    # More bits, where 64 hold the product, put the poles where the source has them.
    bits = max(needed, divisor.bit_length() + min(40, 61 - largest.bit_length()))
    return Shift(-(-(1 << bits) // divisor), bits, rounding)
