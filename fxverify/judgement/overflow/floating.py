"""Bounds on a floating-point realization, where rounding error grows with the signal.

Suppose every node has stayed below some magnitude. That bounds every rounding error, and through
the l1 gains every node. If the new bounds are below the supposed ones, they hold for all time.
"""

import math
from typing import NamedTuple

import numpy as np

from fxverify.judgement.verdict import Verdict
from fxverify.model.linear.gains import Array
from fxverify.model.linear.model import linear_model
from fxverify.model.realization import Realization, once_for_each

_ROUNDS = 40


class FloatBounds(NamedTuple):
    """One entry for each row of the linear model."""

    values: Array
    sums: Array  # of the magnitudes of its terms
    errors: Array  # what rounding adds there. Row 0 has the input


def float_overflow(realization: Realization) -> Verdict:
    """`absent` if no input within the peak can take any sum to infinity."""
    info = np.finfo(realization.narrowest_float)
    bounds = bounds_within_peak(realization)
    return Verdict.ABSENT if bounds and bounds.sums.max() < float(info.max) / 2 else Verdict.UNKNOWN


@once_for_each
def bounds_within_peak(realization: Realization) -> FloatBounds | None:
    underflow = float(np.finfo(realization.narrowest_float).smallest_subnormal)
    return _sum_bounds(realization, float_input_peak(realization), underflow)


def float_input_peak(realization: Realization) -> float:
    """The input peak, with room for rounding it to the input word and to the format."""
    info, port = np.finfo(realization.arithmetic.format), realization.input
    peak = realization.arithmetic.input_peak + (2.0**-port.bits if port else 0.0)
    return peak * (1 + float(info.eps)) + float(info.smallest_subnormal)


def float_cycle_bound(realization: Realization) -> int | None:
    """The largest output of any finite cycle with zero input, in units of the smallest subnormal."""
    bounds = _sum_bounds(realization, 0.0, 1.0)
    return None if bounds is None else math.floor(bounds.values[linear_model(realization).output])


def _sum_bounds(realization: Realization, peak: float, underflow: float) -> FloatBounds | None:
    model = linear_model(realization)
    if model.gains is None:
        return None
    table = [(index, operand, abs(w)) for index, row in enumerate(model.network) for operand, w in row.terms]
    targets, operands, weights = np.array(table).reshape(-1, 3).T
    targets, operands = targets.astype(np.int64), operands.astype(np.int64)
    inlets = set(model.offsets)
    # A term passes through its own product and at most one rounding for each add. A residue is zero
    # in floats, where the model has it carry its word's error; its own, larger allowance covers the gap.
    roundings = np.array(
        [0 if row.delayed or i in inlets else len(row.terms) for i, row in enumerate(model.network)]
    )
    unit = roundings * float(np.finfo(realization.arithmetic.format).eps) / 2 * 1.01
    single = np.array([node.format.single for stage in realization.stages for node in stage.graph.nodes])
    unit, roundings = unit + single * float(np.finfo(np.float32).eps) / 2 * 1.01, roundings + single
    supposed = np.zeros(len(model.network))
    for _ in range(_ROUNDS):
        sums = np.bincount(targets, weights * supposed[operands], len(supposed)).astype(np.float64)
        errors = unit * sums + roundings * underflow
        errors[0] = peak
        reached = model.gains.ranges(-errors, errors)[1]
        if (reached < supposed).all():
            return FloatBounds(reached, sums, errors)
        if reached.max() > 1e150:
            break
        supposed = reached * 1.05
    return None
