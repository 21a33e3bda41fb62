"""Follow a realization from many states, under a constant input, to the cycle that each ends in."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.lazy import lazy
from fxverify.judgement.cycles.orbit_kernel import NODE_BITS, PLAN_ROW, orbit_kernel
from fxverify.judgement.verdict import Fault, Witness
from fxverify.machine.kernels.floating import FloatDatapath, stage_gains
from fxverify.machine.kernels.integer import IntegerDatapath, integer_datapath
from fxverify.machine.kernels.integer_numbers import pack_integers, pack_numbers, unpack_integers
from fxverify.machine.kernels.section import MOST_UNROLLED_TERMS
from fxverify.machine.kernels.tabled import ring_for
from fxverify.model.graph.nodes import Graph
from fxverify.model.realization import Realization, once_for_each

States = NDArray[Any]  # one row for each start, laid out for the kernel

# Budgets are in samples of a section with this many terms, so that they mean about equal time.
_TERMS_A_SECTION = 8
# A longer period, in the same unit, would keep the interpreter busy for more than seconds.
_LONGEST_PERIOD = 1 << 18


@dataclass
class Ends:
    """Where each run ended. The statistics are of one period, and mean nothing unless it is positive."""

    states: States
    periods: NDArray[np.int64]
    overflows: NDArray[np.int64]  # 0, or the section and node of an overflow
    low: NDArray[Any]  # of the output
    high: NDArray[Any]
    work_left: int

    @lazy
    def amplitudes(self) -> NDArray[Any]:
        sizes = np.abs(self.low), np.abs(self.high)
        if self.low.dtype.kind == "i":  # the most negative int64 is its own abs
            sizes = sizes[0].view(np.uint64), sizes[1].view(np.uint64)
        return np.asarray(np.maximum(*sizes))

    def limit_cycles(self) -> NDArray[np.intp]:
        """The runs that ended in a non-zero cycle with no overflow."""
        return np.flatnonzero((self.periods > 0) & (self.overflows == 0) & self.states.any(axis=1))

    def oscillations(self) -> NDArray[np.intp]:
        return np.flatnonzero((self.periods > 0) & (self.overflows != 0))

    def ranked(self, runs: NDArray[np.intp]) -> NDArray[np.intp]:
        """Largest output first, and among equals the shortest period."""
        if len(runs) < 2:
            return runs
        return runs[np.lexsort((-self.periods[runs], self.amplitudes[runs]))[::-1]]


class Orbits:
    """Holds no state of its own between calls, so threads can share one."""

    def __init__(self, realization: Realization) -> None:
        self.realization = realization
        stages = realization.stages
        self.datapath, numbers = _datapath_and_numbers(realization)
        self._numbers = np.concatenate(numbers)
        sections = tuple([(stage.graph, len(own)) for stage, own in zip(stages, numbers, strict=True)])
        self._shapes, self._plan, self.offsets, self._weight, self._ring_size = _layout(
            self.datapath, sections
        )
        self.delays = self.offsets[-1]

    def follow(self, starts: States, each: int, work: int, inputs: Any = 0, *, silent: bool = False) -> Ends:
        """Run each start for about `each` samples at most, in order, until `work` is spent.

        With `silent`, runs are dropped at their first non-zero output, up to one that is not.
        """
        count, size = len(starts), self.datapath.value_size
        if starts.shape != (count, self.delays * size):
            raise ValueError(f"Expected {self.delays * size} values in each state; got {starts.shape}.")
        states = np.array(starts, self.datapath.dtype, order="C")
        levels, results = np.zeros((count, 3), self.datapath.dtype), np.zeros((count, 2), np.int64)
        levels[:, 0] = inputs
        scratch = np.zeros((self.delays + self._ring_size) * size, self.datapath.dtype)
        left = orbit_kernel(self.datapath, self._shapes)(
            *(self._numbers, states, levels, scratch, self._plan, results),
            *(len(self.realization.stages), self.delays, count, each + 2 * self.delays),
            *(work // self._weight, max(_LONGEST_PERIOD // self._weight, 2), silent),
        )
        return Ends(states, results[:, 0], results[:, 1], levels[:, 1], levels[:, 2], left * self._weight)

    def zeros(self, count: int) -> States:
        return np.zeros((count, self.delays * self.datapath.value_size), self.datapath.dtype)

    def pack(self, rows: Sequence[Sequence[int]]) -> States:
        """Fixed-point states, each with one integer for each delay of the cascade."""
        packed = pack_integers(itertools.chain.from_iterable(rows), self.datapath.value_size)
        return packed.reshape(len(rows), self.delays * self.datapath.value_size)

    def unpack(self, state: States) -> list[Any]:
        if isinstance(self.datapath, IntegerDatapath) and self.datapath.value_size > 1:
            return unpack_integers(state, self.datapath.value_size)
        return list(state.tolist())

    def placed(self, section: int, rows: Sequence[Sequence[int]]) -> States:
        """States of one section, with the rest of the cascade at zero."""
        before, after = [0] * self.offsets[section], [0] * (self.delays - self.offsets[section + 1])
        return self.pack([[*before, *row, *after] for row in rows])

    def witness(self, ends: Ends, run: int) -> Witness:
        values = self.unpack(ends.states[run])
        state = tuple(tuple(values[start:stop]) for start, stop in itertools.pairwise(self.offsets))
        runs = ((0, int(ends.periods[run])),)
        if not (overflow := int(ends.overflows[run])):
            first = next(number for number, row in enumerate(state) if any(row))
            return Witness(Fault.LIMIT_CYCLE, self.realization, state, runs, first)
        stage, node = divmod(overflow, 1 << NODE_BITS)
        return Witness(Fault.OVERFLOW_OSCILLATION, self.realization, state, runs, stage, node)


@once_for_each
def orbits_of(realization: Realization) -> Orbits:
    # A copy, because the original keeps the result: pointing back at it would wait for the collector.
    return Orbits(Realization(realization.stages, realization.arithmetic, realization.caveat))


@lru_cache(maxsize=256)
def _layout(
    datapath: IntegerDatapath | FloatDatapath, sections: tuple[tuple[Graph, int], ...]
) -> tuple[tuple[Graph | None, ...], NDArray[np.int64], tuple[int, ...], int, int]:
    """For each section's graph and count of numbers: the shapes, plan, offsets, weight and ring size."""
    offsets = (0, *itertools.accumulate(len(graph.delays) for graph, _ in sections))
    weight = max(sum(_terms(graph) for graph, _ in sections) // _TERMS_A_SECTION, len(sections))
    unrolled = [None if _is_large(graph) else graph for graph, _ in sections]
    shapes = tuple(dict.fromkeys(unrolled))
    rows: list[int] = []
    tables: list[int] = []
    first_number = ring_size = 0
    for (graph, count), shape, first_delay in zip(sections, unrolled, offsets, strict=False):
        table = slots = PLAN_ROW * len(sections) + len(tables)
        if shape is None:
            ring = ring_for(datapath, graph)
            slots += len(ring.table)
            tables += [*ring.table.tolist(), *ring.delays.tolist(), *((ring.delays - 1) % ring.size)]
            ring_size = max(ring_size, ring.size)
        rows += (shapes.index(shape), first_number, first_delay, table, slots, len(graph.delays))
        first_number += count
    return shapes, np.array(rows + tables, np.int64), offsets, weight, ring_size


def _datapath_and_numbers(
    realization: Realization,
) -> tuple[IntegerDatapath | FloatDatapath, list[NDArray[Any]]]:
    arithmetic, stages = realization.arithmetic, realization.stages
    if not arithmetic.is_fixed:
        floats = FloatDatapath(arithmetic.format, arithmetic.fma, 1)
        with np.errstate(over="ignore"):
            return floats, [np.array(stage_gains(floats, stage), floats.dtype) for stage in stages]
    datapath = integer_datapath(*stages)
    return datapath, [pack_numbers(datapath, stage) for stage in stages]


@lru_cache(maxsize=256)
def _terms(graph: Graph) -> int:
    return sum(len(graph.nodes[index].terms) for index in graph.computed)


def _is_large(graph: Graph) -> bool:
    return max(_terms(graph), len(graph.delays)) > MOST_UNROLLED_TERMS
