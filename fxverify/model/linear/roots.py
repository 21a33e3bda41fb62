"""Roots of real polynomials, right to the last few bits however they cluster.

`numpy.roots` loses half the digits of a double root, and all of them for a high-order filter at a low
corner. `mpmath.polyroots` is slow and gives up on repeated roots. So NumPy's answer is only the start of
Aberth's iteration, in which the polynomial is evaluated exactly, on integers.
"""

import cmath
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from fxverify.ground.errors import InputError

_POINT_BITS = 62
_SETTLED = 4e-16
_SAME_ROOT = 1e-13
_MAX_ROUNDS = 2000


def polynomial_roots(coefficients: Sequence[float | Fraction]) -> tuple[complex, ...]:
    """Roots of the polynomial with these coefficients, highest power first. Roots at 0, 1, -1 are exact."""
    exact = [Fraction(value) for value in coefficients]
    scale = math.lcm(*(value.denominator for value in exact))
    integers = [int(value * scale) for value in exact]
    while integers and integers[0] == 0:
        del integers[0]
    roots: list[complex] = []
    for root in (0, 1, -1):
        while len(integers) > 1:
            *quotient, remainder = _divide(integers, root)
            if remainder:
                break
            integers = quotient
            roots.append(complex(root))
    if len(integers) == 2:
        roots.append(complex(-integers[1] / integers[0]))
    elif len(integers) == 3:
        roots += _quadratic_roots(*integers)
    elif len(integers) > 3:
        roots += conjugate_pairs(_merge_repeats(_aberth(integers)))
    return tuple(roots)


def exact_polynomial(roots: Iterable[complex], gain: float) -> list[Fraction]:
    """gain * prod(x - roots), multiplied out without the cancellation that ruins a long `numpy.poly`."""
    real, upper = split_conjugates(roots)
    product = np.array([Fraction(gain)])
    for root in real:
        product = np.convolve(product, np.array([1, -Fraction(root.real)]))
    for root in upper:
        x, y = Fraction(root.real), Fraction(root.imag)
        product = np.convolve(product, np.array([1, -2 * x, x * x + y * y]))
    return list(product)


def split_conjugates(roots: Iterable[complex]) -> tuple[list[complex], list[complex]]:
    """The real roots, and the upper root of each complex pair."""
    real, upper, lower = [], [], []
    for root in map(complex, roots):
        if abs(root.imag) <= _SAME_ROOT * abs(root):
            real.append(complex(root.real))
        elif root.imag > 0:
            upper.append(root)
        else:
            lower.append(root.conjugate())
    for root in upper:
        partner = min(lower, key=lambda other: abs(other - root), default=math.inf)
        if abs(partner - root) > 1e-9 * abs(root):
            raise _unpaired(root)
        lower.remove(partner)
    if lower:
        raise _unpaired(lower[0].conjugate())
    return real, upper


def conjugate_pairs(roots: Iterable[complex]) -> tuple[complex, ...]:
    """The same roots, each exactly real or beside its exact conjugate."""
    real, upper = split_conjugates(roots)
    return (*real, *(member for root in upper for member in (root, root.conjugate())))


def _unpaired(root: complex) -> InputError:
    return InputError(f"The root {root:.6g} has no conjugate, so the filter is not real. Add its conjugate.")


def _divide(integers: list[int], root: int) -> list[int]:
    """The quotient by (x - root), followed by the remainder."""
    result = [integers[0]]
    for value in integers[1:]:
        result.append(value + root * result[-1])
    return result


def _quadratic_roots(a: int, b: int, c: int) -> list[complex]:
    centre = -b / (2 * a)
    discriminant = b * b - 4 * a * c
    offset = math.isqrt(abs(discriminant) << 128) / (abs(a) << 65)
    if discriminant <= 0:
        return [complex(centre, offset), complex(centre, -offset)]
    far = centre + math.copysign(offset, centre)
    return [complex(far), complex(Fraction(c, a) / Fraction(far))]


def _aberth(integers: list[int]) -> list[complex]:
    roots = _first_guesses(integers)
    moving = list(range(len(roots)))
    for _ in range(_MAX_ROUNDS):
        for index in tuple(moving):
            root = roots[index]
            newton = _newton_step(integers, root)
            repulsion = sum(1 / (root - other) for other in roots if other != root)
            step = newton / ((1 - newton * repulsion) or 1)
            roots[index] = root - step
            if abs(newton) <= _SETTLED * abs(root):
                moving.remove(index)
        if not moving:
            return roots
    raise InputError(
        f"The roots of a polynomial of order {len(roots)} did not settle. Give the filter as sections, "
        "or as zeros and poles."
    )


def _first_guesses(integers: list[int]) -> list[complex]:
    # Scaling x by the roots' geometric mean keeps the coefficients within the range of float64.
    degree = len(integers) - 1
    size = Fraction(2) ** round((integers[-1].bit_length() - integers[0].bit_length()) / degree)
    guesses = np.roots([float(Fraction(c, integers[0]) / size**k) for k, c in enumerate(integers)])
    # The nudge separates equal guesses and lets a conjugate pair become two real roots.
    return [
        (complex(guess) or 1e-20) * float(size) * (1 + cmath.rect(1e-7, index + 1))
        for index, guess in enumerate(guesses)
    ]


def _newton_step(integers: list[int], point: complex) -> complex:
    """p(point) / p'(point), rounded only once."""
    shift = max(0, _POINT_BITS - math.frexp(abs(point))[1])
    x, y = round(math.ldexp(point.real, shift)), round(math.ldexp(point.imag, shift))
    real = imag = slope_real = slope_imag = 0
    for power, coefficient in enumerate(integers):
        slope_real, slope_imag = (
            slope_real * x - slope_imag * y + real,
            slope_real * y + slope_imag * x + imag,
        )
        real, imag = real * x - imag * y + (coefficient << (shift * power)), real * y + imag * x
    norm = (slope_real**2 + slope_imag**2) << shift
    if norm == 0:
        return 0j if real == imag == 0 else 1e-9j * point
    return complex(
        (real * slope_real + imag * slope_imag) / norm, (imag * slope_real - real * slope_imag) / norm
    )


def _merge_repeats(roots: list[complex]) -> list[complex]:
    """Make the copies of a repeated root equal, and put roots a rounding error off the j axis on it."""
    merged = []
    for root in roots:
        copies = [other for other in roots if abs(other - root) <= _SAME_ROOT * abs(root)]
        mean = sum(copies) / len(copies)
        on_axis = abs(mean.real) <= len(copies) * _SETTLED * abs(mean)
        merged.append(complex(0, mean.imag) if on_axis else mean)
    return merged
