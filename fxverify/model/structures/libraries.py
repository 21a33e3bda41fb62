"""The biquads of Sound Open Firmware, the Teensy Audio library and ESP-DSP."""

import math

from fxverify.ground.errors import UnrealizableError
from fxverify.model.filter import AmplifiedSection, Section
from fxverify.model.graph.signals import (
    Coefficient,
    Feedback,
    Signal,
    coefficient,
    delay,
    feedback,
    quantize,
    residue,
)
from fxverify.model.structures.cmsis import as_gcc_fuses, five_coefficients
from fxverify.model.structures.direct import taps, total

SOF_GAIN_FRAC_BITS = 14
# The largest b0, b1 or b2 that rounds into 32 bits with 30 fraction bits.
_SOF_LARGEST = 2 - 2.0**-30


def sof_df1(x: Signal, section: Section) -> Signal:
    b, a, gain = _sof_coefficients(section)
    w = feedback()
    return _amplified(w, total(taps(b, x) + taps(a, delay(w))), gain)


def sof_df2t(x: Signal, section: Section) -> Signal:
    (b0, b1, b2), (a1, a2), gain = _sof_coefficients(section)
    w = feedback()
    s2 = delay(b2 * x + a2 * w, name="s2")
    return _amplified(w, b0 * x + delay(s2 + b1 * x + a1 * w, name="s1"), gain)


def _sof_coefficients(section: Section) -> tuple[list[Coefficient], list[Coefficient], float]:
    """A numerator that is too large for its words leaves a power of two to the gain that follows."""
    gain = section.gain if isinstance(section, AmplifiedSection) else 1.0
    while not all(-2 <= value / gain <= _SOF_LARGEST for value in section.b):
        gain *= 2
    if math.frexp(gain)[1] > SOF_GAIN_FRAC_BITS:
        raise UnrealizableError("its gain is past the reach of the output shift; spread the gain")
    return *five_coefficients(Section(tuple(value / gain for value in section.b), section.a)), gain


def _amplified(w: Feedback, sum: Signal, gain: float) -> Signal:
    if gain == 1:
        return w.define(quantize(sum, "y"))
    return quantize(coefficient("gain", gain, group="gain", bits=16) * w.define(quantize(sum, "w")), "y")


def teensy_biquad(x: Signal, section: Section) -> Signal:
    b, a = five_coefficients(section)
    y = feedback()
    return y.define(quantize(total([delay(residue(y)), *taps(b, x), *taps(a, delay(y))]), "y"))


def esp_dsp_df2(x: Signal, section: Section) -> Signal:
    b, a = five_coefficients(section)
    w = feedback()
    w.define(quantize(total([x, *taps(a, delay(w))]), "w"))
    first, second, third = taps(b, w)
    return quantize(as_gcc_fuses(first, second) + third, "y")
