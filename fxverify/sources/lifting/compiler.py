"""Run clang on the user's files. Nothing that it makes is ever executed natively."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from fxverify.ground.compilers import INSTALL, find_clang, run_tool, scratch_folder
from fxverify.ground.errors import InputError
from fxverify.model.code import Build
from fxverify.sources.lifting.ir.module import Module

HEADERS = Path(__file__).parent / "include"
_CPP = (".cpp", ".cc", ".cxx", ".c++", ".hpp", ".hh", ".ino", ".pde")
_SKETCH = (".ino", ".pde")
_LARGEST_FILE, _LARGEST_IR = 16 << 20, 128 << 20

# Without optimization, no use has been made of undefined behaviour, and every operation keeps its line.
_TO_IR = ("-S", "-emit-llvm", "-O0", "-g", "-fno-discard-value-names", "-Xclang", "-femit-all-decls")
_COMMON = ("-ffreestanding", "-nostdlibinc", "-fno-stack-protector", "-fno-caret-diagnostics", "-w")
# Firmware compilers only warn of these.
_OLD_C = (
    "implicit-function-declaration",
    "implicit-int",
    "int-conversion",
    "incompatible-function-pointer-types",
)
_AS_C = ("-x", "c", "-std=gnu17", "-fgnu89-inline", *(f"-Wno-{each}" for each in _OLD_C))
_AS_CPP = ("-x", "c++", "-std=gnu++17", "-fno-exceptions", "-fno-rtti", "-fno-threadsafe-statics")
_SKETCH_FUNCTION = re.compile(
    r"^((?:static |inline |unsigned )*(?:void|bool|byte|char|short|int|long|float|double|u?int\d+_t) +\w+ *"
    r"\((?:\s|,|\*|void|bool|byte|char|short|int|long|float|double|const|unsigned|u?int\d+_t|\b[a-z]\w*(?=[,)]))*\))"
    r"\s*\{",
    re.MULTILINE,
)


class DataModel(NamedTuple):
    options: tuple[str, ...]
    description: str


DATA_MODELS = {
    "host": DataModel((), "this computer"),
    "cortex-m": DataModel(("--target=thumbv7m-none-eabi",), "a Cortex-M"),
    "avr": DataModel(("--target=avr", "-mmcu=atmega328p", "-nostdlib"), "an AVR"),
}


def is_cpp(file: str) -> bool:
    return Path(file).suffix.lower() in _CPP


def is_sketch(file: str) -> bool:
    return Path(file).suffix.lower() in _SKETCH


def compiled(build: Build) -> list[Module]:
    contraction = "-ffp-contract=" + ("on" if build.fma else "off")
    options = (*_TO_IR, contraction, *DATA_MODELS[build.data_model].options)
    marker = "/".join(HEADERS.parts[-3:])
    return [Module(translated(build, file, options), marker) for file in build.files]


@cache
def type_widths(data_model: str) -> dict[str, int]:
    """The bits of `int`, `long` and `double`."""
    with scratch_folder() as scratch:
        (scratch / "empty.c").touch()
        asked = ["-dM", "-E", *DATA_MODELS[data_model].options, "empty.c"]
        macros = run_tool([*_clang(), *asked], scratch).stdout
    sizes = re.findall(r"__SIZEOF_(INT|LONG|DOUBLE)__ (\d+)", macros)
    return {name.lower(): 8 * int(size) for name, size in sizes}


def translated(build: Build, file: str, options: Sequence[str]) -> str:
    """What clang writes for one file."""
    path = Path(file)
    if not path.is_file():
        raise InputError(
            f"Cannot find the source file {file}. Check its name and the folder that you are in."
        )
    if path.stat().st_size > _LARGEST_FILE:
        raise InputError(f"{file} is over {_LARGEST_FILE >> 20} MiB. Give only the file with the filter.")
    for folder in build.includes:
        if not Path(folder).is_dir():
            raise InputError(f"Cannot find the folder {folder}, given with -I.")
    searched = [f"-I{Path(folder).absolute()}" for folder in build.includes]
    searched += ["-idirafter", str(HEADERS), "-DFXVERIFY_PLAIN_C", *(f"-D{text}" for text in build.defines)]
    with scratch_folder() as scratch:
        output = scratch / "output"
        if is_sketch(file):
            prototypes = _SKETCH_FUNCTION.findall(path.read_text(errors="replace"))
            prelude = "".join(f"{line};\n" for line in ["#include <Arduino.h>\n", *prototypes])
            (scratch / "sketch.h").write_text(prelude)
            searched += ["-include", "sketch.h"]
        complaints = []
        # A header may be either language.
        for language in [_AS_CPP] if is_cpp(file) else [_AS_C, _AS_CPP][: 1 + (path.suffix == ".h")]:
            command = [*_clang(), *language, *_COMMON, *options, *searched, str(path.absolute())]
            done = run_tool([*command, "-o", output.name], scratch)
            if not done.returncode:
                if output.stat().st_size > _LARGEST_IR:
                    raise InputError(f"{file} compiles to too much code. Give only the file with the filter.")
                return output.read_text(encoding="utf-8", errors="replace")
            complaints.append(done.stderr)
    raise InputError(_complaint(file, complaints[0]))


def _clang() -> tuple[str, ...]:
    if clang := find_clang():
        return clang.command
    raise InputError(f"--function needs clang to read C. Run `{INSTALL}`, or put a clang on the PATH.")


def _complaint(file: str, said: str) -> str:
    errors = [line for line in said.splitlines() if "error" in line and "generated" not in line]
    shown = [re.sub(r"^.*[/\\](?=[^/\\]+:\d+:\d+: )", "", line) for line in errors[:3] or [said.strip()]]
    mend = "Mend it, or give what its build gives it with -I DIR and -D NAME=VALUE."
    if "file not found" in said:
        mend = "Give that header's folder with -I DIR, or put an empty file of its name there."
    return "\n".join([f"{file} does not compile:", *(f"  {line}" for line in shown), mend])
