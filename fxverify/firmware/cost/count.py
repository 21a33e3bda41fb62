"""Compile a filter's C for a core, run it, check its bits, and count what it takes."""

import importlib.util
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fxverify.firmware.cost.build import OPTIMIZE, build, compiler_for
from fxverify.firmware.cost.cores import resolve_core
from fxverify.ground.cache import content_key, recall, remember
from fxverify.ground.compilers import INSTALL
from fxverify.ground.errors import InputError
from fxverify.ground.progress import working

if TYPE_CHECKING:
    from fxverify.firmware.cost.emulator import Emulator

BLOCK = 256
_METHOD = "1"  # part of the cache's key: change it with the way of counting
_INIT, _PROCESS = "fxverify_init", "fxverify_process"


@dataclass(frozen=True)
class Cost:
    cpu: str
    instructions: float  # for each sample
    code_bytes: int  # code and constants, with the routines of the runtime library that it calls
    static_bytes: int  # one channel's state
    stack_bytes: int
    compiler: str | None = None  # None for an estimate

    @property
    def measured(self) -> bool:
        return self.compiler is not None

    @property
    def ram_bytes(self) -> int:
        return self.static_bytes + self.stack_bytes


@dataclass(frozen=True)
class Program:
    """C that defines `void fxverify_init(void)` and `void fxverify_process(input, output, size_t count)`."""

    files: Mapping[str, str]  # by plain name. They are the cache's key, so they hold all that is included
    flags: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Trial:
    """An input from a cleared state, and the right output. Each has the dtype of its C type."""

    input: NDArray[Any]
    output: NDArray[Any]


class WrongBitsError(InputError):
    """The compiled code does not give the engine's output."""


def exported_program(files: Mapping[str, str], name: str) -> Program:
    """Runs `NAME_process` of an export's `NAME.c` and `NAME.h`."""
    driver = f"""#include "{name}.h"
static {name}_state fxverify_state;
void {_INIT}(void) {{ {name}_init(&fxverify_state); }}
void {_PROCESS}(const void *in, void *out, size_t n) {{ {name}_process(&fxverify_state, in, out, n); }}
"""
    return Program({file: files[file] for file in (f"{name}.h", f"{name}.c")} | {"fxverify_driver.c": driver})


def can_count(cpu: str) -> bool:
    """Whether a compiler and the emulator are installed."""
    return _has_emulator() and compiler_for(resolve_core(cpu)) is not None


@working("Counting instructions")
def count(program: Program, cpu: str, timed: Trial, *checked: Trial, compiler: str | None = None) -> Cost:
    """The cost of `timed`, in blocks of 256. Every trial's output must be right, bit for bit."""
    core = resolve_core(cpu)
    found = compiler_for(core, compiler)
    if found is None or not _has_emulator():
        raise InputError(f"Counting instructions needs a compiler and an emulator. Run: {INSTALL}")
    arrays = [array for trial in (timed, *checked) for array in (trial.input, trial.output)]
    recipe = [_METHOD, cpu, found.name, found.version, OPTIMIZE, program.flags, dict(program.files)]
    key = content_key(json.dumps(recipe), *(array.dtype.str.encode() + array.tobytes() for array in arrays))
    if known := recall("costs", key):
        return Cost(**known)

    from fxverify.firmware.cost.emulator import Emulator

    image = build(program.files, (_PROCESS, _INIT), core, found, program.flags)
    emulator = Emulator(core, image)
    instructions = _run(emulator, timed, counting=True)
    for trial in checked:
        emulator.reset()
        _run(emulator, trial, counting=False)
    cost = Cost(
        core.name,
        round(instructions / len(timed.input), 1),
        emulator.flash_bytes,
        emulator.static_bytes,
        emulator.stack_bytes,
        found.version,
    )
    remember("costs", key, asdict(cost))
    return cost


def _has_emulator() -> bool:
    return all(importlib.util.find_spec(module) for module in ("unicorn", "elftools"))


def _run(emulator: "Emulator", trial: Trial, *, counting: bool) -> int:
    given, wanted = (a.astype(a.dtype.newbyteorder("<")) for a in (trial.input, trial.output))
    source, target = emulator.store(given.tobytes()), emulator.store(bytes(wanted.nbytes))
    emulator.call(_INIT)
    instructions = 0
    for start in range(0, len(given), BLOCK):
        size = min(BLOCK, len(given) - start)
        block = source + start * given.itemsize, target + start * wanted.itemsize, size
        if counting:
            instructions += emulator.counted_call(_PROCESS, *block)
        else:
            emulator.call(_PROCESS, *block)
    output = np.frombuffer(emulator.read(target, wanted.nbytes), wanted.dtype)
    patterns = f"<u{wanted.itemsize}"
    # A NaN's sign and payload are the processor's own.
    wrong = (output.view(patterns) != wanted.view(patterns)) & ~(np.isnan(output) & np.isnan(wanted))
    if wrong.any():
        at = int(np.argmax(wrong))
        raise WrongBitsError(
            f"Compiled for {emulator.core.name}, the C gives {output[at]} at sample {at} where the engine "
            f"gives {wanted[at]}. Do not ship it: the compiler changes its results, or fxverify is at fault."
        )
    return instructions
