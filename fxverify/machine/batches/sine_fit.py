"""A bench: from zero state, one sine into each lane of a realization, and a sine fitted to what comes out."""

import math
from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.jit import aligned_zeros
from fxverify.machine.batches.batch import lane_stages, last_bit
from fxverify.machine.batches.long_run import add_cascade
from fxverify.machine.batches.program import Program
from fxverify.machine.batches.sine_kernels import FIT_SUMS, fit_kernel, oscillator_kernel
from fxverify.machine.batches.sources import add_converter, converter
from fxverify.machine.batches.wide_lane import add_wide_lane
from fxverify.machine.kernels.datapath import LANES, STREAM, by_lane
from fxverify.machine.kernels.exact_lanes import (
    ExactDatapath,
    exact_datapath,
    lane_datapath,
    lane_numbers,
    limbs_needed,
)
from fxverify.machine.kernels.floating import FloatDatapath, stage_gains
from fxverify.machine.kernels.section import Running
from fxverify.machine.runner import scalar_section
from fxverify.model.realization import Realization, Stage

Array = NDArray[np.float64]

# An output that varies by less than this share of the expected power is not told from a constant.
_STILL = 1e-7
_CASES_A_PROGRAM = 16


class Sines(NamedTuple):
    """`amplitude * sin(omega * n + phase)` for each omega, which lies strictly between 0 and pi."""

    omegas: tuple[float, ...]
    phases: tuple[float, ...]
    amplitude: float


class SineTrial(NamedTuple):
    realization: Realization
    sines: Sines
    gains: NDArray[np.complex128]  # of the stored coefficients, at each omega
    measured: range  # the samples before it are for settling
    precise: bool  # whether the noise may be so low that the oscillator needs double-double


class SineFit(NamedTuple):
    """One entry for each sine, with full scale at 1.0. An output that never moves has no power."""

    tone_power: Array
    rest_power: Array  # of all but the tone and the mean
    offset: Array  # the mean error


def fit_sines(trials: Sequence[SineTrial]) -> list[SineFit]:
    """Each result is the same, bit for bit, in any batch. Trials that hear the same input share it."""
    groups: dict[Hashable, list[int]] = {}
    for number, trial in enumerate(trials):
        groups.setdefault((trial.sines, trial.precise, converter(trial.realization)), []).append(number)
    sums: dict[int, list[Array]] = {number: [] for number in range(len(trials))}
    for numbers in groups.values():
        for first in range(0, len(numbers), _CASES_A_PROGRAM):
            together = numbers[first : first + _CASES_A_PROGRAM]
            for lane in range(0, len(trials[numbers[0]].gains), LANES):
                found = _run([trials[number] for number in together], slice(lane, lane + LANES))
                for number, part in zip(together, found, strict=True):
                    sums[number].append(part)
    return _solved(trials, [part for parts in sums.values() for part in parts]) if trials else []


def _run(trials: Sequence[SineTrial], chosen: slice) -> list[Array]:
    program, (omegas, phases, amplitude), precise = Program(), trials[0].sines, trials[0].precise
    streams = aligned_zeros(5 * STREAM * LANES).reshape(5, -1)
    tone, (words, output, spare) = streams[:2], streams[2:]
    during, count = range(max(trial.measured.stop for trial in trials)), len(omegas[chosen])
    turn = by_lane([(math.cos(omega), math.sin(omega)) for omega in omegas[chosen]])
    starts = [(amplitude * math.sin(phase), amplitude * math.cos(phase)) for phase in phases[chosen]]
    phasor = by_lane([(sine, 0, cosine, 0) for sine, cosine in starts] if precise else starts)
    program.add(during, oscillator_kernel(precise), turn, phasor, tone)
    add_converter(program, during, [trials[0].realization] * count, tone[0], words)

    found = []
    for realization, _, gains, measured, _ in trials:
        sections = _in_every_lane(realization)
        if sections:
            add_cascade(program, range(measured.stop), sections, words, (output, spare))
        for lane in range(0 if sections else count):
            scalar = [scalar_section(s, realization.arithmetic, s.initial) for s in realization.stages]
            add_wide_lane(program, range(measured.stop), lane, scalar, words, output)
        numbers = aligned_zeros((FIT_SUMS + 3) * LANES).reshape(-1, LANES)
        numbers[FIT_SUMS] = last_bit(realization)
        numbers[FIT_SUMS + 1 :, :count] = -gains.real[chosen], -gains.imag[chosen]
        program.add(measured, fit_kernel(precise, not sections), output, tone, numbers)
        found.append(numbers[:FIT_SUMS, :count])
    marks = {0} | {mark for trial in trials for mark in (trial.measured.start, trial.measured.stop)}
    for start, stop in pairwise(sorted(marks)):
        program.run(start, stop)
    return found


def _in_every_lane(realization: Realization) -> list[tuple[Running, list[Stage]]]:
    """Empty if it is too wide for vector lanes."""
    arithmetic, sections = realization.arithmetic, []
    for stage in lane_stages(realization):
        datapath: ExactDatapath | FloatDatapath
        if not stage.steps:
            datapath = FloatDatapath(arithmetic.format, arithmetic.fma, LANES)
            numbers = stage_gains(datapath, stage)
        elif not arithmetic.is_fixed or limbs_needed(stage):
            datapath = lane_datapath([stage]) if arithmetic.is_fixed else exact_datapath(stage)
            numbers = lane_numbers(datapath, stage)
        else:
            return []
        state = by_lane([stage.initial] * LANES, None, datapath.dtype) if any(stage.initial) else None
        vectors = aligned_zeros(len(numbers) * LANES, datapath.dtype)
        vectors.reshape(-1, LANES).T[:] = numbers
        sections.append((Running(datapath, stage.graph, vectors, state), [stage]))
    return sections


def _solved(trials: Sequence[SineTrial], sums: Sequence[Array]) -> list[SineFit]:
    """The three-parameter fit, for all lanes at once. The sums of the sines alone have a closed form."""
    counts = [len(trial.gains) for trial in trials]
    omega = np.array([omega for trial in trials for omega in trial.sines.omegas])
    phase = np.array([phase for trial in trials for phase in trial.sines.phases])
    gain = np.concatenate([trial.gains for trial in trials])
    each = [(trial.sines.amplitude, trial.measured.start, len(trial.measured)) for trial in trials]
    amplitude, start, length = np.repeat(each, counts, axis=0).T
    middle = phase + omega * (start + (length - 1) / 2)
    once, twice = (
        amplitude**k
        * np.exp(1j * k * middle)
        * np.sin(k * omega * length / 2)
        / np.sin(k * omega / 2)
        / length
        for k in (1, 2)
    )
    ss = (amplitude**2 - twice.real) / 2 - once.imag**2
    cc = (amplitude**2 + twice.real) / 2 - once.real**2
    sc = twice.imag / 2 - once.imag * once.real
    with np.errstate(all="ignore"):
        mean, with_sine, with_cosine, square = np.concatenate(sums, axis=1) / length
        es, ec = with_sine - mean * once.imag, with_cosine - mean * once.real
        a, b = (es * cc - ec * sc) / (ss * cc - sc * sc), (ec * ss - es * sc) / (ss * cc - sc * sc)
        rest = np.maximum(square - mean**2 - a * es - b * ec, 0)
        tone = ((gain.real + a) ** 2 + (gain.imag + b) ** 2) * amplitude**2 / 2
        moves = ~(tone + rest <= _STILL * (gain.real**2 + gain.imag**2) * amplitude**2)
        table = np.array([tone * moves, rest * moves, mean - a * once.imag - b * once.real])
    return [SineFit(*table[:, low:high]) for low, high in pairwise([0, *np.cumsum(counts).tolist()])]
