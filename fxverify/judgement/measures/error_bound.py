"""Proved bounds on the output's error, from zero state, for every input within the peak.

They hold only while nothing overflows, which the caller must have proved. Then the output is the stored
coefficients' exact one plus each rounding error filtered from where it is made, so l1 gains bound it.
"""

import math
from typing import NamedTuple

import numpy as np

from fxverify.judgement.overflow.floating import bounds_within_peak
from fxverify.model.linear.difference import difference_range
from fxverify.model.linear.model import error_interval, error_ranges, input_bounds, linear_model
from fxverify.model.linear.transfer import Transfer
from fxverify.model.realization import Realization
from fxverify.model.realize.edges import float_output_stage

# For the last additions, and for a 64-bit input word that float64 has rounded inwards.
_WIDEN = 1 + 2.0**-48


class Span(NamedTuple):
    """The least and the most that an error can be, with full scale at 1.0."""

    low: float
    high: float

    @property
    def size(self) -> float:
        return max(-self.low, self.high) * _WIDEN

    @property
    def dbfs(self) -> float:
        """Rounded up. Every gain carries an allowance for underflow, which alone counts as nothing."""
        return math.ceil(20_000 * math.log10(self.size)) / 1000 if self.size > 1e-90 else -math.inf

    def plus(self, other: "Span") -> "Span":
        return Span(self.low + other.low, self.high + other.high)


def roundoff_span(realization: Realization) -> Span | None:
    """Against the exact output of the stored coefficients."""
    model = linear_model(realization)
    if model.gains is None:
        return None
    if realization.arithmetic.is_fixed:
        ranges = error_ranges(realization)
    elif bounds := bounds_within_peak(realization):
        high = bounds.errors.copy()
        # An input word wider than the float's mantissa is rounded on its way in.
        info, word = np.finfo(realization.arithmetic.format), realization.input
        high[0] *= float(info.eps) / 2 if word and word.bits > info.nmant + 2 else 0
        ranges = model.gains.ranges(-high, high)
    else:
        return None
    assert ranges
    inside = Span(ranges[0].item(model.output), ranges[1].item(model.output))
    if not (converter := float_output_stage(realization)):
        return inside
    step = converter.steps[-1]._replace(multipliers=(1,), shift=64)  # a float may have any bits below it
    return inside.plus(Span(*(math.ldexp(end, -step.frac_bits) for end in error_interval(step))))


def coefficient_span(realization: Realization, ideal: tuple[Transfer, ...]) -> Span | None:
    """Of the stored coefficients' exact output, against the ideal filter's. Both must be stable."""
    arithmetic = realization.arithmetic
    if arithmetic.is_fixed:
        inputs = input_bounds(realization, arithmetic.input_peak)
    elif bounds := bounds_within_peak(realization):
        inputs = -float(bounds.errors[0]), float(bounds.errors[0])
    else:
        return None
    found = difference_range(linear_model(realization).transfers, ideal, inputs)
    return found and Span(*found)
