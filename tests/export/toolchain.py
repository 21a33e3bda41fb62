"""Build and run exported C, on this machine or on an emulated Cortex-M."""

import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fxverify.firmware.cost.count import Trial, can_count, count, exported_program
from fxverify.firmware.edges import edges_of
from fxverify.firmware.source import c_source
from fxverify.ground.compilers import find_compiler
from fxverify.jobs.export import program_for, self_test_vectors
from fxverify.machine.interpreter import Interpreter
from fxverify.machine.runner import Runner
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.modes import word_range
from fxverify.model.realize.samples import at_port, encode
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
    realization = case.realize()
    program, vectors = program_for(case, realization), self_test_vectors(realization, worst_case)
    files = export_files(case, program, vectors, name=name, verdicts=verdicts, failures=failures)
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


def hard_input_for(realization, count=600, seed=1):
    port = realization.input
    return hard_input(Arithmetic(f"fixed{port.bits}") if port else realization.arithmetic, count, seed)


def c_outputs(realizations, inputs, folder, compiler="gcc", flags=(*STRICT, *UBSAN), core=None):
    """What the exported C makes of each input. One program holds all the cases, which saves compiler runs."""
    program, calls, outlets = ["#include <stdio.h>"], [], []
    for number, (realization, samples) in enumerate(zip(realizations, inputs, strict=True)):
        name = f"f{number}"
        header, source = c_source(realization, name)
        (folder / f"{name}.h").write_text(header)
        # The sources' private names would clash in one translation unit.
        macros = sorted(set(re.findall(r"^#define (\w+)", source, re.MULTILINE)))
        private = sorted(set(_PRIVATE.findall(source)) - {"void", *macros})
        (folder / f"{name}.c").write_text(source.replace("saturate32(", f"{name}_saturate32("))
        program += [f"#define {word} {name}_private_{word}" for word in private]
        program += [f'#include "{name}.c"', *(f"#undef {word}" for word in [*private, *macros])]
        inlet, outlet = edges_of(realization)
        (samples.astype(_dtype(inlet)) + _offset(inlet) if inlet.port else samples).tofile(
            folder / f"{name}.in"
        )
        calls.append(f"RUN({name})")
        outlets.append(outlet)
    program += [_RUN, "int main(void) {", *calls, "return 0; }", ""]
    (folder / "all.c").write_text("\n".join(program))
    if core:
        done = run_on_cortex_m(folder, core, flags, ["all.c"])
    else:
        done = run([build(folder, compiler, flags, ["all.c"])], folder)
    assert done.returncode == 0, done.stderr[:3000]
    outputs = [np.fromfile(folder / f"f{number}.out", _dtype(edge)) for number, edge in enumerate(outlets)]
    return [
        (raw.astype(np.int64) - _offset(edge).astype(np.int64)) if edge.port else raw
        for raw, edge in zip(outputs, outlets, strict=True)
    ]


def _dtype(edge):
    return np.dtype(
        {"float": "float32", "double": "float64"}.get(edge.c_type, edge.c_type.removesuffix("_t"))
    )


def _offset(edge):
    return np.array([edge.port.offset], _dtype(edge))


def assert_c_equals_engine(cases, folder, inputs=None, engine=None, **how):
    """`engine` gives the right output for a realization and an input; by default, the compiled one does."""
    realizations = [case.realize() for case in cases]
    inputs = inputs or [hard_input_for(each, seed=number) for number, each in enumerate(realizations)]
    outputs = c_outputs(realizations, inputs, folder, **how)
    for number, (case, each, x, actual) in enumerate(zip(cases, realizations, inputs, outputs, strict=True)):
        expected = _expected(each, x, engine)
        np.testing.assert_array_equal(actual, expected, err_msg=f"f{number}: {case.options()}", strict=True)
        if expected.dtype.kind == "f":
            assert (np.signbit(actual) == np.signbit(expected))[~np.isnan(expected)].all(), case.options()


def _expected(realization, samples, engine):
    if realization.input and not realization.arithmetic.is_fixed:
        samples = encode(samples + realization.input.offset, realization, raw=True)
    output = engine(realization, samples) if engine else Runner(realization).process(samples)
    return at_port(output, realization)


def cost_on(realization, samples, cpu, compiler, flags=(), checked=()):
    """Counted on `samples`. Raises unless the emulated core gives the engine's bits on `checked` too."""
    if not can_count(cpu) or not find_compiler(compiler):
        pytest.skip(f"{compiler} or the emulator is not installed")
    (header, source), (inlet, outlet) = c_source(realization), edges_of(realization)
    program = replace(exported_program({"lp.h": header, "lp.c": source}, "lp"), flags=tuple(flags))
    trials = [
        Trial(x.astype(_dtype(inlet)), Runner(realization).process(x).astype(_dtype(outlet)))
        for x in (samples, *checked)
    ]
    return count(program, cpu, *trials, compiler=compiler)


def interpreted(realization, samples):
    return np.array(Interpreter(realization).run(samples.tolist()), samples.dtype)


_PRIVATE = re.compile(
    r"^(?:(?:static|INLINE|NOT_INLINE) [\w *]+?|typedef char |typedef \w+ |\} )(\w+)[(\[;]", re.MULTILINE
)
# Blocks of every small length and some long ones, in place where the types allow it, and single steps.
_RUN = r"""
#define RUN(name) { \
    static name##_state state; static union { name##_input x[150]; name##_output y[150]; } given, apart; \
    FILE *in = fopen(#name ".in", "rb"), *out = fopen(#name ".out", "wb"); \
    size_t count, turn = 0; \
    name##_init(&state); \
    while ((count = fread(given.x, sizeof *given.x, ++turn % 7 ? turn % 7 : 129 + turn % 2, in)) > 0) { \
        name##_output *y = turn % 3 || sizeof *y != sizeof *given.x ? apart.y : given.y; \
        name##_process(&state, given.x, y, 0); \
        if (count == 1) *y = name##_step(&state, *given.x); \
        else name##_process(&state, given.x, y, count); \
        fwrite(y, sizeof *y, count, out); \
    } \
    fclose(in); fclose(out); }
"""
