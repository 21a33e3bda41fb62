"""Trials that run together: each lane has one pair of references, and each pass one trial a lane."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.jit import aligned_zeros
from fxverify.machine.batches.cascade import add_cascades, lane_stages, last_bit
from fxverify.machine.batches.comparison import blend_kernel, comparison_kernel, energy_kernel
from fxverify.machine.batches.long_run import is_long
from fxverify.machine.batches.program import Program
from fxverify.machine.batches.reference import Cascade, model_graph
from fxverify.machine.batches.sources import add_converter, add_recording, converter
from fxverify.machine.batches.tones import add_tones
from fxverify.machine.batches.trial import Measurement
from fxverify.machine.batches.wide_lane import add_wide_lane
from fxverify.machine.kernels.datapath import LANES, STREAM, by_lane
from fxverify.machine.kernels.double_double import DoubleDoubleDatapath
from fxverify.machine.kernels.exact_numbers import exact_datapath
from fxverify.machine.kernels.floating import FloatDatapath
from fxverify.machine.kernels.section import Running
from fxverify.machine.stimulus import Recorded, Stimulus, Tones
from fxverify.model.realization import Realization

_MOST_GAINS_BESIDE_TONES = 10  # more would not fit the registers


class Entry(NamedTuple):
    number: int  # the trial's place in its batch
    realization: Realization
    limbs: int | None  # None if it is too wide for vector lanes


@dataclass
class Lane:
    """Trials with one stimulus, input format and pair of references, by the kernels that they need."""

    stimulus: Stimulus
    measured: range
    taker: Realization  # one of them, for its input word
    ideal: Cascade
    stored: Cascade
    precise: bool  # whether its references need double-double
    entries: dict[int, list[Entry]] = field(default_factory=dict)


class _Pass(NamedTuple):
    """One pass of the vector: at most one trial from each lane."""

    entries: dict[int, Entry]
    sums: NDArray[np.float64]
    tallies: dict[int, list[tuple[NDArray[np.int64], int]]]  # each section's, and the lane's place in it


class Batch:
    """Its lanes' references have the same orders. Their lengths and precisions may differ."""

    def __init__(self, lanes: Sequence[Lane]) -> None:
        self._lanes, self._precise, self._program = lanes, any(lane.precise for lane in lanes), Program()
        streams = aligned_zeros(5 * STREAM * LANES).reshape(5, -1)
        stimulus, self._input, self._output, ideal_output, stored_output = streams
        self._references, self._energy = streams[3:], aligned_zeros(LANES)
        self._spare = stimulus  # free again once the references have read it
        during = range(max(lane.measured.stop for lane in lanes))
        self._add_ideal(during, stimulus, ideal_output)
        add_converter(self._program, during, [converter(lane.taker) for lane in lanes], stimulus, self._input)
        last_bits = [first_bit(lane.taker) for lane in lanes]
        self._add_reference(during, [lane.stored for lane in lanes], last_bits, self._input, stored_output)

        passes: dict[tuple[int, int], dict[int, Entry]] = {}
        for place, lane in enumerate(lanes):
            for kernels, entries in lane.entries.items():
                for depth, entry in enumerate(entries):
                    passes.setdefault((kernels, depth), {})[place] = entry
        self._passes = [self._new_pass(entries) for entries in passes.values()]

    def run(self) -> dict[int, Measurement]:
        found: dict[int, Measurement] = {}
        marks = {0} | {mark for lane in self._lanes for mark in (lane.measured.start, lane.measured.stop)}
        for start, stop in pairwise(sorted(marks)):
            self._program.run(start, stop)
            for place, lane in enumerate(self._lanes):
                if stop == lane.measured.start:
                    self._energy[place] = 0.0
                    for one in self._passes:
                        one.sums[:2, place] = 0.0
                elif stop == lane.measured.stop:
                    found |= self._results(place, len(lane.measured))
        return found

    def _results(self, place: int, count: int) -> dict[int, Measurement]:
        found, signal = {}, self._energy.item(place) / count
        for entries, sums, tallies in self._passes:
            if place in entries:
                error, noise = sums.item(0, place) / count, sums.item(1, place) / count
                overflows = sum([tally.item(at) for tally, at in tallies[place]])
                found[entries[place].number] = Measurement(signal, error, noise, overflows)
        return found

    def _add_ideal(self, during: range, stimulus: NDArray[np.float64], target: NDArray[np.float64]) -> None:
        """The stimulus, the ideal filter's output, and its energy."""
        lanes, first, together = self._lanes, self._lanes[0], False
        if isinstance(first.stimulus, Recorded):
            add_recording(self._program, during, first.stimulus, stimulus)
        else:
            gains = sum(len(model.high) for model in first.ideal)
            together = is_long(during) and not self._precise and gains <= _MOST_GAINS_BESIDE_TONES
            tones = [(cast(Tones, lane.stimulus), lane.ideal if together else ()) for lane in lanes]
            add_tones(self._program, during, tones, stimulus, target, self._energy)
        if not together:
            self._add_reference(during, [lane.ideal for lane in lanes], [1.0] * len(lanes), stimulus, target)
            self._program.add(during, energy_kernel(), target, self._energy, cost=1)

    def _add_reference(
        self,
        during: range,
        cascades: Sequence[Cascade],
        input_scales: Sequence[float],
        source: NDArray[np.float64],
        target: NDArray[np.float64],
    ) -> None:
        self._program.add_sections(
            during, _model_sections(cascades, input_scales, self._precise), source, target
        )
        if self._precise and not all(lane.precise for lane in self._lanes):
            # A lane that would get float64 alone gets it here too, so that its figures keep their last bits.
            self._program.add_sections(
                during, _model_sections(cascades, input_scales, False), source, self._output
            )
            chosen = by_lane([[0 if lane.precise else -1] for lane in self._lanes], None, np.int64)
            self._program.add(during, blend_kernel(), chosen, self._output, target)

    def _new_pass(self, entries: dict[int, Entry]) -> _Pass:
        during = range(max(self._lanes[place].measured.stop for place in entries))
        realizations, places = [entry.realization for entry in entries.values()], list(entries)
        sums = by_lane([[0, 0, last_bit(realization)] for realization in realizations], places)
        tallies = {}
        if wide := entries[places[0]].limbs is None:
            for place, realization in zip(places, realizations, strict=True):
                own = range(self._lanes[place].measured.stop)
                sections = add_wide_lane(self._program, own, place, realization, self._input, self._output)
                tallies[place] = [(section.tally, 0) for section in sections]
        else:
            targets = self._output, self._spare
            sections = add_cascades(self._program, during, realizations, places, self._input, targets)
            tallies = {place: [(section.tally, place) for section in sections] for place in places}
        precise = any(self._lanes[place].precise for place in places)
        measured = range(min(self._lanes[place].measured.start for place in places), during.stop)
        self._program.add(measured, comparison_kernel(precise, wide), self._output, self._references, sums)
        return _Pass(entries, sums.reshape(3, LANES), tallies)


def kernels_of(entry: Entry) -> Hashable:
    """Equal for trials that can share a pass. One limb runs as two where a neighbour needs two."""
    if entry.limbs is None:
        return None
    arithmetic, stages = entry.realization.arithmetic, lane_stages(entry.realization)
    floats = arithmetic.format, arithmetic.fma
    return *[exact_datapath(stage) if stage.steps else floats for stage in stages], *[s.graph for s in stages]


def _model_sections(
    cascades: Sequence[Cascade], input_scales: Sequence[float], precise: bool
) -> list[Running]:
    datapath = DoubleDoubleDatapath() if precise else FloatDatapath("float64", True, LANES)
    sections: list[Running] = []
    for models in zip(*cascades, strict=True):
        numbers = by_lane(
            [list(chain(*zip(m.high, m.low, strict=True))) if precise else m.high for m in models]
        )
        if not sections:
            numbers.reshape(-1, LANES)[: models[0].taps * datapath.term_size, : len(models)] *= input_scales
        sections.append(Running(datapath, model_graph(models[0].taps, models[0].order), numbers, None))
    return sections


def first_bit(realization: Realization) -> float:
    """The worth of 1 in what the converter gives."""
    return 2.0**-realization.incoming.frac_bits if realization.arithmetic.is_fixed else 1.0
