"""A bench of our own: the exported C, compiled, with NumPy's least squares on what it puts out."""

import numpy as np

from fxverify.jobs.request import read_case
from tests.export.toolchain import c_outputs


def realized(filter, **options):
    return read_case(filter, options).realize()


def of_row(row):
    """The realization that a row of `choose` names."""
    names = ("form", "format", "scaling", "arrangement", "separate_numerator", "input_peak")
    return realized(row["source"], **{name: row[name] for name in names})


def through_c(realizations, signals, folder):
    """Each output, with full scale at 1.0."""
    inputs = [_converted(signal, each) for each, signal in zip(realizations, signals, strict=True)]
    outputs = c_outputs(realizations, inputs, folder, flags=("-O0",))
    return [
        output.astype(np.float64) * (2.0**-each.output.frac_bits if each.output else 1)
        for each, output in zip(realizations, outputs, strict=True)
    ]


def _converted(signal, realization):
    if (word := realization.input) is None:
        return signal.astype(realization.arithmetic.format)
    return np.clip(np.floor(np.ldexp(signal, word.frac_bits) + 0.5), *word.range).astype(np.int64)


def tone(f_norm, samples, dbfs=-6.0, phase=0.0):
    return 10 ** (dbfs / 20) * np.sin(2 * np.pi * (f_norm * np.arange(samples) % 1) + phase)


def sine_fit(output, f_norm, settle):
    """The SINAD in dB, and the mean."""
    angle = 2 * np.pi * (f_norm * np.arange(settle, len(output)) % 1)
    basis = np.array([np.sin(angle), np.cos(angle), np.ones(len(angle))])
    weights = np.linalg.solve(basis @ basis.T, basis @ output[settle:])
    rest = output[settle:] - weights @ basis
    return 10 * np.log10(weights[:2] @ weights[:2] / 2 / np.mean(rest**2)), weights[2]


def burst(seed, loud=2000, quiet=40_000):
    return np.concatenate([np.random.default_rng(seed).uniform(-0.5, 0.5, loud), np.zeros(quiet)])
