"""Follow a realization from many states, under a constant input, to the cycle that each ends in."""

import itertools
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.jit import Kernel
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


class Ends:
    """Where each run ended. The statistics are of one period, and mean nothing unless it is positive."""

    def __init__(self, states: States, results: NDArray[np.int64], levels: NDArray[Any], left: int) -> None:
        self.states, self.work_left, self._results, self._levels = states, left, results, levels

    @property
    def periods(self) -> NDArray[np.int64]:
        return self._results[0, ...]

    @property
    def overflows(self) -> NDArray[np.int64]:
        """0, or the section and node of an overflow."""
        return self._results[1, ...]

    @property
    def extremes(self) -> NDArray[Any]:
        """A row of the lowest outputs, and one of the highest."""
        return self._levels[1:]

    @lazy
    def amplitudes(self) -> NDArray[Any]:
        sizes = np.abs(self.extremes)
        if sizes.dtype.kind == "i":  # the most negative int64 is its own abs
            sizes = sizes.view(np.uint64)
        return np.asarray(np.maximum(sizes[0], sizes[1]))

    def limit_cycles(self) -> NDArray[np.intp]:
        """The runs that ended in a non-zero cycle with no overflow."""
        return self._results[2, ...].nonzero()[0]

    def oscillations(self) -> NDArray[np.intp]:
        return np.logical_and(self.periods > 0, self.overflows).nonzero()[0]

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
        self._numbers = np.concatenate(numbers) if len(numbers) > 1 else numbers[0]
        self._layout = _layout(self.datapath, tuple([stage.graph for stage in stages]), *map(len, numbers))
        self.offsets, self.delays = self._layout.offsets, self._layout.offsets[-1]

    def follow(
        self, starts: States, each: int, work: int, inputs: Any = None, *, silent: bool = False
    ) -> Ends:
        """Run each start for about `each` samples at most, in order, until `work` is spent.

        With `silent`, runs are dropped at their first non-zero output, up to one that is not.
        """
        layout, count = self._layout, len(starts)
        dtype, weight = layout.dtype, layout.weight
        if starts.shape != (count, layout.state_size):
            raise ValueError(f"Expected {layout.state_size} values in each state; got {starts.shape}.")
        states, levels, results = (
            starts.astype(dtype, "C"),
            np.zeros((3, count), dtype),
            np.zeros((3, count), np.int64),
        )
        if inputs is not None:
            levels[0] = inputs
        left = layout.kernel(
            *(self._numbers, states, levels, np.zeros(layout.scratch_size, dtype), layout.plan, results),
            *(
                layout.sections,
                self.delays,
                count,
                each + 2 * self.delays,
                work // weight,
                layout.longest,
                silent,
            ),
        )
        return Ends(states, results, levels, left * weight)

    def zeros(self, count: int) -> States:
        return np.zeros((count, self._layout.state_size), self._layout.dtype)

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
        values = tuple(self.unpack(ends.states[run]))
        state = tuple([values[start:stop] for start, stop in itertools.pairwise(self.offsets)])
        runs = ((0, ends.periods.item(run)),)
        if not (overflow := ends.overflows.item(run)):
            return Witness(Fault.LIMIT_CYCLE, self.realization, state, runs, [*map(any, state)].index(True))
        stage, node = divmod(overflow, 1 << NODE_BITS)
        return Witness(Fault.OVERFLOW_OSCILLATION, self.realization, state, runs, stage, node)


@once_for_each
def orbits_of(realization: Realization) -> Orbits:
    # A copy, because the original keeps the result: pointing back at it would wait for the collector.
    return Orbits(Realization(realization.stages, realization.arithmetic, realization.caveat))


class _Layout:
    """How the kernel finds its way through a cascade, given each section's graph and count of numbers."""

    def __init__(
        self, datapath: IntegerDatapath | FloatDatapath, graphs: tuple[Graph, ...], *counts: int
    ) -> None:
        self._datapath, self.dtype, self.sections = datapath, datapath.dtype, len(graphs)
        self.offsets = (0, *itertools.accumulate(len(graph.delays) for graph in graphs))
        self.weight = max(sum(map(_terms, graphs)) // _TERMS_A_SECTION, len(graphs))
        self.longest = max(_LONGEST_PERIOD // self.weight, 2)
        unrolled = [None if _is_large(graph) else graph for graph in graphs]
        self._shapes = tuple(dict.fromkeys(unrolled))
        rows: list[int] = []
        tables: list[int] = []
        first_number = ring_size = 0
        for graph, count, shape, first_delay in zip(graphs, counts, unrolled, self.offsets, strict=False):
            table = slots = PLAN_ROW * len(graphs) + len(tables)
            if shape is None:
                ring = ring_for(datapath, graph)
                slots += len(ring.table)
                tables += [*ring.table.tolist(), *ring.delays.tolist(), *((ring.delays - 1) % ring.size)]
                ring_size = max(ring_size, ring.size)
            rows += (self._shapes.index(shape), first_number, first_delay, table, slots, len(graph.delays))
            first_number += count
        self.plan = np.array(rows + tables, np.int64)
        self.state_size = self.offsets[-1] * datapath.value_size
        self.scratch_size = self.state_size + ring_size * datapath.value_size

    @lazy
    def kernel(self) -> Kernel:
        return orbit_kernel(self._datapath, self._shapes)


_layout = lru_cache(maxsize=256)(_Layout)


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


def _terms(graph: Graph) -> int:
    return sum(len(graph.nodes[index].terms) for index in graph.computed)


def _is_large(graph: Graph) -> bool:
    return max(_terms(graph), len(graph.delays)) > MOST_UNROLLED_TERMS
