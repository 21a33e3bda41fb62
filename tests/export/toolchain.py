"""Build and run exported C, on this machine or on an emulated Cortex-M."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from fxverify.jobs.export import self_test_vectors
from fxverify.machine.runner import Runner
from fxverify.model.modes import word_range
from fxverify.presentation.c.bundle import export_files

WARNINGS = ["-Wall", "-Wextra", "-Werror", "-Wconversion", "-Wshadow", "-Wundef", "-Wdouble-promotion"]
WARNINGS.append("-Wno-sign-conversion")  # GCC 12 raises it even on an explicit cast of a short
STRICT = ["-std=c99", "-pedantic", *WARNINGS]
UBSAN = ["-fsanitize=undefined", "-fno-sanitize-recover=all"]
CORES = {
    "m4": ("mps2-an386", ["-mcpu=cortex-m4", "-mfloat-abi=soft"]),
    "m4f": ("mps2-an386", ["-mcpu=cortex-m4", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"]),
    "m7f": ("mps2-an500", ["-mcpu=cortex-m7", "-mfloat-abi=hard", "-mfpu=fpv5-d16"]),
}


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def run(command, folder, **options):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300, **options)


def build(folder, compiler="gcc", flags=(), sources=None):
    sources = sources or sorted(path.name for path in folder.glob("*.c"))
    done = run([tool(compiler), *flags, *sources, "-o", "program.exe"], folder)
    assert (done.returncode, done.stderr) == (0, ""), done.stderr[:3000]
    return folder / "program.exe"


def run_on_cortex_m(folder, core, flags=(), sources=None):
    """Cross-compile, and run under QEMU, which passes on the output and the exit status."""
    board, core_flags = CORES[core]
    sources = sources or sorted(path.name for path in folder.glob("*.c"))
    start = str(Path(__file__).with_name("cortex_m_start.c"))
    link = ["--specs=rdimon.specs", "-Wl,--section-start=.vectors=0"]
    image = build(folder, "arm-none-eabi-gcc", ["-mthumb", *core_flags, *link, *flags], [*sources, start])
    silent = ["-display", "none", "-serial", "none", "-monitor", "none", "-nic", "none"]
    return run([tool("qemu-system-arm"), "-M", board, *silent, "-semihosting", "-kernel", image.name], folder)


def export(case, folder, name="lp", verdicts=(), failures=(), worst_case=None):
    vectors = self_test_vectors(case.realize(), worst_case)
    files = export_files(case, vectors, name=name, verdicts=verdicts, failures=failures)
    for file, text in files.items():
        (folder / file).write_text(text, encoding="utf-8")
    return files


def hard_input(arithmetic, count=600, seed=1):
    """Noise at many levels, runs at both rails, silence, and multiples of powers of two, which give ties."""
    random = np.random.default_rng(seed)
    if not arithmetic.is_fixed:
        tiny = np.finfo(arithmetic.format).smallest_normal
        levels = np.repeat([0.0, tiny, 1.0, 1e-9, 0.0, 1e6], count // 6)
        return (random.uniform(-1, 1, len(levels)) * levels).astype(arithmetic.format)
    low, high = word_range(arithmetic.bits)
    part = count // 6
    noise = random.integers(low, high, (3, part), endpoint=True)
    shifts = random.integers(0, arithmetic.bits, part)
    rails = np.where(random.integers(0, 2, part // 5) == 1, high, low).repeat(5)
    quiet = noise[0] >> np.sort(shifts)[::-1]
    return np.concatenate([quiet, np.zeros(part, np.int64), noise[1] >> shifts << shifts, rails, noise[2]])


def c_outputs(cases, inputs, folder, compiler="gcc", flags=(*STRICT, *UBSAN), core=None):
    """What the exported C makes of each input. One program holds all the cases, which saves compiler runs."""
    program = ["#include <stdio.h>"]
    calls = []
    for number, (case, samples) in enumerate(zip(cases, inputs, strict=True)):
        name = f"f{number}"
        source = export(case, folder, name)[f"{name}.c"]
        # The sources' private names would clash in one translation unit.
        private = sorted(set(_PRIVATE.findall(source)))
        program += [f"#define {word} {name}_private_{word}" for word in private]
        program += [f'#include "{name}.c"', *(f"#undef {word}" for word in [*private, "WIDE_LIMBS"])]
        word = "int64_t" if case.arithmetic.is_fixed else f"{name}_sample"
        samples.tofile(folder / f"{name}.in")
        calls.append(f"RUN({name}, {word})")
    program += [_RUN, "int main(void) {", *calls, "return 0; }", ""]
    (folder / "all.c").write_text("\n".join(program))
    if core:
        done = run_on_cortex_m(folder, core, flags, ["all.c"])
    else:
        done = run([build(folder, compiler, flags, ["all.c"])], folder)
    assert done.returncode == 0, done.stderr[:3000]
    return [np.fromfile(folder / f"f{number}.out", samples.dtype) for number, samples in enumerate(inputs)]


def assert_c_equals_engine(cases, folder, inputs=None, **how):
    inputs = inputs or [hard_input(case.arithmetic, seed=number) for number, case in enumerate(cases)]
    for case, samples, actual in zip(cases, inputs, c_outputs(cases, inputs, folder, **how), strict=True):
        expected = Runner(case.realize()).process(samples)
        np.testing.assert_array_equal(actual, expected, err_msg=str(case.options()), strict=True)
        if expected.dtype.kind == "f":
            assert (np.signbit(actual) == np.signbit(expected))[~np.isnan(expected)].all(), case.options()


_PRIVATE = re.compile(r"^(?:static [\w ]+?|typedef char |typedef \w+ |\} )(\w+)[(\[;]", re.MULTILINE)
_RUN = r"""
#define RUN(name, word) { \
    static name##_state state; word value; \
    FILE *in = fopen(#name ".in", "rb"), *out = fopen(#name ".out", "wb"); \
    name##_init(&state); \
    while (fread(&value, sizeof value, 1, in) == 1) { \
        value = name##_step(&state, (name##_sample)value); \
        fwrite(&value, sizeof value, 1, out); \
    } \
    fclose(in); fclose(out); }
"""
