"""Find a C compiler that builds for other processors, and run it."""

import importlib.util
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from fxverify.ground.cache import cache_folder
from fxverify.ground.errors import InputError, unknown_name
from fxverify.ground.progress import working
from fxverify.ground.stopping import tidied_by

INSTALL = 'pip install "fxverify[c]"'
ZIG, CLANG, ARM_GCC = "ziglang", "clang", "arm-none-eabi-gcc"
COMPILERS = (ZIG, CLANG, ARM_GCC)
_SECONDS = 300


@dataclass(frozen=True)
class Compiler:
    name: str  # one of COMPILERS
    program: str
    command: tuple[str, ...]  # takes clang's options, or GCC's for ARM_GCC

    @property
    def version(self) -> str:
        """Such as `clang 22.1.8`."""
        return _version(self)


def find_compiler(name: str) -> Compiler | None:
    """The clang inside the ziglang package, or a program on the PATH."""
    if name not in COMPILERS:
        raise unknown_name("compiler", name, COMPILERS)
    if name != ZIG:
        program = shutil.which(name)
        return Compiler(name, program, (program,)) if program else None
    package = importlib.util.find_spec(ZIG)
    if package is None or package.origin is None:
        return None
    folder = Path(package.origin).parent
    if (program := shutil.which("zig", path=folder)) is None:
        return None
    return Compiler(name, program, (program, "clang", "-isystem", str(folder / "lib" / "include")))


def find_clang() -> Compiler | None:
    return find_compiler(ZIG) or find_compiler(CLANG)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    folder = Path(tempfile.mkdtemp(prefix="fxverify-"))
    with tidied_by(lambda: shutil.rmtree(folder, ignore_errors=True)):
        yield folder


def run_tool(command: Sequence[str], folder: Path) -> subprocess.CompletedProcess[str]:
    """Run a compiler or a linker in `folder`, which is scratch space. The caller reads the exit status."""
    zig_cache = os.environ.get("ZIG_GLOBAL_CACHE_DIR") or str(_writable(cache_folder(), "zig") or folder)
    try:
        with (
            working("Compiling"),
            subprocess.Popen(
                command,
                cwd=folder,
                env=os.environ | {"ZIG_GLOBAL_CACHE_DIR": zig_cache, "ZIG_LOCAL_CACHE_DIR": str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                encoding="utf-8",
                errors="replace",
            ) as process,
            tidied_by(process.kill),
        ):
            said = process.communicate(timeout=_SECONDS)
        return subprocess.CompletedProcess(command, process.returncode, *said)
    except subprocess.TimeoutExpired:
        raise InputError(f"{command[0]} did not finish in {_SECONDS} s. Give it less code.") from None
    except OSError as error:
        raise InputError(f"Cannot run {command[0]}: {error.strerror or error}. Install it again.") from error


def _writable(parent: Path | None, name: str) -> Path | None:
    if parent is None:
        return None
    try:
        (parent / name).mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return parent / name if os.access(parent / name, os.W_OK) else None


@cache
def _version(compiler: Compiler) -> str:
    gcc = compiler.name == ARM_GCC
    said = run_tool([*compiler.command, "-dumpversion"], Path(compiler.program).parent).stdout
    number = re.search(r"\d+(\.\d+)*", said)
    return f"{ARM_GCC if gcc else CLANG} {number[0] if number else 'of unknown version'}"
