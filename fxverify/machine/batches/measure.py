"""Simulate a batch of trials, one in each vector lane, and give the powers of signal, error and noise."""

from collections.abc import Hashable, Sequence

from fxverify.machine.batches.batch import Batch, Entry, Lane, kernels_of
from fxverify.machine.batches.cascade import limbs
from fxverify.machine.batches.reference import ideal_models, needs_double_double, stored_models
from fxverify.machine.batches.sources import converter, measured_part, stimulus_samples
from fxverify.machine.batches.trial import Measurement, Trial
from fxverify.machine.kernels.datapath import LANES
from fxverify.machine.stimulus import Recorded

__all__ = ["Measurement", "Trial", "measure", "stimulus_samples"]


def measure(trials: Sequence[Trial]) -> list[Measurement]:
    """Each result is the same, bit for bit, in any batch. Safe to call from several threads at once."""
    groups: dict[Hashable, dict[Hashable, Lane]] = {}
    kernel_numbers: dict[Hashable, int] = {}
    for number, (realization, stimulus, sections) in enumerate(trials):
        ideal, stored = ideal_models(sections), stored_models(realization)
        orders = len(ideal), *[(model.taps, model.order) for model in ideal + stored]
        recording = stimulus if isinstance(stimulus, Recorded) else None
        lanes = groups.setdefault((recording, orders), {})
        precise = needs_double_double(realization, stimulus, ideal, stored)
        if (lane := lanes.get(key := (stimulus, converter(realization), ideal, stored, precise))) is None:
            lane = lanes[key] = Lane(stimulus, measured_part(stimulus), realization, ideal, stored, precise)
        entry = Entry(number, realization, limbs(realization))
        kernels = kernel_numbers.setdefault(kernels_of(entry), len(kernel_numbers))
        lane.entries.setdefault(kernels, []).append(entry)

    found: dict[int, Measurement] = {}
    for lanes in groups.values():
        ordered = sorted(lanes.values(), key=_likeness)
        for first in range(0, len(ordered), LANES):
            found |= Batch(ordered[first : first + LANES]).run()
    return [found[number] for number in range(len(trials))]


def _likeness(lane: Lane) -> tuple[int, bool, list[int], int]:
    """Neighbours in this order finish together, need the same references, and fill each other's passes."""
    most = max(entry.limbs or 0 for entries in lane.entries.values() for entry in entries)
    return -lane.measured.stop, lane.precise, sorted(lane.entries), most
