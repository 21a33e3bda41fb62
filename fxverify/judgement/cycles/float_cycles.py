"""Cycles of a float filter at the level of its signals, which the search among the subnormals leaves out."""

import numpy as np

from fxverify.judgement.cycles.orbits import orbits_of
from fxverify.judgement.cycles.starts import Starts
from fxverify.judgement.measures.response import decibels
from fxverify.model.realization import Realization

_SIZES = 32
_SAMPLES = 256


def uncovered_cycles(realization: Realization) -> str:
    """What to say where no bound confines the cycles to the subnormals."""
    orbits = orbits_of(realization)
    starts, loudest = Starts(orbits), 0.0
    sizes = realization.arithmetic.input_peak * np.linspace(0.51, 0.99, _SIZES)
    for first in range(len(realization.stages)):
        # The states that stick among the subnormals, scaled up.
        shapes = starts.dead_band(first, np.ones(1)).astype(np.float64)
        shapes = shapes[shapes.any(axis=1) & np.isfinite(shapes).all(axis=1)]
        shapes /= np.abs(shapes).max(axis=1, keepdims=True)
        states = (shapes[:, None] * sizes[:, None]).reshape(-1, orbits.delays)
        ends = orbits.follow(states.astype(orbits.datapath.dtype), _SAMPLES, _SAMPLES * len(states))
        held = ends.amplitudes[ends.limit_cycles()]
        loudest = max([loudest, *held[np.isfinite(held)].tolist()])
    text = "the limit-cycle level covers only states among the subnormals"
    if loudest < float(np.finfo(realization.arithmetic.format).smallest_normal):
        return f"{text}, and louder cycles are not ruled out"
    level = f"{loudest:.7g} ({decibels(loudest):.1f} dBFS)"
    return f"{text}, and with zero input the output can also stay at {level}"
