"""The paths that only Arm and RISC-V builds take give the engine's bits, with no warning."""

import pytest

from fxverify.sources.case import make_case
from tests.export.samples import FIR, HIGHPASS
from tests.export.toolchain import STRICT, cost_on, hard_input_for

GCC, CLANG = "arm-none-eabi-gcc", "ziglang"
CASES = {
    "long products, saturated": make_case(HIGHPASS, format="q31"),
    "short products in a long sum": make_case(HIGHPASS, target="cmsis-q15"),
    "short gains": make_case(HIGHPASS, format="q31", coefficient_bits=16),
    "rounded products": make_case(HIGHPASS, target="cmsis-fast-q31"),
    "a loop, and clipped input": make_case(FIR, format="fixed24"),
    "floats": make_case(HIGHPASS, "tdf2", format="float32"),
}
BUILDS = [
    ("cortex-m0", GCC, "-O2"),
    ("cortex-m0", GCC, "-O0"),
    ("cortex-m0", CLANG, "-Os"),
    ("cortex-m4f", GCC, "-O2"),
    ("cortex-m4f", CLANG, "-O2"),
]


@pytest.mark.parametrize(("cpu", "compiler", "level"), BUILDS)
def test_hard_input(cpu, compiler, level):
    for name, case in CASES.items():
        if name == "floats" and cpu == "cortex-m0" and compiler == CLANG:
            continue  # building its soft-float library takes seconds
        realization = case.realize()
        samples = hard_input_for(realization, 301)
        # It raises on a wrong bit, or on a warning.
        assert cost_on(realization, samples, cpu, compiler, (*STRICT, level)).instructions > 0, name
