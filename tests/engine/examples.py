"""Filters and stimuli that several of the engine's tests use."""

import numpy as np
from scipy import signal

from fxverify.machine.batches.measure import Trial
from fxverify.machine.stimulus import Tones
from fxverify.model.filter import Filter, Section, sections_from_sos
from fxverify.model.graph.signals import coefficient, delay, feedback, quantize, residue
from fxverify.model.structures.catalog import FORMS
from fxverify.sources.case import make_case


def butterworth(order, f0, kind="lowpass"):
    return Filter(sections_from_sos(signal.butter(order, 2 * f0, kind, output="sos")))


LOWPASS = butterworth(2, 0.125)
# Halves and quarters, so that small inputs land on ties at any width and large ones overflow.
DYADIC = Filter((Section((1.5, -0.5, 0.25), (1.0, -0.5, 0.25)),))


def long_fir(taps):
    return Filter((Section(tuple(np.random.default_rng(taps).uniform(-2, 2, taps) / taps**0.5), (1.0,)),))


def awkward_structure(x, section):
    """Too large to unroll, with two delays on one signal and two residues of one word."""
    y, line = feedback(), x
    total = coefficient("a", 0.5) * delay(y) + coefficient("b", -0.25) * delay(delay(y))
    for k in range(50):
        line = delay(line)
        total = total + coefficient(f"c{k}", (-0.9) ** k / 4) * line
    return y.define(quantize(total + delay(x) + delay(residue(y)) - delay(delay(residue(y))), "y"))


def tones(f0, samples, settle=0, amplitude=0.2):
    return Tones(
        tuple(f0 * k for k in (1.0, 1.7, 2.9, 4.1)), (0.3, 1.1, 2.5, 4.0), amplitude, samples, settle
    )


def trial(filter, stimulus, form="df1", **options):
    return Trial(make_case(filter, form, **options).realize(), stimulus, filter.sections)


def mixed_trials():
    """Every number system and kernel, with lanes that overflow, differ in length, and share references."""
    formats = ("fixed8", "fixed16", "fixed24", "fixed32", "fixed60", "float32", "float64")
    trials = [
        trial(butterworth(2, f0), tones(f0, samples, settle), form, format=format, scaling=scaling)
        for f0, samples, settle in ((0.0005, 1500, 700), (0.02, 1000, 333), (0.2, 1000, 0))
        for form in ("df1", "tdf2")
        for format in formats
        for scaling in ("none", "l1")
    ]
    cascade, loud = butterworth(3, 0.05), tones(0.05, 900, 100, amplitude=0.3)
    trials += [trial(cascade, loud, "df2", format=format) for format in formats[1:4]]
    trials += [
        trial(LOWPASS, loud, form, rounding="nearest-even", overflow="wrap") for form in list(FORMS)[5:8]
    ]
    trials += [trial(LOWPASS, loud, format="fixed30", rounding=mode) for mode in ("nearest-away", "ceil")]
    trials += [
        trial(LOWPASS, loud, format="float32", fma=True),
        trial(LOWPASS, loud, target="cmsis-fast-q31"),
    ]
    return trials + [trial(long_fir(60), loud, "tdf2", format=format) for format in formats[1:6]]
