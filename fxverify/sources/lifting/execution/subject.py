"""The user's function as something that takes and gives samples, from a state that can be restored."""

import difflib
from collections.abc import Callable, Sequence
from typing import Any

from fxverify.ground.errors import InputError
from fxverify.sources.lifting.execution.machine import STEPS_IN_A_CALL, Machine
from fxverify.sources.lifting.execution.memory import Block, Pointer, Snapshot, Unset
from fxverify.sources.lifting.ir.debug import Scalar
from fxverify.sources.lifting.ir.module import Function, Module
from fxverify.sources.lifting.ir.tokens import signed
from fxverify.sources.lifting.ir.types import Type
from fxverify.sources.lifting.places import NOWHERE, LiftError, Origin, Variable
from fxverify.sources.lifting.symbols.forms import Atom, Form, as_form

_SHAPES = "`T f(T x)` or `void f(const T *in, T *out, size_t count)`"


class Subject:
    def __init__(self, modules: Sequence[Module], function: str, init: str | None) -> None:
        self.machine = Machine(modules)
        self.function, self._layout = find_function(modules, function, "--function"), modules[0].layout
        debug = self.function.module.debug
        self.place = debug.place(self.function.record) or NOWHERE
        result, *parameters = debug.signature(self.function.record)
        pointers = [each.pointer if each else None for each in parameters]
        self.count: Scalar | None = None  # the type of a block function's count
        if pointers == [False] and result and parameters[0] and not result.pointer:
            self.input, self.output = parameters[0], result
        elif pointers == [True, True, False] and parameters[0] and parameters[1]:
            self.input, self.output, self.count = parameters[0], parameters[1], parameters[2]
        else:
            raise LiftError(
                self.place,
                f"`{function}` is not {_SHAPES}. Write a small function of such a shape that calls it, "
                "with its state and coefficients in static variables",
            )
        for each in (self.input, self.output):
            if each.bits > 64 or each.name in ("_Bool", "bool") or (each.floating and each.bits < 32):
                raise LiftError(self.place, f"samples of type `{each.name}` have no model")
        self._buffers = [Block(0, lambda at, name=name: Variable(name)) for name in ("in", "out")]  # type: ignore[misc]
        for constructor in self.machine.linker.constructors():
            self.machine.call(constructor, [])
        if init:
            first = find_function(modules, init, "--init")
            if first.body.parameters:
                raise InputError(
                    f"--init names a `void f(void)`, but `{init}` takes arguments. Wrap it in one."
                )
            self.machine.call(first, [])
        self.start = self.snapshot()
        self.machine.memory.changed.clear()
        # For code that takes only multiples of `least_block`: what stands in for a block of one, and the
        # unknown that it has for each cell.
        self.least_block = 1
        self.step: Callable[[Any], Any] | None = None
        self.leaves: dict[Pointer, Atom] = {}

    def snapshot(self) -> Snapshot:
        return {block: dict(block.cells) for block in self.machine.linker.variables}

    def restore(self, snapshot: Snapshot) -> None:
        """A variable that no code had touched by then goes back to its initializer."""
        for block, initializer in self.machine.linker.variables.items():
            block.cells = dict(snapshot.get(block, initializer))

    def process(self, samples: Sequence[Any]) -> list[Any]:
        """One call. Integers come back as forms, with the sign that the output's type gives them."""
        if self.step and len(samples) == 1:
            return [self.step(samples[0])]
        machine, taken, given = self.machine, self._type(self.input), self._type(self.output)
        samples = [signed(value, taken.bits) if isinstance(value, int) else value for value in samples]
        if self.count is None:
            results = [machine.call(self.function, samples)]
        else:
            source, target = self._buffers
            source.size, target.size = taken.size * len(samples), given.size * len(samples)
            source.cells = {k * taken.size: (taken.size, value) for k, value in enumerate(samples)}
            target.cells = {}
            count = signed(len(samples), self.count.bits)
            budget = STEPS_IN_A_CALL * (1 + (len(samples) > 1))
            machine.call(self.function, [Pointer(source, 0), Pointer(target, 0), count], budget)
            places = [Pointer(target, k * given.size) for k in range(len(samples))]
            if any(isinstance(machine.memory.contents(at, given.size), Unset) for at in places):
                raise LiftError(
                    self.place,
                    f"given a block of {len(samples)}, this writes too few outputs. It must write one "
                    "for each input, in blocks of any size",
                )
            results = [machine.memory.load(at, given) for at in places]
        return [self._result(value) for value in results]

    def _result(self, value: Any) -> Any:
        if isinstance(value, float | Atom) if self.output.floating else isinstance(value, int | Form):
            if self.output.floating:
                return value
            return self.machine.integers.read(value, self.output.bits, unsigned=self.output.unsigned)
        with self.machine.algebra.at(Origin(self.place)):
            atom = self.machine.algebra.opaque("the function returns no number on some path")
        return atom if self.output.floating else as_form(atom)

    def _type(self, scalar: Scalar) -> Type:
        return self._layout.floating(scalar.bits) if scalar.floating else self._layout.integer(scalar.bits)


def find_function(modules: Sequence[Module], name: str, flag: str) -> Function:
    """By its name in the source. The first file that has it wins."""
    known: list[str] = []
    for module in modules:
        named = {
            function: module.debug.qualified_name(function.record)
            for function in module.functions.values()
            if module.debug.place(function.record)
        }
        found = [each for each, full in named.items() if name in (full, full.rpartition("::")[2])]
        if len(found) > 1:
            raise InputError(
                f"{flag} {name} names {len(found)} functions. Call the right one from a new one."
            )
        if found:
            return found[0]
        known += named.values()
    close = difflib.get_close_matches(name, known, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    listed = f" Choose from: {', '.join(known[:20])}." if known else " The file defines no function."
    raise InputError(f"{flag} {name}: no file defines a function of that name.{hint}{listed}")
