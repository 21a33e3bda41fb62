"""A header for firmware that calls CMSIS-DSP: the array, postShift, state and init call in one place."""

from collections.abc import Sequence
from typing import NamedTuple

from fxverify.firmware.c_text import block_comment, float_literal
from fxverify.firmware.rendering import render
from fxverify.judgement.measured import Measures
from fxverify.model.realization import Realization
from fxverify.model.realize.targets import post_shift_of
from fxverify.presentation.c.conditions import overflow_condition
from fxverify.presentation.c.description import CMSIS_SIGNATURE, failure_banner


class Kernel(NamedTuple):
    function: str
    init: str
    instance: str
    word: str
    state_word: str
    other_kernel_if: str  # the library's own test for building a vector kernel under this name
    states_per_stage: int = 4


_HELIUM = "(defined(ARM_MATH_MVE{}) || defined(ARM_MATH_HELIUM)) && !defined(ARM_MATH_AUTOVECTORIZE)"
_HELIUM_INTEGER = _HELIUM.format("I")
_NEON_OR_HELIUM = "defined(ARM_MATH_NEON) \\\n    || ({})"


def _df1(variant: str, suffix: str, word: str, other_kernel_if: str = "") -> Kernel:
    stem = "arm_biquad_cascade_df1"
    return Kernel(
        f"{stem}_{variant}{suffix}",
        f"{stem}_init_{suffix}",
        f"arm_biquad_casd_df1_inst_{suffix}",
        word,
        word,
        other_kernel_if,
    )


KERNELS = {
    "cmsis-q15": _df1("", "q15", "q15_t", _HELIUM_INTEGER),
    "cmsis-fast-q15": _df1("fast_", "q15", "q15_t"),
    "cmsis-q31": _df1("", "q31", "q31_t", _HELIUM_INTEGER),
    "cmsis-fast-q31": _df1("fast_", "q31", "q31_t"),
    "cmsis-32x64-q31": Kernel(
        "arm_biquad_cas_df1_32x64_q31",
        "arm_biquad_cas_df1_32x64_init_q31",
        "arm_biquad_cas_df1_32x64_ins_q31",
        "q31_t",
        "q63_t",
        _HELIUM_INTEGER,
    ),
    "cmsis-f32": _df1("", "f32", "float32_t", _NEON_OR_HELIUM.format(_HELIUM.format("F"))),
    "cmsis-df2t-f32": Kernel(
        "arm_biquad_cascade_df2T_f32",
        "arm_biquad_cascade_df2T_init_f32",
        "arm_biquad_cascade_df2T_instance_f32",
        "float32_t",
        "float32_t",
        _NEON_OR_HELIUM.format("defined(ARM_MATH_HELIUM_EXPERIMENTAL) \\\n        && " + _HELIUM.format("F")),
        states_per_stage=2,
    ),
}


def cmsis_header(
    name: str, target: str, realization: Realization, failures: Sequence[str], measured: Measures | None
) -> str:
    kernel, arithmetic = KERNELS[target], realization.arithmetic
    lines = [
        f"The filter for CMSIS-DSP's {kernel.function}(), {CMSIS_SIGNATURE}",
        f"{name}.h has its equations and verdicts. They cover the scalar kernel, not Helium or Neon builds.",
    ]
    if measured:
        lines.append(overflow_condition(realization, measured))
    if arithmetic.input_port or arithmetic.output_port:
        lines.append(
            f"The kernel takes and gives {kernel.word}. Only {name}.c converts from --input-format and to "
            "--output-format, which the verdicts include."
        )
    if arithmetic.is_fixed:
        rows = [[str(word.integer) for word in stage.words] for stage in realization.stages]
        post_shift = post_shift_of(realization)
    else:
        rows = [[float_literal(value, "float32") for value in stage.values] for stage in realization.stages]
        post_shift = None
        lines.append(
            "They assume that GCC builds the library with its default fusing, and without -ffast-math."
            if arithmetic.fma
            else "They assume that the library is built with -ffp-contract=off and without -ffast-math."
        )
    names = ["b0", "b1", "b2", "-a1", "-a2"]
    if kernel.word == "q15_t":
        names, *rows = ([row[0], "0", *row[1:]] for row in (names, *rows))
    comment = block_comment([*failure_banner(failures), *lines])
    return render(
        "cmsis.h",
        "fxverify.presentation.c",
        name=name,
        comment=comment,
        kernel=kernel,
        names=names,
        rows=rows,
        post_shift=post_shift,
    )
