"""mkfilter's output: its recurrence relation, its `-l` list, and the C that gencode makes of it."""

import math
import re
from dataclasses import dataclass

from tree_sitter import Node

from fxverify.ground.errors import InputError, unknown_name
from fxverify.model.filter import Filter
from fxverify.sources.readers.c.constants import NotConstant, Number, evaluate, part, text_of
from fxverify.sources.readers.c.objects import Scope, line_of
from fxverify.sources.readers.c.source import CSource, Located
from fxverify.sources.readers.c.types import CType
from fxverify.sources.readers.cascade import scaled
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.layouts.polynomials import factored
from fxverify.sources.readers.numbers import DECIMAL, Printed
from fxverify.sources.readers.text import excerpt
from fxverify.sources.readers.undecided import Undecided

_RELATION = re.compile(r"^\s*y\[n\] *=\s*(?=\( *[-\d.]+ *\* *x\[n-)", re.MULTILINE)
_TERM = re.compile(rf"\s*\+?\s*\(\s*({DECIMAL})\s*\*\s*([xy])\[n-\s*(\d{{1,3}})\]\s*\)")
_LIST = re.compile(
    rf"^G\s*=\s*({DECIMAL})\s+NZ\s*=\s*\d+\s+([^N]+)NP\s*=\s*\d+\s+([-+.\deE\s]+)", re.MULTILINE
)
_SHIFTS = re.compile(r"\b(\w*yv\w*)\s*\[0\]\s*=\s*\1\s*\[1\]")
_PASSBAND_GAINS = {"Lp": ["dc"], "Hp": ["hf"], "Bp": ["centre"], "Ap": ["centre"], "Bs": ["dc", "hf"]}
_Polynomials = tuple[list[float], list[float], float, str]  # b, the negated a, the gain and its source


def recognizes(document: Document) -> bool:
    if document.c_source and _SHIFTS.search(document.c_source.code) and _updates(document.c_source):
        return True
    return not document.c_source and bool(_RELATION.search(document.text) or _LIST.search(document.text))


def read(document: Document) -> Filter:
    options, source = document.options, document.c_source
    if options.feedback_sign:
        raise InputError("A recurrence relation states its own signs. Leave --feedback-sign out.")
    if source and (updates := _updates(source)):
        b, a, gain, named = _from_code(source, _chosen(updates, options.array))
    elif options.array:
        raise InputError("mkfilter's text holds one filter. Leave --array out.")
    elif listed := _LIST.search(document.text):
        b = [Printed(cell) for cell in reversed(listed[2].split())]
        a = [Printed(cell) for cell in reversed(listed[3].split())]
        a, gain, named = [1.0, *a[1:]], 1 / (float(listed[1]) or 1), "1 / G"
    else:
        b, a, gain, named = _from_relation(document.text)
    result = factored(b, a, "mkfilter's recurrence relation", "negated", options, "")
    return result if gain == 1 else scaled(result, [gain], named, options.gain_position)


def _from_relation(text: str) -> _Polynomials:
    starts = list(_RELATION.finditer(text))
    if len(starts) != 1:
        raise InputError(
            "Expected one recurrence relation, as mkfilter prints it: y[n] = ( 1 * x[n- 2]) + ..."
        )
    sides: dict[str, dict[int, float]] = {"x": {}, "y": {0: 1.0}}
    position = starts[0].end()
    while term := _TERM.match(text, position):
        sides[term[2]][int(term[3])], position = Printed(term[1]), term.end()
    rest = text[position:].lstrip()
    if rest.startswith("+") or not sides["x"] or any(len(side) <= max(side) for side in sides.values()):
        raise InputError(
            f"The recurrence relation lacks a term, at or before {excerpt(rest[:40])}. Copy it whole."
        )
    b, a = ([side[k] for k in range(len(side))] for side in sides.values())
    # The relation leaves out the gain, which mkfilter's code takes from the passband.
    shape = re.search(r"\s-(Lp|Hp|Bp|Bs|Ap)\b", text)
    gains = dict(re.findall(rf"gain at (\w+)\s*:\s*mag\s*=\s*({DECIMAL})", text))
    places = _PASSBAND_GAINS[shape[1]] if shape else []
    gain = math.prod(float(gains.get(place, 0)) ** (1 / len(places)) for place in places)
    if not places or not gain:
        return b, a, 1.0, ""
    return b, a, 1 / gain, f"mkfilter's gain at {' and '.join(places)}, by which its code divides,"


def _updates(source: CSource) -> dict[str, Located]:
    """For each function, the statement that sums xv and yv into the newest yv."""
    found = {}
    for node, scope in source.assignments:
        left, _, right = text_of(node).partition("=")
        if re.search(r"yv\w*\s*\[", left) and re.search(r"xv\w*\s*\[", right):
            name = scope.function or "filter"
            found[f"{name}@{line_of(node)}" if name in found else name] = Located(node, scope)
    return found


def _chosen(updates: dict[str, Located], wanted: str | None) -> Located:
    if wanted and wanted not in updates:
        raise unknown_name("function", wanted, updates)
    if not wanted and len(updates) > 1:
        raise Undecided("The file has several filters. Choose one:", [{"array": name} for name in updates])
    return updates[wanted or next(iter(updates))]


@dataclass
class _Probe:
    """The value of a linear expression in which one sample is 1 and the others are 0 is that one's weight."""

    scope: Scope
    one: tuple[str, int | None] | None

    def value_of(self, node: Node) -> Number:
        try:
            return self.scope.value_of(node)
        except NotConstant:
            if (sample := _sample(node, self.scope)) is None and self.one is not None:
                raise
            return Number(float(sample == self.one), "double")

    def type_named(self, descriptor: Node) -> CType:
        return "double"

    def size_of(self, node: Node) -> int:
        return self.scope.size_of(node)


def _sample(node: Node, scope: Scope) -> tuple[str, int | None] | None:
    found = re.search(r"([xy])v\w*\s*\[", text_of(node)) if node.type == "subscript_expression" else None
    return (found[1], scope.whole(node.child_by_field_name("index"))) if found else None


def _from_code(source: CSource, update: Located) -> _Polynomials:
    node, scope = update
    earlier = [
        each.node
        for each in source.assignments
        if each.scope is scope and each.node.end_byte <= node.start_byte
    ]
    try:
        feed = next(
            each for each in reversed(earlier) if (_sample(part(each, "left"), scope) or "y")[0] == "x"
        )
        sides = []
        for statement in (feed, node):
            side, newest = _sample(part(statement, "left"), scope) or ("", None)
            if newest not in range(257):
                raise NotConstant
            probes = (_Probe(scope, (side, index)) for index in range(newest or 0, -1, -1))
            sides.append([float(evaluate(part(node, "right"), probe).value) for probe in probes])
        gain = float(evaluate(part(feed, "right"), _Probe(scope, None)).value)
        # An input that is scaled by a second unknown would pass for one that is not scaled at all.
        unknowns = set(re.findall(r"/\s*([A-Za-z_]\w*)", text_of(feed)))
        if not gain or any(scope.find(name) is None for name in unknowns):
            raise NotConstant
    except (NotConstant, StopIteration):
        raise InputError(
            f"line {line_of(node)}: this recurrence or its GAIN is not made of constants that the file "
            "defines. "
            "Copy their definitions into it."
        ) from None
    return sides[0], [1.0, *sides[1][1:]], gain, f"line {line_of(feed)}"
