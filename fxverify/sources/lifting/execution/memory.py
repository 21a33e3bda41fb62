"""Memory as separate objects, so that a pointer that leaves its object is caught."""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fxverify.sources.lifting.execution.integers import Integers, settled
from fxverify.sources.lifting.ir.tokens import signed
from fxverify.sources.lifting.ir.types import Sort, Type
from fxverify.sources.lifting.places import LiftError, Variable
from fxverify.sources.lifting.symbols.forms import Atom, Form, Op, as_form, total

_WIDEST = 16  # bytes in one cell


class Unset:
    """The value of memory that was never written."""


UNSET = Unset()


@dataclass(eq=False, repr=False, slots=True)
class Block:
    """A variable or an allocation. `cells` has the size and the value of what was stored at each offset."""

    size: int
    variable: Callable[[int], Variable]
    lasting: bool = False  # outlives a call, so it can hold state
    zeroed: bool = False
    writable: bool = True
    cells: dict[int, tuple[int, Any]] = field(default_factory=dict)


class Pointer(NamedTuple):
    block: Block
    offset: int


Snapshot = dict[Block, dict[int, tuple[int, Any]]]


class Memory:
    def __init__(self, integers: Integers) -> None:
        self._integers, self._algebra = integers, integers.algebra
        self.written: dict[Pointer, None] = {}  # lasting cells, in order
        self.volatile: dict[Pointer, None] = {}  # lasting cells that were read as such
        self.changed: set[Pointer] = set()  # lasting cells that were ever written
        # Whether a lasting word was stored with two 16-bit fields, and whether such a word becomes two cells.
        self.saw_pair = self.unpacks = False
        # While a branch on a sample is open: the cells of each block before its first store.
        self.undo: Snapshot | None = None

    def load(self, pointer: Any, type: Type) -> Any:
        if type.is_aggregate:
            return tuple(self.load(self.moved(pointer, at), part) for at, part in type.members())
        size = type.bits + 7 >> 3
        value = self.contents(pointer, size)
        if type.sort is Sort.FLOAT:
            return value if isinstance(value, float | Atom) else self.reinterpreted(value, size, True)
        if isinstance(value, float | Atom | Unset):
            return self.reinterpreted(value, size, False)
        return value & 1 if type.bits == 1 and isinstance(value, int) else value

    def contents(self, pointer: Any, size: int) -> Any:
        block, offset = self._checked(pointer, size, "reads")
        held, value = block.cells.get(offset) or (0, None)
        return value if held == size else self._assembled(block, offset, size)

    def store(self, pointer: Any, type: Type, value: Any) -> None:
        if type.is_aggregate:
            for (at, part), member in zip(type.members(), value, strict=True):
                self.store(self.moved(pointer, at), part, member)
        else:
            self.put(pointer, type.bits + 7 >> 3, value)

    def put(self, pointer: Any, size: int, value: Any) -> None:
        block, offset = self._writing(pointer, size)
        is_pair = block.lasting and size == 4 and self._is_pair(pointer, value)
        self.saw_pair |= is_pair
        if is_pair and self.unpacks:
            for at, half in enumerate((value, self._algebra.floor(value, 1 << 16))):
                self.put(
                    Pointer(block, offset + 2 * at),
                    2,
                    settled(self._integers.read(settled(half, 16), 16), 16),
                )
            return
        if block.cells.get(offset, (0,))[0] != size:
            self._clear(block, offset, size)
        block.cells[offset] = size, value
        if block.lasting:
            self.written[pointer] = None
            self.changed.add(pointer)

    def _is_pair(self, pointer: Pointer, value: Any) -> bool:
        """Whether a word is two fields of 16 bits: by how it is made, or by what is there already."""
        if not isinstance(value, Form):
            return False
        low = Form({atom: weight for atom, weight in value.terms.items() if weight % (1 << 16)})
        least, most = self._algebra.facts.span(low)
        is_masked = low.sole is not None and low.sole.op is Op.REST and least >= 0 and most < 1 << 16
        return is_masked or pointer.block.cells.get(pointer.offset, (0,))[0] == 2

    def copy(self, target: Any, source: Any, size: int) -> None:
        if not size:
            return
        block, start = self._checked(source, size, "reads")
        inside = dict(self._overlapping(block, start, size))
        parts, at = [], start
        while at < start + size:
            width, value = inside.get(at, (0, None))
            if not width or at + width > start + size:
                width, value = 1, self._assembled(block, at, 1)
            parts.append((at - start, width, value))
            at += width
        for at, width, value in parts:
            self.put(self.moved(target, at), width, value)

    def fill(self, target: Any, byte: int, size: int) -> None:
        if not size:
            return
        block, start = self._writing(target, size)
        if block.lasting:
            self.written.update((Pointer(block, at), None) for at, _ in self._overlapping(block, start, size))
        self._clear(block, start, size)
        if byte or not block.zeroed:
            block.cells.update((at, (1, byte)) for at in range(start, start + size))

    def moved(self, pointer: Any, by: int) -> Any:
        return Pointer(pointer.block, pointer.offset + by) if isinstance(pointer, Pointer) else pointer

    def reinterpreted(self, value: Any, size: int, as_float: bool) -> Any:
        """The same bits, as a float or as an integer."""
        code = "<f" if size == 4 else "<d"
        if isinstance(value, int) and as_float:
            return struct.unpack(code, value.to_bytes(size, "little", signed=True))[0]
        if isinstance(value, float):
            return int.from_bytes(struct.pack(code, value), "little", signed=True)
        reason = "this takes the bits of a float for an integer, or the reverse, which has no model"
        if isinstance(value, Unset):
            reason = "this reads a variable that was never set. Initialize it"
        # A float that is only moved through an integer register, as in a struct, stays what it is.
        elif isinstance(value, Atom):
            return value
        atom = self._algebra.opaque(reason)
        return atom if as_float else as_form(atom)

    def _checked(self, pointer: Any, size: int, verb: str) -> Pointer:
        if isinstance(pointer, Pointer):
            if pointer.offset >= 0 and pointer.offset + size <= pointer.block.size:
                return pointer
            name = pointer.block.variable(0).path.partition("[")[0].partition(".")[0]
            where = f"at byte {pointer.offset} of `{name}`, which has {pointer.block.size}"
            if not pointer.block.size:
                where = f"`{name}`, which is gone or is defined in no file. Give its file with --source"
            raise self._error(f"a wild pointer: this {verb} {where}")
        if isinstance(pointer, Form):
            raise self._integers.needed(pointer, "an address")
        if pointer == 0:
            raise self._error(
                f"this {verb} through a null pointer. If a function sets it, name that with --init"
            )
        raise self._error(f"a wild pointer: this {verb} a fixed address, such as a register of the hardware")

    def _writing(self, pointer: Any, size: int) -> Pointer:
        block = (checked := self._checked(pointer, size, "writes")).block
        if not block.writable:
            raise self._error(f"this writes to `{block.variable(checked.offset).path}`, which is constant")
        if self.undo is not None and block not in self.undo:
            self.undo[block] = dict(block.cells)
        return checked

    def _error(self, reason: str) -> LiftError:
        return LiftError(self._algebra.origin.place, reason)

    def _overlapping(self, block: Block, start: int, size: int) -> Iterator[tuple[int, tuple[int, Any]]]:
        near = block.cells if len(block.cells) < size + _WIDEST else range(start - _WIDEST + 1, start + size)
        for at in list(near):
            if (cell := block.cells.get(at)) and at < start + size and at + cell[0] > start:
                yield at, cell

    def _clear(self, block: Block, start: int, size: int) -> None:
        for at, (width, value) in self._overlapping(block, start, size):
            del block.cells[at]
            for low, high in ((at, start), (start + size, at + width)):
                if low < high:
                    block.cells[low] = high - low, self._part(value, width, low - at, high - low)

    def _part(self, value: Any, width: int, skip: int, size: int) -> Any:
        if isinstance(value, Unset) or size == width:
            return value
        if isinstance(value, float):
            value = self.reinterpreted(value, width, False)
        if not isinstance(value, int | Form):
            return as_form(self._algebra.opaque("this takes some bytes of a float or a pointer"))
        return settled(self._algebra.floor(as_form(value), 1 << 8 * skip), 8 * size)

    def _assembled(self, block: Block, start: int, size: int) -> Any:
        """A value from parts of other cells, least significant first."""
        parts, covered = [], 0
        for at, (width, value) in self._overlapping(block, start, size):
            low, high = max(at, start), min(at + width, start + size)
            part = self._part(value, width, low - at, high - low)
            if isinstance(part, Unset):
                return UNSET
            covered += high - low
            if isinstance(part, float):
                part = self.reinterpreted(part, width, False)
            if isinstance(part, int):
                part = as_form(part & (1 << 8 * (high - low)) - 1)
            elif not isinstance(part, Form):
                part = as_form(self._algebra.opaque("this joins a float or a pointer to other bytes"))
            elif high < start + size:
                part = self._algebra.rest(part, 1 << 8 * (high - low))
            parts.append((part, 1 << 8 * (low - start)))
        if covered < size and not block.zeroed:
            return UNSET
        whole = total(parts)
        return whole if whole.terms else signed(whole.constant, 8 * size)
