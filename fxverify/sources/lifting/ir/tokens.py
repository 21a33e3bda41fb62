"""One line of IR as tokens, and the types and constants in it. Reads clang 14's typed pointers too."""

import re
import struct
from collections.abc import Callable
from typing import Any, NamedTuple

from fxverify.sources.lifting.ir.debug import unescaped
from fxverify.sources.lifting.ir.types import VOID, Layout, Sort, Type, array_of, struct_of

_TOKEN = re.compile(r'[%@c]?"[^"]*"|[%@!#$]?[-+\w.$]+|\S')
_INTEGER_TYPE = re.compile(r"i\d+")
_OTHER_TYPES = {"void": 0, "metadata": 0, "label": 0, "opaque": 0, "half": 2, "bfloat": 2}
_OTHER_TYPES |= {"x86_fp80": 16, "fp128": 16}
_CASTS = ("bitcast", "addrspacecast", "inttoptr", "ptrtoint")
_NOT_ATTRIBUTES = {"float", "double", "ptr", "true", "false", "null", "undef", "poison", "zeroinitializer"}
_NOT_ATTRIBUTES |= {"getelementptr", "asm", *_CASTS, *_OTHER_TYPES}
_CLOSING = {"(": ")", "[": "]", "{": "}", "<": ">"}


class UnreadableError(Exception):
    """IR that a filter has no use for. It is an error only if it is run."""


class Address(NamedTuple):
    """A constant pointer, before linking."""

    symbol: str
    offset: int = 0


def signed(value: int, bits: int) -> int:
    """The form in which known integers are kept. A truth value is 0 or 1."""
    half = 1 << bits - 1
    return value & 1 if bits == 1 else (value + half & 2 * half - 1) - half


class Tokens:
    def __init__(self, line: str, layout: Layout, named: Callable[[str], Type]) -> None:
        self._tokens: list[str] = [*_TOKEN.findall(line), "", ""]
        self._at, self._layout, self._named = 0, layout, named

    def peek(self, ahead: int = 0) -> str:
        return self._tokens[self._at + ahead]

    def take(self) -> str:
        if not self.peek():
            raise UnreadableError
        self._at += 1
        return self._tokens[self._at - 1]

    def accept(self, token: str) -> bool:
        return self.peek() == token and bool(self.take())

    def more(self) -> bool:
        """Pass a comma, if another operand follows it."""
        return self.peek() == "," and self.peek(1)[0] != "!" and self.peek(1) != "align" and self.accept(",")

    def words(self) -> list[str]:
        """Pass flags and attributes, and give their names."""
        found = []
        while (word := self.peek())[:1].isalpha() and word[-1] != '"':
            if word in _NOT_ATTRIBUTES or _INTEGER_TYPE.fullmatch(word):
                break
            found.append(self.take())
            if self.peek() == "(":
                self._skip_brackets()
            elif word == "align":
                self.take()
        return found

    def listed(self, closing: str, item: Callable[[], Any]) -> list[Any]:
        found = []
        while not self.accept(closing):
            found.append(item())
            self.accept(",")
        return found

    def type(self) -> Type:
        self.words()
        found = self._plain_type()
        while True:
            if self.accept("addrspace") or self.peek() == "(":
                self._skip_brackets()
            elif self.accept("*"):
                found = self._layout.pointer
            else:
                return found

    def _plain_type(self) -> Type:
        token = self.take()
        if token[0] == "%":
            return VOID if self.peek() in ("*", "addrspace") else self._named(token)
        if token == "{" or (token == "<" and self.accept("{")):
            fields = self.listed("}", self.type)
            return struct_of(fields, packed=token == "<" and self.accept(">"))
        if token in ("[", "<"):
            count, _, element, _ = int(self.take()), self.take(), self.type(), self.take()
            return array_of(element, count, vector=token == "<")
        if token in ("float", "double"):
            return self._layout.floating(32 if token == "float" else 64)
        if token == "ptr":
            return self._layout.pointer
        if token in _OTHER_TYPES:
            return Type(Sort.OTHER, _OTHER_TYPES[token], _OTHER_TYPES[token] or 1)
        if not _INTEGER_TYPE.fullmatch(token):
            raise UnreadableError
        return self._layout.integer(int(token[1:]))

    def constant(self, type: Type) -> Any:
        """A number, an Address, or a tuple of them. None is all zeros, and `...` is undefined."""
        self.words()
        token = self.take()
        if token in ("undef", "poison"):
            return ...
        if token == "zeroinitializer":
            return None
        if token in ("null", "false", "true"):
            return int(token == "true")
        if token[0] == "@":
            return Address(token)
        if token.startswith('c"'):
            return tuple(signed(byte, 8) for byte in unescaped(token))
        if token in _CLOSING:
            packed = token == "<" and self.accept("{")
            parts = self.listed("}" if packed else _CLOSING[token], lambda: self.constant(self.type()))
            if packed:
                self.take()
            return tuple(parts)
        if token in _CASTS:
            _, value, _, _, _ = self.take(), self.constant(self.type()), self.take(), self.type(), self.take()
            return value
        if token == "getelementptr":
            return self._element_address()
        if type.sort is Sort.INTEGER:
            return signed(int(token), type.bits)
        if type.sort is not Sort.FLOAT:
            raise UnreadableError
        return struct.unpack(">d", int(token, 16).to_bytes(8))[0] if token[:2] == "0x" else float(token)

    def _element_address(self) -> Any:
        while (token := self.take()) != "(":
            if token == "inrange":
                self._skip_brackets()
        inside, _ = array_of(self.type(), 0), self.take()
        base, *indices = self.listed(")", lambda: self.constant(self.type()))
        offset = 0
        for index in indices:
            is_array = inside.sort is Sort.ARRAY
            offset += index * inside.parts[0].size if is_array else inside.offsets[index]
            inside = inside.parts[0 if is_array else index]
        return Address(base.symbol, base.offset + offset) if isinstance(base, Address) else base + offset

    def _skip_brackets(self) -> None:
        depth = 0
        while depth := depth + {"(": 1, ")": -1}.get(self.take(), 0):
            pass
