"""Give each symbol of the compiled files its function or its memory."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from fxverify.sources.lifting.execution.memory import UNSET, Block, Memory, Pointer
from fxverify.sources.lifting.ir.module import Function, Module
from fxverify.sources.lifting.ir.tokens import Address, UnreadableError
from fxverify.sources.lifting.ir.types import Sort, Type
from fxverify.sources.lifting.places import NOWHERE, LiftError, Variable


class External(NamedTuple):
    """A symbol that no file defines."""

    name: str


class Linker:
    def __init__(self, modules: Sequence[Module], memory: Memory) -> None:
        self.modules, self._memory = modules, memory
        self._symbols: dict[tuple[Module, str], Any] = {}
        self._constants: dict[Function, dict[str, Any]] = {}
        # Each variable that can change, with what it held before any code ran.
        self.variables: dict[Block, dict[int, tuple[int, Any]]] = {}

    def constructors(self) -> list[Function]:
        """What C++ runs before main."""
        found = []
        for module in self.modules:
            if "@llvm.global_ctors" in module.globals:
                table = module.read_global("@llvm.global_ctors")
                assert not isinstance(table, str)
                found += [(rank, module.functions[entry.symbol]) for rank, entry, _ in table.value or ()]
        return [function for _, function in sorted(found, key=lambda pair: pair[0])]

    def constants(self, function: Function) -> dict[str, Any]:
        if function not in self._constants:
            stated = function.body.constants
            self._constants[function] = {k: self._linked(function.module, *stated[k]) for k in stated}
        return self._constants[function]

    def _linked(self, module: Module, type: Type, value: Any) -> Any:
        if isinstance(value, Address):
            return self._memory.moved(self._symbol(module, value.symbol), value.offset)
        if type.is_aggregate:
            members = type.members()
            parts = value if isinstance(value, tuple) else [value] * len(members)
            return tuple(self._linked(module, t, part) for (_, t), part in zip(members, parts, strict=True))
        if value is None or value is ...:
            return UNSET if value is ... else 0.0 if type.sort is Sort.FLOAT else 0
        return value

    def _symbol(self, module: Module, symbol: str) -> Any:
        if module.exports(symbol) or (symbol not in module.functions and symbol not in module.globals):
            owners = [other for other in self.modules if other.exports(symbol)]
            if not owners:
                return External(symbol[1:].strip('"').removeprefix("\\01").removeprefix("\\01_"))
            module = min(owners, key=lambda owner: owner.is_weak(symbol))
        if symbol in module.functions:
            return module.functions[symbol]
        if (module, symbol) not in self._symbols:
            self._define(module, symbol)
        return self._symbols[module, symbol]

    def _define(self, module: Module, symbol: str) -> None:
        try:
            found = module.read_global(symbol)
        except (UnreadableError, ValueError, IndexError):
            raise LiftError(NOWHERE, f"the initial value of `{symbol[1:]}` has no model") from None
        if isinstance(found, str):
            self._symbols[module, symbol] = self._symbol(module, found)
            return
        describe = partial(module.debug.variable, found.record)
        named = describe if found.record else lambda _: Variable(symbol[1:].rpartition(".")[2])
        block = Block(found.type.size, named, found.writable, True, found.writable)
        self._symbols[module, symbol] = Pointer(block, 0)
        pending = [(0, found.type, found.value)]
        while pending:
            offset, type, value = pending.pop()
            if value is None or value is ...:
                continue
            if type.is_aggregate:
                pending += [(offset + at, t, v) for (at, t), v in zip(type.members(), value, strict=True)]
            else:
                block.cells[offset] = type.bits + 7 >> 3, self._linked(module, type, value)
        if found.writable:
            self.variables[block] = dict(block.cells)
