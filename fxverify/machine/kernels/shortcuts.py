"""Work that a vector kernel may leave out, because of the numbers in every one of its lanes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache, reduce
from operator import and_, mul
from typing import TypeVar

from fxverify.machine.kernels.exact_lanes import ExactDatapath
from fxverify.machine.kernels.exact_numbers import has_fine_limb
from fxverify.model.graph.nodes import Graph, Kind, Node, Term
from fxverify.model.linear.model import dropped_bits
from fxverify.model.realization import Stage, Step, once_for_each

_Part = TypeVar("_Part")


def with_shortcuts(datapath: ExactDatapath, stages: Sequence[Stage]) -> ExactDatapath:
    """A datapath that gives the same bits, for these stages only. They have one graph."""
    plain, unlimited, whole = (reduce(and_, sets) for sets in zip(*map(_shortcuts, stages), strict=True))
    if datapath.accumulator:
        return replace(datapath, plain_terms=plain)
    return replace(datapath, plain_terms=plain, unlimited_words=unlimited, whole_words=whole)


@once_for_each
def _shortcuts(stage: Stage) -> tuple[frozenset[Term], frozenset[Node], frozenset[Node]]:
    graph, steps, largest = stage.graph, stage.steps, _largest_sums(stage)
    words = [(graph.nodes[word], steps[word], largest[word]) for word in graph.words]
    return (
        _always(
            (term, not term.is_product and _is_plain(steps[index], multiplier))
            for index in largest
            for term, multiplier in zip(graph.nodes[index].terms, steps[index].multipliers, strict=True)
        ),
        _always((node, most <= step.range[1] << step.shift) for node, step, most in words),
        # An edge word may be given a float, which has bits below any point.
        _always((node, not (node.edge or dropped_bits(step))) for node, step, _ in words),
    )


def _is_plain(step: Step, multiplier: int) -> bool:
    return multiplier == 1 << step.shift and not has_fine_limb(step, multiplier)


def _always(findings: Iterable[tuple[_Part, bool]]) -> frozenset[_Part]:
    """A datapath knows terms and nodes by value, so equal ones must all qualify."""
    distinct = set(findings)
    return frozenset(part for part, _ in distinct if (part, False) not in distinct)


def _largest_sums(stage: Stage) -> dict[int, int]:
    """Bounds on the sums' magnitudes, for any input. Each round starts from bounds that hold already."""
    graph, steps = stage.graph, stage.steps
    sizes, largest = [1 << step.bits - 1 for step in steps], {}
    for _ in range(len(graph.delays) + 1):
        for index, operands in _sums(graph):
            step, read = steps[index], map(sizes.__getitem__, operands)
            largest[index] = most = sum(map(mul, map(abs, step.multipliers), read))
            sizes[index] = min(sizes[index], -(-most >> step.shift))
        before = sizes.copy()
        for index, source, initial in zip(graph.delays, graph.loads, stage.initial, strict=True):
            sizes[index] = max(sizes[source], abs(int(initial)))
        if sizes == before:
            break
    return largest


@lru_cache(maxsize=256)
def _sums(graph: Graph) -> list[tuple[int, list[int]]]:
    """Each with its operands."""
    sums = (index for index in graph.computed if graph.nodes[index].kind is not Kind.RESIDUE)
    return [(index, [term.operand for term in graph.nodes[index].terms]) for index in sums]
