"""What the numbers themselves reveal: the wrong sign, too few digits, a lost gain."""

import math
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from fxverify.sources.readers.numbers import Printed
from fxverify.sources.readers.variables import Rows

_WORTH_A_WARNING_DB = 0.1
_ALL_DIGITS = 15


def signed(denominator: Sequence[float], sign: str) -> list[float]:
    """The denominator in SciPy's signs, given the convention that it is written in."""
    return [denominator[0], *((0.0 - value if sign == "negated" else value) for value in denominator[1:])]


def is_bounded(denominator: Sequence[float]) -> bool:
    """No pole lies outside the unit circle. One on it may be meant, and is for the analysis to report."""
    if denominator[0] == 0:
        return False
    if len(denominator) <= 3:
        a1, a2 = (*(value / denominator[0] for value in denominator[1:]), 0.0, 0.0)[:2]
        return abs(a2) <= 1 + 1e-12 and abs(a1) <= 1 + a2 + 1e-12
    poles = _poles(denominator)
    return poles is not None and bool((np.abs(poles) <= 1 + 1e-9).all())


def stable_signs(denominators: Rows) -> list[str]:
    """The conventions under which the whole cascade is stable."""
    return [sign for sign in ("scipy", "negated") if all(is_bounded(signed(a, sign)) for a in denominators)]


def is_stable(denominator: Sequence[float]) -> bool:
    """Every pole lies inside the unit circle, by more than a repeated root's error."""
    poles = _poles(denominator) if denominator[0] else None
    return poles is not None and bool((np.abs(poles) < 1 - 1e-7).all())


def is_unit(value: float) -> bool:
    """Whether it may stand for 1: a power of two or of ten, or the largest value of a word."""
    whole = value >= 100 and value.is_integer()
    return math.frexp(value)[0] == 0.5 or (
        whole and (is_unit(value + 1 if value % 2 else 0.0) or _is_ten(value))
    )


def _is_ten(value: float) -> bool:
    return str(int(value)).rstrip("0") == "1"


def sign_warnings(denominators: Rows, sign: str) -> list[str]:
    stable = stable_signs(denominators)
    if sign in stable or not stable:
        return []
    what = "a1 and a2" if len(denominators[0]) <= 3 else "a1 and all that follow"
    return [
        f"The filter is unstable as written, but stable with {what} negated. It is checked as written. "
        f"If the code that runs it uses the other convention, give --feedback-sign {stable[0]}; if not, "
        "negate them in the file."
    ]


def digit_warnings(denominators: Rows, sign: str) -> list[str]:
    """Whether half a unit in the last printed digit can move the response by a noticeable amount."""
    printed = {id(value): _decimal(value) for a in denominators for value in a[1:]}
    decimals = [decimal for decimal in printed.values() if decimal]
    digits = max((len(decimal.as_tuple().digits) for decimal in decimals), default=_ALL_DIGITS)
    if digits >= _ALL_DIGITS or all(map(_looks_chosen, decimals)):
        return []
    # %f keeps the same places in every value; %g keeps the same digits, and drops zeros from the end.
    places = {int(decimal.as_tuple().exponent) for decimal in decimals}
    worst, where = 0.0, 0
    for number, a in enumerate(denominators, start=1):
        own = [decimal for value in a[1:] if (decimal := printed[id(value)])]
        last = [min(places) if len(places) == 1 else decimal.adjusted() - digits + 1 for decimal in own]
        doubt = sum(0.5 * 10.0 ** min(place, 300) for place in last)
        ratio = doubt / max(_least_magnitude(signed(a, sign)), 1e-300)
        worst, where = max((worst, where), (ratio, number))
    if worst < 1 and -20 * math.log10(1 - worst) <= _WORTH_A_WARNING_DB:
        return []
    effect = (
        "may have moved a pole onto or across the unit circle"
        if worst >= 1
        else f"may have changed the response by {-20 * math.log10(1 - worst):.2g} dB"
    )
    place = f" of section {where}" if len(denominators) > 1 else ""
    return [
        f"The file gives only {digits} digits, too few for the poles{place}: rounding to them {effect}. "
        "The values are taken as exact. If they were rounded for printing, export them with 17 digits."
    ]


def _decimal(value: float) -> Decimal | None:
    """The digits of a value printed as a fraction. Integers are words, and exact."""
    if value and isinstance(value, Printed) and not value.text.lstrip("+-").isdigit():
        return Decimal(value.text)
    return None


def _looks_chosen(decimal: Decimal) -> bool:
    """0.9, 0.995 or 0.9375 was typed, not rounded. The zeros of 1.000 show a fixed print format."""
    digits = decimal.as_tuple().digits
    is_dc_blocker = len(digits) <= 4 and set(digits[:-1]) == {9} and digits[-1] != 0 and abs(decimal) < 1
    return len(digits) <= 2 or is_dc_blocker or (digits[-1] != 0 and decimal == Decimal(float(decimal)))


def _poles(denominator: Sequence[float]) -> NDArray[np.complex128] | None:
    try:
        with np.errstate(all="ignore"):
            return np.roots(denominator).astype(np.complex128)
    except np.linalg.LinAlgError:
        return None


def _critical_angles(denominator: Sequence[float]) -> NDArray[np.float64]:
    poles = _poles(denominator)
    return np.array([0, np.pi, *(() if poles is None else np.angle(poles))])


def _least_magnitude(denominator: Sequence[float]) -> float:
    with np.errstate(all="ignore"):
        return float(
            np.nan_to_num(np.abs(np.polyval(denominator, np.exp(1j * _critical_angles(denominator))))).min()
        )
