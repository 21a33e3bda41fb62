"""Rounding and overflow on plain integers."""

from functools import lru_cache

from fxverify.options.modes import Overflow as Overflow
from fxverify.options.modes import Rounding as Rounding
from fxverify.options.modes import Scaling as Scaling


def shift_right(value: int, shift: int, rounding: str) -> int:
    """`value / 2**shift`, rounded."""
    below = value >> shift
    rest = value - (below << shift)
    if rest == 0:
        return below
    half = 1 << (shift - 1)
    match rounding:
        case Rounding.NEAREST:
            return below + (rest >= half)
        case Rounding.FLOOR:
            return below
        case Rounding.CEIL:
            return below + 1
        case Rounding.TOWARD_ZERO:
            return below + (value < 0)
        case Rounding.NEAREST_AWAY:
            return below + (rest > half or (rest == half and value > 0))
        case Rounding.NEAREST_EVEN:
            return below + (rest > half or (rest == half and below % 2 == 1))
    raise ValueError(rounding)


def to_integer(value: float, frac_bits: int, rounding: str) -> int:
    """`value * 2**frac_bits`, rounded exactly."""
    numerator, denominator = value.as_integer_ratio()
    shift = denominator.bit_length() - 1 - frac_bits
    return shift_right(numerator, shift, rounding) if shift > 0 else numerator << -shift


@lru_cache(maxsize=1024)
def word_range(bits: int) -> tuple[int, int]:
    return -(1 << (bits - 1)), (1 << (bits - 1)) - 1


def bits_for(low: int, high: int) -> int:
    """The narrowest two's complement word that holds `low` to `high`."""
    return ((~low if low < 0 else 0) | (high if high > 0 else 0)).bit_length() + 1


def limit(value: int, bits: int, overflow: str) -> int:
    return confine(value, word_range(bits), overflow)


def confine(value: int, limits: tuple[int, int], overflow: str) -> int:
    low, high = limits
    if overflow == Overflow.SATURATE:
        return min(max(value, low), high)
    return (value - low) % (high - low + 1) + low
