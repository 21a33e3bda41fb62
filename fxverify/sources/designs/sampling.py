"""The z-transform of a sampled impulse response, on which impulse invariance and the holds rest.

Partial fractions cancel heavily when poles lie close together, as all do at a low corner. So this works
in mpmath, with as many bits as the poles' spacing calls for, and rounds only the finished roots.
"""

import cmath
import functools
import math
from collections import Counter
from fractions import Fraction
from typing import Any

from fxverify.ground.errors import InputError
from fxverify.model.filter import Analog
from fxverify.model.linear.roots import polynomial_roots
from fxverify.sources.designs.pairing import Digital

_FASTEST_GROWTH = 30  # nepers a sample


def map_root(root: complex) -> complex:
    """z = e^(sT)."""
    if root.real > _FASTEST_GROWTH:
        raise InputError(
            f"H(s) has a root in the right half-plane that grows by e^{root.real:.3g} in one sample. "
            "Check the signs of the coefficients and the sample rate, or use method=tustin."
        )
    return cmath.exp(root)


def sampled_transform(system: Analog) -> Digital:
    """The sum of g(n) / z^n, where g is the impulse response less any Dirac impulse and g(0) is g(0+)."""
    poles = tuple(map(map_root, system.poles))
    bits = _bits_needed(system)
    mp = _context(256 * math.ceil(2 * bits / 256))
    samples = _impulse_samples(mp, system)
    denominator = [mp.one]
    for pole in system.poles:
        denominator = _times_linear([*denominator, mp.zero], 1, -mp.exp(pole))
    numerator = [mp.fdot(samples[: k + 1], denominator[k::-1]).real for k in range(len(poles))]
    size = max(map(abs, numerator), default=0)
    if size == 0:
        return Digital((), poles, 0.0)
    # Keeping half of the bits turns the noise in a coefficient that should vanish into an exact zero.
    integers = [int(mp.nint(mp.ldexp(value / size, bits))) for value in numerator]
    leading = next(value for value, integer in zip(numerator, integers, strict=True) if integer)
    zeros = polynomial_roots([Fraction(integer) for integer in integers])
    return Digital((0j, *zeros), poles, float(leading * system.gain))


def _bits_needed(system: Analog) -> int:
    """Enough for what the residues cancel, for zeros that crowd z = 1, and for growing modes."""
    lost = 0.0
    for pole in system.poles:
        gaps = [abs(pole - other) for other in (*system.poles, 0) if other != pole]
        lost += -math.log2(min([1.0, *gaps])) + math.log2(max(1.0, abs(pole)))
        lost += 2 * len(system.poles) * max(0.0, pole.real)
    return 128 + 4 * len(system.poles) + math.ceil(lost)


@functools.lru_cache(maxsize=16)
def _context(bits: int) -> Any:
    """A private context, since the precision of mpmath's global one is shared between threads."""
    import mpmath

    context = mpmath.mp.clone()
    context.prec = bits
    return context


def _impulse_samples(mp: Any, system: Analog) -> list[Any]:
    """As many samples as there are poles, for a gain of one: the residues of G(s) e^(st), summed."""
    samples = [mp.zero] * len(system.poles)
    for pole, repeats in Counter(system.poles).items():
        centre = mp.mpc(pole)
        # The Taylor series at the pole of what G(s) is without it.
        series = [mp.one] + [mp.zero] * (repeats - 1)
        for zero in system.zeros:
            series = _times_linear(series, centre - zero, 1)
        for other in system.poles:
            if other != pole:
                series = _over_linear(series, centre - other)
        weights = [term / math.factorial(power) for power, term in enumerate(reversed(series))]
        mode, ratio = mp.one, mp.exp(centre)
        for time in range(len(samples)):
            samples[time] += mode * sum(weight * time**power for power, weight in enumerate(weights))
            mode *= ratio
    if len(system.poles) - len(system.zeros) > 1:
        samples[0] = mp.zero
    return samples


def _times_linear(series: list[Any], constant: Any, slope: Any) -> list[Any]:
    """The power series times (constant + slope x), to as many terms."""
    return [constant * term + slope * before for term, before in zip(series, [0, *series], strict=False)]


def _over_linear(series: list[Any], constant: Any) -> list[Any]:
    """The power series over (constant + x), to as many terms."""
    result = [0]
    for term in series:
        result.append((term - result[-1]) / constant)
    return result[1:]
