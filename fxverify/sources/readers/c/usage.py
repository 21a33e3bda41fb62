"""What the code beside a table does with it: which products it subtracts, and how far it shifts their sum.

Only sums of plain products count. Anything else is no evidence, and the user is asked instead.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from tree_sitter import Node

from fxverify.sources.readers.c.constants import text_of
from fxverify.sources.readers.c.objects import Scope, declared_name, line_of
from fxverify.sources.readers.c.source import CSource
from fxverify.sources.readers.parts import Parts

_WRAPPERS = ("parenthesized_expression", "cast_expression")


class Term(NamedTuple):
    """A product with `name[element]` as a factor, which goes into the sum `total`."""

    name: str
    element: int | None
    sign: int
    shift: int | None  # to the right, by the time that the sum is used; None if that is not plain
    total: tuple[str, str]  # the function and the variable
    line: int


class Evidence(NamedTuple):
    """None where the code does not tell."""

    feedback_sign: str | None = None
    frac_bits: int | None = None
    swapped: bool = False  # what was taken for the numerator is subtracted, and the rest added
    line: int = 0
    function: str = ""


def terms(source: CSource) -> list[Term]:
    shifts: dict[tuple[str, str], set[int | None]] = {}
    for node, scope in (*source.operations, *source.assignments):
        if (symbol := _operator(node).rstrip("=")) in (">>", "/") and len(node.named_children) == 2:
            for name in _summands(node.named_children[0]):
                shifts.setdefault((scope.function, name), set()).add(_shift(symbol, node, scope))
    found = []
    for node, scope in source.operations:
        if _operator(node) == "*" and len(node.named_children) == 2:
            (left, first), (right, second) = map(_signed, node.named_children)
            sign, shift, name = _destination(node, scope)
            later = shifts.get((scope.function, name), {0})
            last = next(iter(later)) if len(later) == 1 else None
            whole = None if shift is None or last is None else shift + last
            for factor, other in ((left, right), (right, left)):
                scaled = other.type in ("number_literal", "binary_expression")
                index = scope.whole(factor.child_by_field_name("index"))
                total = scope.function, name
                term = Term(_name(factor), index, sign * first * second, whole, total, line_of(node))
                found.append(term._replace(shift=None) if scaled else term)
    # Code that stores its samples negated, as in y1 = -y, shows no sign in its sums.
    negating = {scope.function for node, scope in source.assignments if _stores_negated(node)}
    return [
        term._replace(sign=0) if term.total[0] in negating else term
        for term in found
        if term.name and term.total[1]
    ]


def _stores_negated(assignment: Node) -> bool:
    value, sign = _signed(assignment.named_children[-1])
    return sign < 0 and value.type in ("identifier", "subscript_expression", "field_expression")


def evidence_on(parts: Parts, found: list[Term]) -> Evidence:
    def of(*names: str) -> list[Term]:
        return [term for term in found if term.name in names]

    if parts.columns:
        sides = ([name for each, name in parts.columns if each[0] == side and each != "a0"] for side in "ba")
        return _evidence(*(of(*names) for names in sides))
    if parts.denominator:
        return _evidence(of(parts.main.name), of(parts.denominator.name))
    own = of(parts.main.name)
    if {term.element for term in own} in ({0, 1, 2, 3, 4}, {0, 1, 2, 4, 5}):
        above = [term for term in own if term.element in (0, 1, 2)]
        return _evidence(above, [term for term in own if term not in above])
    return _evidence(own, own)._replace(feedback_sign=None)


def _evidence(above: list[Term], below: list[Term]) -> Evidence:
    signs = [{term.sign for term in side} for side in (above, below)]
    shifts = {term.shift for term in above + below}
    if not (above and below):
        return Evidence()
    # Products that are added up apart may yet be subtracted as a whole.
    together = {term.total for term in below} <= {term.total for term in above}
    swapped = together and signs == [{-1}, {1}]
    sign = "scipy" if together and (swapped or signs == [{1}, {-1}]) else None
    sign = "negated" if together and signs == [{1}, {1}] else sign
    frac_bits = (shifts.pop() or None) if len(shifts) == 1 else None
    return Evidence(sign, frac_bits, swapped, below[0].line, below[0].total[0])


def folds(source: CSource, name: str) -> bool:
    """Whether a tap multiplies the sum or difference of two samples, by an operator or in a call."""
    index = r"\s*\[[^\[\];]*\]\s*"
    tap, pair = rf"\b{re.escape(name)}{index}", rf"(?:\(\w+\)\s*)?[\w.>-]+{index}[-+]\s*[^;,*\[\]]+{index}\)"
    forms = (rf"{tap}(?:\*\s*\(|,)\s*{pair}", rf"\({pair}\s*\*\s*{tap}")
    return any(re.search(form, source.code) for form in forms)


def caller_picks_row(source: CSource, name: str) -> bool:
    """Whether the row is an argument of a function that nothing in the file calls."""
    code = source.code
    indexes = set(re.findall(rf"\b{re.escape(name)}\s*\[\s*([A-Za-z_]\w*)\s*\]", code))
    if len(indexes) != 1:
        return False
    index = indexes.pop()
    takers = re.findall(rf"\b(\w+)\s*\([^();]*\w\s+{index}\b[^();]*\)\s*\{{", code)
    called = {text_of(node.child_by_field_name("function")) for node, _ in source.calls}
    stepped = re.search(rf"\b{index}\s*(?:\+\+|--|[-+]=)|(?:\+\+|--){index}\b", code)
    return bool(takers) and not (stepped or called.intersection(takers))


def _operator(node: Node) -> str:
    return text_of(node.child_by_field_name("operator"))


def _signed(node: Node) -> tuple[Node, int]:
    sign = 1
    while node.named_children and (node.type in _WRAPPERS or node.type == "unary_expression"):
        sign *= -1 if _operator(node) == "-" else 1
        node = node.named_children[-1]
    return node, sign


def _name(node: Node) -> str:
    while node.type == "subscript_expression":
        node = node.named_children[0]
    return text_of(node if node.type == "identifier" else node.child_by_field_name("field"))


def _summands(node: Node) -> Iterator[str]:
    """Of `acc` or `(acc + half)`."""
    node = _signed(node)[0]
    yield from map(text_of, node.named_children if _operator(node) == "+" else [node])


def _shift(symbol: str, node: Node, scope: Scope) -> int | None:
    amount = scope.whole(node.named_children[-1])
    if amount is None or symbol == ">>":
        return amount
    return int(math.log2(amount)) if amount > 0 and amount.bit_count() == 1 else None


def _destination(node: Node, scope: Scope) -> tuple[int, int | None, str]:
    """The sign and the shift that a product has met when it reaches a variable, and that variable."""
    sign, shift = 1, [0]
    plain = True
    while parent := node.parent:
        symbol = _operator(parent)
        if parent.type in ("assignment_expression", "init_declarator", "return_statement"):
            name = text_of(parent.child_by_field_name("left")) or declared_name(parent)
            return -sign if symbol == "-=" else sign, sum(shift) if plain else None, name
        if symbol == "-" and node == parent.named_children[-1]:
            sign = -sign
        elif symbol in (">>", "/") and (amount := _shift(symbol, parent, scope)) is not None:
            shift.append(amount)
        elif parent.type not in _WRAPPERS and symbol not in ("+", "-"):
            plain = False
            if symbol not in (">>", "<<", "/"):
                break
        node = parent
    return sign, None, ""
