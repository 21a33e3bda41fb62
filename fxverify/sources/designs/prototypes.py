"""Analog prototypes with their corner or centre at 1 rad/s.

The classical families equal SciPy's (`buttap` and its kin). Their closed forms are written here because
importing `scipy.signal` takes a thousand times as long as a design does.
"""

import cmath
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from fxverify.ground.errors import InputError
from fxverify.model.filter import Analog
from fxverify.model.linear.roots import conjugate_pairs, polynomial_roots

Polynomial = Sequence[float | Fraction]


def from_polynomials(num: Polynomial, den: Polynomial) -> Analog:
    """num(s) / den(s), highest power first. Neither may be all zeros."""
    gain = next(filter(None, num)) / next(filter(None, den))
    return Analog(polynomial_roots(num), polynomial_roots(den), float(gain))


def move_corner(analog: Analog, omega: float) -> Analog:
    """H(s / omega): what was at 1 is now at omega."""
    gain = Fraction(analog.gain) * Fraction(omega) ** (len(analog.poles) - len(analog.zeros))
    return Analog(tuple(z * omega for z in analog.zeros), tuple(p * omega for p in analog.poles), float(gain))


def second_order(shape: str, q: float, gain_db: float = 0.0) -> Analog:
    """The biquads; the equalizers are those of Robert Bristow-Johnson's Audio EQ Cookbook."""
    level = 10 ** (gain_db / 40)
    resonance = (1, 1 / q, 1)
    shelf = (1, math.sqrt(level) / q, level)
    polynomials: dict[str, tuple[Polynomial, Polynomial]] = {
        "lowpass": ((1,), resonance),
        "highpass": ((1, 0, 0), resonance),
        "bandpass": ((1 / q, 0), resonance),
        "notch": ((1, 0, 1), resonance),
        "allpass": ((1, -1 / q, 1), resonance),
        "peaking": ((1, level / q, 1), (1, 1 / (level * q), 1)),
        "lowshelf": ([level * value for value in shelf], shelf[::-1]),
        "highshelf": ([level * value for value in shelf[::-1]], shelf),
    }
    return from_polynomials(*polynomials[shape])


def finite_notch(q: float, alpha: float) -> Analog:
    return Analog(polynomial_roots((1, 1 / q, 1)), (complex(-alpha), complex(-1 / alpha)), 1.0)


def composed(parallel: bool, order: int, q: float, edge: float) -> Analog:
    """A low-pass and a high-pass with corners at `edge` and 1 / `edge`, added or multiplied."""
    below, above = ([1, w] if order == 1 else [1, w / q, w * w] for w in (1 / edge, edge))
    poles = polynomial_roots(below) + polynomial_roots(above)
    if not parallel:
        return Analog((0j,) * order, poles, above[-1])
    numerator = np.polyadd(below[-1] * np.array(above), below + [0] * order)
    return Analog(polynomial_roots(numerator.tolist()), poles, 1.0)


def a_weighting() -> Analog:
    """The curve of IEC 61672-1, with 1 kHz, where its gain is one, as the unit of frequency."""
    corners = (20.598997, 20.598997, 107.65265, 737.86223, 12194.217, 12194.217)
    poles = tuple(complex(-corner / 1000) for corner in corners)
    return Analog((0j,) * 4, poles, math.prod(abs(1j - pole) for pole in poles))


def butterworth(order: int) -> Analog:
    return _with_dc_gain((), _on_ellipse(order, 1, 1), 1)


def chebyshev1(order: int, ripple_db: float) -> Analog:
    spread = math.asinh(1 / _ripple_factor(ripple_db)) / order
    poles = _on_ellipse(order, math.sinh(spread), math.cosh(spread))
    return _with_dc_gain((), poles, 1 if order % 2 else 10 ** (-ripple_db / 20))


def chebyshev2(order: int, stop_db: float) -> Analog:
    spread = math.asinh(_ripple_factor(stop_db)) / order
    poles = _on_ellipse(order, math.sinh(spread), math.cosh(spread))
    return _with_dc_gain([1 / node for node in _on_ellipse(order, 0, 1) if node], [1 / p for p in poles], 1)


def elliptic(order: int, ripple_db: float, stop_db: float) -> Analog:
    if order == 1:
        return chebyshev1(1, ripple_db)
    if order > 2:
        return _elliptic_from_scipy(order, ripple_db, stop_db)
    # At order 2 the elliptic rational function is (L (2 w^2 - 1) - 1) / (L + 1 - 2 w^2), L being the
    # ratio of the ripple factors. Poles lie where it equals j over the passband's factor.
    ratio = _ripple_factor(stop_db) / _ripple_factor(ripple_db)
    target = 1j / _ripple_factor(ripple_db)
    pole = -cmath.sqrt(-(ratio + 1) * (1 + target) / (2 * (ratio + target)))
    zero = 1j * math.sqrt((ratio + 1) / 2)
    return _with_dc_gain((zero, -zero), (pole, pole.conjugate()), 10 ** (-ripple_db / 20))


def _elliptic_from_scipy(order: int, ripple_db: float, stop_db: float) -> Analog:
    from scipy.signal import ellipap
    from scipy.special import ellipk, ellipkm1

    # The degree equation gives the width of the transition band. When that vanishes, ellipap silently
    # returns a filter with some other ripple or stopband.
    parameter = (_ripple_factor(ripple_db) / _ripple_factor(stop_db)) ** 2
    if 8 * math.exp(-math.pi * order * ellipk(parameter) / ellipkm1(parameter)) < 1e-9:
        raise InputError(
            f"An elliptic filter of order {order} with ripple_db={ripple_db:g} and stop_db={stop_db:g} has "
            "a transition too narrow for float64. Lower the order or raise stop_db."
        )
    zeros, poles, gain = ellipap(order, ripple_db, stop_db)
    return Analog(conjugate_pairs(zeros), conjugate_pairs(poles), float(gain))


def bessel(order: int) -> Analog:
    """Scaled to share Butterworth's asymptotes, which is SciPy's default."""
    terms = [math.perm(order + k, 2 * k) // (2**k * math.factorial(k)) for k in range(order + 1)]
    size = terms[-1] ** (1 / order)
    return _with_dc_gain((), [root / size for root in polynomial_roots(terms)], 1)


def to_highpass(lowpass: Analog) -> Analog:
    """s becomes 1 / s."""
    zeros = [1 / zero for zero in lowpass.zeros] + [0j] * (len(lowpass.poles) - len(lowpass.zeros))
    gain = lowpass.gain * _product_at_dc(lowpass.zeros) / _product_at_dc(lowpass.poles)
    return Analog(tuple(zeros), tuple(1 / pole for pole in lowpass.poles), gain)


def to_band(prototype: Analog, width: float) -> Analog:
    """s becomes (s + 1/s) / width, which makes a low-pass a band-pass and a high-pass a band-stop."""

    def split(roots: Iterable[complex]) -> tuple[complex, ...]:
        result = []
        for half in (root * width / 2 for root in roots):
            offset = cmath.sqrt(half * half - 1)
            far = max(half + offset, half - offset, key=abs)
            result += [far, 1 / far]
        return conjugate_pairs(result)

    excess = len(prototype.poles) - len(prototype.zeros)
    zeros = split(prototype.zeros) + (0j,) * excess
    return Analog(zeros, split(prototype.poles), prototype.gain * width**excess)


def _ripple_factor(decibels: float) -> float:
    return math.sqrt(math.expm1(decibels * math.log(10) / 10))


def _on_ellipse(order: int, width: float, height: float) -> list[complex]:
    angles = (math.pi * step / (2 * order) for step in range(1 - order, order, 2))
    return [complex(-width * math.cos(angle), height * math.sin(angle)) for angle in angles]


def _product_at_dc(roots: Iterable[complex]) -> float:
    return math.prod(-root for root in roots).real


def _with_dc_gain(zeros: Sequence[complex], poles: Sequence[complex], gain: float) -> Analog:
    gain *= _product_at_dc(poles) / _product_at_dc(zeros)
    return Analog(conjugate_pairs(zeros), conjugate_pairs(poles), gain)
