"""Gray and Markel's lattices, with a ladder of taps for the zeros. Stage m takes f and the stored g.

lattice-ladder       f' = Q(f - k g)       g' = Q(k f' + g)        stable whenever every |k| < 1
lattice-normalized   f' = Q(c f - k g)     g' = Q(k f + c g)       c = sqrt(1 - k^2): each stage is a rotation
both                 y = Q(v0 g0 + v1 g1 + ...)

In the normalized lattice every word has the power of a white input, so it needs little scaling.
"""

import math
from fractions import Fraction

from fxverify.ground.errors import UnrealizableError
from fxverify.model.filter import Section, exact_polynomials
from fxverify.model.graph.signals import Signal, coefficient, delay, feedback, quantize
from fxverify.model.structures.direct import total


def lattice_ladder(x: Signal, section: Section) -> Signal:
    reflections, taps = _step_down(section)
    f, g = x, [feedback() for _ in taps]
    for m in reversed(range(len(reflections))):
        k, stored = coefficient(f"k{m + 1}", float(reflections[m])), delay(g[m], name=f"s{m}")
        f = quantize(f - k * stored, f"f{m}")
        g[m + 1].define(quantize(k * f + stored, f"g{m + 1}"))
    g[0].define(f)
    return _ladder([float(tap) for tap in taps], [*g])


def lattice_normalized(x: Signal, section: Section) -> Signal:
    reflections, taps = _step_down(section)
    cosines = [math.sqrt(1 - k * k) for k in reflections]
    f, g = x, [feedback() for _ in taps]
    for m in reversed(range(len(reflections))):
        k, c = coefficient(f"k{m + 1}", float(reflections[m])), coefficient(f"c{m + 1}", cosines[m])
        stored = delay(g[m], name=f"s{m}")
        g[m + 1].define(quantize(k * f + c * stored, f"g{m + 1}"))
        f = quantize(c * f - k * stored, f"f{m}")
    g[0].define(f)
    return _ladder([tap / math.prod(cosines[m:], start=1.0) for m, tap in enumerate(taps)], [*g])


def _ladder(taps: list[float], rungs: list[Signal]) -> Signal:
    gains = [coefficient(f"v{m}", tap, group="ladder") for m, tap in enumerate(taps)]
    return quantize(total([gain * rung for gain, rung in zip(gains, rungs, strict=True)]), "y")


def _step_down(section: Section) -> tuple[list[Fraction], list[Fraction]]:
    """The reflection coefficients k1, k2, ... and the taps v0, v1, ..., by Levinson's recursion, exactly."""
    if section.is_fir:
        raise UnrealizableError("an FIR has no poles to reflect; use a direct form")
    length = max(len(section.b), len(section.a))
    b, a = ([*c, *[Fraction(0)] * (length - len(c))] for c in exact_polynomials(section))
    reflections: list[Fraction] = []
    taps: list[Fraction] = []
    while len(a) > 1:
        k, tap = a[-1], b[-1]
        if abs(k) >= 1:
            raise UnrealizableError("it needs poles strictly inside the unit circle; use a direct form")
        reflections.insert(0, k)
        taps.insert(0, tap)
        b = [bk - tap * ak for bk, ak in zip(b[:-1], a[:0:-1], strict=True)]
        a = [(ak - k * mirrored) / (1 - k * k) for ak, mirrored in zip(a[:-1], a[:0:-1], strict=True)]
    return reflections, [b[0], *taps]
