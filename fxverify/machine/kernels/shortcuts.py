"""Work that a vector kernel may leave out, because of the numbers in every one of its lanes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from fxverify.machine.kernels.exact_lanes import ExactDatapath, has_fine_limb
from fxverify.model.graph.nodes import Kind
from fxverify.model.linear.model import dropped_bits
from fxverify.model.realization import Stage

_Part = TypeVar("_Part")


def with_shortcuts(datapath: ExactDatapath, stages: Sequence[Stage]) -> ExactDatapath:
    """A datapath that gives the same bits, for these stages only. They have one graph."""
    graph = stages[0].graph
    sums = [index for index in graph.computed if graph.nodes[index].kind is not Kind.RESIDUE]
    terms = [
        (term, multiplier, stage.steps[index])
        for stage in stages
        for index in sums
        for term, multiplier in zip(graph.nodes[index].terms, stage.steps[index].multipliers, strict=True)
    ]
    words = [
        (graph.nodes[word], stage.steps[word], largest[word])
        for stage, largest in zip(stages, map(_largest_sums, stages), strict=True)
        for word in (() if datapath.accumulator else graph.words)
    ]
    return replace(
        datapath,
        coarse_terms=_always(
            (term, not has_fine_limb(step, m)) for term, m, step in terms if datapath.limbs == 2
        ),
        plain_terms=_always((term, not term.is_product and m == 1 << step.shift) for term, m, step in terms),
        unlimited_words=_always((node, most <= step.range[1] << step.shift) for node, step, most in words),
        # An edge word may be given a float, which has bits below any point.
        whole_words=_always((node, not (node.edge or dropped_bits(step))) for node, step, _ in words),
    )


def _always(findings: Iterable[tuple[_Part, bool]]) -> frozenset[_Part]:
    """A datapath knows terms and nodes by value, so equal ones must all qualify."""
    distinct = set(findings)
    return frozenset(part for part, _ in distinct if (part, False) not in distinct)


def _largest_sums(stage: Stage) -> dict[int, int]:
    """Bounds on the sums' magnitudes, for any input. Each round starts from bounds that hold already."""
    graph, steps = stage.graph, stage.steps
    sizes, largest = [1 << step.bits - 1 for step in steps], {}
    for _ in range(len(graph.delays) + 1):
        for index in graph.computed:
            if graph.nodes[index].kind is not Kind.RESIDUE:
                terms = zip(steps[index].multipliers, graph.nodes[index].terms, strict=True)
                largest[index] = sum(abs(multiplier) * sizes[term.operand] for multiplier, term in terms)
                sizes[index] = min(sizes[index], -(-largest[index] >> steps[index].shift))
        for index, initial in zip(graph.delays, stage.initial, strict=True):
            sizes[index] = max(sizes[graph.nodes[index].terms[0].operand], abs(int(initial)))
    return largest
