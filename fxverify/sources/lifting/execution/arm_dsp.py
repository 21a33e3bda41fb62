"""Arm's DSP instructions, whether they come as intrinsics or as one line of inline assembly."""

import re
from collections.abc import Sequence
from typing import Any

from fxverify.model.modes import word_range
from fxverify.sources.lifting.execution.integers import Integer, Integers, settled
from fxverify.sources.lifting.ir.types import Type
from fxverify.sources.lifting.places import LiftError
from fxverify.sources.lifting.symbols.forms import Form, as_form

ASSEMBLY = "asm:"  # then the template, a bar and the constraints, as the name of a function
_INTRINSIC = re.compile(r"(?:__|llvm\.arm\.)(\w+)")
_LINE = re.compile(r"\s*(\w+)\s+\$0((?:\s*,\s*(?:\$\d|#?\d+))+)(?:\s*,\s*(asr|lsl)\s*#?(\$\d|\d+))?\s*")
_NO_EFFECT = re.compile(r"\s*(nop|[di][sm]b( 0xf| sy)?|cpsi[de] i|cli|sei)?\s*")
_HALVES = re.compile(r"sm(?:ul|la)([btw])([bt])")
_DUAL = re.compile(r"sm(?:u([as])|l([as])l?)d(x?)")
_TOP_WORD = re.compile(r"smm(ul|la|ls)(r?)")


def arm_instruction(
    integers: Integers, name: str, gives: Type, arguments: Sequence[Any], types: Sequence[Type]
) -> Integer | None:
    """None if `name` is none of these."""
    called = _INTRINSIC.fullmatch(name.lower())
    if not (called or name.startswith(ASSEMBLY)):
        return None
    arguments = [
        settled(integers.read(value, type.bits), 32) if isinstance(value, Form) and type.bits < 32 else value
        for value, type in zip(arguments, types, strict=True)
    ]
    if not called:
        # The upper bits of a narrower operand's register are not defined.
        words = all(type.bits == 32 for type in types) and gives.bits in (0, 32)
        return _assembled(integers, name.removeprefix(ASSEMBLY).lower(), arguments, words)
    if not all(isinstance(value, int | Form) for value in arguments):
        return None
    if called[1] in ("ssat", "usat"):
        arguments = arguments[::-1]
    result = _result(integers, called[1], arguments)
    return None if result is None else settled(result, gives.bits)


def _assembled(integers: Integers, text: str, arguments: Sequence[Any], in_words: bool) -> Integer:
    template, _, listed = re.sub(r"\\0[9a]", " ", text).rpartition("|")
    constraints = listed.split(",")
    outputs = [each for each in constraints if each.startswith("=")]
    if not outputs and _NO_EFFECT.fullmatch(template):
        return 0
    line, result = _LINE.fullmatch(template), None
    if (
        line
        and in_words
        and outputs in (["=r"], ["=&r"])
        and all(isinstance(value, int | Form) for value in arguments)
    ):
        registers = {f"${n}": value for n, value in enumerate(arguments, start=1)}
        if "0" in constraints:
            registers["$0"] = arguments[constraints.index("0") - 1]
        names = [*re.findall(r"\$?\d+", line[2]), line[4] or "0"]
        if all(name in registers or name.isdigit() for name in names):
            *operands, by = (registers[name] if name in registers else int(name) for name in names)
            if line[3] and isinstance(by, int):
                operands[-1] = integers.binary(
                    "ashr" if line[3] == "asr" else "shl", 32, operands[-1], by, no_signed_wrap=False
                )
            result = _result(integers, line[1], operands) if isinstance(by, int) else None
    if result is None:
        raise LiftError(
            integers.algebra.origin.place,
            "this inline assembly has no model. Select the plain C version with -D",
        )
    return settled(result, 32)


def _result(integers: Integers, name: str, operands: Sequence[Integer]) -> Form | None:
    """Right modulo the width of the destination, as every register is."""
    algebra = integers.algebra

    def part(value: Integer, which: str) -> Form:
        word = integers.read(value, 32) if which != "b" else as_form(value)
        word = algebra.floor(word, 1 << 16) if which == "t" else word
        return word if which == "w" else integers.read(settled(word, 16), 16)

    def product(a: Form, b: Form) -> Form:
        return as_form(integers.binary("mul", 128, settled(a, 128), settled(b, 128), no_signed_wrap=False))

    def packed(low: Form, high: Form) -> Form:
        return algebra.rest(low, 1 << 16) + high * (1 << 16)

    if len(operands) not in (2, 3):
        return None
    a, b, added = operands[0], operands[1], as_form(operands[2] if len(operands) == 3 else 0)
    if found := _HALVES.fullmatch(name):
        exact = product(part(a, found[1]), part(b, found[2]))
        return added + (algebra.floor(exact, 1 << 16) if found[1] == "w" else exact)
    if found := _DUAL.fullmatch(name):
        low, high = (
            product(part(a, one), part(b, other))
            for one, other in zip("bt", "tb" if found[3] else "bt", strict=True)
        )
        return added + (low + high if "a" in found.groups() else low - high)
    if found := _TOP_WORD.fullmatch(name):
        exact = product(part(a, "w"), part(b, "w")) * (-1 if found[1] == "ls" else 1)
        return added + algebra.floor(exact + (1 << 31 if found[2] else 0), 1 << 32)
    if name in ("ssat", "usat") and isinstance(a, int) and 0 <= a - (name == "ssat") < 32:
        return algebra.clamp(part(b, "w"), *(word_range(a) if name == "ssat" else (0, (1 << a) - 1)))
    sign = -1 if "sub" in name else 1
    if name in ("qadd", "qsub"):
        return algebra.clamp(part(a, "w") + part(b, "w") * sign, *word_range(32))
    if name in ("qadd16", "qsub16"):
        return packed(*(algebra.clamp(part(a, h) + part(b, h) * sign, *word_range(16)) for h in "bt"))
    if name in ("pkhbt", "pkhtb") and len(operands) == 2:
        return packed(part(a, "b"), part(b, "t")) if name == "pkhbt" else packed(part(b, "b"), part(a, "t"))
    return None
