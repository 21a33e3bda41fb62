"""What a realization stores, and what it computes for each sample."""

from functools import lru_cache
from typing import NamedTuple

from fxverify.model.graph.nodes import Graph
from fxverify.model.realization import Realization


class Cost(NamedTuple):
    multiplies: int  # a product with a double-width word counts as two
    stored_bits: int  # of states and coefficients
    accumulator_bits: int  # of the widest sum; 0 in floating point


def cost_of(realization: Realization) -> Cost:
    arithmetic, stored, multiplies, accumulator = realization.arithmetic, 0, 0, 0
    double = 2 * arithmetic.bits
    for stage in realization.stages:
        graph, steps = stage.graph, stage.steps
        widths = [step.bits for step in steps] or [arithmetic.bits] * len(graph.nodes)
        stored += sum(widths[graph.delays.start : graph.delays.stop])
        stored += sum(realization.coefficient_bits(stage)) or len(stage.values) * arithmetic.bits
        multiplies += sum([1 + (widths[operand] >= double) for operand in _multiplied(graph)])
        accumulator = max([accumulator, *[step.sum_bits for step in steps[:1] + steps[graph.delays.stop :]]])
    return Cost(multiplies, stored, accumulator)


@lru_cache(maxsize=256)
def _multiplied(graph: Graph) -> list[int]:
    return [term.operand for node in graph.nodes for term in node.terms if term.coefficient is not None]
