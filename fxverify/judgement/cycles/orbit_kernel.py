"""The kernel that follows a cascade from many states, under a constant input, until each repeats.

The state is saved at growing intervals and compared after every sample (Brent's method). When it
matches, the samples since the save are exactly one period, so their statistics are the cycle's.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir

from fxverify.ground.jit import I64, Code, Kernel
from fxverify.machine.kernels.datapath import Datapath, Value
from fxverify.machine.kernels.tabled import Tabled
from fxverify.machine.kernels.unrolled import Unrolled
from fxverify.model.graph.nodes import Graph

# What `periods` holds where no cycle was reached.
UNSETTLED, SPOKE = 0, -1
# A plan starts with a row for each section: its shape, where its numbers and its state start, and
# for a tabled section where its table and its ring slots are in the plan, and how many delays it has.
PLAN_ROW = 6
NODE_BITS = 32


@lru_cache(maxsize=256)
def orbit_kernel(datapath: Datapath, shapes: tuple[Graph | None, ...]) -> Kernel:
    """One kernel serves every cascade made of these shapes. None stands for any graph, by a table.

    `levels` has a row of inputs, and gets one of the lowest outputs and one of the highest. `results` gets
    rows of periods, overflows, and 1 for each limit cycle.

    With `silent` set, a run is given up at its first non-zero output, and the first run that is not
    given up is the last. The result is the number of samples left of `total`.
    """
    code = Code(*[datapath.dtype] * 4, np.int64, np.int64, *[int] * 7)
    numbers, states, levels, scratch, plan, results, sections, delays, count, each, total, longest, silent = (
        code.args
    )
    cascade = _Cascade(
        code, datapath, shapes, numbers, plan, _at(code, datapath, scratch, delays, datapath.value_size)
    )
    left = code.variable(total)
    with code.loop(count) as run:
        state = _at(code, datapath, states, code.mul(run, delays), datapath.value_size)
        places = [code.add(run, code.mul(count, I64(row))) for row in range(3)]
        sample = datapath.take(code, levels, run)
        elapsed, saved_at, save_next = (code.variable(I64(0)) for _ in range(3))
        overflow, period = code.variable(I64(0)), code.variable(I64(UNSETTLED))
        low, high = code.variable(sample), code.variable(sample)
        allowed = code.intrinsic("smin", each, code.load(left))
        done = code.append_basic_block()
        with code.loop(allowed) as now:
            fresh = code.icmp_signed("==", now, code.load(save_next))
            with code.if_then(fresh, likely=False):
                with code.loop(delays) as delay:
                    datapath.store(code, scratch, delay, datapath.load(code, state, delay))
                window = code.intrinsic("smin", code.add(code.lshr(now, I64(1)), I64(2)), longest)
                code.store(now, saved_at)
                code.store(code.add(now, window), save_next)
                code.store(I64(0), overflow)
            output = cascade.step(sections, state, sample, overflow)
            code.store(code.add(now, I64(1)), elapsed)
            for extreme, relation in ((low, "<"), (high, ">")):
                beyond = code.or_(fresh, _compare(code, relation, output, code.load(extreme)))
                code.store(code.select(beyond, output, code.load(extreme)), extreme)
            spoke = _compare(code, "!=", output, datapath.value_type(0))
            with code.if_then(code.and_(spoke, code.icmp_signed("!=", silent, I64(0))), likely=False):
                code.store(I64(SPOKE), period)
                code.branch(done)
            differs = code.append_basic_block()
            with code.loop(delays) as delay:
                pair = (_bits(code, datapath.load(code, array, delay)) for array in (state, scratch))
                with code.if_then(code.icmp_signed("!=", *pair), likely=True):
                    code.branch(differs)
            code.store(code.sub(code.load(elapsed), code.load(saved_at)), period)
            code.branch(done)
            code.position_at_end(differs)
        code.branch(done)
        code.position_at_end(done)
        code.store(code.sub(code.load(left), code.load(elapsed)), left)
        for place, extreme in zip(places[1:], (low, high), strict=True):
            datapath.give(code, levels, place, code.load(extreme))
        is_cycle = code.variable(I64(0))
        clean = code.icmp_signed("==", code.load(overflow), I64(0))
        repeats = code.icmp_signed(">", code.load(period), I64(0))
        with code.if_then(code.and_(repeats, clean)), code.loop(delays) as delay:
            held = _compare(code, "!=", datapath.load(code, state, delay), datapath.value_type(0))
            code.store(code.or_(code.load(is_cycle), code.zext(held, I64)), is_cycle)
        for place, result in zip(places, (period, overflow, is_cycle), strict=True):
            code.write(results, place, code.load(result))
        kept_on = code.icmp_signed("!=", code.load(period), I64(SPOKE))
        with code.if_then(code.and_(kept_on, code.icmp_signed("!=", silent, I64(0)))):
            code.ret(code.load(left))
    code.ret(code.load(left))
    return code.compile()


class _Cascade:
    """Emits one sample of every section, with their states in memory."""

    def __init__(
        self,
        code: Code,
        datapath: Datapath,
        shapes: tuple[Graph | None, ...],
        numbers: Value,
        plan: Value,
        ring: Value,
    ) -> None:
        self._code, self._datapath, self._shapes = code, datapath, shapes
        self._numbers, self._plan, self._ring = numbers, plan, ring

    def step(self, sections: Value, state: Value, sample: Value, overflow: Value) -> Value:
        """The output. `overflow` is set to the section and node of an overflow, if there is one."""
        code, datapath = self._code, self._datapath
        signal = code.variable(sample)
        with code.loop(sections) as section:
            row = code.mul(section, I64(PLAN_ROW))
            shape, first_number, first_delay, *tabled = (
                code.read(self._plan, code.add(row, I64(k)), I64) for k in range(PLAN_ROW)
            )
            numbers = _at(code, datapath, self._numbers, first_number, 1)
            delays = _at(code, datapath, state, first_delay, datapath.value_size)

            def note(node: Value, flag: Value, section: Value = section) -> None:
                place = code.or_(code.shl(section, I64(NODE_BITS)), node)
                code.store(code.select(flag, place, code.load(overflow)), overflow)

            for index, graph in enumerate(self._shapes):
                only = len(self._shapes) == 1
                with code.if_then(ir.IntType(1)(1) if only else code.icmp_signed("==", shape, I64(index))):
                    if graph is None:
                        output = self._tabled(numbers, delays, code.load(signal), note, *tabled)
                    else:
                        held = [datapath.load(code, delays, slot) for slot in range(len(graph.delays))]
                        result = Unrolled(code, datapath, graph, numbers).step(code.load(signal), held)
                        for slot, value in enumerate(result.state):
                            datapath.store(code, delays, slot, value)
                        for node, flag in result.overflows.items():
                            note(I64(node), flag)
                        output = result.output
                    code.store(output, signal)
        return code.load(signal)

    def _tabled(self, numbers: Value, delays: Value, sample: Value, note: Any, *places: Value) -> Value:
        code, datapath, ring = self._code, self._datapath, self._ring
        table, slots = (code.gep(self._plan, [place], source_etype=I64) for place in places[:2])
        count = places[2]
        with code.loop(count) as delay:
            datapath.store(code, ring, code.read(slots, delay, I64), datapath.load(code, delays, delay))
        output = Tabled(code, datapath, numbers, ring, table).step(I64(0), sample, note)
        with code.loop(count) as delay:
            datapath.store(
                code, delays, delay, datapath.load(code, ring, code.read(slots, code.add(count, delay), I64))
            )
        return output


def _at(code: Code, datapath: Datapath, array: Value, index: Value, size: int) -> Value:
    element = ir.IntType(8 * datapath.dtype.itemsize)
    return code.gep(array, [code.mul(index, I64(size))], source_etype=element)


def _compare(code: Code, relation: str, left: Value, right: Value) -> Value:
    compare = code.icmp_signed if isinstance(left.type, ir.IntType) else code.fcmp_unordered
    return compare(relation, left, right)


def _bits(code: Code, value: Value) -> Value:
    if isinstance(value.type, ir.IntType):
        return value
    return code.bitcast(value, ir.IntType(32 if isinstance(value.type, ir.FloatType) else 64))
