"""CMSIS-DSP's biquads. They store -a1 and -a2 and add, which moves range limits and rounded products."""

from fxverify.ground.errors import UnrealizableError
from fxverify.model.filter import Section
from fxverify.model.graph.signals import Coefficient, Signal, coefficient, delay, feedback, quantize
from fxverify.model.structures.direct import taps, total


def five_coefficients(section: Section) -> tuple[list[Coefficient], list[Coefficient]]:
    if len(section.b) > 3:
        raise UnrealizableError("targets are biquad cascades and cannot hold an FIR; drop --target")
    b, a = (*section.b, 0.0, 0.0)[:3], (*section.a, 0.0, 0.0)[1:3]
    return (
        [coefficient(f"b{k}", value) for k, value in enumerate(b)],
        [coefficient(f"minus_a{k}", 0.0 - value) for k, value in enumerate(a, start=1)],
    )


def as_gcc_fuses(first: Signal, second: Signal) -> Signal:
    """A sum of two products. GCC rounds the second and fuses the first; without fusing, order is moot."""
    return second + first


def cmsis_df1(x: Signal, section: Section) -> Signal:
    b, a = five_coefficients(section)
    y = feedback()
    return y.define(quantize(total(taps(b, x) + taps(a, delay(y))), "y"))


def cmsis_df1_f32(x: Signal, section: Section) -> Signal:
    b, a = five_coefficients(section)
    y = feedback()
    first, second, *rest = taps(b, x) + taps(a, delay(y))
    return y.define(quantize(total([as_gcc_fuses(first, second), *rest]), "y"))


def cmsis_df1_32x64(x: Signal, section: Section) -> Signal:
    b, a = five_coefficients(section)
    w = feedback()
    w.define(quantize(total(taps(b, x) + taps(a, delay(w))), "w", double=True))
    return quantize(w, "y")


def cmsis_df2t(x: Signal, section: Section) -> Signal:
    (b0, b1, b2), (a1, a2) = five_coefficients(section)
    y = feedback()
    s2 = delay(as_gcc_fuses(b2 * x, a2 * y), name="s2")
    return y.define(quantize(b0 * x + delay(b1 * x + s2 + a1 * y, name="s1"), "y"))
