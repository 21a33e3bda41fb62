"""The CMSIS-DSP header hands the library what makes it compute the verified filter."""

import numpy as np
import pytest

from fxverify.machine.runner import Runner
from fxverify.sources.case import make_case
from fxverify.sources.readers.load import load
from tests.export.samples import HIGHPASS, LOWPASS
from tests.export.toolchain import STRICT, build, export, hard_input, run, run_on_cortex_m, tool
from tests.realization.cmsis_wheel import KERNELS, run_wheel

_TYPES = {np.int16: "int16_t", np.int32: "int32_t", np.int64: "int64_t", np.float32: "float"}


def recording_library(target):
    """An arm_math.h with only this target's functions, under the wheel's names. Init prints what it gets."""
    kernel, init, instance, sample, state = KERNELS[target]
    shift = "" if "f32" in target else ", int8_t shift"
    return f"""#include <stdint.h>
        #include <stdio.h>
        typedef int16_t q15_t; typedef int32_t q31_t; typedef int64_t q63_t; typedef float float32_t;
        typedef {_TYPES[sample]} word;
        typedef struct {{ int unused; }} {instance};
        void {init}({instance} *s, uint8_t stages, const word *array, {_TYPES[state]} *state{shift}) {{
            (void)s, (void)state;
            for (int n = 0; n < stages * {6 if "q15" in target else 5}; ++n)
                printf("%.17g ", (double)array[n]);
            printf("%d ", {"shift" if shift else -1});
        }}
        void {kernel}(const {instance} *s, const word *in, word *out, uint32_t count) {{
            (void)s, (void)in, (void)out, (void)count;
        }}
    """


@pytest.mark.parametrize("target", KERNELS)
def test_the_init_call_passes_the_right_array_post_shift_and_state(target, tmp_path):
    case = make_case(LOWPASS, target=target)
    export(case, tmp_path)
    (tmp_path / "arm_math.h").write_text(recording_library(target))
    (tmp_path / "main.c").write_text("""#include "lp_cmsis.h"
        int main(void) {
            lp_cmsis f;
            lp_cmsis_init(&f);
            printf("%d", (int)(sizeof f.state / sizeof *f.state));
        }
    """)
    *array, shift, states = map(
        float, run([build(tmp_path, "gcc", STRICT, ["main.c"])], tmp_path).stdout.split()
    )
    assert states == 3 * (2 if "df2t" in target else 4)
    samples = hard_input(case.arithmetic)
    if "f32" in target:
        sos = LOWPASS.sos
        assert array == np.hstack([sos[:, :3], -sos[:, 4:]]).astype(np.float32).ravel().tolist()
    else:
        expected = run_wheel(target, array, int(shift), samples)
        np.testing.assert_array_equal(Runner(case.realize()).process(samples), expected)


@pytest.mark.parametrize("target", KERNELS)
def test_the_header_reads_back_to_the_same_array(target, tmp_path):
    case = make_case(LOWPASS, target=target, post_shift=None if "f32" in target else 3)
    export(case, tmp_path)
    again = make_case(load(tmp_path / "lp_cmsis.h"), target=target if "f32" in target else None)
    assert again.target == case.target
    assert [(s.values, s.words) for s in again.realize().stages] == [
        (s.values, s.words) for s in case.realize().stages
    ]


# Whether the library builds another kernel under the same name, by its sources from 1.10.1 to 1.17.1.
_HELIUM = ["-DARM_MATH_MVEI", "-DARM_MATH_MVEF"]
_REPLACED = {
    "helium": (_HELIUM, {"cmsis-q15", "cmsis-q31", "cmsis-32x64-q31", "cmsis-f32"}),
    "integer helium": (_HELIUM[:1], {"cmsis-q15", "cmsis-q31", "cmsis-32x64-q31"}),
    "experimental": ([_HELIUM[1], "-DARM_MATH_HELIUM_EXPERIMENTAL"], {"cmsis-f32", "cmsis-df2t-f32"}),
    "neon": (["-DARM_MATH_NEON"], {"cmsis-f32", "cmsis-df2t-f32"}),
    "scalar on helium": ([*_HELIUM, "-DARM_MATH_AUTOVECTORIZE"], set()),
}


@pytest.mark.parametrize("target", KERNELS)
def test_a_build_with_a_vector_kernel_is_stopped(target, tmp_path):
    export(make_case(HIGHPASS, target=target), tmp_path)
    (tmp_path / "arm_math.h").write_text("")
    for build_name, (flags, replaced) in _REPLACED.items():
        done = run([tool("gcc"), "-E", *flags, "lp_cmsis.h"], tmp_path)
        is_stopped = done.returncode != 0 and "only the scalar one was verified. Use lp.c" in done.stderr
        assert is_stopped == (target in replaced), build_name


# The recurrences with no barrier, so that GCC fuses as it does in a library.
_UNGUARDED = {
    "cmsis-f32": "y = b0 * x + b1 * s[0] + b2 * s[1] + a1 * s[2] + a2 * s[3];"
    "s[1] = s[0]; s[0] = x; s[3] = s[2]; s[2] = y;",
    "cmsis-df2t-f32": "y = b0 * x + s[0]; s[0] = b1 * x + s[1] + a1 * y; s[1] = b2 * x + a2 * y;",
}


@pytest.mark.parametrize("target", _UNGUARDED)
def test_fma_is_what_gcc_makes_of_the_kernel_on_cortex_m4f(target, tmp_path):
    case = make_case(HIGHPASS, target=target, fma=True)
    export(case, tmp_path)
    rows = ", ".join(value.hex() for stage in case.realize().stages for value in stage.values)
    (tmp_path / "lp.c").write_text(f"""#include "lp.h"
        float table[] = {{ {rows} }}, states[8];
        void lp_init(lp_state *unused) {{ for (int n = 0; n < 8; ++n) states[n] = 0; }}
        void lp_process(lp_state *unused, const float *in, float *out, size_t count) {{
          for (; count; --count) {{
            float x = *in++, y, *s = states;
            for (float *c = table; c < table + 10; c += 5, s += 4, x = y) {{
                float b0 = c[0], b1 = c[1], b2 = c[2], a1 = c[3], a2 = c[4];
                {_UNGUARDED[target]}
            }}
            *out++ = x;
          }}
        }}
    """)
    assert run_on_cortex_m(tmp_path, "m4f", ["-O2"]).returncode == 0
