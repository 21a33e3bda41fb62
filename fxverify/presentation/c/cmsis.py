"""What the header for CMSIS-DSP needs to know of each kernel."""

from typing import Any, NamedTuple

from fxverify.model.realization import Realization
from fxverify.model.realize.targets import Target, post_shift_of


class Kernel(NamedTuple):
    init: str
    instance: str
    word: str
    state_word: str
    other_kernel_if: str  # the library's own test for building a vector kernel under this name
    states_per_stage: int = 4


_HELIUM = "(defined(ARM_MATH_MVE{}) || defined(ARM_MATH_HELIUM)) && !defined(ARM_MATH_AUTOVECTORIZE)"
_HELIUM_INTEGER = _HELIUM.format("I")
_NEON_OR_HELIUM = "defined(ARM_MATH_NEON) \\\n    || ({})"


def _df1(suffix: str, word: str, other_kernel_if: str = "") -> Kernel:
    return Kernel(
        f"arm_biquad_cascade_df1_init_{suffix}",
        f"arm_biquad_casd_df1_inst_{suffix}",
        word,
        word,
        other_kernel_if,
    )


KERNELS = {
    "cmsis-q15": _df1("q15", "q15_t", _HELIUM_INTEGER),
    "cmsis-fast-q15": _df1("q15", "q15_t"),
    "cmsis-q31": _df1("q31", "q31_t", _HELIUM_INTEGER),
    "cmsis-fast-q31": _df1("q31", "q31_t"),
    "cmsis-32x64-q31": Kernel(
        "arm_biquad_cas_df1_32x64_init_q31",
        "arm_biquad_cas_df1_32x64_ins_q31",
        "q31_t",
        "q63_t",
        _HELIUM_INTEGER,
    ),
    "cmsis-f32": _df1("f32", "float32_t", _NEON_OR_HELIUM.format(_HELIUM.format("F"))),
    "cmsis-df2t-f32": Kernel(
        "arm_biquad_cascade_df2T_init_f32",
        "arm_biquad_cascade_df2T_instance_f32",
        "float32_t",
        "float32_t",
        _NEON_OR_HELIUM.format("defined(ARM_MATH_HELIUM_EXPERIMENTAL) \\\n        && " + _HELIUM.format("F")),
        states_per_stage=2,
    ),
}


def cmsis_kernel(
    target: Target, realization: Realization, names: list[str], rows: list[list[str]]
) -> dict[str, Any]:
    kernel = KERNELS[target.name]
    if kernel.word == "q15_t":
        names, *rows = ([row[0], "0", *row[1:]] for row in (names, *rows))
    post_shift = post_shift_of(realization) if target.has_post_shift else None
    return {"kernel": kernel, "names": names, "rows": rows, "post_shift": post_shift}
