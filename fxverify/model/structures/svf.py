"""The trapezoidal state-variable filter: two integrators in a loop, and a mix of their outputs.

high = Q(d (x - s2) - e s1)     band = Q(g high + s1)     low = Q(g band + s2)
s1 = Q(2 g high + s1)           s2 = Q(2 g band + s2)     y = Q(m_high high + m_band band + m_low low)

g is tan(pi f0/fs) and has its own binary point, so a low corner costs no coefficient bits. Use it
for low or retuned corners.
"""

import math

from fxverify.ground.errors import UnrealizableError
from fxverify.model.filter import Section
from fxverify.model.graph.signals import Signal, coefficient, delay, feedback, quantize


def svf(x: Signal, section: Section) -> Signal:
    if section.is_fir:
        raise UnrealizableError("an FIR has no poles for the integrators; use a direct form")
    (a_dc, a_nyquist), (b_dc, b_nyquist) = _at_band_edges(section.a), _at_band_edges(section.b)
    if a_dc <= 0 or a_nyquist <= 0:
        raise UnrealizableError("it needs real poles strictly between z = -1 and z = 1; use a direct form")
    m_high = coefficient("m_high", b_nyquist / a_nyquist, group="mix")
    m_low = coefficient("m_low", b_dc / a_dc, group="mix")
    next1, next2 = feedback(), feedback()
    s1, s2 = delay(next1, name="s1"), delay(next2, name="s2")
    if len(section.a) == 2:
        rise = coefficient("g", a_dc / 2, group="tuning") * (x - s1)
        next1.define(quantize(2 * rise + s1, "s1_next"))
        low = quantize(rise + s1, "low")
        return quantize(m_high * (x - low) + m_low * low, "y")

    tuning = math.sqrt(a_dc / a_nyquist)
    damping = 2 * (1 - section.a[2]) / (a_nyquist * tuning)
    m_band = coefficient("m_band", 2 * (section.b[0] - section.b[2]) / (a_nyquist * tuning), group="mix")
    g = coefficient("g", tuning, group="tuning")
    d, e = coefficient("d", a_nyquist / 4), coefficient("e", a_nyquist / 4 * (tuning + damping))
    high = quantize(d * (x - s2) - e * s1, "high")
    rise1 = g * high
    band = quantize(rise1 + s1, "band")
    rise2 = g * band
    next1.define(quantize(2 * rise1 + s1, "s1_next"))
    next2.define(quantize(2 * rise2 + s2, "s2_next"))
    return quantize(m_high * high + m_band * band + m_low * quantize(rise2 + s2, "low"), "y")


def _at_band_edges(polynomial: tuple[float, ...]) -> tuple[float, float]:
    return math.fsum(polynomial), math.fsum(value * (-1) ** k for k, value in enumerate(polynomial))
