"""The instructions that neither branch nor call."""

from collections.abc import Callable
from functools import partial
from typing import Any

from fxverify.sources.lifting.execution.floats import Floats
from fxverify.sources.lifting.execution.integers import RELATIONS, Integers, settled
from fxverify.sources.lifting.execution.linker import External
from fxverify.sources.lifting.execution.memory import Block, Memory, Pointer
from fxverify.sources.lifting.ir.module import BINARY, CASTS, FLOAT_BINARY, Instruction
from fxverify.sources.lifting.ir.types import Sort
from fxverify.sources.lifting.places import LiftError, Variable
from fxverify.sources.lifting.symbols.forms import Atom, Form, as_form


class Instructions:
    def __init__(self, integers: Integers, floats: Floats, memory: Memory) -> None:
        self._integers, self._floats, self._memory, self._algebra = integers, floats, memory, integers.algebra
        self.handlers: dict[str, Callable[..., Any]] = {
            **dict.fromkeys(BINARY, self._binary),
            **dict.fromkeys(CASTS, self._cast),
            **dict.fromkeys(FLOAT_BINARY, self._float_binary),
            "fneg": lambda i, value: floats.negated(self._real(value), i.type.bits),
            "fcmp": lambda i, a, b: floats.compare(i.detail[-1], self._real(a), self._real(b)),
            "icmp": self._compare,
            "load": self._load,
            "store": self._store,
            "getelementptr": self._element,
            "freeze": lambda _, value: value,
            "extractvalue": lambda i, whole: _member(whole, i.detail),
            "insertvalue": lambda i, whole, part: _with_member(whole, i.detail, part),
        }

    def _load(self, instruction: Instruction, pointer: Any) -> Any:
        value = self._memory.load(_defined(pointer), instruction.type)
        if "volatile" in instruction.detail and pointer.block.lasting:
            self._memory.volatile[pointer] = None
        return value

    def _store(self, instruction: Instruction, value: Any, pointer: Any) -> None:
        self._memory.store(_defined(pointer), instruction.type, self.named(value, pointer))

    def named(self, value: Any, pointer: Any) -> Any:
        """A value is known by the first variable that it goes into."""
        if isinstance(value, Form | Atom) and isinstance(pointer, Pointer):
            variable = partial(pointer.block.variable, pointer.offset)
            atom = value if isinstance(value, Atom) else value.sole
            if atom and not atom.origin.variable and variable().path:
                atom.origin = atom.origin._replace(variable=variable)
            if isinstance(value, Form) and not (value.origin and value.origin.variable):
                value = value.made((value.origin or self._algebra.origin)._replace(variable=variable))
        return value

    def _element(self, instruction: Instruction, base: Any, *indices: Any) -> Any:
        offset, strides = instruction.detail
        for index, stride in zip(indices, strides, strict=True):
            if not isinstance(index, int):
                raise self._integers.needed(as_form(index), "an index")
            offset += index * stride
        return base + offset if isinstance(base, int) and base else self._memory.moved(_defined(base), offset)

    def _binary(self, instruction: Instruction, a: Any, b: Any) -> Any:
        op = instruction.op
        if isinstance(a, int | Form) and isinstance(b, int | Form):
            result = self._integers.binary(op, instruction.type.bits, a, b, "nsw" in instruction.detail)
            if instruction.type.bits == 1 and isinstance(result, Form):  # a truth value is 0 or 1
                return settled(self._algebra.rest(result, 2), 1)
            return result
        if isinstance(a, Pointer) and isinstance(b, Pointer) and a.block is b.block and op == "sub":
            return a.offset - b.offset
        if isinstance(a, Pointer) and isinstance(b, int) and op in ("add", "sub"):
            return self._memory.moved(a, b if op == "add" else -b)
        return as_form(self._algebra.opaque("this does arithmetic on the bits of an address or of a float"))

    def _float_binary(self, instruction: Instruction, a: Any, b: Any) -> Any:
        if instruction.type.sort is not Sort.FLOAT:
            raise LiftError(self._algebra.origin.place, "only float and double have a model. Use one of them")
        return self._floats.binary(instruction.op, instruction.type.bits, self._real(a), self._real(b))

    def _real(self, value: Any) -> Any:
        return value if isinstance(value, float | Atom) else self._algebra.opaque("this is not a number")

    def _compare(self, instruction: Instruction, a: Any, b: Any) -> Any:
        predicate = instruction.detail[-1]
        if isinstance(a, int | Form) and isinstance(b, int | Form):
            return self._integers.compare(predicate, instruction.type.bits, a, b)
        if isinstance(a, Pointer) and isinstance(b, Pointer) and a.block is b.block:
            return int(RELATIONS[predicate[-2:]](a.offset, b.offset))
        if predicate in ("eq", "ne") and not any(isinstance(value, Form | Atom) for value in (a, b)):
            return int((a == b) == (predicate == "eq"))
        return as_form(
            self._algebra.opaque("this compares addresses of different variables, or a float's bits")
        )

    def _cast(self, instruction: Instruction, value: Any) -> Any:
        op, source, target = instruction.op, instruction.type, instruction.detail
        if op in ("sext", "zext", "trunc", "sitofp", "uitofp"):
            if isinstance(value, Pointer) and op[-2:] != "fp":
                return value
            if not isinstance(value, int | Form):
                value = as_form(self._algebra.opaque("this does arithmetic on the bits of a float"))
            if op == "trunc":
                if isinstance(value, Form) and target.bits > 1:
                    return value.made(self._algebra.origin._replace(cut_from=source.bits))
                return settled(self._algebra.rest(as_form(value), 1 << target.bits), target.bits)
            if op == "sext" and isinstance(value, int) and source.bits > 1:
                return value
            number = self._integers.read(value, source.bits, unsigned=op[0] != "s")
            return (
                self._floats.from_integer(number, target.bits)
                if op[-2:] == "fp"
                else settled(number, target.bits)
            )
        if op[:2] == "fp" and Sort.OTHER in (source.sort, target.sort):
            raise LiftError(self._algebra.origin.place, "only float and double have a model. Use one of them")
        if op == "fptrunc":
            return self._floats.narrowed(self._real(value))
        if op in ("fptosi", "fptoui"):
            return self._floats.to_integer(self._real(value), target.bits, op == "fptoui")
        if op == "bitcast" and source.sort is not target.sort:
            return self._memory.reinterpreted(value, source.size, target.sort is Sort.FLOAT)
        return value


def _defined(pointer: Any) -> Any:
    """A variable that no file defines has no bytes."""
    if isinstance(pointer, External):
        return Pointer(Block(0, lambda _: Variable(pointer.name)), 0)
    return pointer


def _member(whole: Any, path: list[int]) -> Any:
    return _member(whole[path[0]], path[1:]) if path else whole


def _with_member(whole: Any, path: list[int], part: Any) -> Any:
    if not path:
        return part
    return (*whole[: path[0]], _with_member(whole[path[0]], path[1:], part), *whole[path[0] + 1 :])
