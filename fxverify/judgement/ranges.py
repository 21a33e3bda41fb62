"""Interval arithmetic on one node of a section."""

from collections.abc import Mapping

from fxverify.model.modes import Overflow, bits_for, confine, shift_right
from fxverify.model.realization import Stage, Step

Interval = tuple[int, int]


def sum_range(stage: Stage, index: int, ranges: Mapping[int, Interval]) -> Interval:
    low = high = 0
    for multiplier, term in zip(stage.steps[index].multipliers, stage.graph.nodes[index].terms, strict=True):
        least, most = ranges[term.operand]
        if multiplier < 0:
            least, most = most, least
        low, high = low + multiplier * least, high + multiplier * most
    return low, high


def rounded(exact: Interval, step: Step) -> Interval:
    if not step.shift:
        return exact
    return shift_right(exact[0], step.shift, step.rounding), shift_right(exact[1], step.shift, step.rounding)


def rounded_range(stage: Stage, index: int, ranges: Mapping[int, Interval]) -> Interval:
    return rounded(sum_range(stage, index, ranges), stage.steps[index])


def within(inner: Interval, outer: Interval) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1]


def common(one: Interval, other: Interval) -> Interval:
    return max(one[0], other[0]), min(one[1], other[1])


def wraps_accumulator(step: Step, exact: Interval) -> bool:
    return step.accumulator_bits is not None and bits_for(*exact) > step.accumulator_bits


def overflows_at(step: Step, exact: Interval) -> bool:
    """Whether some sum within `exact` leaves the word's accumulator or its range."""
    return wraps_accumulator(step, exact) or not within(rounded(exact, step), step.range)


def clipped(exact: Interval, step: Step) -> Interval:
    """What a word holds after any sum within `exact`."""
    least, most = rounded(exact, step)
    if wraps_accumulator(step, exact):
        return step.range
    low, high = confine(least, step.range, step.overflow), confine(most, step.range, step.overflow)
    return step.range if step.overflow == Overflow.WRAP and high - low != most - least else (low, high)
