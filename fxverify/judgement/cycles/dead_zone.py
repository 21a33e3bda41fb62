"""A proved bound on the dead zone: the largest step that might never move the output."""

import math

import numpy as np

from fxverify.judgement.cycles.orbit_kernel import SPOKE
from fxverify.judgement.cycles.orbits import orbits_of
from fxverify.model.linear.gains import impulse_response
from fxverify.model.linear.model import input_range, linear_model
from fxverify.model.realization import Realization

_STEPS_A_RUN = 4096
_MOST_STEPS = 1 << 18
_WORK = 1 << 24


def dead_zone_bound(realization: Realization, settle_bound_lsb: float) -> int:
    """In input LSB, for steps from zero state that do not overflow.

    A step moves the output if its exact response ever passes the bound on round-off. Each smaller one
    is run, from the largest down, until one does not move it or the budget is spent.
    """
    model, incoming = linear_model(realization), realization.incoming
    low, high = input_range(incoming, realization.arithmetic.input_peak)
    memory = min(math.ceil(8 / (1 - model.pole_radius)), 1 << 16) + len(model.network)
    # The margin is for float64, in which the response is summed.
    reach = 0.9 * float(np.abs(np.cumsum(impulse_response(model.network, model.output, memory))).max())
    reach = math.ldexp(reach, realization.output_frac_bits - incoming.frac_bits)
    top = min(max(-low, high), math.floor(settle_bound_lsb / reach) if reach > 1e-200 else max(-low, high))
    orbits, work = orbits_of(realization), _WORK
    for first in range(top, 0, -_STEPS_A_RUN) if top <= _MOST_STEPS else ():
        sizes = range(first, max(first - _STEPS_A_RUN, 0), -1)
        steps = [step for size in sizes for step in (size, -size) if low <= step <= high]
        ends = orbits.follow(orbits.zeros(len(steps)), work, work, steps, silent=True)
        if len(quiet := np.flatnonzero(ends.periods != SPOKE)):
            return abs(steps[int(quiet[0])])
        work, top = ends.work_left, sizes[-1] - 1
    return top
