"""Filters and user-written structures that reach every part of the printer."""

import numpy as np
from scipy.signal import firwin

from fxverify.model.filter import Filter, Section
from fxverify.model.graph.signals import coefficient, delay, feedback, quantize, residue
from fxverify.sources.designs.text import parse_design

LOWPASS = parse_design("butter-lowpass:order=5,f0=3000,fs=48000")
HIGHPASS = parse_design("butter-highpass:order=4,f0=400,fs=48000")
TWO_POINTS = Filter(
    LOWPASS.sections[1:2] + parse_design("notch:f0=0.3,q=3").sections, name="two binary points"
)
FIR = Filter((Section(tuple(firwin(19, 0.3) * np.linspace(0.5, 2.5, 19)), (1.0,)),))
# Shapes alternate, and one section is a bare gain with no state.
MIXED = Filter((*HIGHPASS.sections[:1], *LOWPASS.sections[:2], Section((0.7,), (1.0,)), *FIR.sections))


def lattice(x, section):
    """Gray and Markel's two-multiplier lattice with a ladder of taps, for biquads."""
    (b0, b1, b2), (_, a1, a2) = section.b, section.a
    k1, k2 = coefficient("k1", a1 / (1 + a2)), coefficient("k2", a2)
    g0, g1 = feedback(), feedback()
    f1 = quantize(x - k2 * delay(g1), "f1")
    g0.define(quantize(f1 - k1 * delay(g0), "g0"))
    g1.define(quantize(k1 * g0 + delay(g0), "g1"))
    v1 = b1 - b2 * a1
    return b2 * (k2 * f1 + delay(g1)) + v1 * g1 + (b0 - v1 * k1.value - b2 * a2) * g0


def awkward(x, section):
    """Names that C has taken, a negative first term, whole-number gains, and delay lines that branch."""
    y = feedback()
    line = [x]
    for _ in range(9):
        line.append(delay(line[-1]))
    boxcar = quantize(coefficient("int", 0.1) * sum(line[1:], line[0]), "return")
    branch = delay(delay(line[4], name="NULL"), name="s")
    inner = quantize(-(coefficient("*/ 1", section.b[0]) * boxcar) - 3 * branch + 0 * x, "round32")
    error = delay(residue(inner), name="int32_t") - residue(quantize(0.3 * x))
    other = quantize(-inner, "add")
    return y.define(
        quantize(other + error + coefficient("INT", -0.5) * delay(y) + delay(other, name="y_sum"), "x")
    )


def comb(x, section):
    """A transposed line that its own output feeds back into, through a long plain delay."""
    y = feedback()
    echo = y
    for _ in range(7):
        echo = delay(echo)
    state = delay(0.4 * echo)
    for k in range(8):
        state = delay(coefficient(f"h{k}", 0.05 * k) * x - state)
    return y.define(quantize(state + x))


def deaf(x, section):
    """No input and no coefficient: two delays that hand zero back and forth."""
    ring = feedback()
    return ring.define(quantize(delay(delay(ring))))
