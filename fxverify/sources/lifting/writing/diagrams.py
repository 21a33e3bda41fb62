"""Give each section's words their widths, binary points and names, and write them as a graph."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fxverify.model.formats import UNSTATED, Format
from fxverify.model.graph.nodes import Graph, Kind, Node, Term
from fxverify.model.graph.trace import Diagram, distinct
from fxverify.model.linear.transfer import section_transfer
from fxverify.model.modes import Overflow, bits_for, word_range
from fxverify.sources.lifting.places import LiftError, Variable
from fxverify.sources.lifting.symbols.forms import Interval
from fxverify.sources.lifting.writing.masks import UNSEEN_WRAP
from fxverify.sources.lifting.writing.parts import Part, Parts, undelayed, upstream

_WIDEST_WORD, _EXACT_BITS = 128, 53


class Written(NamedTuple):
    diagram: Diagram
    parts: list[Part]  # one for each node


def variable_of(part: Part) -> Variable:
    return part.origin.variable() if part.origin.variable else Variable("")


def settle_widths(whole: Parts) -> None:
    """A word that the source does not limit gets room for any values of its operands."""
    spans: dict[Part, Interval] = {}

    def span(part: Part) -> Interval:
        held = []
        while part.kind is Kind.DELAY:
            held.append(part.initial)
            part = part.terms[0][0]
        if part.kind is Kind.RESIDUE:
            largest = (1 << part.terms[0][0].shift) - 1
            spans[part] = -largest, largest
        found = spans.get(part) or part.limits
        assert found
        return min([found[0], *held]), max([found[1], *held])

    for part in upstream([whole.output, *whole.watched]):
        if part.kind is not Kind.WORD:
            continue
        ends = [sorted(weight * end for end in span(operand)) for operand, weight in part.terms]
        low, high = sum(end[0] for end in ends) >> part.shift, -(-sum(end[1] for end in ends) >> part.shift)
        least, most = word_range(max(bits_for(low, high), 2))
        if part.limits is None:
            part.limits, spans[part] = (least, most), (min(low, 0), max(high, 0))
        elif part.overflow == Overflow.SATURATE:
            part.limits = max(part.limits[0], least), min(part.limits[1], most)
        if bits_for(*part.limits) > _WIDEST_WORD:
            raise LiftError(part.origin.place, f"a value here needs over {_WIDEST_WORD} bits")


def fixed_diagram(section: Parts, input_point: int, output_point: int | None, offsets: Interval) -> Written:
    """C has only integers, so points are for the reader alone. `offsets` are the raw samples' at each end."""
    parts = _in_order(section)
    points = {section.input: input_point}
    for part in parts:
        if part.kind is Kind.WORD:
            alike = part.bits == section.input.bits or part.limits == section.input.limits
            points[part] = input_point if alike else _width(part) - 1
    if output_point is None and points[section.output] != input_point:
        # A word of another width than the input's, with the gain that is nearest to one.
        trial = _fixed(section, parts, dict(points), offsets).diagram
        above, below = ([*map(float, side)] for side in section_transfer(trial.graph, trial.values))
        size = max(4096, 2 * len(above))
        with np.errstate(all="ignore"):
            gains = np.abs(np.fft.rfft(above, size) / np.fft.rfft(below, size))
        if peak := gains[np.isfinite(gains)].max(initial=0):
            output_point = points[section.output] + round(math.log2(peak))
    if output_point is not None:
        points[section.output] = output_point
    written = _fixed(section, parts, points, offsets)
    if not any(section_transfer(written.diagram.graph, written.diagram.values).numerator):
        rounded = next((part.rounded_at for part in parts if part.rounded_at), section.input.origin)
        raise LiftError(rounded.place, UNSEEN_WRAP)
    return written


def _fixed(section: Parts, parts: list[Part], points: dict[Part, int], offsets: Interval) -> Written:
    def point(part: Part) -> int:
        part = undelayed(part)
        return points[part] if part in points else points[part.terms[0][0]] + part.terms[0][0].shift

    book, nodes = _Coefficients(parts), []
    for part, name in zip(parts, book.names, strict=True):
        stated = UNSTATED
        if part.kind in (Kind.INPUT, Kind.WORD):
            bits = _width(part)
            limits = None if part.limits == word_range(bits) else part.limits
            offset = offsets[0] if part is section.input else offsets[1] if part is section.output else 0
            modes = (str(part.rounding), str(part.overflow)) if part.kind is Kind.WORD else (None, None)
            stated = Format(bits, points[part], modes[0], modes[1], limits, offset)
        terms = [Term(book.index[operand]) for operand, _ in part.terms]
        if part.kind is Kind.WORD:
            terms = [
                book.term(part, operand, piece, points[part] + part.shift - point(operand))
                for operand, weight in part.terms
                for piece in _exact_pieces(weight)
            ]
        nodes.append(Node(name, part.kind, tuple(terms), format=stated, edge=part.edge))
    delays = [part for part in parts if part.kind is Kind.DELAY]
    for part in delays:
        if float(part.initial) != part.initial:
            raise LiftError(part.origin.place, f"`{variable_of(part).path}` starts from too long a number")
        if bits_for(part.initial, part.initial) > _width(undelayed(part)):
            raise LiftError(
                part.origin.place,
                f"`{variable_of(part).path}` starts from {part.initial + part.offset}, far outside all that "
                "is later stored in it, which has no model. Start it within that range",
            )
    return book.written(nodes, section.output, [math.ldexp(part.initial, -point(part)) for part in delays])


def float_diagram(section: Parts) -> Written:
    parts = _in_order(section)
    book, nodes = _Coefficients(parts), []
    for part, name in zip(parts, book.names, strict=True):
        terms = tuple(book.term(part, operand, gain, None) for operand, gain in part.terms)
        nodes.append(
            Node(name, part.kind, terms, format=Format(single=part.kind is Kind.WORD and part.bits == 32))
        )
    return book.written(nodes, section.output, [float(p.initial) for p in parts if p.kind is Kind.DELAY])


class _Coefficients:
    def __init__(self, parts: list[Part]) -> None:
        self._parts, self.index = parts, {part: number for number, part in enumerate(parts)}
        self.names = distinct(_names(parts))
        self._names: list[str] = []
        self._values: list[float] = []
        self._formats: list[Format] = []

    def term(self, part: Part, operand: Part, gain: float, frac_bits: int | None) -> Term:
        """In fixed point `gain` is an integer with `frac_bits`."""
        value = math.ldexp(gain, -(frac_bits or 0))
        if abs(value) == 1:
            return Term(self.index[operand], int(value))
        self._names.append(f"{self.names[self.index[operand]]}_to_{self.names[self.index[part]]}")
        self._values.append(value)
        if frac_bits is not None:
            self._formats.append(Format(max(bits_for(int(gain), int(gain)), 2), frac_bits))
        return Term(self.index[operand], 1, len(self._values) - 1)

    def written(self, nodes: list[Node], output: Part, initial: list[float]) -> Written:
        names, groups = distinct(self._names), ("",) * len(self._names)
        graph = Graph(tuple(nodes), self.index[output], names, groups, tuple(self._formats))
        return Written(Diagram(graph, tuple(self._values), tuple(initial)), self._parts)


def _width(part: Part) -> int:
    if part.kind is Kind.RESIDUE:
        return part.terms[0][0].shift + 1
    assert part.limits
    return max(bits_for(*part.limits), 2)


def _exact_pieces(weight: int) -> Iterator[int]:
    """Numbers that add up to the weight, each of which a double holds."""
    while True:
        spare = max(abs(weight).bit_length() - _EXACT_BITS, 0)
        yield (top := weight >> spare << spare)
        if not (weight := weight - top):
            return


def _in_order(section: Parts) -> list[Part]:
    order = upstream([section.output, *section.watched])
    delays = sorted((part for part in order if part.past), key=lambda part: part.past or ())
    return [section.input, *delays, *(part for part in order if part.kind not in (Kind.INPUT, Kind.DELAY))]


def _names(parts: list[Part]) -> list[str]:
    """A word has the name of its variable, and `y2` is `y` two samples ago."""
    names = {parts[0]: "x"}
    for part in parts[1:]:
        if part.kind is not Kind.DELAY:
            given = "_".join(re.findall(r"[A-Za-z0-9]+", variable_of(part).path))
            names[part] = given or f"line{part.origin.place.line}"
    for part in parts:
        if part.past:
            root = part
            while root.kind is Kind.DELAY and root not in names:
                root = root.terms[0][0]
            stem = names[root] if root.kind is not Kind.DELAY else names[root].rstrip("0123456789")
            names[part] = f"{stem}{'_' * stem[-1].isdigit()}{part.past.lag}"
    return [names[part] for part in parts]
