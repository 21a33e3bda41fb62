"""Instructions that the exported C takes for each section and sample, once its bits are seen to be right."""

import numpy as np
import pytest

from fxverify.model.realize.samples import encode
from fxverify.sources.case import make_case
from fxverify.sources.designs.text import parse_design
from tests.export.toolchain import cost_on, hard_input_for

LOWPASS = parse_design("butter-lowpass:order=4,f0=1000,fs=48000")
COMPILERS = {"gcc": "arm-none-eabi-gcc", "clang": "ziglang"}


def scaled(form, format):
    return {"form": form, "format": format, "scaling": "l1"}


# Each with the count that it must not exceed.
ROWS = [
    ("cortex-m4", {"target": "cmsis-q31"}, 13.7),  # CMSIS-DSP's own
    ("cortex-m4", {"target": "cmsis-q15"}, 18.7),  # the same
    ("cortex-m4", scaled("df1", "q31"), 22),
    ("cortex-m4", scaled("df1", "q15"), 22),
    ("cortex-m4", scaled("df1-ef1", "fixed24"), 32),
    ("cortex-m4", scaled("svf", "fixed24"), 45),
    ("cortex-m0", scaled("df1", "q15"), 45),
    ("cortex-m0", {"target": "cmsis-q31"}, 160),
    ("cortex-m4", {"target": "cmsis-fast-q31"}, 15),
    ("cortex-m4", {"target": "cmsis-32x64-q31"}, 44),
    ("cortex-m4f", {"target": "cmsis-f32"}, 10),
    ("cortex-m4f", {"target": "cmsis-df2t-f32"}, 10),
]


@pytest.mark.speed
def test_instructions_for_each_section_and_sample(benchmark):
    def count_all():
        over = []
        for cpu, options, most in ROWS:
            realization = make_case(LOWPASS, **options).realize()
            noise = encode(np.random.default_rng(1).uniform(-0.5, 0.5, 1024), realization)
            overload = hard_input_for(realization)
            costs = {
                name: cost_on(realization, noise, cpu, compiler, checked=[overload])
                for name, compiler in COMPILERS.items()
            }
            counts = {name: cost.instructions / len(realization.stages) for name, cost in costs.items()}
            row = f"{cpu}, {' '.join(options.values())}"
            figures = (f"{name} {counts[name]:.1f} ({costs[name].code_bytes} bytes)" for name in costs)
            benchmark.extra_info[row] = f"{', '.join(figures)}; at most {most}"
            over += [row] * (max(counts.values()) > most)
        assert not over

    benchmark.pedantic(count_all, rounds=1)
