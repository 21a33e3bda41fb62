"""A bench: from zero state, one sine into each lane of a realization, and a sine fitted to what comes out."""

import math
from collections.abc import Hashable, Sequence
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.jit import aligned_zeros
from fxverify.machine.batches.cascade import add_cascades, last_bit, limbs
from fxverify.machine.batches.program import Program
from fxverify.machine.batches.sine_kernels import FIT_SUMS, fit_kernel, oscillator_kernel
from fxverify.machine.batches.sources import Converter, add_converter, converter
from fxverify.machine.batches.wide_lane import add_wide_lane
from fxverify.machine.kernels.datapath import LANES, STREAM, by_lane
from fxverify.model.realization import Realization

Array = NDArray[np.float64]

# An output that varies by less than this share of the expected power is not told from a constant.
_STILL = 1e-7
_CASES_A_PROGRAM = 32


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
    groups: dict[Hashable, dict[Converter, list[int]]] = {}
    for number, trial in enumerate(trials):
        by_input = groups.setdefault((trial.sines, trial.precise), {})
        by_input.setdefault(converter(trial.realization), []).append(number)
    sums: dict[int, list[Array]] = {number: [] for number in range(len(trials))}
    for by_input in groups.values():
        hearers = [(word, number) for word, numbers in by_input.items() for number in numbers]
        for first in range(0, len(hearers), _CASES_A_PROGRAM):
            together = hearers[first : first + _CASES_A_PROGRAM]
            for lane in range(0, len(trials[together[0][1]].gains), LANES):
                found = _run([(word, trials[number]) for word, number in together], slice(lane, lane + LANES))
                for (_, number), part in zip(together, found, strict=True):
                    sums[number].append(part)
    return _solved(trials, [part for parts in sums.values() for part in parts]) if trials else []


def _run(hearers: Sequence[tuple[Converter, SineTrial]], chosen: slice) -> Array:
    """The sums of each trial, for one vector of sines."""
    trials, program = [trial for _, trial in hearers], Program()
    (omegas, phases, amplitude), precise = trials[0].sines, trials[0].precise
    streams = aligned_zeros(5 * STREAM * LANES).reshape(5, -1)
    tone, (words, output, spare) = streams[:2], streams[2:]
    stop, count = max(trial.measured.stop for trial in trials), len(omegas[chosen])
    turn = by_lane([(math.cos(omega), math.sin(omega)) for omega in omegas[chosen]])
    starts = [(amplitude * math.sin(phase), amplitude * math.cos(phase)) for phase in phases[chosen]]
    phasor = by_lane([(sine, 0, cosine, 0) for sine, cosine in starts] if precise else starts)
    program.add(range(stop), oscillator_kernel(precise), turn, phasor, tone)

    numbers = aligned_zeros(len(trials) * (FIT_SUMS + 3) * LANES).reshape(len(trials), -1, LANES)
    gains = -np.array([trial.gains[chosen] for trial in trials])
    numbers[:, FIT_SUMS] = [[last_bit(trial.realization)] for trial in trials]
    numbers[:, FIT_SUMS + 1, :count], numbers[:, FIT_SUMS + 2, :count] = gains.real, gains.imag
    rows = iter(numbers)
    for word, pairs in groupby(hearers, itemgetter(0)):
        alike = [trial for _, trial in pairs]
        add_converter(program, range(max(t.measured.stop for t in alike)), [word] * count, tone[0], words)
        for realization, _, _, measured, _ in alike:
            if wide := limbs(realization) is None:
                for lane in range(count):
                    add_wide_lane(program, range(measured.stop), lane, realization, words, output)
            else:
                add_cascades(
                    program, range(measured.stop), [realization], slice(None), words, (output, spare)
                )
            program.add(measured, fit_kernel(precise, wide), output, tone, next(rows))
    program.run(0, stop)
    return numbers[:, :FIT_SUMS, :count]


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
