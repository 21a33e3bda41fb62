"""The spectrum of round-off at the output: simulated, and predicted from each quantizer's path."""

import math
from dataclasses import replace

import numpy as np

from fxverify.judgement.assessment import Assessment
from fxverify.judgement.curves import Array, Noise, Spectrum
from fxverify.machine.runner import Runner
from fxverify.machine.stimulus import Recorded, Stimulus
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.linear.model import dropped_bits, error_interval, linear_model, quantizers
from fxverify.model.linear.network import Network, section_network
from fxverify.model.linear.spectrum import Complex, Frequencies, graded
from fxverify.model.modes import Rounding
from fxverify.model.realization import Realization
from fxverify.model.realize.samples import decode, encode

_MOST_NODES = 64
_MOST_SIMULATED_BITS = 32  # above this, the float64 reference has too much round-off of its own
_SHORTEST, _LONGEST = 1 << 15, 1 << 20
_LONGEST_RECORDING = 1 << 18  # the spectra take about 100 bytes a sample
_BANDS = 300


def noise_spectra(one: Assessment) -> Noise | None:
    realization = one.realization
    if not realization or not linear_model(realization).stable:
        return None
    simulated = simulated_density(realization, one.stimulus)
    lowest = 2 * math.pi * (simulated.f_norm[0] if simulated else 1e-6)
    omega = graded((t.denominator for t in linear_model(realization).transfers), 0.2)
    omega = np.union1d(omega[omega > lowest], np.geomspace(lowest, math.pi, 200))
    predicted = predicted_density(realization, omega)
    return Noise(simulated, None if predicted is None else Spectrum(omega / (2 * math.pi), predicted))


def predicted_density(realization: Realization, omega: Array) -> Array | None:
    """One-sided power for each unit of f/fs, with each quantizer's error white and its mean left out."""
    model = linear_model(realization)
    if not realization.arithmetic.is_fixed or any(len(g.nodes) > _MOST_NODES for g, _ in model.sections):
        return None
    at, onward = Frequencies(omega), np.ones(len(omega))
    gains: list[Array] = []
    for (graph, values), transfer in zip(model.sections[::-1], model.transfers[::-1], strict=True):
        paths = _paths_to(section_network(graph, values, residues=True), graph.output, omega)
        gains[:0] = list(np.abs(paths.T) ** 2 * onward)
        onward = onward * np.abs(at.response([transfer])) ** 2
    density = np.zeros(len(omega))
    for row, step in quantizers(realization):
        variance = (1 - 4.0 ** -dropped_bits(step)) / 12
        if step.rounding == Rounding.TOWARD_ZERO:
            variance += (error_interval(step)[1] / 2) ** 2
        density += 2 * variance * 4.0**-step.frac_bits * gains[row] * model.live[row]
    return density


def _paths_to(network: Network, output: int, omega: Array) -> Complex:
    """[frequency, node]: the gain to the output from something added at the node."""
    system = np.tile(np.eye(len(network), dtype=np.complex128), (len(omega), 1, 1))
    for index, row in enumerate(network):
        for operand, weight in row.terms:
            system[:, operand, index] -= weight * (np.exp(-1j * omega) if row.delayed else 1)
    return np.linalg.solve(system, np.eye(len(network))[output]).astype(np.complex128)


def simulated_density(realization: Realization, stimulus: Stimulus) -> Spectrum | None:
    """Of the output less that of the stored coefficients run in float64."""
    from scipy.signal import welch

    arithmetic = realization.arithmetic
    if (realization.output or arithmetic).bits > _MOST_SIMULATED_BITS:
        return None
    if isinstance(stimulus, Recorded):
        values, settle = stimulus.values[:_LONGEST_RECORDING], 0
    else:
        n = np.arange(min(max(stimulus.samples, _SHORTEST), _LONGEST))
        tones = (
            np.sin(omega * n + phase) for omega, phase in zip(stimulus.omegas, stimulus.phases, strict=True)
        )
        values, settle = stimulus.amplitude * sum(tones, np.zeros(len(n))), len(n) // 4
    words = encode(values, realization)
    rounded = np.ldexp(
        words.astype(np.float64), -realization.incoming.frac_bits if arithmetic.is_fixed else 0
    )
    with np.errstate(all="ignore"):
        error = decode(Runner(realization).process(words), realization) - _reference(realization, rounded)
    error = error[settle:]
    if len(error) < 64 or not (np.abs(error) < 1e100).all():
        return None
    f, power = (part[1:-1] for part in welch(error, nperseg=len(error) // 4, detrend=False))
    # Averages over bands of equal width on a log axis, which keep the power that they hold.
    starts = np.unique(np.geomspace(1, len(f), _BANDS, endpoint=False).astype(np.intp) - 1)
    sizes = np.diff(starts, append=len(f))
    return Spectrum(np.add.reduceat(f, starts) / sizes, np.add.reduceat(power, starts) / sizes)


def _reference(realization: Realization, samples: Array) -> Array:
    stages = []
    for stage in realization.stages:
        points = [stage.steps[delay].frac_bits if stage.steps else 0 for delay in stage.graph.delays]
        initial = tuple(math.ldexp(value, -point) for value, point in zip(stage.initial, points, strict=True))
        stages.append(replace(stage, words=(), steps=(), initial=initial))
    return Runner(Realization(tuple(stages), Arithmetic("float64"))).process(samples)
