"""One filter on the user's samples, in compiled code, block by block."""

from collections.abc import Callable, Sequence
from operator import index
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.errors import InputError
from fxverify.machine.batches.program import Program
from fxverify.machine.interpreter import OverflowEvent
from fxverify.machine.kernels.conversion import is_convertible, to_fractions, to_words
from fxverify.machine.kernels.datapath import BLOCK
from fxverify.machine.kernels.floating import FloatDatapath, stage_gains
from fxverify.machine.kernels.integer import IntegerDatapath, hopeful_datapath, integer_datapath
from fxverify.machine.kernels.integer_numbers import pack_integers, pack_numbers, unpack_integers
from fxverify.machine.kernels.section import Running
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.realization import Realization, Stage

# A chunk stays in the L2 cache from one section to the next, and Ctrl-C is heard between chunks.
_CHUNK = 1 << 15
_LONG_CHUNK = 1 << 19  # where a Program sees to both
_MOST_NODES_A_CALL = 1 << 23


class Runner:
    """Gives what `Interpreter` gives. `state` has one list for each stage, one value for each delay."""

    def __init__(self, realization: Realization, state: Sequence[Sequence[Any]] | None = None) -> None:
        self.realization = realization
        stages, arithmetic = realization.stages, realization.arithmetic
        rows = state or [stage.initial for stage in stages]
        expected, given = [len(stage.graph.delays) for stage in stages], [len(row) for row in rows]
        if given != expected:
            raise InputError(f"Expected a state with {expected} values in its stages; got {given}.")
        self._sections = [scalar_section(s, arithmetic, row) for s, row in zip(stages, rows, strict=True)]
        self._chunk = min(_CHUNK, _MOST_NODES_A_CALL // max(len(stage.graph.nodes) for stage in stages) + 1)
        self._hopeful: list[Running | None] | None = None  # faster twins, made for the first long input
        self.samples = 0

    def process(self, samples: NDArray[Any]) -> NDArray[Any]:
        """The next outputs. Samples are as `encode` gives them: int64 words, or floats of the format."""
        arithmetic, dtype = self.realization.arithmetic, self._sections[0].datapath.dtype
        if not isinstance(samples, np.ndarray) or samples.dtype != dtype or samples.ndim != 1:
            given = f"{samples.dtype} {samples.shape}" if isinstance(samples, np.ndarray) else type(samples)
            raise TypeError(f"{arithmetic.format} takes a flat array of {dtype}; got {given}.")
        if arithmetic.is_fixed and samples.size:
            low, high = self.realization.incoming.range
            if not low <= samples.min() <= samples.max() <= high:
                raise InputError(f"The input word holds {low} to {high}, and a sample is outside that.")
        if len(samples) >= _CHUNK:
            self._hope()
        output = np.empty(len(samples), dtype)
        spare = np.empty(min(len(samples), self._chunk), dtype)
        for start in range(0, len(samples), self._chunk):
            source = np.ascontiguousarray(samples[start : start + self._chunk])
            # The two take turns, so that a section can read its input twice. The last writes the output.
            targets = output[start : start + self._chunk], spare[: len(source)]
            for number in range(len(self._sections)):
                target = targets[(len(self._sections) - 1 - number) % 2]
                self._run(number, source, target)
                source = target
            self.samples += len(source)
        return output

    def converts(self, samples: object) -> TypeGuard[NDArray[np.floating[Any]]]:
        """Whether `process_fractions` takes these samples. Few are not worth the compiler's time."""
        realization = self.realization
        return (
            isinstance(samples, np.ndarray)
            and samples.ndim == 1
            and len(samples) >= _CHUNK
            and samples.dtype.char in "efd"
            and realization.arithmetic.is_fixed
            and all(map(is_convertible, (realization.input, realization.output)))
            and getattr(realization.input, "range", None) == realization.incoming.range
        )

    def process_fractions(self, samples: NDArray[Any], if_loud: Callable[[], object]) -> NDArray[np.float64]:
        """`decode(process(encode(samples)))`, a block at a time and all in compiled code.

        `if_loud` is called if a sample is beyond full scale or not finite. If it raises, nothing has run.
        """
        taken, given = self.realization.input, self.realization.output
        assert taken
        assert given
        self._hope()
        output, words, undo_all = np.empty(len(samples)), np.empty(BLOCK, np.int64), self._undoing()
        inward, outward = np.array([2.0**taken.frac_bits, *taken.range, 0]), np.array([2.0**-given.frac_bits])
        done = 0
        while done < len(samples):
            source = np.ascontiguousarray(samples[done : done + _LONG_CHUNK], np.float64)
            during, origin = (
                range(self.samples, self.samples + len(source)),
                np.array([self.samples], np.int64),
            )
            undo, program, hopeful = self._undoing(), Program(), self._hopeful or []
            running = [twin or section for twin, section in zip(hopeful, self._sections, strict=True)]
            for twin, section in zip(running, self._sections, strict=True):
                twin.state[:] = section.state
            program.add(during, to_words(), origin, inward, source, words)
            program.add_sections(during, running, words, words)
            program.add(during, to_fractions(), origin, outward, output[done:], words)
            program.run(during.start, during.stop)
            if any(twin and twin.tally[0] for twin in hopeful):
                self._hopeful = [None if twin and twin.tally[0] else twin for twin in hopeful]
                undo()
                continue
            for twin, section in zip(running, self._sections, strict=True):
                section.state[:] = twin.state
            self.samples, done = during.stop, done + len(source)
        if not inward[3] <= 1:
            try:
                if_loud()
            except Exception:
                undo_all()
                raise
        return output

    def _hope(self) -> None:
        if self._hopeful is None:
            pairs = zip(self.realization.stages, self._sections, strict=True)
            self._hopeful = [_hopeful_section(stage, section) for stage, section in pairs]

    def _undoing(self) -> Callable[[], None]:
        """A function that brings the runner back to where it is now."""
        arrays = [array for section in self._sections for array in (section.state, section.tally)]
        copies, samples = [array.copy() for array in arrays], self.samples

        def undo() -> None:
            self.samples = samples
            for array, copy in zip(arrays, copies, strict=True):
                array[:] = copy

        return undo

    def _run(self, number: int, source: NDArray[Any], target: NDArray[Any]) -> None:
        section = self._sections[number]
        if self._hopeful and (hopeful := self._hopeful[number]):
            hopeful.state[:] = section.state
            hopeful.kernel(self.samples, len(source), *hopeful.arrays(source, target))
            if not hopeful.tally[0]:
                section.state[:] = hopeful.state
                return
            self._hopeful[number] = None
        section.kernel(self.samples, len(source), *section.arrays(source, target))

    @property
    def state(self) -> list[list[Any]]:
        rows: list[list[Any]] = []
        for section in self._sections:
            held, datapath = section.delays(self.samples), section.datapath
            rows.append(
                unpack_integers(held, datapath.value_size)
                if isinstance(datapath, IntegerDatapath)
                else held.tolist()
            )
        return rows

    @property
    def overflow_count(self) -> int:
        return sum(int(section.tally[0]) for section in self._sections)

    @property
    def first_overflow(self) -> OverflowEvent | None:
        tallies = enumerate(section.tally.tolist() for section in self._sections)
        events = [OverflowEvent(sample, stage, node) for stage, (count, sample, node) in tallies if count]
        return min(events, default=None)


def _hopeful_section(stage: Stage, section: Running) -> Running | None:
    datapath = (
        hopeful_datapath(stage, section.datapath) if isinstance(section.datapath, IntegerDatapath) else None
    )
    return Running(datapath, stage.graph, pack_numbers(datapath, stage), None) if datapath else None


def scalar_section(stage: Stage, arithmetic: Arithmetic, state: Sequence[Any]) -> Running:
    if not arithmetic.is_fixed:
        floats = FloatDatapath(arithmetic.format, arithmetic.fma, 1)
        with np.errstate(over="ignore"):
            gains, held = np.array(stage_gains(floats, stage), floats.dtype), np.array(state, floats.dtype)
        return Running(floats, stage.graph, gains, held)
    words = [index(value) for value in state]
    for delay, word in zip(stage.graph.delays, words, strict=True):
        if max(word, ~word).bit_length() >= stage.steps[delay].bits:
            name, bits = stage.graph.nodes[delay].name, stage.steps[delay].bits
            raise InputError(f"The state {name} has {bits} bits and cannot hold {word}.")
    datapath = integer_datapath(stage)
    return Running(
        datapath, stage.graph, pack_numbers(datapath, stage), pack_integers(words, datapath.value_size)
    )
