"""Find every cycle of one section that stays within a region, at one bit of memory for each state.

From each state not yet seen, the kernel walks on, marking states, until it leaves the region or meets
a marked one. If that one is on this same walk, the walk has closed a new cycle.
"""

import itertools
from collections.abc import Iterator
from functools import lru_cache, reduce

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from fxverify.ground.jit import I64, Code, Kernel
from fxverify.judgement.cycles.loop import Loop
from fxverify.judgement.cycles.orbits import Ends, Orbits, States
from fxverify.judgement.cycles.region import LARGEST_STATE, Region
from fxverify.machine.kernels.datapath import Value, Values
from fxverify.machine.kernels.integer import IntegerDatapath, integer_datapath
from fxverify.machine.kernels.integer_numbers import pack_numbers
from fxverify.machine.kernels.unrolled import Unrolled
from fxverify.model.graph.nodes import Graph

_MOST_REGISTERS = 12
_CYCLES_A_CALL = 1 << 14
_STATES_A_CALL = 1 << 22  # Ctrl-C is heard between calls
_UNLIMITED = 1 << 60


def can_exhaust(region: Region, budget: int) -> bool:
    reach = max(max(-low, high) for low, high in region.box)
    return region.size <= budget and len(region.box) <= _MOST_REGISTERS and reach <= LARGEST_STATE


def every_cycle(section: Orbits, loop: Loop, region: Region, *, overflowing: bool) -> Iterator[Ends]:
    """One run for each cycle of the loop, as the whole section goes through it, a batch at a time.

    Without `overflowing`, cycles on which the loop overflows are left out. A run that did not settle
    stands for a cycle too long to replay.
    """
    stage = loop.stage
    datapath = integer_datapath(stage)
    kernel, numbers = _kernel(datapath, stage.graph), pack_numbers(datapath, stage)
    rows = (*region.box, *region.sides, *region.forward, *region.backward)
    shape = np.array(list(itertools.chain.from_iterable(rows)), np.int64)
    seen = np.zeros(region.size // 64 + 1, np.int64)
    found = np.empty((min(region.size, _CYCLES_A_CALL), len(region.box)), np.int64)
    progress = np.zeros(2, np.int64)  # the next state to start from, and the longest period so far
    while progress[0] < region.size:
        stop = min(region.size, int(progress[0]) + _STATES_A_CALL)
        if count := kernel(numbers, shape, seen, found, progress, stop, len(found), overflowing):
            each = 4 * min(int(progress[1]), 1 << 18) + 4 * section.delays + 16
            yield section.follow(_section_states(section, loop, found[:count]), each, _UNLIMITED)


def _section_states(section: Orbits, loop: Loop, registers: NDArray[np.int64]) -> States:
    if (delays := loop.plain_delays) and section.datapath.value_size == 1:
        states = section.zeros(len(registers))
        states[:, [delay - 1 for delay in delays]] = registers
        return states
    return section.pack([loop.section_state(row) for row in registers.tolist()])


class _Places:
    """Emits the map between the states of a region and their numbers."""

    def __init__(self, code: Code, datapath: IntegerDatapath, shape: Value, size: int) -> None:
        self._code, self._type = code, datapath.value_type
        indices = itertools.count()
        self._box, self._sides, self._forward, self._backward = (
            [[code.read(shape, next(indices), I64) for _ in range(columns)] for _ in range(size)]
            for columns in (2, 2, size, size)
        )
        self._lengths = [code.add(code.sub(high, low), I64(1)) for low, high in self._sides]

    def state(self, place: Value) -> list[Value]:
        code, coordinates = self._code, []
        for (low, _), length in zip(self._sides[:0:-1], self._lengths[:0:-1], strict=True):
            coordinates.append(code.add(low, code.urem(place, length)))
            place = code.udiv(place, length)
        coordinates.append(code.add(self._sides[0][0], place))
        return [code.sext(self._dot(row, coordinates[::-1]), self._type) for row in self._backward]

    def place(self, state: Values) -> tuple[Value, Value]:
        """The state's number, and whether it is outside the region, when the number means nothing."""
        code, place, outside = self._code, I64(0), self.outside_box(state)
        narrow = [code.trunc(value, I64) for value in state]
        for row, (low, _), length in zip(self._forward, self._sides, self._lengths, strict=True):
            offset = code.sub(self._dot(row, narrow), low)
            outside = code.or_(outside, code.icmp_unsigned(">=", offset, length))
            place = code.add(code.mul(place, length), offset)
        return place, outside

    def outside_box(self, state: Values) -> Value:
        code = self._code
        return reduce(
            code.or_,
            [
                code.icmp_signed(relation, value, code.sext(end, self._type))
                for value, ends in zip(state, self._box, strict=True)
                for relation, end in zip("<>", ends, strict=True)
            ],
        )

    def _dot(self, row: Values, values: Values) -> Value:
        return reduce(self._code.add, map(self._code.mul, row, values))


@lru_cache(maxsize=256)
def _kernel(datapath: IntegerDatapath, graph: Graph) -> Kernel:
    code = Code(*[np.int64] * 5, int, int, int)
    numbers, shape, seen, found, progress, stop, capacity, overflowing = code.args
    size = len(graph.delays)
    places, loop = _Places(code, datapath, shape, size), Unrolled(code, datapath, graph, numbers)
    strict, count = code.icmp_signed("==", overflowing, I64(0)), code.variable(I64(0))

    def mark(place: Value) -> Value:
        """Whether it was marked already."""
        index, bit = code.lshr(place, I64(6)), code.shl(I64(1), code.and_(place, I64(63)))
        word = code.read(seen, index, I64)
        code.write(seen, index, code.or_(word, bit))
        return code.icmp_signed("!=", code.and_(word, bit), I64(0))

    def advance(slots: Values) -> tuple[list[Value], Value]:
        sample = loop.step(datapath.value_type(0), [code.load(slot) for slot in slots])
        for value, slot in zip(sample.state, slots, strict=True):
            code.store(value, slot)
        return sample.state, reduce(code.or_, sample.overflows.values(), ir.IntType(1)(0))

    with code.loop(stop, code.read(progress, 0, I64)) as first:
        walk, met, finished = (code.append_basic_block() for _ in range(3))
        with code.if_then(code.icmp_signed("==", code.load(count), capacity), likely=False):
            code.write(progress, 0, first)
            code.ret(capacity)
        with code.if_then(mark(first)):
            code.branch(finished)
        start = places.state(first)
        walker, length = [code.variable(value) for value in start], code.variable(I64(0))
        code.cbranch(places.outside_box(start), finished, walk)

        code.position_at_end(walk)
        state, overflowed = advance(walker)
        code.store(code.add(code.load(length), I64(1)), length)
        place, outside = places.place(state)
        with code.if_then(code.or_(outside, code.and_(strict, overflowed))):
            code.branch(finished)
        code.cbranch(mark(place), met, walk)

        code.position_at_end(met)
        follower = [code.variable(value) for value in start]
        with code.loop(code.load(length)) as steps:
            equal = [code.icmp_signed("==", code.load(a), b) for a, b in zip(follower, state, strict=True)]
            with code.if_then(reduce(code.and_, equal), likely=False):
                row = code.mul(code.load(count), I64(size))
                for column, value in enumerate(state):
                    code.write(found, code.add(row, I64(column)), code.trunc(value, I64))
                code.store(code.add(code.load(count), I64(1)), count)
                period = code.sub(code.load(length), steps)
                code.write(progress, 1, code.intrinsic("smax", period, code.read(progress, 1, I64)))
                code.branch(finished)
            advance(follower)
        code.branch(finished)
        code.position_at_end(finished)
    code.write(progress, 0, stop)
    code.ret(code.load(count))
    return code.compile()
