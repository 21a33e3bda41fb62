"""The objects that C source declares, and the expression that each of their elements is given."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import tree_sitter_c
from tree_sitter import Language, Node, Parser

from fxverify.ground.lazy import lazy
from fxverify.sources.readers.c.constants import (
    HEADER_CONSTANTS,
    NotConstant,
    Number,
    converted,
    evaluate,
    part,
    text_of,
)
from fxverify.sources.readers.c.types import (
    POINTER,
    Array,
    CType,
    Struct,
    integer_bits,
    is_float,
    is_single,
    member_type,
    number_type,
)

# Indexes and member names. None is an index that is known only at run time.
Path = tuple[int | str | None, ...]


class Write(NamedTuple):
    value: Node | None  # None if it is computed at run time
    scope: "Scope"
    line: int
    initial: bool


@dataclass(eq=False)
class Object:
    name: str
    line: int
    scope: "Scope"
    specifier: Node | None = None  # None if it is declared in another file
    declarator: Node | None = None
    writes: list[tuple[Node | None, Write]] = field(default_factory=list)  # each with what it assigns to

    @lazy
    def type(self) -> CType:
        return self.scope.declared(self.specifier, self.declarator)

    @lazy
    def elements(self) -> dict[Path, list[Write]]:
        found: dict[Path, list[Write]] = {}
        for target, write in self.writes:
            path = write.scope.place(target)[1] if target else ()
            leaves = (
                _leaves(self.type_at(path), deque([write.value]), path, write.scope) if write.value else ()
            )
            for leaf, node in leaves or [(path, None)]:
                line = line_of(node) if node and target is None and not node.is_missing else write.line
                found.setdefault(leaf, []).append(write._replace(value=node, line=line or write.line))
        return found

    def type_at(self, path: Path) -> CType:
        whole = self.type
        for key in path:
            whole = member_type(whole, key)
        return whole


@dataclass(eq=False)
class Scope:
    """The file, or one function."""

    function: str = ""
    outer: "Scope | None" = None
    objects: dict[str, Object] = field(default_factory=dict)
    types: dict[str, tuple[Node, Node | None]] = field(default_factory=dict)

    def find(self, name: str) -> Object | None:
        return self.objects.get(name) or (self.outer.find(name) if self.outer else None)

    def place(self, node: Node) -> tuple[Object | None, Path]:
        """The element that an expression such as `s[1].b0` stands for."""
        match node.type:
            case "identifier":
                return self.find(text_of(node)), ()
            case "parenthesized_expression" if node.named_children:
                return self.place(node.named_children[0])
            case "field_expression" | "subscript_expression":
                whole, path = self.place(part(node, "argument"))
                member = node.child_by_field_name("field")
                return whole, (*path, text_of(member) if member else self.whole(part(node, "index")))
        return None, ()

    def whole(self, node: Node | None) -> int | None:
        try:
            value = evaluate(node, self).value if node else None
        except NotConstant:
            return None
        return int(value) if value is not None and math.isfinite(value) and value == int(value) else None

    def value_of(self, node: Node) -> Number:
        """Only an element that is given one value, once, is a constant."""
        whole, path = self.place(node)
        if whole is None:
            if (name := text_of(node)) in HEADER_CONSTANTS:
                return HEADER_CONSTANTS[name]
            raise NotConstant(f"'{name}' is not defined in this file" if node.type == "identifier" else "")
        writes = whole.elements.get(path, [])
        if len(writes) != 1 or not writes[0].value or any(None in each for each in whole.elements):
            raise NotConstant(f"'{whole.name}' has no one value")
        c_type = whole.type_at(path)
        number = evaluate(writes[0].value, writes[0].scope)
        return converted(number, c_type) if isinstance(c_type, str) else number

    def type_named(self, descriptor: Node) -> CType:
        return self.declared(*map(descriptor.child_by_field_name, ("type", "declarator")))

    def size_of(self, node: Node) -> int:
        whole, path = self.place(node)
        c_type = whole.type_at(path) if whole else self.type_named(node)
        if whole and not path and isinstance(c_type, Array) and c_type.length is None:
            c_type = Array(len({each[0] for each in whole.elements if each}), c_type.element)
        return _size(c_type)

    def declared(self, specifier: Node | None, declarator: Node | None) -> CType:
        c_type = self._specified(specifier) if specifier else ""
        while declarator and declarator.type.endswith("declarator"):
            if "array" in declarator.type:
                c_type = Array(self.whole(declarator.child_by_field_name("size")), c_type)
            elif declarator.type != "init_declarator":
                c_type = POINTER
            declarator = declarator.child_by_field_name("declarator")
        return c_type

    def _specified(self, specifier: Node) -> CType:
        if specifier.type == "struct_specifier" and (body := specifier.child_by_field_name("body")):
            members = (
                (declared_name(each), self.declared(line.child_by_field_name("type"), each))
                for line in body.named_children
                for each in line.children_by_field_name("declarator")
            )
            return Struct(tuple(members))
        name = text_of(specifier.child_by_field_name("name") or specifier) or "?"
        if not (known := number_type(name)) and name in self.types:
            definition = self.types.pop(name)  # so that `typedef struct s s` ends
            try:
                return self.declared(*definition)
            finally:
                self.types[name] = definition
        return known


def parse(code: str) -> Node:
    return Parser(Language(tree_sitter_c.language())).parse(code.encode()).root_node


def line_of(node: Node) -> int:
    return node.start_point.row + 1


def declared_name(declarator: Node | None) -> str:
    while declarator and declarator.type.endswith("declarator"):
        declarator = declarator.child_by_field_name("declarator")
    return text_of(declarator)


def _size(c_type: CType) -> int:
    if isinstance(c_type, Array) and c_type.length:
        return c_type.length * _size(c_type.element)
    if isinstance(c_type, str) and (bits := integer_bits(c_type) or (32 if is_single(c_type) else 0)):
        return bits // 8
    if isinstance(c_type, str) and is_float(c_type):
        return 8
    raise NotConstant


def _leaves(c_type: CType, items: deque[Node], path: Path, scope: Scope) -> list[tuple[Path, Node | None]]:
    """Take one object's worth from `items`. Inner braces are optional in C."""
    first = items[0].child_by_field_name("value") if items[0].type == "compound_literal_expression" else None
    if (first := first or items[0]).type == "initializer_list":
        items.popleft()
        whole = Array(None, member_type(c_type, 0)) if isinstance(c_type, str) else c_type
        return list(_members(whole, deque(first.named_children), path, scope, braced=True))
    if path and (c_type.members if isinstance(c_type, Struct) else getattr(c_type, "length", None)):
        assert not isinstance(c_type, str)
        return list(_members(c_type, items, path, scope, braced=False)) or [(path, items.popleft())]
    return [(path, items.popleft())]


def _members(
    whole: Array | Struct, items: deque[Node], path: Path, scope: Scope, *, braced: bool
) -> Iterator[tuple[Path, Node | None]]:
    names = [name for name, _ in whole.members] if isinstance(whole, Struct) else []
    length = (len(names) if isinstance(whole, Struct) else whole.length) or math.inf
    position = 0
    while items and (braced or (position < length and items[0].type != "initializer_pair")):
        keys: Path = (names[position] if position < len(names) else position,)
        if items[0].type == "initializer_pair":
            pair = items.popleft()
            keys = tuple(map(_key, pair.children_by_field_name("designator"), [scope] * 8)) or (None,)
            position = names.index(keys[0]) if keys[0] in names else keys[0] if type(keys[0]) is int else 0
            items.appendleft(pair.child_by_field_name("value") or pair.children[-1])
        c_type: CType = whole
        for key in keys:
            c_type = member_type(c_type, key)
        yield from _leaves(c_type, items, path + keys, scope)
        position += 1


def _key(designator: Node, scope: Scope) -> int | str | None:
    if designator.type == "subscript_designator":
        return scope.whole(designator.named_children[0])
    return text_of(designator).lstrip(". ") if designator.type != "subscript_range_designator" else None
