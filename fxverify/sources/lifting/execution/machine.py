"""Run functions. At a branch on a sample both sides run, and their results are merged where they meet."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from fxverify.sources.lifting.execution.floats import Floats
from fxverify.sources.lifting.execution.instructions import Instructions
from fxverify.sources.lifting.execution.integers import Integers, settled
from fxverify.sources.lifting.execution.library import call_library
from fxverify.sources.lifting.execution.linker import External, Linker
from fxverify.sources.lifting.execution.memory import UNSET, Block, Memory, Pointer, Snapshot, Unset
from fxverify.sources.lifting.ir.module import EXIT, Function, Instruction, Module
from fxverify.sources.lifting.ir.types import Type
from fxverify.sources.lifting.places import LiftError, Origin, Variable
from fxverify.sources.lifting.symbols.algebra import BRANCH, Algebra
from fxverify.sources.lifting.symbols.forms import Atom, Form, Op, as_form

STEPS_IN_A_CALL, STEPS_IN_ALL = 2_000_000, 40_000_000
_DEEPEST_CALL, _DEEPEST_BRANCH, _MOST_BYTES = 48, 24, 64 << 20
_RESULT = "result"


@dataclass(slots=True)
class _Frame:
    function: Function
    registers: dict[str, Any]
    locals: list[Block] = field(default_factory=list)
    returns: Type | None = None


class Machine:
    def __init__(self, modules: Sequence[Module]) -> None:
        self.algebra = Algebra()
        self.integers, self.floats = Integers(self.algebra), Floats(self.algebra)
        self.memory = Memory(self.integers)
        self.linker = Linker(modules, self.memory)
        self.approximated: dict[str, None] = {}  # library functions whose last bit may differ elsewhere
        self.steps = 0
        self._instructions = Instructions(self.integers, self.floats, self.memory)
        self._limit = self._depth = self._bytes = 0

    def call(self, function: Function, arguments: Sequence[Any], steps: int = STEPS_IN_A_CALL) -> Any:
        self._limit, self._depth = min(self.steps + steps, STEPS_IN_ALL), 0
        self.algebra.renew_budget()
        self.algebra.origin = Origin(
            function.module.debug.place(function.record) or self.algebra.origin.place
        )
        return self._enter(function, arguments)

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > STEPS_IN_ALL:
            raise self._error(f"the filter takes over {STEPS_IN_ALL:,} steps to follow. Check a shorter one")
        if self.steps > self._limit:
            raise self._error(
                f"an endless loop? One call was still running here after {STEPS_IN_A_CALL:,} steps"
            )

    def allocate(self, size: int, zeroed: bool) -> Pointer:
        self._bytes += size
        if self._bytes > _MOST_BYTES:
            raise self._error(f"the code allocates over {_MOST_BYTES >> 20} MiB")
        name = f"heap{self.algebra.origin.place.line}"
        block = Block(size, lambda offset: Variable(f"{name}[{offset}]"), True, zeroed)
        self.linker.variables[block] = {}
        return Pointer(block, 0)

    def _enter(self, function: Function, arguments: Sequence[Any]) -> Any:
        body = function.body
        if len(arguments) < len(body.parameters):
            raise self._error("this call has fewer arguments than the function takes")
        if self._depth > _DEEPEST_CALL:
            raise self._error(f"an endless recursion? Calls are nested over {_DEEPEST_CALL} deep here")
        frame = _Frame(
            function, self.linker.constants(function) | dict(zip(body.parameters, arguments, strict=False))
        )
        for name, size in body.copied.items():
            source, frame.registers[name] = frame.registers[name], self._local(frame, name, size)
            self.memory.copy(frame.registers[name], source, size)
        self._depth += 1
        self._run(frame, "", next(iter(body.blocks)), EXIT)
        self._depth -= 1
        for block in frame.locals:
            block.size = 0
        return frame.registers.get(_RESULT)

    def _local(self, frame: _Frame, name: str, size: int) -> Pointer:
        record = frame.function.body.variables.get(name, "")
        frame.locals.append(Block(size, partial(frame.function.module.debug.variable, record)))
        return Pointer(frame.locals[-1], 0)

    def _run(self, frame: _Frame, previous: str, label: str, stop: str) -> None:
        """Up to the block `stop`, whose phi instructions are the last to run."""
        blocks, registers, algebra, handlers = (
            frame.function.body.blocks,
            frame.registers,
            self.algebra,
            self._instructions.handlers,
        )
        while label != EXIT:
            block = blocks[label]
            if previous and block[0].op == "phi":
                registers |= {i.result: registers[i.detail[previous]] for i in block if i.op == "phi"}
            if label == stop:
                return
            self.spend(len(block))
            for instruction in block:
                if instruction.origin:
                    algebra.origin = instruction.origin
                op, values = instruction.op, [registers[name] for name in instruction.operands]
                if handler := handlers.get(op):
                    registers[instruction.result] = handler(instruction, *values)
                elif op in ("br", "switch"):
                    previous, label = self._branch(frame, label, instruction, values)
                elif op == "ret":
                    frame.returns, registers[_RESULT], label = (
                        instruction.type,
                        next(iter(values), None),
                        EXIT,
                    )
                elif op != "phi":
                    registers[instruction.result] = self._other(frame, instruction, values)

    def _other(self, frame: _Frame, instruction: Instruction, values: list[Any]) -> Any:
        if instruction.op == "alloca":
            if values and isinstance(values[0], Form):
                raise self.integers.needed(values[0], "the size of an array")
            return self._local(
                frame, instruction.result, instruction.type.size * (values[0] if values else 1)
            )
        if instruction.op == "select":
            return self._selected(instruction.type, *values)
        if instruction.op == "unreachable":
            raise self._error("the code reaches a place that it says it cannot, such as a failed assertion")
        if instruction.op != "call":
            raise self._error(f"{instruction.detail} has no model. Select the plain C version with -D")
        callee, *arguments = values
        if isinstance(callee, External):
            return call_library(self, callee.name, instruction.type, arguments, instruction.detail)
        if not isinstance(callee, Function):
            raise self._error(
                "this calls through a pointer that is no function. If one sets it, name that with --init"
            )
        origin, result = self.algebra.origin, self._enter(callee, arguments)
        self.algebra.origin = origin
        return result

    def _selected(self, type: Type, condition: Any, then: Any, otherwise: Any) -> Any:
        if not isinstance(condition, Form):
            return then if condition else otherwise
        test, sides = self._test(condition), []
        for holds in (True, False):
            with self.algebra.assuming(test if holds else -test - 1):
                sides.append(self._selected(type, self._given(condition, test, holds, 1), then, otherwise))
        return self._merged(test, sides[0], sides[1], type.bits)

    def _test(self, condition: Form) -> Form:
        if len(self.algebra.facts.tests) > _DEEPEST_BRANCH:
            raise self.integers.needed(condition, "the length of this loop")
        found = self.algebra.test_in([condition])
        return found[0] if found else condition - 1

    def _given(self, condition: Form, test: Form, holds: bool, bits: int) -> Any:
        if condition - 1 == test and not self.algebra.test_in([condition]):
            return int(holds)
        return settled(self.algebra.settled(condition, test, holds), bits)

    def _branch(self, frame: _Frame, label: str, branch: Instruction, values: list[Any]) -> tuple[str, str]:
        """The block that was left, and the one to run next."""
        targets = branch.detail
        if not values or not isinstance(values[0], Form):
            if branch.op == "switch":
                return label, targets[values.index(values[0], 1) if values[0] in values[1:] else 0]
            return label, targets[0 if not values or values[0] else 1]
        join = frame.function.body.joins[label]

        def go(target: str) -> Callable[[], None]:
            return lambda: self._run(frame, label, target, join)

        def cases(first: int) -> None:
            if first == len(values):
                return go(targets[0])()
            equal = self.integers.compare("eq", branch.type.bits, values[0], values[first])
            return self._either(frame, join, equal, go(targets[first]), partial(cases, first + 1))

        if branch.op == "switch":
            cases(1)
        else:
            condition = values[0] if self.algebra.test_in(values) else self.algebra.rest(values[0], 2)
            self._either(frame, join, settled(condition, 1), go(targets[0]), go(targets[1]))
        return "", join

    def _either(self, frame: _Frame, join: str, condition: Any, *sides: Callable[[], None]) -> None:
        if not isinstance(condition, Form):
            return sides[0 if condition else 1]()
        algebra, memory, test = self.algebra, self.memory, self._test(condition)
        if (known := algebra.decided(test)) is not None:
            return self._either(frame, join, self._given(condition, test, known, 1), *sides)
        origin, outer, before, results = algebra.origin, memory.undo, dict(frame.registers), []
        changed: list[Snapshot] = []
        for holds in (True, False):
            memory.undo = undo = Snapshot()
            frame.registers |= before
            with algebra.assuming(test if holds else -test - 1), algebra.at(origin):
                self._either(frame, join, self._given(condition, test, holds, 1), *sides)
            results.append(dict(frame.registers))
            changed.append({block: block.cells for block in undo})
            for block, cells in undo.items():
                block.cells = cells
        memory.undo = outer
        phis = [(i.result, i.type) for i in frame.function.body.blocks.get(join, ()) if i.op == "phi"]
        for name, type in phis if join != EXIT else [(_RESULT, frame.returns)]:
            frame.registers[name] = self._merged(
                test, results[0][name], results[1][name], type.bits if type else 0
            )
        for block in changed[0] | changed[1]:
            if block.size:
                self._merge_block(test, block, *(side.get(block, block.cells) for side in changed))
        return None

    def _merge_block(self, test: Form, block: Block, *sides: dict[int, tuple[int, Any]]) -> None:
        merged: dict[tuple[int, int], Any] = {}
        for one in (*sides, block.cells):
            for at, (size, _) in one.items():
                if (at, size) not in merged and any(s.get(at) is not block.cells.get(at) for s in sides):
                    views = (Block(block.size, block.variable, False, block.zeroed, cells=s) for s in sides)
                    then, otherwise = (self.memory.contents(Pointer(view, at), size) for view in views)
                    merged[at, size] = self._merged(test, then, otherwise, 8 * size)
        for (at, size), value in merged.items():
            self.memory.put(Pointer(block, at), size, self._instructions.named(value, Pointer(block, at)))

    def _merged(self, test: Form, then: Any, otherwise: Any, bits: int) -> Any:
        if then == otherwise and type(then) is type(otherwise):
            return then
        if type(then) is tuple:
            return tuple(self._merged(test, a, b, 0) for a, b in zip(then, otherwise, strict=True))
        if isinstance(then, Unset) or isinstance(otherwise, Unset):
            return UNSET
        if isinstance(then, int | Form) and isinstance(otherwise, int | Form):
            if bits == 1:
                return as_form(self.algebra.atom(Op.SELECT, test, as_form(then), as_form(otherwise)))
            form = self.algebra.select(test, as_form(then), as_form(otherwise), bits)
            return settled(form, bits) if bits else form
        if isinstance(then, float | Atom) or isinstance(otherwise, float | Atom):
            return self.algebra.opaque(
                "a float is chosen here by a test of a sample, as in a clamp, and that has a model only for "
                "integers. Check the filter apart from it"
            )
        return as_form(self.algebra.opaque(BRANCH))

    def _error(self, reason: str) -> LiftError:
        return LiftError(self.algebra.origin.place, reason)
