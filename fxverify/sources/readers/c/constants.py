"""Constant expressions, with the value that a compiler for a 32-bit processor gives them."""

import math
import operator
import re
import struct
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from tree_sitter import Node

from fxverify.sources.readers.c.types import CType, integer_bits, is_float, is_integer, is_single
from fxverify.sources.readers.numbers import UNSIGNED, Printed


class NotConstant(Exception):
    """The message, if any, says why."""


class Number(NamedTuple):
    """A float literal keeps its printed digits until arithmetic needs its rounded value."""

    value: Any
    kind: str  # "int", "long" (any wider or unsigned integer), "float" or "double"
    is_pattern: bool = False  # written in hexadecimal or binary


class Names(Protocol):
    """What an expression needs to know of the declarations around it."""

    def value_of(self, node: Node) -> Number: ...

    def type_named(self, descriptor: Node) -> CType: ...

    def size_of(self, node: Node) -> int: ...


_INTEGERS = ("int", "long")
_LITERAL = re.compile(
    rf"(?:(?P<pattern>0x[0-9a-f]{{1,16}}|0b[01]{{1,64}})|(?P<octal>0[0-7]{{1,22}})|(?P<whole>\d{{1,30}}))"
    rf"(?P<wide>[ul]{{0,3}})|(?P<real>{UNSIGNED}|0x[0-9a-f.]+p[-+]?\d{{1,3}})(?P<suffix>f(?:16)?|l)?"
)
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda x, y: x / y if isinstance(x + y, float) else abs(x) // abs(y) * (1 if x * y > 0 else -1),
    "%": lambda x, y: int(math.fmod(x, y)),
    "<<": lambda x, y: x << min(y, 64),
    ">>": operator.rshift,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
}
_TESTS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "&&": lambda x, y: x and y,
    "||": lambda x, y: x or y,
}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sqrt", "sin", "cos", "tan", "exp", "log", "log10", "pow")},
    **{name: getattr(math, name) for name in ("fabs", "floor", "ceil", "ldexp")},
    **dict.fromkeys(("round", "lround"), lambda x: math.copysign(math.floor(abs(x) + 0.5), x)),
    **dict.fromkeys(("rint", "lrint"), round),
}
HEADER_CONSTANTS = {
    **dict.fromkeys(("M_PI", "PI"), Number(math.pi, "double")),
    "M_SQRT2": Number(math.sqrt(2), "double"),
    "M_SQRT1_2": Number(math.sqrt(0.5), "double"),
    **{f"INT{bits}_MAX": Number(2 ** (bits - 1) - 1, "int") for bits in (8, 16, 32)},
    **{f"INT{bits}_MIN": Number(-(2 ** (bits - 1)), "int") for bits in (8, 16, 32)},
}


def text_of(node: Node | None) -> str:
    return (node.text or b"").decode() if node else ""


def part(node: Node, field: str) -> Node:
    if (child := node.child_by_field_name(field)) is None:
        raise NotConstant
    return child


def evaluate(node: Node, names: Names) -> Number:
    if node.has_error:
        raise NotConstant
    try:
        return _evaluate(node, names)
    except (ArithmeticError, TypeError, ValueError, IndexError, RecursionError):
        raise NotConstant from None


def _evaluate(node: Node, names: Names) -> Number:
    def of(field: str) -> Number:
        return _evaluate(part(node, field), names)

    match node.type:
        case "number_literal":
            return _literal(text_of(node))
        case "parenthesized_expression":
            return _evaluate(node.named_children[0], names)
        case "unary_expression":
            return _unary(text_of(part(node, "operator")), of("argument"))
        case "binary_expression":
            return _binary(text_of(part(node, "operator")), of("left"), of("right"))
        case "conditional_expression":
            return of("consequence" if of("condition").value else "alternative")
        case "cast_expression":
            if not (c_type := names.type_named(part(node, "type"))) or not isinstance(c_type, str):
                raise NotConstant("its type is in a missing header")
            return converted(of("value"), c_type, wraps=True)
        case "sizeof_expression":
            return Number(names.size_of(node.named_children[0]), "long")
        case "call_expression":
            arguments = [_evaluate(each, names) for each in part(node, "arguments").named_children]
            return _call(text_of(part(node, "function")), arguments)
    return names.value_of(node)


def converted(number: Number, c_type: str, *, wraps: bool = False) -> Number:
    """As stored in this type. Unless it `wraps`, a decimal that is too large is left for its reader."""
    if is_float(c_type):
        value = number.value if isinstance(number.value, float) else float(number.value)
        return Number(value, "float" if is_single(c_type) else "double")
    if not is_integer(c_type):
        return number
    bits, value = integer_bits(c_type) or 32, int(_exact(number))
    low = 0 if c_type.startswith("u") and not number.is_pattern else -(2 ** (bits - 1))
    if number.kind not in _INTEGERS and not low <= value < low + 2**bits and c_type != "long":
        raise NotConstant(f"{value} does not fit {c_type}, and compilers differ in what they store")
    if number.kind in _INTEGERS and (wraps or number.is_pattern) and c_type != "long":
        value = (value - low) % 2**bits + low
    return Number(value, "long" if bits > 32 or c_type in ("long", "uint32_t") else "int")


def _literal(text: str) -> Number:
    if not (found := _LITERAL.fullmatch(text.lstrip("+-").replace("'", "").lower())):
        raise NotConstant
    if real := found["real"]:
        value = float.fromhex(real) if "x" in real else Printed(real)
        number = Number(value, "float" if found["suffix"] == "f" else "double")
    else:
        whole = int(found["octal"], 8) if found["octal"] else int(found["pattern"] or found["whole"], 0)
        number = Number(whole, "long" if found["wide"] or whole >= 2**31 else "int", bool(found["pattern"]))
    return _unary("-", number) if text.startswith("-") else number


def _unary(symbol: str, number: Number) -> Number:
    value = number.value
    if symbol == "-" and isinstance(value, Printed):
        return Number(Printed(value.text[1:] if value.text[0] == "-" else f"-{value.text}"), number.kind)
    if symbol == "!":
        return Number(int(not value), "int")
    return number if symbol == "+" else Number(-value if symbol == "-" else ~value, number.kind)


def _binary(symbol: str, left: Number, right: Number) -> Number:
    kinds = {left.kind} if symbol in ("<<", ">>") else {left.kind, right.kind}
    kind = next(each for each in ("double", "float", "long", "int") if each in kinds)
    x, y = (_single(each.value) if kind == "float" else _exact(each) for each in (left, right))
    if symbol in _TESTS:
        return Number(int(bool(_TESTS[symbol](x, y))), "int")
    value = _OPERATORS[symbol](x, y)
    if kind in _INTEGERS and not -(limit := 2**31 if kind == "int" else 2**64) <= value < limit:
        raise NotConstant("it overflows a C integer")
    return Number(_single(value) if kind == "float" else value, kind)


def _call(name: str, arguments: list[Number]) -> Number:
    single = name not in _FUNCTIONS and name.endswith("f")
    if (function := _FUNCTIONS.get(name[:-1] if single else name)) is None:
        raise NotConstant(f"'{name}' is not defined in this file")
    values = [_single(each.value) if single and each.kind == "double" else _exact(each) for each in arguments]
    result = float(function(*values))
    if name.startswith(("lround", "lrint")):
        return Number(int(result), "long")
    return Number(_single(result), "float") if single else Number(result, "double")


def _exact(number: Number) -> Any:
    return _single(number.value) if number.kind == "float" else number.value


def _single(value: float) -> float:
    return float(struct.unpack("f", struct.pack("f", value))[0])
