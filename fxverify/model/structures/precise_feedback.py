"""df1 with less rounding noise in its loop, for poles near z = 1. Coefficients are df1's.

df1-ef1     y = Q(df1's sum + e1)            e is what rounding took; the noise gets a zero at DC
df1-ef2     y = Q(df1's sum + 2 e1 - e2)     two zeros, which all but cancel the poles' noise gain
df1-double  w = Q2(b0 x + b1 x1 + b2 x2 - a1 w1 - a2 w2), y = Q(w), with w twice as wide
"""

from fxverify.model.filter import Section
from fxverify.model.graph.signals import Signal, delay, feedback, quantize, residue
from fxverify.model.structures.direct import direct_coefficients, taps, total


def df1_ef1(x: Signal, section: Section) -> Signal:
    b, a = direct_coefficients(section)
    y = feedback()
    return y.define(quantize(total(taps(b, x) + taps(a, delay(y))) + delay(residue(y)), "y"))


def df1_ef2(x: Signal, section: Section) -> Signal:
    b, a = direct_coefficients(section)
    y = feedback()
    e1 = delay(residue(y))
    return y.define(quantize(total(taps(b, x) + taps(a, delay(y))) + 2 * e1 - delay(e1), "y"))


def df1_double(x: Signal, section: Section) -> Signal:
    b, a = direct_coefficients(section)
    w = feedback()
    w.define(quantize(total(taps(b, x) + taps(a, delay(w))), "w", double=True))
    return quantize(w, "y")
