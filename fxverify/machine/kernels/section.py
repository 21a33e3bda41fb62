"""The kernel that runs one section over an array of samples, and the arrays that it works on."""

from collections.abc import Iterable
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from fxverify.ground.jit import I64, Code, Kernel, aligned_zeros
from fxverify.ground.lazy import lazy
from fxverify.machine.kernels.datapath import Datapath, Value
from fxverify.machine.kernels.tabled import Tabled, ring_for
from fxverify.machine.kernels.unrolled import Sample, Unrolled
from fxverify.model.graph.nodes import Graph, Kind

# Straight-line code takes about a millisecond a term to compile, and gains little once it spills.
MOST_UNROLLED_TERMS = 48
_NO_TABLE = np.zeros(1, np.int64)


class Running:
    """A section in mid-run: its kernel, numbers and state, and a tally of overflows.

    A scalar tally is the count, and the first overflow's sample and node. A vector one is a count for
    each lane, and how many blocks a long-run kernel should wait before it next hopes for none.
    """

    def __init__(
        self, datapath: Datapath, graph: Graph, numbers: NDArray[Any], state: NDArray[Any] | None
    ) -> None:
        number_count, self.cost, self.unrolled = _size(datapath, graph)
        expected = number_count * datapath.number_size, len(graph.delays) * datapath.value_size
        given = numbers.size, expected[1] if state is None else state.size
        if given != expected:
            raise ValueError(f"Expected {expected} numbers and state values; got {given}.")
        self.datapath, self.graph, self.numbers = datapath, graph, numbers
        self._ring = None if self.unrolled else ring_for(datapath, graph)
        self.table = self._ring.table if self._ring else _NO_TABLE
        size = (self._ring.size if self._ring else len(graph.delays)) * datapath.value_size
        self.state = (
            np.zeros(size, datapath.dtype) if datapath.lanes == 1 else aligned_zeros(size, datapath.dtype)
        )
        if state is not None:
            self.state.reshape(-1, datapath.value_size)[self._slots(0)] = state.reshape(
                -1, datapath.value_size
            )
        self.tally = np.zeros(3 if datapath.lanes == 1 else datapath.lanes + 1, np.int64)

    @lazy
    def kernel(self) -> Kernel:
        return section_kernel(self.datapath, self.graph if self.unrolled else None)

    def arrays(self, source: NDArray[Any], target: NDArray[Any]) -> tuple[NDArray[Any], ...]:
        """The kernel's arguments after the position and the count."""
        return source, target, self.numbers, self.state, self.tally, self.table

    def delays(self, position: int) -> NDArray[Any]:
        """What the delays hold after `position` samples."""
        return np.ravel(self.state.reshape(-1, self.datapath.value_size)[self._slots(position)])

    def _slots(self, position: int) -> Any:
        return (self._ring.delays - position) % self._ring.size if self._ring else slice(None)


def is_unrolled(graph: Graph) -> bool:
    computed = graph.nodes[graph.computed.start :]
    terms = sum(len(node.terms) for node in computed if node.kind is not Kind.RESIDUE)
    return max(terms, len(graph.delays)) <= MOST_UNROLLED_TERMS


@lru_cache(maxsize=1024)
def _size(datapath: Datapath, graph: Graph) -> tuple[int, int, bool]:
    """The count of its numbers, its rough cost in nanoseconds a sample, and whether it is unrolled."""
    computed = graph.nodes[graph.computed.start :]
    terms = sum(len(node.terms) for node in computed if node.kind is not Kind.RESIDUE)
    unrolled = is_unrolled(graph)
    cost = (terms + len(computed)) * datapath.term_size * (1 if unrolled else 2)
    return len(computed) * datapath.head_size + terms * datapath.term_size, cost, unrolled


@lru_cache(maxsize=1024)
def section_kernel(datapath: Datapath, graph: Graph | None) -> Kernel:
    """Without a graph, the kernel follows a table. Source and target may be one array."""
    code = Code(
        int,
        int,
        datapath.stream_dtype,
        datapath.stream_dtype,
        datapath.dtype,
        datapath.dtype,
        np.int64,
        np.int64,
    )
    start, count, source, target, numbers, state, tally, table = code.args
    overflows = Tally(code, tally, datapath.lanes)
    if graph is None:
        tabled = Tabled(code, datapath, numbers, state, table)
        with code.loop(count) as index:
            position = code.add(start, index)
            sample = datapath.take(code, source, index)
            output = tabled.step(position, sample, lambda node, flag: overflows.add(position, [(node, flag)]))
            datapath.give(code, target, index, output)
    else:
        section = Stepping(code, datapath, graph, numbers, state)
        with code.loop(count) as index:
            result = section.step(datapath.take(code, source, index))
            datapath.give(code, target, index, result.output)
            overflows.add(code.add(start, index), [(I64(n), flag) for n, flag in result.overflows.items()])
        section.close()
    overflows.close()
    return code.compile()


class Stepping:
    """An unrolled section in a loop. Its state is in registers until `close`.

    In vector lanes, each sample reads the numbers anew. Held in registers they would push out the state,
    and a value that goes round the loop through memory takes ten cycles longer.
    """

    def __init__(self, code: Code, datapath: Datapath, graph: Graph, numbers: Value, state: Value) -> None:
        self._code, self._datapath, self._state = code, datapath, state
        self._read = partial(Unrolled, code, datapath, graph, numbers)
        self._held = self._read() if datapath.lanes == 1 else None
        self._variables = [
            code.variable(datapath.load(code, state, slot)) for slot in range(len(graph.delays))
        ]

    def step(self, sample: Value) -> Sample:
        section = self._held or self._read()
        result = section.step(sample, [self._code.load(variable) for variable in self._variables])
        for value, variable in zip(result.state, self._variables, strict=True):
            self._code.store(value, variable)
        return result

    def close(self) -> None:
        for slot, variable in enumerate(self._variables):
            self._datapath.store(self._code, self._state, slot, self._code.load(variable))


class Tally:
    """The count of overflows, in registers until `close`."""

    def __init__(self, code: Code, array: Value, lanes: int) -> None:
        self._code, self._array, self._scalar = code, array, lanes == 1
        before = code.read(array, 0, I64 if self._scalar else ir.VectorType(I64, lanes))
        self._count = code.variable(before)
        # With AVX-512, a one that LLVM cannot see through gives a masked add. Elsewhere, a constant lets it
        # subtract the comparison's mask. Either is one instruction.
        self._one = before.type(1)
        if lanes > 8:
            self._one = code.add(code.lshr(before, before.type(63)), self._one)

    def add(self, position: Value, flags: list[tuple[Value, Value]]) -> None:
        """`flags` pairs each node's index with whether it overflowed."""
        code = self._code
        if not self._scalar:
            self.count(flag for _, flag in flags)
        elif flags:
            with code.if_then(reduce(code.or_, [flag for _, flag in flags]), likely=False):
                with code.if_then(code.icmp_signed("==", code.load(self._count), I64(0)), likely=False):
                    first = I64(0)
                    for node, flag in reversed(flags):
                        first = code.select(flag, node, first)
                    code.write(self._array, 1, position)
                    code.write(self._array, 2, first)
                self.count(flag for _, flag in flags)

    def count(self, flags: Iterable[Value]) -> None:
        code = self._code
        for flag in flags:
            before = code.load(self._count)
            code.store(code.select(flag, code.add(before, self._one), before), self._count)

    def close(self) -> None:
        self._code.write(self._array, 0, self._code.load(self._count))
