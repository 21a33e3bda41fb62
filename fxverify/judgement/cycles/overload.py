"""A plain burst of input after which a filter, started at rest, keeps overflowing in silence."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxverify.judgement.cycles.orbits import orbits_of
from fxverify.machine.runner import Runner
from fxverify.model.linear.model import linear_model
from fxverify.model.linear.poles import roots
from fxverify.model.realization import Realization
from fxverify.model.realize.samples import encode

_OVER_THE_PEAK = (1, 1.1, 1.25, 1.5, 2, 4, 10)
_LENGTHS = (1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 300, 1000, 3000, 10_000, 30_000)
_MOST_RESONANCES = 4
_SILENCE, _WORK = 1 << 16, 1 << 20


class Overload(NamedTuple):
    """`samples` of `level`, whose sign halves every `half_period` samples if that is set, and then zeros."""

    level: float
    samples: int
    half_period: int | None
    period: int  # of the oscillation that follows
    peak: float  # its largest output, as a share of the output word's range


def starting_overload(realization: Realization) -> Overload | None:
    """The gentlest of the bursts tried. None says only that none of them starts an oscillation."""
    orbits, peak = orbits_of(realization), realization.arithmetic.input_peak
    for size in dict.fromkeys(min(float(f"{peak * over:.3g}"), 1.0) for over in (*_OVER_THE_PEAK, 1 / peak)):
        for half_period in _half_periods(realization):
            for level in (size, -size):
                if not (states := _overflowed_states(realization, _burst(realization, level, half_period))):
                    continue
                ends = orbits.follow(orbits.pack(list(states.values())), _SILENCE, _WORK)
                if len(runs := ends.oscillations()):
                    run, last = int(runs[0]), realization.stages[-1]
                    share = float(ends.amplitudes[run]) / 2 ** (last.steps[last.graph.output].bits - 1)
                    return Overload(level, list(states)[run], half_period, int(ends.periods[run]), share)
    return None


def _half_periods(realization: Realization) -> Iterator[int | None]:
    """A constant, then square waves at the poles' frequencies, and at Nyquist."""
    yield None
    poles = [pole for each in linear_model(realization).transfers for pole in roots(each.denominator)]
    angles = [float(np.angle(pole)) for pole in sorted(poles, key=abs, reverse=True) if pole.imag > 0]
    yield from dict.fromkeys([*(round(math.pi / angle) for angle in angles[:_MOST_RESONANCES]), 1])


def _burst(realization: Realization, level: float, half_period: int | None) -> NDArray[np.int64]:
    halves = np.arange(_LENGTHS[-1]) // min(half_period or _LENGTHS[-1], _LENGTHS[-1]) % 2
    words: NDArray[np.int64] = encode(np.array([level, -level]), realization.arithmetic)[halves]
    return words


def _overflowed_states(realization: Realization, burst: NDArray[np.int64]) -> dict[int, list[int]]:
    """The state after each length of the burst, from the first that has overflowed."""
    runner, states = Runner(realization), {}
    for length in _LENGTHS:
        runner.process(burst[runner.samples : length])
        if runner.overflow_count:
            states[length] = [value for row in runner.state for value in row]
    return states
