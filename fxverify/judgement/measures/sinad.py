"""SINAD and DC offset as a bench measures them: how long each run must be, and what its fits come to."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxverify.judgement.measures.noise import fixed_noise
from fxverify.judgement.measures.response import IdealResponse, decibels
from fxverify.machine.batches.sine_fit import SineFit, Sines, SineTrial, fit_sines
from fxverify.model.linear.model import linear_model
from fxverify.model.linear.poles import roots
from fxverify.model.linear.spectrum import Frequencies
from fxverify.model.linear.transfer import Transfer
from fxverify.model.realization import Realization

# Noise that has rung for a time constant is one draw, and this many put its power within 0.1 dB (RMS).
_TIME_CONSTANTS = 2048
_SHORTEST = 4096
_PERIODS = 4
# An integrator's error is a random walk, whose power grows with the run. So its run has one length.
INTEGRATOR_SAMPLES = 1 << 14
_FLOAT64_OSCILLATOR = 2.0**-40  # its noise is well below this share of the tone


class Effort(NamedTuple):
    """A run is cut to `samples`, but to no fewer than `time_constants`. No wait passes `patience`."""

    samples: int
    time_constants: int
    patience: int


SURVEY = Effort(1 << 14, 8, 1 << 20)
FULL = Effort(1 << 20, 384, 1 << 26)


class Bench(NamedTuple):
    """What is played to a filter. It depends on the design alone, so every realization hears the same."""

    ideal: IdealResponse
    tones: tuple[float, ...]  # in cycles a sample
    amplitude: float


class Reading(NamedTuple):
    """Of the worst tone, with full scale at 1.0."""

    sinad_db: float  # minus infinity if the output never moves
    f_norm: float
    tone_power: float
    rest_power: float
    offset: float  # the largest mean error of any tone, with its sign


def read_benches(setups: Sequence[tuple[Realization, Bench]], effort: Effort) -> list[Reading | None]:
    """None for a filter that takes longer to settle than the effort allows."""
    trials = [sine_trial(realization, bench, effort) for realization, bench in setups]
    fits = iter(fit_sines([trial for trial in trials if trial]))
    return [
        trial and _worst(next(fits), bench.tones) for trial, (_, bench) in zip(trials, setups, strict=True)
    ]


def _worst(fit: SineFit, tones: tuple[float, ...]) -> Reading:
    tone, rest, offsets = (values.tolist() for values in fit)
    ratios = [
        0.0 if not 0 < power < math.inf else power / noise if noise else math.inf
        for power, noise in zip(tone, rest, strict=True)
    ]
    worst = ratios.index(min(ratios))
    return Reading(decibels(ratios[worst]) / 2, tones[worst], tone[worst], rest[worst], max(offsets, key=abs))


def sine_trial(realization: Realization, bench: Bench, effort: Effort) -> SineTrial | None:
    transfers = linear_model(realization).transfers
    time_constant, lag = _memory(bench.ideal.transfers if bench.ideal.integrates else transfers)
    size, quietest = bench.amplitude * max(bench.ideal.peak, 1), _least_noise(realization, bench.amplitude)
    settle = math.ceil(time_constant * max(math.log(size / quietest), 6) + lag)
    if settle > effort.patience:
        return None
    period = 1 / min(bench.tones[0], 0.5 - bench.tones[-1])
    wanted = max(_SHORTEST, _TIME_CONSTANTS * time_constant, _PERIODS * period, 8 * lag)
    if bench.ideal.integrates:
        wanted = INTEGRATOR_SAMPLES
    length = max(min(wanted, effort.samples), min(effort.time_constants * time_constant, effort.patience))
    # Whole periods of the slowest tone, whose error depends on where in its swing it is.
    samples = round(max(round(length / period), 1) * period)
    if samples > 4 * effort.patience:
        return None
    precise = quietest < _FLOAT64_OSCILLATOR * size * math.sqrt(1 + time_constant)
    gains = tone_gains(transfers, bench.tones)
    return SineTrial(realization, _sines(bench), gains, range(settle, settle + samples), precise)


@lru_cache(maxsize=64)
def _sines(bench: Bench) -> Sines:
    omegas = tuple(math.tau * tone for tone in bench.tones)
    # Started at this phase, a sine's integral swings about zero instead of above it.
    phases = tuple((math.pi + omega) / 2 if bench.ideal.onset else 0.0 for omega in omegas)
    return Sines(omegas, phases, bench.amplitude)


@lru_cache(maxsize=256)
def tone_gains(transfers: tuple[Transfer, ...], tones: tuple[float, ...]) -> NDArray[np.complex128]:
    return Frequencies(math.tau * np.array(tones)).response(transfers)


@lru_cache(maxsize=256)
def _memory(transfers: tuple[Transfer, ...]) -> tuple[float, float]:
    """The slowest time constant, and how long it takes before a transient decays at that rate."""
    poles = [pole for t in transfers for pole in roots(t.denominator) if pole.imag >= 0]
    constants = [1 / max(1 - abs(pole), 1e-18) for pole in poles if abs(pole - 1) > 1e-9] or [0.0]
    slowest = max(constants)
    alike = sum(constant > slowest / 1.5 for constant in constants)
    return slowest, 3 * slowest * max(alike - 1, 0) + sum(len(t.numerator) for t in transfers)


def _least_noise(realization: Realization, amplitude: float) -> float:
    """An amplitude that the onset must decay to, so as not to be taken for noise."""
    if not realization.arithmetic.is_fixed:
        return amplitude * float(np.finfo(realization.narrowest_float).eps) / 4
    noise = fixed_noise(realization)
    lsb = math.ldexp(1.0, max(min(-realization.output_frac_bits, 0), -1000))
    return max(lsb / 4, math.sqrt(noise.variance) / 4 if noise else 0, amplitude * 2.0**-56)


def predicted_sinad_db(realization: Realization, bench: Bench) -> float | None:
    """From the linear model, with every rounding error white and the input's left out."""
    noise = fixed_noise(realization) if realization.arithmetic.is_fixed else None
    if not noise or not noise.variance:
        return None
    transfers = linear_model(realization).transfers
    gain = float(np.abs(tone_gains(transfers, bench.tones)).min())
    ratio = gain * bench.amplitude / math.sqrt(2 * noise.variance)
    # A section that does less to the tones than that noise would may pass them on untouched.
    for each in (tone_gains((transfer,), bench.tones) for transfer in transfers):
        if np.abs(each - each.mean()).max() * ratio < min(ratio / 4, 1) * abs(each.mean()):
            return None
    return decibels(ratio)


def least_sinad_db(realization: Realization, bench: Bench, roundoff: float) -> float:
    """What a proved bound on round-off guarantees, once the input's own rounding is added to it."""
    model, word = linear_model(realization), realization.input
    if not (model.gains and word):
        return -math.inf
    # A whole LSB, since a tone at full scale is clipped by as much. The tone itself is only a float64.
    error = roundoff + model.gains.from_input()[0][model.output] * 2.0 ** -min(word.frac_bits, 48)
    swing = float(np.abs(tone_gains(model.transfers, bench.tones)).min()) * bench.amplitude
    return decibels(max(swing - 2 * error, 0) / (math.sqrt(2) * error))
