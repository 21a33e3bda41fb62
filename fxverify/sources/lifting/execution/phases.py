"""Find which memory holds samples, and what one call does to it.

The rest of memory, such as a ring buffer's index, is run concretely until it repeats. Each of its values is
a phase, and every phase is run with the input and all stored samples left symbolic.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from fxverify.sources.lifting.execution.memory import Block, Pointer, Snapshot, Unset
from fxverify.sources.lifting.execution.subject import Subject
from fxverify.sources.lifting.places import LiftError, Origin, Variable
from fxverify.sources.lifting.symbols.forms import Atom, Form, Interval, Op, as_form
from fxverify.sources.lifting.symbols.quantizers import modulo

_SPARE_PHASES = 300


class Cell(NamedTuple):
    """Memory that holds a value which depends on the samples."""

    pointer: Pointer
    bits: int
    floating: bool
    variable: Variable
    before: Atom  # what it holds when a call begins


@dataclass
class Phase:
    output: Any
    after: dict[Cell, Any]  # in the order of the stores
    hazards: list[Atom]


@dataclass
class Phases:
    subject: Subject
    sample: Any  # the symbolic input
    cells: dict[Pointer, Cell] = field(default_factory=dict)
    calls: list[Phase] = field(default_factory=list)
    first_repeated: int = 0  # the calls before this one are not made again
    last: Snapshot | None = None  # the state before the last call, where a ring's index turns round
    # Counters that run freely, by the size of each. Only the low bits of such a counter stay concrete.
    _counters: dict[Pointer, int] = field(default_factory=dict)
    _modulus: int = 1

    def explore(self) -> None:
        while not self._try():
            pass

    def begin(self, state: Snapshot | None = None) -> None:
        """That state or the one after --init, with every stored sample unknown."""
        self.subject.restore(state or self.subject.start)
        self._plant()

    def first_call_is_like(self, later: int) -> bool:
        """The first call runs from one state only, and may construct it, as for a static object in C++."""
        subject, memory = self.subject, self.subject.machine.memory
        subject.restore(subject.start)
        held = [(cell, memory.contents(cell.pointer, cell.bits // 8)) for cell in self.cells.values()]
        first = subject.process([self.sample]), [*map(self.held, self.cells.values())]
        self.begin()
        for _ in range(later):
            subject.process([self.sample])
            self._plant()
        for cell, value in held:
            memory.put(cell.pointer, cell.bits // 8, value)
        return first == (subject.process([self.sample]), [*map(self.held, self.cells.values())])

    def _try(self) -> bool:
        """False if it learnt of more cells, and must start again."""
        memory, integers = self.subject.machine.memory, self.subject.machine.integers
        self.begin()
        self.calls, seen, grown = [], dict[object, int](), False
        history: list[dict[Pointer, Any]] = []
        while (key := frozenset((control := self.control()).items())) not in seen:
            seen[key] = len(self.calls)
            history.append(control)
            if len(self.calls) > 2 * len(self.cells) + _SPARE_PHASES + self._modulus:
                self._find_counters(history)
                return False
            memory.written, integers.hazards = {}, {}
            self.last = self.subject.snapshot() if self.calls and self.subject.count else None
            (output,) = self.subject.process([self.sample])
            written = list(memory.written)
            if self._learn(written, first=not self.calls):
                grown, seen = True, {}
            elif grown:
                return False
            order = dict.fromkeys([*(at for at in written if at in self.cells), *self.cells])
            after = {self.cells[at]: self.held(self.cells[at]) for at in order}
            self.calls.append(Phase(output, after, list(integers.hazards)))
            self._plant()
        self.first_repeated = seen[key]
        return not grown

    def held(self, cell: Cell) -> Any:
        machine = self.subject.machine
        value = machine.memory.contents(cell.pointer, cell.bits // 8)
        if cell.floating:
            fits = isinstance(value, float | Atom)
            return value if fits else machine.memory.reinterpreted(value, cell.bits // 8, True)
        if isinstance(value, int | Form):
            return machine.integers.read(value, cell.bits, unsigned=cell.variable.unsigned)
        return as_form(machine.algebra.opaque(f"`{cell.variable.path}` holds no integer, or was never set"))

    def control(self) -> dict[Pointer, Any]:
        """All else that lasts from one call to the next."""
        found = {
            at: value
            for block in self.subject.machine.linker.variables
            for offset, (_, value) in block.cells.items()
            if (at := Pointer(block, offset)) not in self.cells and value != 0
        }
        return found | {at: self._count(at) for at in self._counters}

    def _plant(self) -> None:
        memory = self.subject.machine.memory
        for cell in self.cells.values():
            memory.put(cell.pointer, cell.bits // 8, cell.before if cell.floating else as_form(cell.before))
        for at, size in self._counters.items():
            memory.put(at, size, as_form(self._turns(at)) * self._modulus + self._count(at))

    def _learn(self, written: list[Pointer], *, first: bool) -> bool:
        count = len(self.cells)
        for at in written:
            size, value = at.block.cells.get(at.offset, (0, None))
            if isinstance(value, Form | Atom) and at not in self._counters:
                self._add(at, size, isinstance(value, Atom))
                # Zeros moved along a delay line. Without this, each call would show one more tap.
                for step in (size, -size) if first else ():
                    beside = Pointer(at.block, at.offset + step)
                    while beside in self.subject.machine.memory.written and _is_zero(beside, size, at):
                        self._add(beside, size, isinstance(value, Atom))
                        beside = Pointer(at.block, beside.offset + step)
        return len(self.cells) > count

    def _add(self, at: Pointer, size: int, floating: bool) -> None:
        if at in self.cells and self.cells[at].bits == 8 * size:
            return
        variable = at.block.variable(at.offset)
        for offset in range(at.offset - 15, at.offset + size):
            if (other := self.cells.get(Pointer(at.block, offset))) and offset + other.bits // 8 > at.offset:
                raise LiftError(self.subject.place, f"`{variable.path}` is stored in words of two sizes")
        if size == 2 and self.subject.machine.memory.unpacks and "16" not in variable.type_name:
            half = "low" if at.offset % 4 == 0 else "high"
            variable = Variable(f"{variable.path}.{half}", "int16_t")
        least = 0 if variable.unsigned else -(1 << 8 * size - 1)
        span: Interval = least, least + (1 << 8 * size) - 1
        algebra = self.subject.machine.algebra
        with algebra.at(Origin(self.subject.place, lambda: variable)):
            before = self.subject.leaves.get(at) or algebra.atom(Op.LEAF, at, span=span)
            self.cells[at] = Cell(at, 8 * size, floating, variable, before)

    def _find_counters(self, history: list[dict[Pointer, Any]]) -> None:
        changing = [at for at in history[-1] | history[-2] if history[-1].get(at) != history[-2].get(at)]
        counts = {at: [state.get(at, 0) for state in history[-_SPARE_PHASES:]] for at in changing}
        steady = [
            at
            for at, values in counts.items()
            if at not in self._counters
            and all(isinstance(value, int) for value in values)
            and len({b - a for a, b in pairwise(values)}) == 1
        ]
        if not steady:
            raise self._changes(changing[0])
        self._counters |= {at: at.block.cells[at.offset][0] for at in steady}
        self._modulus = 1 << len(self.cells).bit_length() - 1 if self.cells else 1

    def _turns(self, at: Pointer) -> Atom:
        span = 0, (1 << 8 * self._counters[at]) - 1
        return self.subject.machine.algebra.atom(Op.LEAF, at, "turns", span=span)

    def _count(self, at: Pointer) -> int:
        """The low bits of a counter. They must follow from the low bits alone."""
        value = self.subject.machine.memory.contents(at, self._counters[at])
        if not isinstance(value, int | Form):
            raise self._changes(at)
        form = modulo(as_form(value), self._modulus)
        while (atom := form.sole) and atom.op is Op.WRAP and (1 << atom.args[2]) % self._modulus == 0:
            form = modulo(atom.args[0] + form.constant, self._modulus)
        if form.terms:
            raise self._changes(at)
        return form.constant % self._modulus

    def _changes(self, at: Pointer) -> LiftError:
        return LiftError(
            self.subject.place,
            f"`{at.block.variable(at.offset).path}` keeps changing from call to call, so this is not one "
            "fixed filter. Check it with that variable held at one value",
        )


def _is_zero(at: Pointer, size: int, like: Pointer) -> bool:
    """Whether another element of the same array holds zero."""
    block: Block = at.block
    held, value = block.cells.get(at.offset, (0, None))
    array, other = (block.variable(each.offset).path.rpartition("[")[0] for each in (at, like))
    return held == size and not isinstance(value, Unset) and value == 0 and array == other != ""
