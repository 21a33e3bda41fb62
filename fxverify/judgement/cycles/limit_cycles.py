"""Limit cycles: with zero input, is there a periodic non-zero state that never overflows?"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fxverify.judgement.cycles.enumeration import Enumeration, enumerate_limit_cycles
from fxverify.judgement.cycles.loop import loop_nodes
from fxverify.judgement.cycles.orbits import States, orbits_of
from fxverify.judgement.cycles.periodic import PeriodicBounds
from fxverify.judgement.cycles.starts import Starts
from fxverify.judgement.verdict import Verdict, Witness
from fxverify.model.linear.gains import Array
from fxverify.model.realization import Realization


@dataclass(frozen=True)
class LimitCycles:
    """Amplitude and bound are in LSB of the cascade's output; for floats, in smallest subnormals."""

    verdict: Verdict
    amplitude_lsb: int | None = None
    bound_lsb: int | None = None
    period: int | None = None
    exhaustive: bool = False  # no further search could change the verdict or the amplitude
    witness: Witness | None = None


class _Effort(NamedTuple):
    edge: Array  # fractions of the way to the dead band's edge, each run just long enough to stick
    outside: Array  # and those that run on, to spiral into a cycle
    scattered: int
    samples: int  # for each run that goes on
    work: int  # for each batch of runs
    states: int  # to enumerate
    states_once_found: int
    content: float  # the share of the proved bound at which sampling stops


def _edge(count: int) -> Array:
    """Dense near the edge, where the largest are, and then down to where small ones fit."""
    depths = np.arange(count) / count
    return np.concatenate([1 - 0.75 * depths * depths, np.ldexp(1.0, -3 * np.arange(1, 8))])


_QUICK = _Effort(_edge(64), np.array([1.5, 6.0]), 6, 1 << 8, 1 << 14, 1 << 19, 1 << 12, 0.5)
_THOROUGH = _Effort(_edge(2048), 1 + np.arange(-3, 13) / 4, 96, 1 << 17, 1 << 23, 1 << 27, 1 << 27, 1)
# Subnormal arithmetic is many times slower on most processors.
_QUICK_FLOAT = _Effort(_edge(24), np.array([1.5]), 4, 1 << 5, 1 << 10, 0, 0, 0.5)
_THOROUGH_FLOAT = _Effort(_edge(256), np.array([1.0, 1.5, 6.0]), 24, 1 << 12, 1 << 16, 0, 0, 1)
_FEW_LSB = 12


def limit_cycles(realization: Realization, *, thorough: bool) -> LimitCycles:
    """Without `thorough`, the search stops soon after it has a witness."""
    looped = [number for number, stage in enumerate(realization.stages) if loop_nodes(stage.graph)]
    if not looped:
        return LimitCycles(Verdict.ABSENT, bound_lsb=0, exhaustive=True)
    if not realization.arithmetic.is_fixed:
        effort = _THOROUGH_FLOAT if thorough else _QUICK_FLOAT
        return _sampled(realization, looped, effort, None).result(None)

    effort, bounds = _THOROUGH if thorough else _QUICK, PeriodicBounds(realization)
    bound = bounds.output(0)
    # One section with so low a bound has few states: listing them is quicker than sampling, and exact.
    few = len(realization.stages) == 1 and bound is not None and 0 < bound <= _FEW_LSB
    listed = enumerate_limit_cycles(bounds, 0, effort.states_once_found) if few else Enumeration(False)
    largest = _Largest(realization) if listed.complete else _sampled(realization, looped, effort, bound)
    if witness := largest.witness:
        # A region that holds a state this large is seldom within the budget, and sizing it is not free.
        too_wide = max(abs(value) for row in witness.state for value in row) ** 2 > effort.states_once_found
        # Where one section's cycle drives the next, a list would tighten the bound but little.
        driving = witness.stage < looped[-1] and largest.amplitude > 0
        if largest.amplitude == bound or ((too_wide or driving) and not thorough):
            return largest.result(bound)
    enumerations: list[Enumeration] = []
    for number in range(len(realization.stages)):
        budget = effort.states_once_found if largest.witness else effort.states
        left = budget - sum(c.visited for c in enumerations)
        enumeration = listed if listed.complete else enumerate_limit_cycles(bounds, number, left)
        enumerations.append(enumeration)
        if enumeration.examples:
            # The sections after this one are driven by its cycle, and may take long to fall into step.
            starts = largest.orbits.placed(number, enumeration.examples)
            last = number == len(realization.stages) - 1
            samples = 1 << 21 if last or thorough else 1 << 12
            largest.consider(starts[:1] if last else starts, samples, 1 << 40 if last else 4 * effort.work)
    if all(enumeration.complete and not enumeration.examples for enumeration in enumerations):
        return LimitCycles(Verdict.ABSENT, bound_lsb=0, exhaustive=True)
    return largest.result(_tightened(bounds, enumerations, bound))


def bound_for_ceiling(realization: Realization, ceiling_lsb: float) -> int | None:
    """A fixed-point bound that is within the ceiling if the thorough search's is, at a fraction of its cost.

    Sampling cannot lower a bound, and no list of cycles does after that of the first section that speaks.
    """
    bounds, count = PeriodicBounds(realization), len(realization.stages)
    bound, left = bounds.output(0), _THOROUGH.states
    enumerations = [Enumeration(False)] * count
    for number, stage in enumerate(realization.stages):
        if number < count - 1 and loop_nodes(stage.graph):
            # Its list would hold this cycle, so the bound that follows from it is at least this one's.
            seen = _sampled(Realization((stage,), realization.arithmetic), [0], _QUICK, None).amplitude
            driven = (bounds.output(number + 1, inflow) or 0 for inflow in ((-seen, 0), (0, seen)))
            if seen > 0 and min(driven) > ceiling_lsb:
                break
        enumerations[number] = listed = enumerate_limit_cycles(bounds, number, left)
        left -= listed.visited
        if not listed.quiet:
            break
    return _tightened(bounds, enumerations, bound)


class _Largest:
    """The cycle with the largest output so far."""

    def __init__(self, realization: Realization) -> None:
        self.orbits = orbits_of(realization)
        self.witness: Witness | None = None
        self.amplitude = -1

    def consider(self, starts: States, samples: int, work: int) -> None:
        ends = self.orbits.follow(starts, samples, work)
        runs, lsb = ends.limit_cycles(), None
        if not self.orbits.realization.arithmetic.is_fixed:
            limits = np.finfo(ends.states.dtype)
            sizes = np.maximum(np.abs(ends.states[runs]).max(axis=1), ends.amplitudes[runs])
            runs, lsb = runs[sizes < limits.smallest_normal], float(limits.smallest_subnormal)
        if len(runs):
            best = int(ends.ranked(runs)[0])
            amplitude = int(float(ends.amplitudes[best]) / lsb if lsb else ends.amplitudes[best])
            if amplitude > self.amplitude:
                self.amplitude, self.witness = amplitude, self.orbits.witness(ends, best)

    def result(self, bound: int | None) -> LimitCycles:
        if self.witness is None:
            return LimitCycles(Verdict.UNKNOWN, bound_lsb=bound)
        exact = self.amplitude == bound
        return LimitCycles(Verdict.FOUND, self.amplitude, bound, self.witness.samples, exact, self.witness)


def _sampled(realization: Realization, looped: list[int], effort: _Effort, bound: int | None) -> _Largest:
    largest = _Largest(realization)
    starts = Starts(largest.orbits)
    # All sections together give the most, but the last alone has nothing after it to overflow.
    for first in dict.fromkeys((looped[0], looped[-1])):
        edges = starts.dead_band(first, np.concatenate([effort.outside, effort.edge]))
        outside = len(edges) * len(effort.outside) // (len(effort.outside) + len(effort.edge))
        largest.consider(edges[outside:], 4, effort.work)
        if largest.witness and largest.amplitude >= effort.content * (math.inf if bound is None else bound):
            break
        moving = np.concatenate([edges[:outside], starts.small(effort.scattered, first)])
        largest.consider(moving, effort.samples, effort.work)
        if largest.witness and effort.content < 1:
            break
    return largest


def _tightened(bounds: PeriodicBounds, enumerations: list[Enumeration], bound: int | None) -> int | None:
    """Sections proved quiet feed the next one zero, and the first that is not has a known range."""
    first = next((number for number, enumeration in enumerate(enumerations) if not enumeration.quiet), None)
    if first is None:
        return 0
    enumeration = enumerations[first]
    if enumeration.complete and first == len(enumerations) - 1:
        return max(-enumeration.output[0], enumeration.output[1])
    proved = [bound, bounds.output(first) if first else None]
    if enumeration.complete:
        proved.append(bounds.output(first + 1, enumeration.output))
    return min((value for value in proved if value is not None), default=None)
