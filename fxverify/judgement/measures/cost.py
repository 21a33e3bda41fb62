"""What a realization stores, and what it computes for each sample."""

from typing import NamedTuple

from fxverify.model.graph.nodes import Kind
from fxverify.model.realization import Realization


class Cost(NamedTuple):
    multiplies: int  # a product with a double-width word counts as two
    stored_bits: int  # of states and coefficients
    accumulator_bits: int  # of the widest sum; 0 in floating point


def cost_of(realization: Realization) -> Cost:
    arithmetic, stored, multiplies, accumulator = realization.arithmetic, 0, 0, 0
    for stage in realization.stages:
        graph, steps = stage.graph, stage.steps
        widths = [step.bits for step in steps] or [arithmetic.bits] * len(graph.nodes)
        stored += sum(widths[i] for i in graph.delays)
        stored += sum(realization.coefficient_bits(stage)) or len(stage.values) * arithmetic.bits
        multiplies += sum(
            1 + (widths[term.operand] >= 2 * arithmetic.bits)
            for node in graph.nodes
            for term in node.terms
            if term.coefficient is not None
        )
        sums = (
            step.sum_bits
            for step, node in zip(steps, graph.nodes, strict=False)
            if node.kind is not Kind.DELAY
        )
        accumulator = max(accumulator, max(sums, default=0))
    return Cost(multiplies, stored, accumulator)
