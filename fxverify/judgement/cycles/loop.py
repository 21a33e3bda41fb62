"""The part of a section that keeps moving with zero input, as a stage of its own.

Nodes that no loop reaches are zero on every cycle, and those that reach no loop only follow it.
Neither adds a dimension to a search. A wide state is a function of earlier words, so the loop's
stage holds those words instead, which have far fewer values.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from fxverify.model.graph.nodes import Graph, Kind, Node, Term
from fxverify.model.modes import shift_right
from fxverify.model.realization import Stage, Step

# A user's loop of more nodes is searched by sampling alone.
_MOST_NODES = 48


class Past(NamedTuple):
    """The value of a node, `lag` samples ago."""

    node: int
    lag: int


@lru_cache(maxsize=256)
def excited_nodes(graph: Graph) -> frozenset[int]:
    """The nodes that a loop reaches."""
    return _after_loops({i: {term.operand for term in node.terms} for i, node in enumerate(graph.nodes)})


@lru_cache(maxsize=256)
def loop_nodes(graph: Graph) -> frozenset[int]:
    """The nodes on a loop, or on a path from one loop to another."""
    excited = excited_nodes(graph)
    return _after_loops({index: readers(graph)[index] & excited for index in excited})


@lru_cache(maxsize=256)
def readers(graph: Graph) -> tuple[frozenset[int], ...]:
    found: list[set[int]] = [set() for _ in graph.nodes]
    for index, node in enumerate(graph.nodes):
        for term in node.terms:
            found[term.operand].add(index)
    return tuple(map(frozenset, found))


@lru_cache(maxsize=256)
def carries_every_loop(graph: Graph, word: int) -> bool:
    """No signal can circulate without passing `word`. Residues carry error alone, so they do not count."""
    reads = {
        index: set() if index == word or node.kind is Kind.RESIDUE else {term.operand for term in node.terms}
        for index, node in enumerate(graph.nodes)
    }
    return not _after_loops(reads)


def _after_loops(needs: Mapping[int, Collection[int]]) -> frozenset[int]:
    """What is left when nodes that need nothing are taken away, again and again."""
    waiting = {index: len(needed) for index, needed in needs.items()}
    needed_by: dict[int, list[int]] = {index: [] for index in needs}
    for index, needed in needs.items():
        for other in needed:
            needed_by[other].append(index)
    free = [index for index, count in waiting.items() if not count]
    for index in free:
        for other in needed_by[index]:
            waiting[other] -= 1
            if not waiting[other]:
                free.append(other)
    return frozenset(needs).difference(free)


@dataclass(frozen=True)
class Loop:
    """The delays of `stage` hold `registers`: earlier values of the section's words and residues."""

    section: Stage
    stage: Stage
    registers: tuple[Past, ...]

    def section_state(self, held: Sequence[int]) -> list[int]:
        """The section's delays for these registers. Delays outside the loop are left at zero."""
        graph, inside = self.section.graph, loop_nodes(self.section.graph)
        known = dict(zip(self.registers, held, strict=True))

        def value(past: Past) -> int:
            past = _behind_delays(graph, past)
            if past not in known:
                step = self.section.steps[past.node]
                terms = zip(step.multipliers, graph.nodes[past.node].terms, strict=True)
                exact = sum(m * value(Past(t.operand, past.lag)) for m, t in terms if t.operand in inside)
                known[past] = shift_right(exact, step.shift, step.rounding)
            return known[past]

        return [value(Past(delay, 0)) if delay in inside else 0 for delay in graph.delays]

    @property
    def plain_delays(self) -> list[int] | None:
        """For each register the section's delay that holds it, or None unless they pair off."""
        graph = self.section.graph
        delays = [delay for delay in graph.delays if delay in loop_nodes(graph)]
        holds = {_behind_delays(graph, Past(delay, 0)): delay for delay in delays}
        if len(delays) != len(self.registers) or holds.keys() != set(self.registers):
            return None
        return [holds[register] for register in self.registers]


def section_loop(section: Stage) -> Loop | None:
    """For a fixed-point section that has a loop. None if it is too large to be worth enumerating."""
    shape = _retimed(section.graph)
    if shape is None:
        return None
    graph, registers, copies = shape
    inside = loop_nodes(section.graph)
    steps = [section.steps[0]]
    for register in registers:
        source = section.steps[register.node]
        steps.append(Step((1,), 0, source.frac_bits, source.bits, source.bits))
    for copy in copies:
        step, terms = section.steps[copy.node], section.graph.nodes[copy.node].terms
        kept = (m for m, term in zip(step.multipliers, terms, strict=False) if term.operand in inside)
        steps.append(step._replace(multipliers=tuple(kept)))
    stage = Stage(graph, section.ideal, section.values, section.words, tuple(steps), (0,) * len(registers))
    return Loop(section, stage, registers)


def _behind_delays(graph: Graph, past: Past) -> Past:
    node, lag = past
    while node in graph.delays:
        node, lag = graph.nodes[node].terms[0].operand, lag + 1
    return Past(node, lag)


@lru_cache(maxsize=256)
def _retimed(graph: Graph) -> tuple[Graph, tuple[Past, ...], tuple[Past, ...]] | None:
    """The loop's graph, and what each of its delays and computed nodes stands for."""
    inside = loop_nodes(graph)
    if len(inside) > _MOST_NODES:
        return None
    depths: dict[int, int] = {}
    copies: dict[Past, list[tuple[Past, Term]]] = {}

    def visit(past: Past) -> Past:
        past = _behind_delays(graph, past)
        node = graph.nodes[past.node]
        if past.lag and node.kind in (Kind.WORD, Kind.RESIDUE):
            depths[past.node] = max(depths.get(past.node, 0), past.lag)
        elif past not in copies:
            copies[past] = [(visit(Past(t.operand, past.lag)), t) for t in node.terms if t.operand in inside]
        return past

    for index in sorted(inside):
        if graph.nodes[index].kind in (Kind.WORD, Kind.RESIDUE):
            visit(Past(index, 0))
    if len(copies) > _MOST_NODES:
        return None
    registers = tuple(Past(node, lag) for node in sorted(depths) for lag in range(1, depths[node] + 1))
    place = {past: index for index, past in enumerate((*registers, *copies), start=1)}
    # With no names in it, forms whose loops are alike share a kernel.
    nodes = [Node("", Kind.INPUT)]
    nodes += [Node("", Kind.DELAY, (Term(place[Past(node, lag - 1)]),)) for node, lag in registers]
    for past, terms in copies.items():
        moved = tuple(term._replace(operand=place[source]) for source, term in terms)
        nodes.append(graph.nodes[past.node]._replace(name="", terms=moved))
    output = next(index for index, node in enumerate(nodes) if node.kind is Kind.WORD)
    return Graph(tuple(nodes), output, graph.coefficients, graph.groups), registers, tuple(copies)
