"""Overflow proofs by intervals, for what the l1 bound misses by its allowance for rounding.

Suppose every word has stayed in some interval so far. If one more sample can only put each word
back in its format, no first overflow exists. That proves a smoother whose weights add up to one,
and a filter whose products all round to zero.
"""

from collections.abc import Mapping

from fxverify.judgement.ranges import Interval, rounded_range, sum_range
from fxverify.model.graph.nodes import Kind
from fxverify.model.linear.model import input_range
from fxverify.model.modes import bits_for, word_range
from fxverify.model.realization import Realization, Stage

_WIDENINGS = 8


def intervals_hold(realization: Realization, bounds: Mapping[tuple[int, int], Interval]) -> bool:
    """`bounds` are ranges, by stage and node, already proved to hold until the first overflow."""
    rounding = realization.arithmetic.rounding
    incoming = input_range(realization.incoming, realization.arithmetic.input_peak)
    for number, stage in enumerate(realization.stages):
        words = _grown_from_zero(stage, incoming, rounding)
        if words is None:
            assumed = {}
            for node in stage.graph.words:
                low, high = word_range(stage.steps[node].bits)
                proved = bounds.get((number, node), (low, high))
                assumed[node] = max(low, proved[0]), min(high, proved[1])
            words = _next_words(stage, incoming, assumed, rounding)
        if words is None:
            return False
        incoming = words[stage.graph.output]
    return True


def _grown_from_zero(stage: Stage, incoming: Interval, rounding: str) -> dict[int, Interval] | None:
    assumed = dict.fromkeys(stage.graph.words, (0, 0))
    for _ in range(_WIDENINGS):
        words = _next_words(stage, incoming, assumed, rounding)
        if words is None or words == assumed:
            return words
        assumed = words
    return None


def _next_words(
    stage: Stage, incoming: Interval, assumed: Mapping[int, Interval], rounding: str
) -> dict[int, Interval] | None:
    """Where each word can be after one more sample, or None if that may overflow. All intervals hold 0."""
    ranges = {0: incoming, **assumed}

    for index in stage.graph.growth_order:
        if stage.graph.nodes[index].kind is Kind.RESIDUE:
            ranges[index] = word_range(stage.steps[index].bits)
        elif index not in ranges:
            ranges[index] = rounded_range(stage, index, ranges, rounding)
    words = {}
    for index in stage.graph.words:
        step, exact = stage.steps[index], sum_range(stage, index, ranges)
        words[index] = rounded_range(stage, index, ranges, rounding)
        if bits_for(*words[index]) > step.bits or bits_for(*exact) > (step.accumulator_bits or step.sum_bits):
            return None
    return words
