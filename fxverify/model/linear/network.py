"""A graph with its coefficients filled in, and cascades of them joined into one."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from fxverify.model.graph.nodes import Graph, Kind


class Row(NamedTuple):
    """One node: a weighted sum of earlier nodes or, if `delayed`, a copy of one node a sample ago."""

    delayed: bool
    terms: tuple[tuple[int, float], ...]


Network = tuple[Row, ...]


def section_network(graph: Graph, values: Sequence[Any], *, residues: bool = False) -> Network:
    """One row for each node, without the zero gains.

    No signal reaches a residue, only error. With `residues` its row is its word's sum less the
    word, which carries an error added at that word; without, its row is empty.
    """
    # Fraction(1, 2) equals 0.5, so without the types one caller would get the other's weights.
    return _network(graph, tuple(values), residues and _has_residues(graph), frozenset(map(type, values)))


@lru_cache(maxsize=256)
def _has_residues(graph: Graph) -> bool:
    return any(node.kind is Kind.RESIDUE for node in graph.nodes)


@lru_cache(maxsize=2048)
def _network(graph: Graph, values: tuple[Any, ...], residues: bool, types: frozenset[type]) -> Network:
    rows: list[Row] = []
    for node in graph.nodes:
        if node.kind is Kind.RESIDUE:
            word = node.terms[0].operand
            rows.append(Row(False, (*rows[word].terms, (word, -1.0)) if residues else ()))
            continue
        terms = []
        for operand, factor, slot in node.terms:
            if weight := float(factor) if slot is None else factor * values[slot]:
                terms.append((operand, weight))
        rows.append(Row(node.kind is Kind.DELAY, tuple(terms)))
    return tuple(rows)


def join(sections: Iterable[tuple[Network, int]]) -> Network:
    """Networks in series, each given with its output node. Nodes keep their order."""
    rows: list[Row] = []
    feed: tuple[tuple[int, float], ...] = ()
    for network, output in sections:
        offset = len(rows)
        rows.append(Row(False, feed))
        if offset:
            rows += [
                Row(delayed, tuple([(i + offset, w) for i, w in terms])) for delayed, terms in network[1:]
            ]
        else:
            rows += network[1:]
        feed = ((output + offset, 1.0),)
    return tuple(rows)


def reachable(network: Network) -> list[bool]:
    """Which rows the input can reach. From zero state the others hold zero for ever."""
    readers: list[list[int]] = [[] for _ in network]
    for index, row in enumerate(network):
        for operand, _ in row.terms:
            readers[operand].append(index)
    reached = [False] * len(network)
    pending = [0]
    while pending:
        index = pending.pop()
        if not reached[index]:
            reached[index] = True
            pending += readers[index]
    return reached
