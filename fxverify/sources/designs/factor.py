"""From the unfactored polynomials b and a to sections."""

import cmath
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from fxverify.ground.errors import InputError
from fxverify.model.filter import MAX_SECTIONS, Section
from fxverify.model.linear.roots import polynomial_roots
from fxverify.sources.designs.cascade import spread_gain
from fxverify.sources.designs.norms import ON_CIRCLE
from fxverify.sources.designs.pairing import Digital, distance_to_circle, pair_sections

_ROUNDING = 2.0**-53
_NOTICEABLE = 0.01  # a relative change of response, about 0.1 dB

Polynomial = Sequence[float | Fraction]


def factor(b: Polynomial, a: Polynomial) -> tuple[tuple[Section, ...], tuple[str, ...]]:
    """Sections for b / a, both in powers of 1/z, and warnings about them."""
    if a[0] == 0:
        raise InputError("a[0] is 0, so the output would depend on future input. It is usually 1.")
    if not any(a[1:]):
        return (Section(tuple(float(value / a[0]) for value in b), (1.0,)),), ()
    order = max(index for values in (b, a) for index, value in enumerate(values) if value)
    check_order(order)
    b, a = ([*values, *[0.0] * order][: order + 1] for values in (b, a))
    if order <= 2:
        return (Section(*(tuple(float(value / a[0]) for value in values) for values in (b, a))),), ()
    poles = polynomial_roots(a)
    gain = float(next(filter(None, b), 0.0) / a[0])
    sections = pair_sections(Digital(_binomial_zeros(b) or polynomial_roots(b), poles, gain))
    return spread_gain(sections), _warnings(a, poles)


def check_order(order: int) -> None:
    if order > 2 * MAX_SECTIONS:
        raise InputError(
            f"The filter has order {order:,}; the limit is {2 * MAX_SECTIONS}, or more for FIR taps. "
            "Verify it in parts."
        )


def _binomial_zeros(b: Polynomial) -> tuple[complex, ...]:
    """The zeros, if b is a rounded multiple of (z - 1)^m (z + 1)^n, as in most classical designs.

    Rounding scatters those zeros over a small ring, which nobody wants to see in their sections.
    """
    if b[0] == 0:
        return ()
    order = len(b) - 1
    shape = np.array([float(value / b[0]) for value in b])
    at_dc = round((order - shape[1]) / 2)
    if not 0 <= at_dc <= order:
        return ()
    zeros = [1.0] * at_dc + [-1.0] * (order - at_dc)
    return tuple(map(complex, zeros)) if np.allclose(shape, np.poly(zeros), rtol=1e-14, atol=0) else ()


def _warnings(a: Polynomial, poles: Sequence[complex]) -> tuple[str, ...]:
    """Rounding a to float64 moves A(z) by up to `blur`. That matters where |A| is least: beside a pole."""
    blur = _ROUNDING * sum(abs(float(value / a[0])) for value in a)
    off_circle = [pole for pole in poles if distance_to_circle(pole) > ON_CIRCLE]
    points = [cmath.rect(1, cmath.phase(pole)) for pole in off_circle]
    least = min((math.prod(abs(point - pole) for pole in off_circle) for point in points), default=1.0)
    if blur < _NOTICEABLE * least:
        return ()
    if blur < least:
        change = f"{-20 * math.log10(1 - blur / least):.2g} dB"
        harm = f"may have lost the filter: rounding them to float64 can alone move the response by {change}"
    else:
        harm = "have lost the filter: rounding them to float64 can alone change the response completely"
    unstable = ", and as written they are unstable" if max(map(abs, poles)) >= 1 else ""
    return (
        f"The polynomials of order {len(poles)} {harm}{unstable}. The sections are true to the numbers "
        "given. Export the design as second-order sections instead (output='sos' in SciPy).",
    )
