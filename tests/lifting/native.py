"""The oracle: the same C, built for this computer and run."""

import shutil
import subprocess

import numpy as np
import pytest

import fxverify
from fxverify.ground.compilers import find_clang
from fxverify.model.filter import origin

COMPILER = shutil.which("clang") or shutil.which("gcc")
needs_compilers = pytest.mark.skipif(
    not (COMPILER and find_clang()), reason="needs clang, and a native build"
)
HEADERS = "#include <stddef.h>\n#include <stdint.h>\n"
_MAIN = """
#include <stdio.h>
int main(void)
{{
    static {taken} in[1 << 16];
    static {given} out[1 << 16];
    size_t n = fread(in, sizeof *in, 1 << 16, stdin);
    {init}
    {call}
    return fwrite(out, sizeof *out, n, stdout) != n;
}}
"""


def written(folder, source, name="filter.c"):
    (path := folder / name).write_text(HEADERS + source)
    return path


def dtype(name):
    return {"float": "float32", "double": "float64"}.get(name, name.removesuffix("_t"))


def native(path, filter, samples, *options):
    """Signed overflow wraps, as it is modelled. All else that is undefined ends the run."""
    code = origin(filter).code
    (taken, given, is_block, *_), build = code.signature, code.build
    call = f"for (size_t k = 0; k < n; k++) out[k] = {build.function}(in[k]);"
    main = _MAIN.format(
        taken=taken,
        given=given,
        init=f"{build.init}();" if build.init else "",
        call=f"{build.function}(in, out, n);" if is_block else call,
    )
    driver, program = path.with_name(f"main{path.suffix}"), path.with_name("program")
    driver.write_text(f'{HEADERS}#include "{path.name}"\n{main}')
    flags = ["-w", "-fwrapv", "-ffp-contract=off", *["-std=c++17"] * (path.suffix == ".cpp"), *options]
    subprocess.run(
        [
            f"{COMPILER}++".replace("gcc++", "g++") if path.suffix == ".cpp" else COMPILER,
            *flags,
            driver,
            "-o",
            program,
            "-lm",
        ],
        check=True,
    )
    data = np.asarray(samples).astype(dtype(taken)).tobytes()
    return np.frombuffer(
        subprocess.run([program], input=data, capture_output=True, check=True).stdout, dtype(given)
    )


def stimulus(low, high, seed=0, count=1500):
    """Quiet and loud noise, rails held and alternated, and silence."""
    rng, middle = np.random.default_rng(seed), (low + high + 1) // 2
    noise = rng.integers(low, high, count, endpoint=True)
    held = np.repeat(rng.choice([low, high, middle], count // 25), 25)
    quiet = np.clip(middle + (noise - middle) // max((high - low) >> 7, 1), low, high)
    return np.concatenate([quiet, noise, held, rng.choice([low, high], count // 4), np.full(300, middle)])


def assert_same_bits(path, function="f", flags=(), seed=0, **options):
    filter = fxverify.load(path, function=function, **options)
    taken, given = (np.dtype(dtype(name)) for name in origin(filter).code.signature[:2])
    if taken.kind == "f":
        samples = (stimulus(-(1 << 20), 1 << 20, seed) / (1 << 20)).astype(taken)
    else:
        limits = np.iinfo(taken)
        low, high = int(limits.min), int(limits.max)
        if stated := options.get("input_format"):
            bits = int(stated.removeprefix("fixed").removeprefix("unsigned"))
            low = 0 if stated.startswith("unsigned") else -(1 << bits - 1)
            high = low + (1 << bits) - 1
        samples = stimulus(low, high, seed)
    got = fxverify.run(filter, samples, raw=taken.kind != "f" or given.kind != "f")
    np.testing.assert_array_equal(got, native(path, filter, samples, *flags))
    return filter
