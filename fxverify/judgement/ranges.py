"""Interval arithmetic on one node of a section."""

from collections.abc import Mapping

from fxverify.model.modes import shift_right
from fxverify.model.realization import Stage

Interval = tuple[int, int]


def sum_range(stage: Stage, index: int, ranges: Mapping[int, Interval]) -> Interval:
    low = high = 0
    for multiplier, term in zip(stage.steps[index].multipliers, stage.graph.nodes[index].terms, strict=True):
        least, most = ranges[term.operand][:: 1 if multiplier > 0 else -1]
        low, high = low + multiplier * least, high + multiplier * most
    return low, high


def rounded_range(stage: Stage, index: int, ranges: Mapping[int, Interval], rounding: str) -> Interval:
    low, high = sum_range(stage, index, ranges)
    shift = stage.steps[index].shift
    return shift_right(low, shift, rounding), shift_right(high, shift, rounding)
