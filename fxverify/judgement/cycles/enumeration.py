"""All the cycles of one section with zero input, summed up."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fxverify.judgement.cycles.exhaust import can_exhaust, every_cycle
from fxverify.judgement.cycles.loop import loop_nodes, section_loop
from fxverify.judgement.cycles.orbits import Ends, Orbits, orbits_of
from fxverify.judgement.cycles.periodic import PeriodicBounds
from fxverify.judgement.cycles.region import boxed, fitted
from fxverify.judgement.ranges import Interval
from fxverify.model.realization import Realization

# Fitting a region costs about as much as visiting this many states.
_WORTH_FITTING = 1 << 15
_LARGEST_KEPT, _SMALLEST_KEPT = 24, 8


@dataclass(frozen=True)
class Enumeration:
    complete: bool  # every cycle of the kind asked for was seen
    examples: tuple[list[int], ...] = ()  # states on some: the largest output first, the smallest last
    output: Interval = (0, 0)  # holds their outputs
    visited: int = 0

    @property
    def quiet(self) -> bool:
        """Proved to put out nothing."""
        return self.complete and not any(self.output)


def enumerate_limit_cycles(bounds: PeriodicBounds, number: int, budget: int) -> Enumeration:
    """The non-zero cycles without overflow, if their region has at most `budget` states."""
    realization = bounds.realization
    stage = realization.stages[number]
    if not loop_nodes(stage.graph):
        return Enumeration(True)
    if (loop := section_loop(stage)) is None:
        return Enumeration(False)
    region = boxed(loop, bounds.nodes(number, number))
    if region.size == 1:
        return Enumeration(True)
    if min(region.size, budget) > _WORTH_FITTING:
        region = fitted(loop, region, realization.arithmetic)
    if not can_exhaust(region, budget):
        return Enumeration(False)
    section = _alone(realization, number)
    return _tally(section, every_cycle(section, loop, region, overflowing=False), region.size, False)


def enumerate_oscillations(realization: Realization, number: int, budget: int) -> Enumeration:
    """The cycles with an overflow, if the loop has at most `budget` states."""
    stage = realization.stages[number]
    if not loop_nodes(stage.graph):
        return Enumeration(True)
    if (loop := section_loop(stage)) is None or not can_exhaust(region := boxed(loop), budget):
        return Enumeration(False)
    section = _alone(realization, number)
    return _tally(section, every_cycle(section, loop, region, overflowing=True), region.size, True)


def _alone(realization: Realization, number: int) -> Orbits:
    if len(realization.stages) == 1:
        return orbits_of(realization)
    return orbits_of(Realization((realization.stages[number],), realization.arithmetic))


def _tally(section: Orbits, batches: Iterable[Ends], visited: int, overflowing: bool) -> Enumeration:
    complete, low, high = True, 0, 0
    kept: list[tuple[int, int, list[int]]] = []
    for ends in batches:
        complete &= min(ends.periods.tolist()) > 0
        runs = ends.ranked(ends.oscillations() if overflowing else ends.limit_cycles())
        if not len(runs):
            continue
        lows, highs = ends.extremes.take(runs, 1).tolist()
        low, high = min(low, *lows), max(high, *highs)
        if len(runs) > _LARGEST_KEPT + _SMALLEST_KEPT:
            runs = np.concatenate([runs[:_LARGEST_KEPT], runs[-_SMALLEST_KEPT:]])
        found = zip(
            ends.amplitudes[runs].tolist(), ends.periods[runs].tolist(), ends.states[runs], strict=True
        )
        kept += [(-amplitude, period, section.unpack(state)) for amplitude, period, state in found]
        kept.sort()
        del kept[_LARGEST_KEPT:-_SMALLEST_KEPT]
    return Enumeration(complete, tuple(state for _, _, state in kept), (low, high), visited)
