"""Trials that run together: each lane has one pair of references, and each pass one trial a lane."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.jit import aligned_zeros
from fxverify.machine.batches.comparison import blend_kernel, comparison_kernel, energy_kernel
from fxverify.machine.batches.long_run import add_cascade, is_long
from fxverify.machine.batches.program import Program
from fxverify.machine.batches.reference import Cascade, model_graph
from fxverify.machine.batches.sources import add_converter, add_recording
from fxverify.machine.batches.tones import add_tones
from fxverify.machine.batches.trial import Measurement
from fxverify.machine.batches.wide_lane import add_wide_lane
from fxverify.machine.kernels.datapath import LANES, STREAM, by_lane
from fxverify.machine.kernels.double_double import DoubleDoubleDatapath
from fxverify.machine.kernels.exact_lanes import ExactDatapath, exact_datapath, lane_datapath, lane_numbers
from fxverify.machine.kernels.floating import FloatDatapath, stage_gains
from fxverify.machine.kernels.section import Running
from fxverify.machine.runner import scalar_section
from fxverify.machine.stimulus import Recorded, Stimulus, Tones
from fxverify.model.realization import Realization, Stage
from fxverify.model.realize.edges import float_output_stage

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
    tallies: dict[int, list[NDArray[np.int64]]]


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
        add_converter(self._program, during, [lane.taker for lane in lanes], stimulus, self._input)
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
        found = {}
        for entries, sums, tallies in self._passes:
            if place in entries:
                totals = self._energy.item(place), sums.item(0, place), sums.item(1, place)
                signal, error, noise = (total / count for total in totals)
                overflows = sum(tally.item(0) for tally in tallies[place])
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
        sums = by_lane([[0, 0, last_bit(entry.realization)] for entry in entries.values()], list(entries))
        if wide := next(iter(entries.values())).limbs is None:
            tallies = {place: self._add_wide(place, entry.realization) for place, entry in entries.items()}
        else:
            stages = list(zip(*(lane_stages(entry.realization) for entry in entries.values()), strict=True))
            sections = vector_sections(entries, stages)
            cascade = list(zip(sections, stages, strict=True))
            add_cascade(self._program, during, cascade, self._input, (self._output, self._spare))
            tallies = {place: [section.tally[place:] for section in sections] for place in entries}
        self._program.add(
            during, comparison_kernel(self._precise, wide), self._output, self._references, sums
        )
        return _Pass(entries, sums.reshape(3, LANES), tallies)

    def _add_wide(self, place: int, realization: Realization) -> list[NDArray[np.int64]]:
        sections = [scalar_section(s, realization.arithmetic, s.initial) for s in realization.stages]
        during = range(self._lanes[place].measured.stop)
        add_wide_lane(self._program, during, place, sections, self._input, self._output)
        return [section.tally for section in sections]


def kernels_of(entry: Entry) -> Hashable:
    """Equal for trials that can share a pass. One limb runs as two where a neighbour needs two."""
    if entry.limbs is None:
        return None
    arithmetic, stages = entry.realization.arithmetic, lane_stages(entry.realization)
    floats = arithmetic.format, arithmetic.fma
    return *[exact_datapath(stage) if stage.steps else floats for stage in stages], *[s.graph for s in stages]


def lane_stages(realization: Realization) -> tuple[Stage, ...]:
    """Those with steps run on an exact datapath, and the others in floating point."""
    converter = float_output_stage(realization)
    return (*realization.stages, converter) if converter else realization.stages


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


def vector_sections(entries: dict[int, Entry], by_section: list[tuple[Stage, ...]]) -> list[Running]:
    places, arithmetic = list(entries), next(iter(entries.values())).realization.arithmetic
    sections = []
    for stages in by_section:
        datapath: ExactDatapath | FloatDatapath = FloatDatapath(arithmetic.format, arithmetic.fma, LANES)
        if stages[0].steps:
            datapath = lane_datapath(stages) if arithmetic.is_fixed else exact_datapath(stages[0])
        numbers = [
            lane_numbers(datapath, s) if isinstance(datapath, ExactDatapath) else stage_gains(datapath, s)
            for s in stages
        ]
        initial = [stage.initial for stage in stages]
        state = by_lane(initial, places, datapath.dtype) if any(map(any, initial)) else None
        sections.append(Running(datapath, stages[0].graph, by_lane(numbers, places, datapath.dtype), state))
    return sections


def first_bit(realization: Realization) -> float:
    """The worth of 1 in what the converter gives."""
    return 2.0**-realization.incoming.frac_bits if realization.arithmetic.is_fixed else 1.0


def last_bit(realization: Realization) -> float:
    """The worth of 1 in what the last section gives."""
    if (port := realization.output) is None:
        return 1.0
    return math.ldexp(1.0, -port.frac_bits) if port.frac_bits > -1024 else math.inf
