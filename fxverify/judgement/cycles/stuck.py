"""A quick look for a large constant output in silence. It needs no kernel, so it costs no compiling."""

import itertools

import numpy as np

from fxverify.judgement.cycles.orbits import orbits_of
from fxverify.judgement.cycles.starts import Starts
from fxverify.machine.interpreter import Interpreter
from fxverify.model.realization import Realization

_TOWARD_THE_EDGE = np.array([0.99, 0.96, 0.92, 0.85, 0.75, 0.6, 0.45, 0.3])
_SAMPLES = 4


def stuck_output(realization: Realization) -> int:
    """In LSB, the output of a fixed-point state that zero input holds with no overflow. 0 if none is seen."""
    orbits = orbits_of(realization)
    for start in Starts(orbits).dead_band(0, _TOWARD_THE_EDGE):
        values = orbits.unpack(start)
        machine = Interpreter(realization, [values[a:b] for a, b in itertools.pairwise(orbits.offsets)])
        for _ in range(_SAMPLES):
            before = machine.state.copy()
            output: int = machine.step(0)
            if machine.overflows:
                break
            if machine.state == before:
                return abs(output)
    return 0
