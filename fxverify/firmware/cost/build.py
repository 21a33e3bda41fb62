"""Compile and link C for a core, at -O2, into an ELF image with no start-up code."""

import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from fxverify.firmware.cost.cores import Core
from fxverify.ground.compilers import (
    ARM_GCC,
    COMPILERS,
    INSTALL,
    ZIG,
    Compiler,
    find_compiler,
    run_tool,
    scratch_folder,
)
from fxverify.ground.errors import InputError

OPTIMIZE = ("-O2", "-fomit-frame-pointer", "-ffunction-sections", "-fdata-sections", "-fno-unwind-tables")

# A bare clang has no C library.
_STRING_H = """#include <stddef.h>
void *memset(void *, int, size_t);
void *memcpy(void *, const void *, size_t);
void *memmove(void *, const void *, size_t);
"""
# Nearly every filter clears its state with these, and building zig's runtime library takes seconds.
_CLEARING = """#include <stddef.h>
static void *fill(void *to, int byte, size_t count) {
    for (volatile char *next = to; count; --count) *next++ = (char)byte;
    return to;
}
void *memset(void *to, int byte, size_t count) { return fill(to, byte, count); }
void __aeabi_memclr(void *to, size_t count) { fill(to, 0, count); }
void __aeabi_memclr4(void *, size_t) __attribute__((alias("__aeabi_memclr")));
void __aeabi_memclr8(void *, size_t) __attribute__((alias("__aeabi_memclr")));
"""


class BuildError(InputError):
    """The compiler or the linker refused the code."""


def compiler_for(core: Core, name: str | None = None) -> Compiler | None:
    """The one named, here or by FXVERIFY_CC, or else the first that can build for `core`."""
    name = name or os.environ.get("FXVERIFY_CC")
    for candidate in [name] if name else COMPILERS:
        compiler = find_compiler(candidate)
        if compiler and (core.is_arm or candidate != ARM_GCC) and any(_linkers(compiler, core, ["main"])):
            return compiler
    if name:
        raise InputError(
            f"{name} is not installed, or cannot build for {core.name}. Unset FXVERIFY_CC, and run: {INSTALL}"
        )
    return None


def build(
    files: Mapping[str, str],
    entries: Sequence[str],
    core: Core,
    compiler: Compiler,
    flags: Sequence[str] = (),
) -> bytes:
    """Each source among `files` is compiled on its own. Only what the `entries` reach is kept."""
    with scratch_folder() as folder:
        (folder / "libc").mkdir()
        files = {**files, "fxverify_clearing.c": _CLEARING}
        for name, text in {**files, "libc/string.h": _STRING_H}.items():
            (folder / name).write_text(text, encoding="utf-8")
        sources = [Path(name) for name in files if name.endswith((".c", ".cpp"))]
        target = [] if compiler.name == ARM_GCC else [f"--target={core.triple}", "-idirafter", "libc"]
        paths = [f"./{source}" for source in sources]
        done = run_tool([*compiler.command, *target, *core.flags, *OPTIMIZE, *flags, "-c", *paths], folder)
        if done.returncode == 0:
            for linker in _linkers(compiler, core, entries):
                done = run_tool(
                    [*linker[0], *(f"./{s.stem}.o" for s in sources), *linker[1], "-oelf"], folder
                )
                if done.returncode == 0:
                    return (folder / "elf").read_bytes()
        lines = done.stderr.splitlines()
        said = "\n".join(([line for line in lines if "error" in line or "undefined" in line] or lines)[:5])
        raise BuildError(f"{compiler.version} cannot build this C for {core.name}:\n{said}")


def _linkers(compiler: Compiler, core: Core, entries: Sequence[str]) -> Iterator[tuple[list[str], list[str]]]:
    """What goes before and after the objects. The quickest is first, and has no runtime library."""
    keep = ["--gc-sections", "-e", entries[0], *(part for entry in entries[1:] for part in ("-u", entry))]
    passed_on = ["-Wl," + ",".join(keep)]
    if compiler.name == ZIG:
        target, cpu = core.runtime
        yield [compiler.program, "ld.lld", *keep], []
        yield [compiler.program, "cc", "-target", target, f"-mcpu={cpu}", "-O2", *passed_on], []
        return
    if compiler.name != ARM_GCC and (lld := shutil.which("ld.lld")):
        yield [lld, *keep], []
        yield [compiler.program, f"--target={core.triple}", *core.flags, "-nostartfiles", *passed_on], []
    if core.is_arm and (gcc := find_compiler(ARM_GCC)):
        yield [gcc.program, *core.flags, "-nostartfiles", *passed_on], ["-lm"]
