"""Poles and exact stability of a denominator `1 + a1/z + a2/z^2 + ...`."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from fxverify.model.linear.roots import polynomial_roots
from fxverify.model.linear.transfer import HighOrder, Polynomial


@lru_cache(maxsize=2048)
def is_stable(denominator: Polynomial) -> bool:
    """Every root lies strictly inside the unit circle: Schur and Cohn's test, in exact arithmetic."""
    rest = list(denominator)
    while len(rest) > 1:
        reflection = rest[-1] / rest[0]
        if abs(reflection) >= 1:
            return False
        rest = [a - reflection * b for a, b in zip(rest[:-1], rest[:0:-1], strict=True)]
    return True


@lru_cache(maxsize=2048, typed=True)
def roots(polynomial: Polynomial) -> tuple[complex, ...]:
    """The finite roots in z, largest first. Up to second order the discriminant is exact."""
    terms = list(polynomial)
    while terms and terms[0] == 0:
        terms.pop(0)
    found: Sequence[complex]
    if len(terms) == 2:
        found = [_as_float(-terms[1] / terms[0])]
    elif len(terms) == 3:
        middle, product = -terms[1] / terms[0] / 2, terms[2] / terms[0]
        spread = math.sqrt(_as_float(abs(middle**2 - product)))
        centre = _as_float(middle)
        if middle**2 < product:
            found = [complex(centre, spread), complex(centre, -spread)]
        else:
            far = centre + math.copysign(spread, centre)
            found = [far, _as_float(product) / far if far else 0.0]
    elif isinstance(polynomial, HighOrder):
        found = polynomial_roots(terms) if terms else []
    else:
        found = np.roots([_as_float(term) for term in terms]).tolist()
    return tuple(sorted((complex(root) for root in found), key=lambda root: (-abs(root), -root.imag)))


def _as_float(value: Fraction) -> float:
    return float(max(min(value, Fraction(10**300)), Fraction(-(10**300))))
