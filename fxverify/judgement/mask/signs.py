"""The sign of an integer polynomial over part of [-1, 1], by halving. Nothing here rounds the wrong way."""

from fractions import Fraction
from typing import NamedTuple

from flint import fmpz, fmpz_poly

_STEPS = (fmpz_poly([-1, 1]), fmpz_poly([1, 1]))
_MAX_CELLS = 400_000


class Enclosure(NamedTuple):
    """A real number lies between these."""

    below: Fraction
    above: Fraction


class Sign(NamedTuple):
    positive: bool  # proved, over the whole interval
    suspect: Fraction | None = None  # a point inside it where the polynomial may be negative


def sign_between(polynomial: fmpz_poly, start: Enclosure, stop: Enclosure, precision: int) -> Sign:
    """Cells are halved until each is positive. A root, or too little `precision`, ends it unproved.

    Each cell holds a polynomial in t, from -1 to 1, that is nowhere above a multiple of the true one.
    """
    # Positions are integers over 2**precision.
    outer = _floor(start.below, precision), -_floor(-stop.above, precision)
    inner = -_floor(-start.above, precision), _floor(stop.below, precision)
    cells = [(polynomial.coeffs(), 0, 1 << precision)]
    for _ in range(_MAX_CELLS):
        if not cells:
            return Sign(True)
        terms, centre, radius = cells.pop()
        if _is_positive(terms):
            continue
        if terms and terms[0] < 0 and inner[0] <= centre <= inner[1]:
            return Sign(False, Fraction(centre, 1 << precision))
        if radius == 1 or not terms:
            break
        terms, radius = _shortened(terms, precision), radius // 2
        halved = fmpz_poly([term << (len(terms) - power) for power, term in enumerate(terms)])
        for step, middle in zip(_STEPS, (centre - radius, centre + radius), strict=True):
            if middle - radius <= outer[1] and middle + radius >= outer[0]:
                cells.append((halved(step).coeffs(), middle, radius))
    return Sign(False)


def _floor(value: Fraction, precision: int) -> int:
    return (value.numerator << precision) // value.denominator


def _is_positive(terms: list[fmpz]) -> bool:
    """The least of the first three terms outweighs all the others."""
    constant, slope, curve = (*terms[:3], fmpz(0), fmpz(0), fmpz(0))[:3]
    room, slope = constant - sum(map(abs, terms[3:])), abs(slope)
    return bool(4 * curve * room > slope * slope if slope < 2 * curve else room - slope + curve > 0)


def _shortened(terms: list[fmpz], precision: int) -> list[fmpz]:
    """Without the bits and the powers that hardly count. The constant term pays for their loss."""
    shift = terms[0].bit_length() - precision
    if shift <= 0 or len(terms) <= 16:
        return terms
    kept = [term >> shift for term in terms]
    kept[0] -= 2 * len(terms)
    while kept[-1] in (0, -1):
        kept.pop()
    return kept
