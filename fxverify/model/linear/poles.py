"""Poles and exact stability of a denominator `1 + a1/z + a2/z^2 + ...`."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import dropwhile
from operator import not_

import numpy as np

from fxverify.model.linear.roots import polynomial_roots
from fxverify.model.linear.transfer import HighOrder, Polynomial

_LARGEST = 10**300


@lru_cache(maxsize=2048)
def is_stable(denominator: Polynomial) -> bool:
    """Every root lies strictly inside the unit circle: Schur and Cohn's test, in exact arithmetic."""
    rest = list(denominator.whole[0])
    while len(rest) > 1:
        first, last = rest[0], rest[-1]
        if abs(last) >= abs(first):
            return False
        rest = [first * a - last * b for a, b in zip(rest[:-1], rest[:0:-1], strict=True)]
        shared = math.gcd(*rest)
        rest = [term // shared for term in rest]
    return True


@lru_cache(maxsize=2048, typed=True)
def roots(polynomial: Polynomial) -> tuple[complex, ...]:
    """The finite roots in z, largest first. Up to second order the discriminant is exact."""
    whole, scale = polynomial.whole
    terms = list(dropwhile(not_, whole))
    found: Sequence[complex]
    if len(terms) == 2:
        found = [_ratio(-terms[1], terms[0])]
    elif len(terms) == 3:
        a, b, c = terms
        discriminant = b * b - 4 * a * c
        centre, spread = _ratio(-b, 2 * a), math.sqrt(_ratio(abs(discriminant), 4 * a * a))
        if discriminant < 0:
            found = [complex(centre, spread), complex(centre, -spread)]
        else:
            far = centre + math.copysign(spread, centre)
            found = [far, _ratio(c, a) / far if far else 0.0]
    elif isinstance(polynomial, HighOrder):
        found = polynomial_roots(list(polynomial[-len(terms) :])) if terms else []
    else:
        found = np.roots([_ratio(term, scale) for term in terms]).tolist()
    return tuple(sorted(map(complex, found), key=lambda root: (-abs(root), -root.imag)))


def _ratio(top: int, bottom: int) -> float:
    """Rounded once, and kept within 1e300."""
    if abs(top) > _LARGEST * abs(bottom):
        return 1e300 if (top < 0) == (bottom < 0) else -1e300
    return top / bottom if top else 0.0
