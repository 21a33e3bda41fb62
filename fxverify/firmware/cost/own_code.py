"""Count the user's own C function, and not an export of it."""

from fxverify.firmware.cost.cores import resolve_core
from fxverify.firmware.cost.count import Cost, Program, count
from fxverify.firmware.cost.price import noise_for, trial
from fxverify.model.code import Code
from fxverify.model.realization import Realization
from fxverify.sources.lifting.compiler import is_cpp, translated


def count_own(code: Code, started: Realization, cpu: str) -> Cost:
    """Only on noise within the input peak, since an overload may be undefined in the user's C."""
    build, signature, core = code.build, code.signature, resolve_core(cpu)
    # Preprocessed, so that the cache's key holds every header.
    options = ("-E", "-P", f"--target={core.triple}", *core.flags, "-Dmain=the_firmware_main")
    files = {}
    for number, file in enumerate(build.files):
        defines = file == signature.file
        suffix = "cpp" if (signature.is_cpp if defines else is_cpp(file)) else "c"
        files[f"source{number}.{suffix}"] = translated(build, file, options) + _driver(code) * defines
    flags = ["-w", "-fno-exceptions", f"-ffp-contract={'on' if build.fma else 'off'}"]
    if all(name.endswith(".c") for name in files):
        flags += ["-fgnu89-inline", "-Wno-implicit-function-declaration"]
    timed = trial(started, noise_for(started), signature.input, signature.output)
    return count(Program(files, tuple(flags)), cpu, timed)


def _driver(code: Code) -> str:
    """It follows the function in its file, which may keep it static."""
    build, signature = code.build, code.signature
    given, taken = (_builtin_name(name) for name in (signature.input, signature.output))
    linkage = 'extern "C" ' * signature.is_cpp
    each = f"while (count--) *out++ = {build.function}(*in++);"
    return f"""
{linkage}void fxverify_init(void) {{ {f"{build.init}();" if build.init else ""} }}
{linkage}void fxverify_process({given} *in, {taken} *out, __SIZE_TYPE__ count)
{{
    {f"{build.function}(in, out, count);" if signature.is_block else each}
}}
"""


def _builtin_name(c_type: str) -> str:
    """The file may not have included <stdint.h>."""
    return f"__{c_type.removesuffix('_t').upper()}_TYPE__" if c_type.endswith("_t") else c_type
