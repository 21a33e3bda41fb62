"""The biquad kernels of firmware libraries, each as a structure and an arithmetic."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from fxverify.ground.errors import UnrealizableError, unknown_name
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.filter import MAX_SECTIONS, Filter, origin
from fxverify.model.realization import Realization
from fxverify.model.realize.build import diagrams
from fxverify.model.realize.coefficients import finest_point
from fxverify.model.structures.catalog import Form
from fxverify.model.structures.cmsis import cmsis_df1, cmsis_df1_32x64, cmsis_df1_f32, cmsis_df2t
from fxverify.model.structures.libraries import esp_dsp_df2, sof_df1, sof_df2t, teensy_biquad


class Library(NamedTuple):
    key: str  # in the name of the exported header
    title: str
    fields: str  # a section of its array, as --fields would list it
    most_sections: int = MAX_SECTIONS
    covered: str = ""  # which of its builds the verdicts are for
    fused_by: str = ""  # the build that --fma stands for
    finer_targets: tuple[str, ...] = ()  # what a remedy may offer


CMSIS = Library(
    "cmsis",
    "CMSIS-DSP",
    "b0,b1,b2,-a1,-a2",
    covered="They cover the scalar kernel, not Helium or Neon builds.",
    fused_by="that GCC builds the library with its default fusing, and without -ffast-math",
    finer_targets=("cmsis-q31", "cmsis-32x64-q31", "cmsis-df2t-f32"),
)
SOF = Library(
    "sof",
    "Sound Open Firmware",
    "-a2,-a1,b2,b1,b0,shift,gain",
    most_sections=11,
    covered="They cover the generic C kernel, not HiFi or other optimized builds.",
)
TEENSY = Library("teensy", "Teensy Audio", "b0,b1,b2,a1,a2", most_sections=4)
ESP_DSP = Library(
    "esp_dsp", "ESP-DSP", "b0,b1,b2,a1,a2", fused_by="the assembly kernel, which fuses products"
)
LIBRARIES = (CMSIS, SOF, TEENSY, ESP_DSP)


@dataclass(frozen=True)
class Target:
    name: str
    library: Library
    function: str
    form: Form
    arithmetic: Arithmetic
    # Fraction bits that the kernel keeps of each product when postShift is 0, if it drops any.
    product_frac_bits: int | None = None

    @property
    def has_post_shift(self) -> bool:
        """Whether the kernel is told where the coefficients' binary point is."""
        return self.arithmetic.is_fixed and self.arithmetic.coefficient_frac_bits is None

    def arithmetic_for(self, filter: Filter, post_shift: int | None = None) -> Arithmetic:
        if len(filter.sections) > self.library.most_sections:
            raise UnrealizableError(
                f"{self.name} runs at most {self.library.most_sections} sections, and this filter has "
                f"{len(filter.sections)}. Lower the order, or split the filter"
            )
        if self.has_post_shift:
            return self._shifted(filter, post_shift)
        if self.arithmetic.is_fixed:
            self._check_words(filter)
        return self.arithmetic

    def _check_words(self, filter: Filter) -> None:
        bits, point = self.arithmetic.coefficient_bits or 0, self.arithmetic.coefficient_frac_bits or 0
        for number, diagram in enumerate(diagrams(filter, self.form), start=1):
            values = list(diagram.values[:5])
            # One library's array has the feedback in the other sign than its kernel, so both must fit.
            if finest_point([*values, -values[3], -values[4]], bits, point) < point and any(values):
                raise UnrealizableError(
                    f"{self.name} takes coefficients below {2 ** (bits - 1 - point)}, and section {number} "
                    f"has {max(map(abs, values)):.9g}. Lower its gain, or spread the gain over the sections"
                )
            if origin(filter).stored and not all(math.ldexp(v, point).is_integer() for v in values):
                raise UnrealizableError(
                    f"{self.name} cannot hold these stored integers exactly, and they are never rounded "
                    "again. Use the target that they were made for"
                )

    def _shifted(self, filter: Filter, post_shift: int | None) -> Arithmetic:
        """One postShift serves the cascade: the one given, the one stored, or the least that fits."""
        bits = self.arithmetic.bits
        values = [v for section in filter.sections for v in (*section.b, *(-a for a in section.a[1:]))]
        least = bits - 1 - finest_point(values, bits, bits - 1)
        stored = origin(filter).stored
        if post_shift is None:
            points = {word.frac_bits for words in stored.sections for word in words} if stored else set()
            kept = stored is not None and stored.bits == bits and len(points) == 1
            post_shift = bits - 1 - points.pop() if kept else least
        if not least <= post_shift <= bits - 2:
            raise UnrealizableError(
                f"{self.name} needs a postShift of at least {least} for these coefficients and takes at most "
                f"{bits - 2}; got {post_shift}. Change --post-shift, or spread the gain over the sections"
            )
        frac_bits = bits - 1 - post_shift
        if stored and not all(math.ldexp(value, frac_bits).is_integer() for value in values):
            raise UnrealizableError(
                f"{self.name} with postShift {post_shift} cannot hold these stored integers exactly, "
                "and they are never rounded again. Use the target and postShift that they were made for"
            )
        accumulator = self.arithmetic.accumulator_bits
        if accumulator is None and frac_bits < 3:
            accumulator = 32 + frac_bits  # the shifted sum passes through 32 bits on its way to saturation
        return self.arithmetic.changed(
            coefficient_frac_bits=frac_bits,
            accumulator_bits=accumulator,
            product_frac_bits=self.product_frac_bits and self.product_frac_bits - post_shift,
        )


_DF1 = Form("df1", cmsis_df1)
_Q15 = Arithmetic("q15", rounding="floor", overflow="saturate")
_Q31 = Arithmetic("q31", rounding="floor", overflow="wrap", accumulator_bits=64)
_FLOAT = Arithmetic("float32")
_TWO_INTEGER_BITS = {"coefficient_bits": 32, "coefficient_frac_bits": 30}
_SOF = _Q31.changed(rounding="nearest", overflow="saturate", **_TWO_INTEGER_BITS)
_TEENSY = _Q15.changed(accumulator_bits=32, product_frac_bits=29, **_TWO_INTEGER_BITS)
_FAST_Q31 = _Q31.changed(rounding="nearest", accumulator_bits=32)
_ARM = "arm_biquad_cascade_"
TARGETS = {
    target.name: target
    for target in (
        Target("cmsis-q15", CMSIS, f"{_ARM}df1_q15", _DF1, _Q15),
        Target("cmsis-fast-q15", CMSIS, f"{_ARM}df1_fast_q15", _DF1, _Q15.changed(accumulator_bits=32)),
        Target("cmsis-q31", CMSIS, f"{_ARM}df1_q31", _DF1, _Q31),
        Target("cmsis-fast-q31", CMSIS, f"{_ARM}df1_fast_q31", _DF1, _FAST_Q31, 30),
        Target(
            "cmsis-32x64-q31",
            CMSIS,
            "arm_biquad_cas_df1_32x64_q31",
            Form("df1-double", cmsis_df1_32x64),
            _Q31,
            62,
        ),
        Target("cmsis-f32", CMSIS, f"{_ARM}df1_f32", Form("df1", cmsis_df1_f32), _FLOAT),
        Target("cmsis-df2t-f32", CMSIS, f"{_ARM}df2T_f32", Form("tdf2", cmsis_df2t), _FLOAT),
        Target("sof-df1", SOF, "iir_df1", Form("df1", sof_df1), _SOF),
        Target("sof-df2t", SOF, "iir_df2t", Form("tdf2", sof_df2t), _SOF.changed(wide_states=True)),
        Target("teensy-biquad", TEENSY, "AudioFilterBiquad::update", Form("df1-ef1", teensy_biquad), _TEENSY),
        Target("esp-dsp-f32", ESP_DSP, "dsps_biquad_f32", Form("df2", esp_dsp_df2), _FLOAT),
    )
}


def post_shift_of(realization: Realization) -> int:
    """Of a target that has one, so that all coefficients share one binary point."""
    return realization.arithmetic.bits - 1 - realization.stages[0].words[0].frac_bits


def resolve_target(name: str) -> Target:
    if str(name).lower() not in TARGETS:
        raise unknown_name("target", name, TARGETS)
    return TARGETS[name.lower()]
