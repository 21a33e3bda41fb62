"""Realized filters as jobs of a `Program`, one in each vector lane."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from fxverify.machine.batches.long_run import section_kernels
from fxverify.machine.batches.program import Program
from fxverify.machine.kernels.datapath import LANES, by_lane
from fxverify.machine.kernels.exact_lanes import ExactDatapath
from fxverify.machine.kernels.exact_numbers import lane_datapath, lane_numbers, limbs_needed
from fxverify.machine.kernels.floating import FloatDatapath, stage_gains
from fxverify.machine.kernels.section import Running
from fxverify.model.realization import Realization, Stage
from fxverify.model.realize.edges import float_output_stage

_floats = cache(FloatDatapath)


def add_cascades(
    program: Program,
    during: range,
    realizations: Sequence[Realization],
    places: Sequence[int] | slice,
    source: NDArray[np.float64],
    targets: tuple[NDArray[np.float64], NDArray[np.float64]],
) -> list[Running]:
    """They have equal graphs and modes. The targets take turns, and the first gets the output."""
    arithmetic, sections = realizations[0].arithmetic, []
    by_section = list(zip(*map(lane_stages, realizations), strict=True))
    for number, stages in enumerate(by_section):
        datapath: ExactDatapath | FloatDatapath
        if stages[0].steps:
            datapath = lane_datapath(stages)
            numbers = [lane_numbers(datapath, stage) for stage in stages]
        else:
            datapath = _floats(arithmetic.format, arithmetic.fma, LANES)
            numbers = [stage_gains(datapath, stage) for stage in stages]
        initial, dtype = [stage.initial for stage in stages], datapath.dtype
        state = by_lane(initial, places, dtype) if any(map(any, initial)) else None
        sections.append(section := Running(datapath, stages[0].graph, by_lane(numbers, places, dtype), state))
        kernel, quicker = section_kernels(section, stages, during)
        target = targets[(len(by_section) - 1 - number) % 2]
        program.add(during, kernel, *section.arrays(source, target), cost=section.cost, unless=quicker)
        source = target
    return sections


def limbs(realization: Realization) -> int | None:
    """The most that any of its sums needs. None if it is too wide for vector lanes."""
    most = 1
    for stage in realization.stages if realization.arithmetic.is_fixed else ():
        if not (needed := limbs_needed(stage)):
            return None
        most = max(most, needed)
    return most


def lane_stages(realization: Realization) -> tuple[Stage, ...]:
    """Those with steps run on an exact datapath, and the others in floating point."""
    converter = float_output_stage(realization)
    return (*realization.stages, converter) if converter else realization.stages


def last_bit(realization: Realization) -> float:
    """The worth of 1 in what the last section gives."""
    if (port := realization.output) is None:
        return 1.0
    return math.ldexp(1.0, -port.frac_bits) if port.frac_bits > -1024 else math.inf
