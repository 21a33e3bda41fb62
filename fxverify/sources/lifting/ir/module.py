"""A compiled file: its globals and functions. A body is parsed when it is first called."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fxverify.ground.lazy import lazy
from fxverify.sources.lifting.ir.debug import Debug
from fxverify.sources.lifting.ir.tokens import Tokens, UnreadableError
from fxverify.sources.lifting.ir.types import VOID, Layout, Sort, Type, array_of
from fxverify.sources.lifting.places import Origin

BINARY = {"add", "sub", "mul", "sdiv", "udiv", "srem", "urem", "shl", "lshr", "ashr", "and", "or", "xor"}
FLOAT_BINARY = {"fadd", "fsub", "fmul", "fdiv", "frem"}
CASTS = {"trunc", "sext", "zext", "fptrunc", "fpext", "sitofp", "uitofp", "fptosi", "fptoui"}
CASTS |= {"bitcast", "addrspacecast", "ptrtoint", "inttoptr"}
EXIT = ""  # the block after every return

_NAME = r'(?:"[^"]*"|[-\w.$]+)'
_DEBUG_RECORD = re.compile(r"!dbg (!\d+)")
# Inline assembly is read as a call of a function that is named for it.
_ASSEMBLY = re.compile(r'\basm (?:\w+ )*"([^"]*)", "([^"]*)"')
_DECLARED = re.compile(rf"dbg[._]declare\(.*?(%{_NAME}), (?:metadata )?(!\d+)")


class Instruction(NamedTuple):
    """Operands name registers. Each constant has a register of its own, which is filled on entry."""

    op: str
    result: str = ""
    type: Type = VOID
    operands: tuple[str, ...] = ()
    detail: Any = None  # flags, labels, strides or a second type, as `op` needs
    origin: Origin | None = None


class Global(NamedTuple):
    type: Type
    value: Any
    writable: bool
    record: str


@dataclass
class Body:
    parameters: list[str] = field(default_factory=list)
    copied: dict[str, int] = field(default_factory=dict)  # the size of each struct passed by value
    blocks: dict[str, list[Instruction]] = field(default_factory=dict)
    constants: dict[str, tuple[Type, Any]] = field(default_factory=dict)
    variables: dict[str, str] = field(default_factory=dict)  # the debug record of each local

    @lazy
    def joins(self) -> dict[str, str]:
        """For each block, the first that every path from it must reach."""
        following = {
            label: block[-1].detail if block[-1].op in ("br", "switch") else (EXIT,)
            for label, block in self.blocks.items()
        }
        after = {label: {*self.blocks, EXIT} for label in self.blocks} | {EXIT: {EXIT}}
        changed = True
        while changed:
            changed = False
            for label in reversed(self.blocks):
                common = {label} | set.intersection(*(after[target] for target in following[label]))
                changed |= common != after[label]
                after[label] = common
        return {label: max(after[label] - {label}, key=lambda b: len(after[b])) for label in self.blocks}


@dataclass(eq=False)
class Function:
    module: "Module"
    symbol: str
    lines: list[str]

    @lazy
    def record(self) -> str:
        return _record(self.lines[0])

    @lazy
    def body(self) -> Body:
        return _BodyReader(self).body


class Module:
    def __init__(self, text: str, own_headers: str) -> None:
        layout = re.search(r'^target datalayout = "(.*)"', text, re.MULTILINE)
        self.layout = Layout(layout[1] if layout else "")
        self.debug = Debug(dict(re.findall(r"^(!\d+) = (.*)", text, re.MULTILINE)), own_headers)
        self._type_lines = dict(re.findall(rf"^(%{_NAME}) = type (.*)", text, re.MULTILINE))
        self._types: dict[str, Type] = {}
        self.globals: dict[str, str] = {
            name: line
            for name, line in re.findall(rf"^(@{_NAME}) = (.*)", text, re.MULTILINE)
            if not line.startswith("extern")
        }
        self.functions = {
            found[1]: Function(self, found[1], found[0].split("\n"))
            for found in re.finditer(rf"^define [^@]*(@{_NAME})\(.*\n(?:(?!\}}).*\n)*", text, re.MULTILINE)
        }

    def exports(self, symbol: str) -> bool:
        return self._linkage(symbol) not in ("", "internal", "private")

    def is_weak(self, symbol: str) -> bool:
        return self._linkage(symbol).startswith(("weak", "linkonce"))

    def _linkage(self, symbol: str) -> str:
        line = self.functions[symbol].lines[0] if symbol in self.functions else self.globals.get(symbol, "")
        return line.removeprefix("define ").partition(" ")[0]

    def tokens(self, line: str) -> Tokens:
        return Tokens(line, self.layout, self._named_type)

    def read_global(self, symbol: str) -> Global | str:
        """The variable, or the symbol that this one is another name for."""
        line = self.globals[symbol]
        tokens = self.tokens(line)
        words = tokens.words()
        if "alias" in words:
            return str(re.findall(rf"@{_NAME}", line)[0])
        type = tokens.type()
        return Global(type, tokens.constant(type), "constant" not in words, _record(line))

    def _named_type(self, name: str) -> Type:
        if name not in self._types:
            self._types[name] = VOID  # a struct may hold a pointer to a function that returns it
            self._types[name] = self.tokens(self._type_lines[name]).type()
        return self._types[name]


def _record(line: str) -> str:
    found = _DEBUG_RECORD.search(line)
    return found[1] if found else ""


class _BodyReader:
    def __init__(self, function: Function) -> None:
        self.body, module = Body(), function.module
        header = function.lines[0]
        tokens = self._tokens = module.tokens(header[header.index(function.symbol + "(") :])
        tokens.take(), tokens.take()
        copied = iter(re.findall(r"byval\(([^)]*)\)", header))
        while not tokens.accept(")") and tokens.peek() != "...":
            _, words, name, _ = tokens.type(), tokens.words(), tokens.take(), tokens.accept(",")
            self.body.parameters.append(name)
            if "byval" in words:
                self.body.copied[name] = module.tokens(next(copied)).type().size
        block: list[Instruction] = []
        for line in _statements(function.lines[1:]):
            if label := re.match(rf"({_NAME}):", line):
                block = self.body.blocks["%" + label[1]] = []
            elif declared := _DECLARED.search(line):
                self.body.variables[declared[1]] = declared[2]
            elif "#dbg_" not in line and "@llvm.dbg." not in line:
                self._tokens = module.tokens(_ASSEMBLY.sub(r'@"asm:\1|\2"', line))
                place = module.debug.place(_record(line))
                block.append(self._instruction(line)._replace(origin=place and Origin(place)))

    def _instruction(self, line: str) -> Instruction:
        tokens, result = self._tokens, ""
        if tokens.peek(1) == "=":
            result, _ = tokens.take(), tokens.take()
        op, flags = tokens.take(), tokens.words()
        try:
            return Instruction(*self._read("call" if "call" in flags else op, result, flags))
        except (UnreadableError, ValueError, IndexError, KeyError):
            return Instruction("unknown", detail="inline assembly" if " asm " in line else f"'{op}'")

    def _read(self, op: str, result: str, flags: list[str]) -> tuple[Any, ...]:
        tokens = self._tokens
        if op in ("br", "switch"):
            return op, result, *self._branch()
        if op == "unreachable":
            return (op,)
        type = tokens.type()
        if op in BINARY or op in FLOAT_BINARY or op in ("icmp", "fcmp"):
            left, _, right = self._operand(type), tokens.take(), self._operand(type)
            return op, result, type, (left, right), flags
        if op in CASTS:
            return op, result, type, (self._operand(type),), tokens.type()
        if op in ("alloca", "load"):
            return op, result, type, (self._typed(),) if tokens.more() else (), flags
        if op == "getelementptr":
            return op, result, type, *self._strides(type)
        if op == "phi":
            sources = {}
            while tokens.accept("["):
                value, _, label, _ = self._operand(type), tokens.take(), tokens.take(), tokens.take()
                sources[label] = value
                tokens.more()
            return op, result, type, (), sources
        if op == "call":
            callee, _ = self._operand(type), tokens.take()
            arguments = tokens.listed(")", self._with_type)
            return op, result, type, (callee, *(name for _, name in arguments)), [t for t, _ in arguments]
        if op == "ret":
            return op, result, type, () if type.sort is Sort.OTHER else (self._operand(type),)
        if op in ("store", "select", "fneg", "freeze", "extractvalue", "insertvalue"):
            operands, indices = [self._operand(type)], []
            while tokens.more():
                if tokens.peek().isdigit():
                    indices.append(int(tokens.take()))
                else:
                    last, name = self._with_type()
                    operands.append(name)
            return op, result, last if op == "select" else type, tuple(operands), indices
        raise UnreadableError

    def _branch(self) -> tuple[Type, tuple[str, ...], tuple[str, ...]]:
        """For a switch, the operands are its value and each case's, and the first label is the default."""
        tokens, type, operands, labels = self._tokens, VOID, [], []
        while tokens.peek() and tokens.peek()[0] != "!":
            if tokens.accept("label"):
                labels.append(tokens.take())
            elif tokens.peek() in ",[]":
                tokens.take()
            else:
                type, name = self._with_type()
                operands.append(name)
        return type, tuple(operands), tuple(labels)

    def _strides(self, type: Type) -> tuple[tuple[str, ...], tuple[int, tuple[int, ...]]]:
        """The base and the indices that vary; then the fixed offset, and the stride of each index."""
        self._tokens.more()
        operands, offset, strides, inside = [self._typed()], 0, [], array_of(type, 0)
        while self._tokens.more():
            index = self._typed()
            if inside.sort is Sort.STRUCT:
                member = self.body.constants[index][1]
                offset, inside = offset + inside.offsets[member], inside.parts[member]
            else:
                inside = inside.parts[0]
                operands.append(index)
                strides.append(inside.size)
        return tuple(operands), (offset, tuple(strides))

    def _with_type(self) -> tuple[Type, str]:
        type = self._tokens.type()
        return type, self._operand(type)

    def _typed(self) -> str:
        return self._with_type()[1]

    def _operand(self, type: Type) -> str:
        self._tokens.words()
        if self._tokens.peek()[:1] == "%":
            return self._tokens.take()
        name = str(len(self.body.constants))
        self.body.constants[name] = type, self._tokens.constant(type)
        return name


def _statements(lines: list[str]) -> Iterator[str]:
    """A switch takes a line for each case."""
    held = ""
    for line in lines:
        held += line
        if held and (not held.startswith("  switch") or line.startswith("  ]")):
            yield held
            held = ""
