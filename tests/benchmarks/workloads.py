"""Batches for `measure`. Run as a module, it prints each form's rate, for a parent that sets FXVERIFY_CPU."""

import json

import numpy as np

from fxverify.machine.batches.measure import measure
from fxverify.model.structures.catalog import DIRECT_FORMS
from tests.benchmarks.peers import cmsis, seconds
from tests.engine.examples import butterworth, tones, trial

SAMPLES = 1 << 20
# A sweep runs this many cases on each pair of references: four forms, with and without scaling.
SHARING = 8
# With this many, the stimulus and the references take under a tenth of the time, and the kernel shows.
KERNEL_ALONE = 32


def batch(filters, forms, formats, scalings=("none",), samples=SAMPLES):
    """Second-order low-passes from f0/fs = 0.001 to 0.4, each on four tones in its passband."""
    trials = []
    for f0 in np.geomspace(1e-3, 0.4, filters).tolist():
        filter, stimulus = butterworth(2, f0), tones(f0, samples, samples // 8)
        trials += [
            trial(filter, stimulus, form, format=format, scaling=scaling)
            for format in formats
            for form in forms
            for scaling in scalings
        ]
    return trials


def sweep_batch(forms, format, filters=16, sharing=SHARING):
    """Each form is repeated, with and without scaling, until `sharing` cases have one pair of references."""
    return batch(filters, forms * (sharing // 2 // len(forms)), [format], ("none", "l1"))


def section_samples(trials):
    return sum(trial.stimulus.samples * len(trial.realization.stages) for trial in trials)


def warm_up(trials):
    """Long enough that the long-run kernels are compiled."""
    for _ in range(max(512 // len(trials), 1)):
        measure(trials)


def rates(trials, peer, rounds=4):
    """The best of each, timed in turn so that both meet the same load."""
    pairs = [(section_samples(trials) / seconds(lambda: measure(trials)), peer.rate()) for _ in range(rounds)]
    return tuple(map(max, zip(*pairs, strict=True)))


FORM_SETS = {form: (form,) for form in DIRECT_FORMS} | {"all four": DIRECT_FORMS}

if __name__ == "__main__":
    found = {}
    for name, forms in FORM_SETS.items():
        trials = sweep_batch(forms, "fixed16")
        warm_up(trials)
        found[name] = (*rates(trials, cmsis("q15")), measure(trials))
    print(json.dumps(found))
