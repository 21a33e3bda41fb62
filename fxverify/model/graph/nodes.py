"""The flat graph that the interpreter, the engine, the analyses and the C printer all read."""

import graphlib
import threading
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from fxverify.ground.errors import UnrealizableError
from fxverify.ground.lazy import lazy
from fxverify.model.formats import UNSTATED, Format


class Kind(StrEnum):
    INPUT = "input"
    DELAY = "delay"  # its one operand, a sample ago
    SUM = "sum"  # exact in fixed point
    WORD = "word"  # a sum that is rounded, then saturated or wrapped
    STATE = "state"  # a sum about to be delayed; `lower` makes it a WORD or a SUM
    PRODUCT = "product"  # one product, rounded but never limited
    RESIDUE = "residue"  # what rounding took from its one operand, a WORD


class Term(NamedTuple):
    """`factor * coefficient * operand`. With a coefficient, the factor is 1 or -1."""

    operand: int
    factor: int = 1
    coefficient: int | None = None

    @property
    def is_product(self) -> bool:
        return self.coefficient is not None or abs(self.factor) != 1


class Node(NamedTuple):
    name: str
    kind: Kind
    terms: tuple[Term, ...] = ()
    double: bool = False
    format: Format = UNSTATED  # of a WORD or the INPUT
    edge: bool = False  # a WORD that converts to or from a converter's word. Its saturation is no overflow

    def float_terms(self, fma: bool) -> tuple[Term, ...]:
        """The order of a floating-point sum. With `fma`, every product after the first term is fused."""
        if fma and len(self.terms) > 1 and self.terms[0].is_product and not self.terms[1].is_product:
            return (self.terms[1], self.terms[0], *self.terms[2:])
        return self.terms


class _OneOfEach(type):
    """Equal shapes are one object. It carries their cached properties, and hashes and compares at once."""

    def __call__(cls, *fields: Any, **named: Any) -> Any:
        made = super().__call__(*fields, **named)
        with _interning:
            return _graphs.setdefault(made.__reduce__()[1], made)


_graphs: WeakValueDictionary[object, "Graph"] = WeakValueDictionary()
_interning = threading.Lock()


@dataclass(frozen=True, eq=False)
class Graph(metaclass=_OneOfEach):
    """A shape with no numbers in it, so that many filters share one compiled kernel.

    Node 0 is the input, the delays follow, and each later node reads only earlier ones. After a
    sample, all delays load their operands at once. The output is always a WORD.
    """

    nodes: tuple[Node, ...]
    output: int
    coefficients: tuple[str, ...]
    groups: tuple[str, ...]
    formats: tuple[Format, ...] = ()  # one for each coefficient, or none if none states one

    def __reduce__(self) -> tuple[object, ...]:
        return Graph, (self.nodes, self.output, self.coefficients, self.groups, self.formats)

    def coefficient_format(self, slot: int) -> Format:
        return self.formats[slot] if self.formats else UNSTATED

    @lazy
    def delays(self) -> range:
        return range(1, 1 + sum(node.kind is Kind.DELAY for node in self.nodes))

    @lazy
    def loads(self) -> tuple[int, ...]:
        """The node that each delay takes."""
        return tuple(self.nodes[delay].terms[0].operand for delay in self.delays)

    @lazy
    def computed(self) -> range:
        return range(self.delays.stop, len(self.nodes))

    @lazy
    def words(self) -> tuple[int, ...]:
        return tuple(index for index, node in enumerate(self.nodes) if node.kind is Kind.WORD)

    @lazy
    def entry(self) -> int | None:
        """The edge word that brings the input into the arithmetic's format, if there is one."""
        first = self.computed.start
        return first if self.nodes[first].edge and first != self.output else None

    @lazy
    def states_formats(self) -> bool:
        return any(node.format != UNSTATED for node in self.nodes)

    @lazy
    def flow_order(self) -> tuple[int, ...] | None:
        """Each node after all that it reads, through delays too. None if the graph has a loop."""
        return self._order(stop_at=(Kind.RESIDUE,))

    @lazy
    def growth_order(self) -> tuple[int, ...]:
        """Each node after those that set its width. Words have their own, so they cut the loops."""
        order = self._order(stop_at=(Kind.WORD, Kind.RESIDUE))
        if order is None:
            raise UnrealizableError(
                "a feedback loop holds no quantizer, so its word would grow without end; "
                "put quantize() in the loop, or turn wide states off"
            )
        return order

    def _order(self, stop_at: tuple[Kind, ...]) -> tuple[int, ...] | None:
        reads = {
            index: [] if node.kind in stop_at else [term.operand for term in node.terms]
            for index, node in enumerate(self.nodes)
        }
        try:
            return tuple(graphlib.TopologicalSorter(reads).static_order())
        except graphlib.CycleError:
            return None

    @lazy
    def destinations(self) -> dict[int, int]:
        """For each unquantized node, the nearest word that it flows into."""
        found: dict[int, int] = {}
        frontier = [(word, word) for word in self.words]
        for index, word in frontier:
            for term in self.nodes[index].terms:
                if self.nodes[term.operand].kind is not Kind.WORD and term.operand not in found:
                    found[term.operand] = word
                    frontier.append((term.operand, word))
        return found


@lru_cache(maxsize=256)
def lower(graph: Graph, wide_states: bool, round_products: bool) -> Graph:
    """Settle what each stored state is, and give rounded products nodes of their own."""
    state_kind = Kind.SUM if wide_states else Kind.WORD
    nodes = list(graph.nodes[: graph.delays.stop])
    moved = list(range(len(nodes)))
    for node in graph.nodes[graph.delays.stop :]:
        terms: list[Term] = []
        for term in node.terms:
            term = term._replace(operand=moved[term.operand])
            if round_products and term.coefficient is not None:
                name = f"{node.name}_product{len(terms)}"
                nodes.append(Node(name, Kind.PRODUCT, (term._replace(factor=1),)))
                term = Term(len(nodes) - 1, term.factor)
            terms.append(term)
        moved.append(len(nodes))
        kind = state_kind if node.kind is Kind.STATE else node.kind
        nodes.append(node._replace(kind=kind, terms=tuple(terms)))
    for index in graph.delays:
        nodes[index] = nodes[index]._replace(terms=(Term(moved[nodes[index].terms[0].operand]),))
    return Graph(tuple(nodes), moved[graph.output], graph.coefficients, graph.groups, graph.formats)
