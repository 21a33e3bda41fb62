"""What C source declares, assigns and calls."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from tree_sitter import Node

from fxverify.ground.errors import InputError
from fxverify.ground.lazy import lazy
from fxverify.sources.readers.c.constants import NotConstant, text_of
from fxverify.sources.readers.c.objects import Object, Path, Scope, Write, declared_name, line_of, parse
from fxverify.sources.readers.c.preprocess import Defines, preprocess
from fxverify.sources.readers.c.tables import tables
from fxverify.sources.readers.c.types import NUMBER_TYPE, POINTER, is_integer
from fxverify.sources.readers.variables import MAX_VARIABLES, Variable, coefficient_in, coefficient_name, role

_BUFFER = re.compile("state|input|output|buf|delay|signal|samples", re.IGNORECASE)
_MARK = re.compile(
    r"^[ \t]*+#(?:define[ \t]|[ \t]++define[ \t]++[A-Z_]++[\w(]*+[ \t]++[-+(\d])"
    r"|\][\w\s()]{0,80}+=\s*+\{|^[ \t]*+\w++\[\d++\][ \t]*+=[^=]"
    rf"|\b(?:{NUMBER_TYPE}|struct|const(?:expr)?|void)[ \t>]++[^\n;]{{0,200}}?\w\s*+[=\[{{(][^;]{{0,4000}}+;",
    re.MULTILINE,
)
# A list in brackets, outside C's comments and strings, belongs to Python, MATLAB, JSON or TOML.
_COMMENT_OR_LIST = re.compile(
    r'/\*(?s:.*?)(?:\*/|\Z)|//.*|"[^"\n]*"|((?:[=:]|\A)\s*+(?:[\w.]++\()?\[[\s\[]*+[-+]?\.?\d[^\]]*?[,\s.])'
)


def looks_like_c(text: str) -> bool:
    return bool(_MARK.search(text)) and not any(found[1] for found in _COMMENT_OR_LIST.finditer(text))


class Located(NamedTuple):
    node: Node
    scope: Scope


class CSource:
    def __init__(self, text: str, defines: Defines = ()) -> None:
        result = preprocess(text, defines)
        self.code, self.other_builds = result.code, result.other_builds
        self.file = Scope()
        self.objects: list[Object] = []
        self.functions: list[str] = []
        self.calls: list[Located] = []
        self.assignments: list[Located] = []
        self.operations: list[Located] = []
        self._tables: dict[tuple[Object, str], Variable] = {}

        try:
            for name, line, body in result.macros:
                self._add_macro(name, line, body)
            self._walk(parse(self.code))
            self.everything = list(self._everything())
        except (RecursionError, NotConstant):
            raise InputError("The C cannot be followed. Give a file with the coefficients alone.") from None

    @lazy
    def arrays(self) -> list[Variable]:
        """Those that may be coefficients: tables, else objects of unknown type, else what code fills."""
        found = [each for each in self.everything if each.shape != () or each.fault or each.owner]
        found = [each for each in found if len(each.values) > 1 and _may_be_coefficients(each)]
        listed = [each for each in self.objects if any(write.initial for _, write in each.writes)]
        for rank in ({each for each in listed if not isinstance(each.type, str)}, set(listed)):
            ranked = {id(table) for (whole, _), table in self._tables.items() if whole in rank}
            if best := [each for each in found if id(each) in ranked]:
                return best
        return found

    @lazy
    def variables(self) -> list[Variable]:
        """The arrays that may be coefficients, and the constants that name a part of a filter."""
        arrays = {id(each) for each in self.arrays}
        records = {each.owner for each in self.everything if each.owner and coefficient_in(each.name)}
        records |= {each.owner for each in self.arrays if each.owner}
        return [
            each
            for each in self.everything
            if id(each) in arrays
            or (coefficient_in(each.name) and (each.owner or not each.shape or coefficient_name(each.name)))
            or (role(each.name) == "fs" and len(each.values) == 1)
            or (role(each.name) in ("gain", "shift") and each.owner in records and any(each.values))
            or (role(each.name) in ("b", "a") and each.shape == (1,))
        ]

    @lazy
    def gains(self) -> list[Variable]:
        """Constants named like a gain. What the code does with one cannot be seen from its name."""
        named = [each for each in self.everything if each.shape == () and not each.owner and not each.fault]
        return [
            each
            for each in named
            if re.search(r"(?i)gain|scale(?!r)|(^|_)g$", each.name) and each.values[0] not in (0, 1)
            if not each.doubt
        ]

    def table(self, whole: Object, path: Path) -> Variable | None:
        return self._tables.get((whole, [whole.name, *(key for key in path if isinstance(key, str))][-1]))

    def address(self, node: Node, scope: Scope, depth: int = 0) -> tuple[Object | None, Path]:
        """The element that a pointer such as `&c[6]`, `c + 6` or `presets[1]` points to."""
        inner = node.named_children[-1] if node.named_children else node
        if node.type in ("parenthesized_expression", "cast_expression"):
            whole, path = self.address(inner, scope, depth)
            while node.type == "cast_expression" and whole and not isinstance(whole.type_at(path), str):
                path += (0,)
            return whole, path
        if node.type == "binary_expression" and text_of(node.child_by_field_name("operator")) == "+":
            whole, path = self.address(node.named_children[0], scope, depth)
            start, step = path[-1] if path else 0, scope.whole(inner)
            return whole, (*path[:-1], start + step if isinstance(start, int) and step is not None else None)
        takes_address = node.type == "pointer_expression" and text_of(node).startswith("&")
        whole, path = scope.place(inner if takes_address else node)
        if whole and whole.type_at(path) == POINTER and len(writes := whole.elements.get(path, [])) == 1:
            value = writes[0].value
            if value and value.type != "initializer_list" and depth < 8:
                return self.address(value, writes[0].scope, depth + 1)
        return whole, path if takes_address else (*path, 0)

    def _everything(self) -> Iterator[Variable]:
        written = [each for each in self.objects if each.writes]
        places: dict[str, set[str]] = {}
        found = [(each, table) for each in written for table in tables(each)]
        for whole, table in found:
            places.setdefault(table.owner or table.name, set()).add(whole.scope.function)
        if sum(len(table.values) > 1 for _, table in found) > MAX_VARIABLES:
            raise InputError(f"The file holds more than {MAX_VARIABLES:,} arrays. Keep one filter.")
        for whole, table in found:  # namesakes go by their functions
            apart = whole.scope.function and len(places[table.owner or table.name]) > 1
            named = replace(table, owner=whole.scope.function) if apart else table
            self._tables[whole, table.name] = named
            yield named

    def _add_macro(self, name: str, line: int, body: str) -> None:
        is_list = "," in body and not body.strip().startswith("{") and "(" not in body
        tree = parse("\n" * (line - 1) + (f"T x = {{{body}}};" if is_list else f"T x = {body};"))
        declarator = tree.named_children[0].child_by_field_name("declarator")
        value = declarator and declarator.child_by_field_name("value")
        # A list that the code uses is found where it is used.
        if value and not tree.has_error and (value.type != "initializer_list" or not self._holds(value)):
            whole = self.file.objects.get(name) or self._declare(self.file, name, line)
            whole.writes.append((None, Write(value, self.file, line, True)))

    def _holds(self, values: Node) -> bool:
        return "".join(text_of(values).split()).strip("{}") in "".join(self.code.split())

    def _declare(
        self,
        scope: Scope,
        name: str,
        line: int,
        specifier: Node | None = None,
        declarator: Node | None = None,
    ) -> Object:
        whole = scope.objects[name] = Object(name, line, scope, specifier, declarator)
        self.objects.append(whole)
        return whole

    def _walk(self, root: Node) -> None:
        stack = [Located(root, self.file)]
        while stack:
            node, scope = here = stack.pop()
            field = node.child_by_field_name
            match node.type:
                case "function_definition":
                    scope = Scope(declared_name(field("declarator")), self.file, types=self.file.types)
                    self.functions.append(scope.function)
                case "declaration" | "parameter_declaration" | "type_definition":
                    for declarator in node.children_by_field_name("declarator"):
                        self._declaration(node, declarator, scope)
                case "struct_specifier" if field("name") and field("body"):
                    scope.types.setdefault(text_of(field("name")), (node, None))
                case "enumerator" if field("value"):
                    write = Write(field("value"), scope, line_of(node), True)
                    self._declare(scope, text_of(field("name")), write.line).writes.append((None, write))
                case "assignment_expression" | "update_expression":
                    self._assignment(node, scope)
                case "call_expression":
                    self.calls.append(here)
                case "binary_expression":
                    self.operations.append(here)
                case "initializer_list":
                    continue
                case "ERROR" if re.search(r"=\s*\{[\s{(]*[-+]?\.?\d|\d,\s*-?[\d.]+f?,", self._own_text(node)):
                    raise InputError(
                        f"line {line_of(node)}: this list of numbers is not valid C. Check its braces and "
                        "commas, or give a file with the coefficients alone."
                    )
            stack += (Located(child, scope) for child in reversed(node.named_children))

    @staticmethod
    def _own_text(node: Node) -> str:
        """Without the statements that were parsed."""
        lost = ("number_literal", "comma_expression", "initializer_list", "unary_expression")
        return " ".join(
            text_of(each) if not each.is_named or each.type in lost else "_" for each in node.children
        )

    def _declaration(self, node: Node, declarator: Node, scope: Scope) -> None:
        name, specifier = declared_name(declarator), node.child_by_field_name("type")
        value = declarator.child_by_field_name("value")
        if node.type == "type_definition" and specifier:
            scope.types.setdefault(name, (specifier, declarator))
        elif node.type == "declaration" or (scope.function and _is_defined(node)):
            whole = self._declare(scope, name, line_of(declarator), specifier, declarator)
            if value:
                whole.writes.append((None, Write(value, scope, whole.line, True)))
            if node.type == "parameter_declaration" or text_of(node).startswith("volatile"):
                whole.writes.append((None, Write(None, scope, whole.line, False)))

    def _assignment(self, node: Node, scope: Scope) -> None:
        self.assignments.append(Located(node, scope))
        target = root = node.child_by_field_name("left") or node.child_by_field_name("argument")
        while root and root.type in ("subscript_expression", "field_expression"):
            root = root.child_by_field_name("argument")
        if root and root.type == "identifier":
            whole = scope.find(text_of(root)) or self._declare(self.file, text_of(root), line_of(root))
            plain = text_of(node.child_by_field_name("operator")) == "="
            value = node.child_by_field_name("right") if plain else None
            whole.writes.append((target, Write(value, scope, line_of(node), False)))


def _is_defined(parameter: Node) -> bool:
    """Whether it belongs to a function's definition, and not to a prototype."""
    node: Node | None = parameter
    while node and node.type not in ("function_definition", "declaration"):
        node = node.parent
    return bool(node and node.type == "function_definition")


def _may_be_coefficients(array: Variable) -> bool:
    """Not a buffer of zeros, a test signal, or MATLAB's list of section lengths."""
    values = [value for value in array.values if value]
    is_buffer = _BUFFER.search(array.name) and "coef" not in array.name.lower()
    alternates = len(values) % 2 == 1 and set(values[::2]) == {1} and {1} < set(values) <= {1, 2, 3}
    is_lengths = array.c_type == "int" and alternates and role(array.name) != "b"
    is_count = is_integer(array.c_type) and role(array.name) == "ignored" and not array.is_words
    return bool(values) and not (is_buffer or is_lengths or is_count)
