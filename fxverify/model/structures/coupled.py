"""The coupled (normal) form: the state turns by the pole `re + j im` each sample.

u = Q(re u - im v + k x)     v = Q(im u + re v)     y = Q(c_x x + c_u u + c_v v)

Its poles lie on an even grid, where the direct forms' thin out near z = 1. It needs complex poles.
"""

import math
from fractions import Fraction

from fxverify.ground.errors import UnrealizableError
from fxverify.model.filter import Section
from fxverify.model.graph.signals import Signal, coefficient, delay, feedback, quantize


def coupled(x: Signal, section: Section) -> Signal:
    if section.is_fir:
        raise UnrealizableError("an FIR has no poles to couple; use a direct form")
    # Exact, because these differences cancel almost wholly at low corners.
    b, a = [Fraction(value) for value in section.b], [Fraction(value) for value in section.a]
    rest = [bk - b[0] * ak for bk, ak in zip(b[1:], a[1:], strict=True)]
    real = -a[1] / (len(a) - 1)
    if len(a) == 3 and a[2] <= real**2:
        raise UnrealizableError("its poles are real, and the coupled form needs a complex pair; try svf")
    radius = math.sqrt(a[2]) if len(a) == 3 else abs(float(real))
    drive = abs(1 - radius) or 1.0  # keeps the states' peak gain near one
    re, k = coefficient("re", float(real)), coefficient("k", drive, group="drive")
    c_x, c_u = coefficient("c_x", float(b[0]), group="mix"), coefficient("c_u", rest[0] / drive, group="mix")
    u_next, v_next = feedback(), feedback()
    u, v = delay(u_next, name="u"), delay(v_next, name="v")
    if len(a) == 2:
        u_next.define(quantize(re * u + k * x, "u_next"))
        return quantize(c_x * x + c_u * u, "y")

    im = coefficient("im", math.sqrt(a[2] - real**2))
    c_v = coefficient("c_v", (rest[1] + real * rest[0]) / (drive * im.value), group="mix")
    u_next.define(quantize(re * u - im * v + k * x, "u_next"))
    v_next.define(quantize(im * u + re * v, "v_next"))
    return quantize(c_x * x + c_u * u + c_v * v, "y")
