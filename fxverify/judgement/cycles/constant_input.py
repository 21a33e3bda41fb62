"""What a step does: the dead zone, and how far from its target the output comes to rest."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fxverify.judgement.cycles.orbit_kernel import SPOKE
from fxverify.judgement.cycles.orbits import Orbits, orbits_of
from fxverify.model.graph.nodes import Graph
from fxverify.model.linear.model import LinearModel, error_ranges, input_range, linear_model, rounding_errors
from fxverify.model.linear.transfer import Transfer, section_transfer
from fxverify.model.realization import Realization

# Below this DC gain the design is taken to block DC, whatever rounding its coefficients leaves.
_BLOCKS_DC = 1e-9


@dataclass(frozen=True)
class ConstantInput:
    """Steps start from zero state. The target is the quantized filter's DC gain times the step."""

    dead_zone_lsb: int | None = None  # the largest step, of either sign, that never moves the output
    settle_error_lsb: float | None = None  # the furthest from its target that a step was seen to settle
    settle_bound_lsb: float | None = None  # proved, for every step that settles without overflow
    float_stick: float | None = None  # as `settle_error_lsb`, relative to the step


class _Effort(NamedTuple):
    grid: int  # steps tried in each round of the search for the dead zone
    steps: int  # of each sign, to let settle
    samples: int  # for each step
    work: int


_QUICK = _Effort(48, 3, 1 << 14, 1 << 15)
_THOROUGH = _Effort(4096, 32, 1 << 22, 1 << 24)


def constant_input(realization: Realization, *, thorough: bool) -> ConstantInput:
    model, effort = linear_model(realization), _THOROUGH if thorough else _QUICK
    if not model.stable:
        return ConstantInput()
    orbits, arithmetic = orbits_of(realization), realization.arithmetic
    top, bottom = _dc_gain(model.transfers)
    if not arithmetic.is_fixed:
        return ConstantInput(float_stick=_float_stick(orbits, Fraction(top, bottom), effort))

    finer = realization.output_frac_bits - realization.incoming.frac_bits
    gain = _Ratio(top << finer, bottom) if finer > 0 else _Ratio(top, bottom << -finer)  # from LSB to LSB
    bound, rails = _settle_bound(realization, model), input_range(realization.incoming, arithmetic.input_peak)
    silent = None
    if _passes_dc(tuple([(stage.graph, stage.ideal) for stage in realization.stages])):
        most = max(map(abs, rails))
        if top and bound is not None:  # a step whose target is beyond the bound cannot settle at zero
            above, below = bound.as_integer_ratio()
            most = above * gain.bottom // (below * abs(gain.top))
        silent = _largest_silent_step(orbits, (max(rails[0], -most), min(rails[1], most)), effort)
    errors = _settle_errors(orbits, gain, rails, silent or 0, effort)
    return ConstantInput(None if silent is None else abs(silent), max(errors, default=None), bound)


class _Ratio(NamedTuple):
    """Fractions would take longer than the runs do. `bottom` is positive."""

    top: int
    bottom: int


def _dc_gain(transfers: Iterable[Transfer]) -> _Ratio:
    top = bottom = 1
    for numerator, denominator in transfers:
        (above, scale_above), (below, scale_below) = numerator.whole, denominator.whole
        # Only a design can have a pole at DC here, and then it does not block DC.
        top *= sum(above) * (scale_below if sum(below) else 1 << 64)
        bottom *= scale_above * (sum(below) or 1)
    return _Ratio(top, bottom) if bottom > 0 else _Ratio(-top, -bottom)


@lru_cache(maxsize=64)
def _passes_dc(sections: tuple[tuple[Graph, tuple[float, ...]], ...]) -> bool:
    return abs(Fraction(*_dc_gain(section_transfer(*section) for section in sections))) > _BLOCKS_DC


def _settle_bound(realization: Realization, model: LinearModel) -> float | None:
    if model.gains is None:
        return None
    ranges = error_ranges(realization) if model.is_all_live else None
    low, high = ranges or model.gains.ranges(*rounding_errors(realization))
    bound = math.ldexp(max(-low.item(model.output), high.item(model.output)), realization.output_frac_bits)
    return math.ceil(bound * 1024) / 1024 if bound < 2**40 else bound


def _largest_silent_step(orbits: Orbits, limits: tuple[int, int], effort: _Effort) -> int | None:
    """Try a grid of sizes from the top, then a finer one above the first that is silent.

    None if some step was still silent, but had not settled, when the budget ran out.
    """
    best, work = 0, effort.work
    for sign, top in ((1, limits[1]), (-1, -limits[0])):
        while top > abs(best):
            stride = -((abs(best) - top) // effort.grid)
            steps = [*range(sign * top, sign * abs(best), -sign * stride)]
            ends = orbits.follow(orbits.zeros(len(steps)), work, work, steps, silent=True)
            # The runs that spoke come first.
            work, periods = ends.work_left, ends.periods.tolist()
            if (run := periods.count(SPOKE)) == len(steps):
                top = abs(steps[-1]) - 1
            elif periods[run] > 0:
                best, top = steps[run], abs(steps[max(run - 1, 0)]) - 1
            else:
                return None
    return best


def _settle_errors(
    orbits: Orbits, gain: _Ratio, rails: tuple[int, int], silent: int, effort: _Effort
) -> list[float]:
    steps = [step for step in _steps(rails, effort.steps) if step != silent]
    if silent and rails[0] <= silent <= rails[1]:
        steps.insert(0, silent)
    ends = orbits.follow(orbits.zeros(len(steps)), effort.samples, effort.work, steps)
    last, (top, bottom) = orbits.realization.stages[-1], gain
    # An output on a rail may have been clipped.
    clips = last.graph.nodes[last.graph.output].edge
    lowest, highest = last.steps[last.graph.output].range if clips else (-math.inf, math.inf)
    runs = zip(steps, ends.periods.tolist(), ends.overflows.tolist(), *ends.extremes.tolist(), strict=True)
    return [
        max(step * top - low * bottom, high * bottom - step * top) / bottom
        for step, period, overflow, low, high in runs
        if period > 0 and not overflow and lowest < low and high < highest
    ]


@lru_cache(maxsize=256)
def _steps(rails: tuple[int, int], count: int) -> list[int]:
    """Sizes in even ratios up to the rail. The small ones go first, because they settle soonest."""
    bits = max(map(abs, rails)).bit_length()
    sizes = [rails[1] * 5 // 7 >> bits * k // (count + 1) for k in range(count, -1, -1)]
    steps = dict.fromkeys(sign * size for size in sizes for sign in (1, -1))
    return [step for step in steps if step and rails[0] <= step <= rails[1]]


def _float_stick(orbits: Orbits, gain: Fraction, effort: _Effort) -> float | None:
    # Floats treat both signs and all powers of two alike, so only the mantissa is varied.
    sizes = orbits.realization.arithmetic.input_peak * (1 - np.arange(effort.steps) / effort.steps * 0.49)
    steps = sizes.astype(orbits.datapath.dtype)
    steps = steps[steps > 0]
    # Where DC is blocked the output decays into the subnormals, which are slow.
    work = effort.work // 2 if gain else effort.work // 16
    ends = orbits.follow(orbits.zeros(len(steps)), effort.samples, work, steps)
    errors = [
        abs(Fraction(output) / Fraction(step) - gain)
        for step, period, *outputs in zip(
            steps.tolist(), ends.periods.tolist(), *ends.extremes.tolist(), strict=True
        )
        if period > 0 and all(map(math.isfinite, outputs))
        for output in set(outputs)
    ]
    return float(min(max(errors), Fraction(10**300))) if errors else None
