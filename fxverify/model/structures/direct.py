"""The four direct forms, for a section of any order. Signs are SciPy's: feedback is subtracted.

df1   y = Q(b0 x + b1 x1 + b2 x2 - a1 y1 - a2 y2)      nothing inside can overflow: the fixed-point default
df2   w = Q(x - a1 w1 - a2 w2), y = Q(b0 w + ...)      half the states, but w has the poles' whole gain
tdf1  v = Q(x + p1), y = Q(b0 v + z1)                  df1 transposed; v has that gain too
tdf2  y = Q(b0 x + s1), s1 = S(b1 x - a1 y + s2)       df2 transposed: the floating-point default
"""

from collections.abc import Sequence
from functools import reduce
from itertools import zip_longest
from operator import add

from fxverify.model.filter import Section
from fxverify.model.graph.signals import Coefficient, Signal, coefficient, delay, feedback, quantize


def direct_coefficients(section: Section) -> tuple[list[Coefficient], list[Coefficient]]:
    """b0, b1, ... and a1, a2, ..., the latter with their minus signs."""
    b = [coefficient(f"b{k}", value, group="numerator") for k, value in enumerate(section.b)]
    return b, [-coefficient(f"a{k}", value) for k, value in enumerate(section.a[1:], start=1)]


def taps(gains: Sequence[Coefficient], signal: Signal) -> list[Signal]:
    """The products along a delay line that starts at `signal`."""
    products = []
    for gain in gains:
        products.append(gain * signal)
        signal = delay(signal)
    return products


def total(terms: Sequence[Signal]) -> Signal:
    return reduce(add, terms)


def _transposed(first: Signal, inflows: Sequence[Signal], name: str) -> Signal:
    """`first` plus a chain of states, each loaded with its inflow and the state after it."""
    chain: list[Signal] = []
    for k in range(len(inflows), 0, -1):
        chain = [delay(total([inflows[k - 1], *chain]), name=f"{name}{k}")]
    return total([first, *chain])


def df1(x: Signal, section: Section) -> Signal:
    b, a = direct_coefficients(section)
    y = feedback()
    return y.define(quantize(total(taps(b, x) + taps(a, delay(y))), "y"))


def df2(x: Signal, section: Section) -> Signal:
    b, a = direct_coefficients(section)
    w = feedback()
    w.define(quantize(total([x, *taps(a, delay(w))]), "w") if a else x)
    return quantize(total(taps(b, w)), "y")


def tdf1(x: Signal, section: Section) -> Signal:
    b, a = direct_coefficients(section)
    v = feedback()
    v.define(quantize(_transposed(x, [ak * v for ak in a], "p"), "v") if a else x)
    return quantize(_transposed(b[0] * v, [bk * v for bk in b[1:]], "z"), "y")


def tdf2(x: Signal, section: Section) -> Signal:
    b, a = direct_coefficients(section)
    y = feedback()
    products = zip_longest((bk * x for bk in b[1:]), (ak * y for ak in a))
    inflows = [total([product for product in pair if product]) for pair in products]
    return y.define(quantize(_transposed(b[0] * x, inflows, "s"), "y"))
