"""The delta-operator form: tdf2 with an accumulator, 1 / (z - 1), in place of each delay.

y = Q(b0 x + s1)     s1 = Q(s1 + q1 x - p1 y + delta s2)     s2 = Q(s2 + q2 x - p2 y)

It stores how far the poles are from z = 1, p1 = 2 + a1 and p2 = (1 + a1 + a2) / delta, each with its own
binary point, so a low corner costs no coefficient bits. delta is a power of two that makes s2 fill its word.
"""

import math

from fxverify.ground.errors import UnrealizableError
from fxverify.model.filter import Section
from fxverify.model.graph.signals import Signal, coefficient, delay, feedback, quantize


def delta(x: Signal, section: Section) -> Signal:
    if section.is_fir:
        raise UnrealizableError("an FIR has no poles for the accumulators; use a direct form")
    (_, *p), (b0, *q) = _about_one(section.a), _about_one(section.b)
    y, next1, next2 = feedback(), feedback(), feedback()
    s1, s2 = delay(next1, name="s1"), delay(next2, name="s2")
    y.define(quantize(coefficient("b0", b0) * x + s1, "y"))
    sum1 = s1 + coefficient("q1", q[0], group="first") * x - coefficient("p1", p[0], group="first") * y
    if len(p) == 2:
        size = max(abs(p[0]), math.sqrt(abs(p[1])))
        step = min(1.0, 2.0 ** math.frexp(size)[1])
        q2, p2 = (
            coefficient("q2", q[1] / step, group="second"),
            coefficient("p2", p[1] / step, group="second"),
        )
        next2.define(quantize(s2 + q2 * x - p2 * y, "s2_next"))
        sum1 += coefficient("delta", step, group="delta") * s2
    next1.define(quantize(sum1, "s1_next"))
    return y


def _about_one(c: tuple[float, ...]) -> tuple[float, ...]:
    """A polynomial in z, as one in z - 1. The sums are exact, since they cancel almost wholly."""
    return (c[0], math.fsum(c)) if len(c) == 2 else (c[0], 2 * c[0] + c[1], math.fsum(c))
