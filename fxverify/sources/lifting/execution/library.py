"""The functions that no source file has to define: LLVM's own, parts of the C library, and Arm's."""

import re
from typing import Any, Protocol

import numpy as np

from fxverify.model.modes import Rounding, word_range
from fxverify.sources.lifting.execution.arm_dsp import arm_instruction
from fxverify.sources.lifting.execution.floats import Floats, rounded
from fxverify.sources.lifting.execution.integers import Integers, settled
from fxverify.sources.lifting.execution.memory import Memory, Pointer
from fxverify.sources.lifting.ir.types import Sort, Type
from fxverify.sources.lifting.places import LiftError
from fxverify.sources.lifting.symbols.algebra import Algebra
from fxverify.sources.lifting.symbols.forms import Atom, Form, as_form

_IGNORED = re.compile(
    r"llvm\.(lifetime|stack|assume|prefetch|invariant|experimental|var)\.?|__cxa_atexit|atexit"
)
_IGNORED_TOO = ("free", "_ZdlPv", "_ZdaPv", "printf", "puts", "putchar", "fprintf")
_EXACT: dict[str, Any] = {name: getattr(np, name) for name in ("sqrt", "fabs", "floor", "ceil", "trunc")}
_EXACT |= {name: getattr(np, name) for name in ("rint", "fmod", "fmin", "fmax", "copysign", "ldexp")}
_EXACT |= {"round": lambda v: np.trunc(v) + np.trunc(2 * (v - np.trunc(v))), "nearbyint": np.rint}
_EXACT |= {"lround": _EXACT["round"], "llround": _EXACT["round"], "lrint": np.rint, "llrint": np.rint}
_ROUNDED: dict[str, Any] = {name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
_ROUNDED |= {name: getattr(np, name) for name in ("exp", "exp2", "expm1", "log", "log2", "log10", "log1p")}
_ROUNDED |= {name: getattr(np, name) for name in ("asin", "acos", "atan", "atan2", "asinh", "pow", "hypot")}


class Services(Protocol):
    algebra: Algebra
    integers: Integers
    floats: Floats
    memory: Memory
    approximated: dict[str, None]

    def allocate(self, size: int, zeroed: bool) -> Pointer: ...

    def spend(self, steps: int) -> None: ...


def call_library(machine: Services, name: str, result: Type, arguments: list[Any], types: list[Type]) -> Any:
    algebra, integers = machine.algebra, machine.integers

    def known(position: int) -> int:
        if isinstance(value := arguments[position], Form):
            raise integers.needed(value, f"an argument of {name}")
        return integers.read(value, types[position].bits, unsigned=True).constant

    if _IGNORED.match(name) or name.startswith(_IGNORED_TOO[1:3]) or name in _IGNORED_TOO:
        return 0
    short = name.split(".")[1] if name.startswith("llvm.") else name
    if short in ("memcpy", "memmove", "memset"):
        machine.spend(known(2))
        if short == "memset":
            machine.memory.fill(arguments[0], (known(1) + 128) % 256 - 128, known(2))
        else:
            machine.memory.copy(arguments[0], arguments[1], known(2))
        return arguments[0]
    if name in ("malloc", "calloc") or re.fullmatch(r"_Zn[wa][jmy]", name):
        return machine.allocate(known(0) * (known(1) if name == "calloc" else 1), name == "calloc")
    if short == "expect":
        return arguments[0]
    if short in ("fmuladd", "fma", "fmaf"):
        return machine.floats.fused(result.bits, *arguments)
    if (value := arm_instruction(integers, name, result, arguments, types)) is not None:
        return value
    if re.match(r"llvm\.s(add|sub)\.sat\.", name):
        a, b = (integers.read(value, result.bits) for value in arguments)
        return settled(
            algebra.clamp(a + b if "add" in name else a - b, *word_range(result.bits)), result.bits
        )
    if checked := re.match(r"llvm\.([su])(add|sub|mul)\.with\.overflow\.", name):
        return integers.with_overflow(
            checked[2], types[0].bits, arguments[0], arguments[1], checked[1] == "u"
        )
    if short in ("ctlz", "cttz"):
        word = known(0)
        return result.bits - word.bit_length() if short == "ctlz" else (word & -word).bit_length() - 1
    for stem in (short, short.removesuffix("f")):
        if function := _EXACT.get(stem) or _ROUNDED.get(stem):
            return _mathematical(machine, stem, function, result, arguments)
    if name.startswith("llvm."):
        raise LiftError(algebra.origin.place, f"the built-in `{short}` has no model. Write it in plain C")
    raise LiftError(
        algebra.origin.place,
        f"this calls `{_demangled(name)}`, which no file defines. Give the file that does with --source",
    )


def _mathematical(machine: Services, name: str, function: Any, result: Type, arguments: list[Any]) -> Any:
    if isinstance(arguments[0], Atom) and result.sort is Sort.INTEGER:
        mode = Rounding.NEAREST_EVEN if name.endswith("rint") else Rounding.NEAREST_AWAY
        return machine.floats.to_integer(arguments[0], result.bits, False, mode)
    if any(isinstance(value, Atom | Form) for value in arguments):
        atom = machine.algebra.opaque(f"this takes `{name}` of a sample, which has no model")
        return atom if result.sort is Sort.FLOAT else as_form(atom)
    if name in _ROUNDED:
        machine.approximated[name] = None
    with np.errstate(all="ignore"):
        value = float(function(*arguments))
    if result.sort is Sort.FLOAT:
        return rounded(value, result.bits)
    return machine.floats.to_integer(value, result.bits, False)


def _demangled(name: str) -> str:
    """Enough of a C++ symbol to know it by."""
    rest, parts = re.sub(r"^_Z[NKL]*", "", name), []
    while name.startswith("_Z") and (length := re.match(r"\d+", rest)):
        parts.append(rest[length.end() : length.end() + int(length[0])])
        rest = rest[length.end() + int(length[0]) :]
    return "::".join(parts) or name
