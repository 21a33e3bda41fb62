"""Run a network from a unit impulse at each of some nodes, and total what every node does."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from fxverify.ground.jit import F64, I1, I64, POINTER, Code, Kernel, aligned_zeros
from fxverify.model.linear.wiring import Recurrence, Shape

_LANES = 4
# Histories below this are dropped between blocks: subnormals are slow, and can ring for ever.
FLUSH_BELOW = 1e-280
_VECTOR = ir.VectorType(F64, _LANES)
_ZERO = _VECTOR([0.0] * _LANES)
# Straight-line code is several times as fast. A shape gets it once this many samples pay for compiling.
WORK_THAT_PAYS = 1 << 18
_MOST_UNROLLED_TERMS = 64
_LONGEST_HELD_LAG = 2  # older values are read from memory, where they have long since arrived
# A long cascade drops each leading part once its state is under this share of all that it has done.
# To cancel such a state disturbs the run by less than one more rounding of each sum would.
_SPENT = 2.0**-54

_work_done: Counter[Shape] = Counter()


class ImpulseRun:
    """One run from each of `sources`, which ascend. `precise` runs in double-double."""

    def __init__(self, recurrence: Recurrence, sources: Sequence[int], precise: bool) -> None:
        (self._wiring, self._weights), self._precise, self._count = recurrence, precise, len(sources)
        size, depth, groups = self._wiring.size, self._wiring.depth, -(-len(sources) // _LANES)
        self.block = max(depth, 32)
        self.samples = 0
        shape = groups, depth + self.block, size, 1 + precise, _LANES
        self._history = aligned_zeros(groups * shape[1] * size * shape[3] * _LANES).reshape(shape)
        self._totals = np.zeros((groups, size, 3, _LANES))
        self._sources = np.array([*sources, *[-1] * (-len(sources) % _LANES)], np.int64)
        self._first_live = self._wiring.parts[self._sources[::_LANES], 0]
        is_long = len(self._weights) > _MOST_UNROLLED_TERMS
        self._spent = np.array([_SPENT / depth if is_long and not precise else 0.0])

    @property
    def totals(self) -> NDArray[np.float64]:
        """The sums of the positive values, the negated negative ones and the squares: [sum, source, node]."""
        return self._totals.transpose(2, 0, 3, 1).reshape(3, -1, self._wiring.size)[:, : self._count]

    @property
    def recent(self) -> NDArray[np.float64]:
        """The values that later samples would read, oldest first: [age, node, source]."""
        depth, size = self._wiring.depth, self._wiring.size
        kept = self._history[:, :depth, :, 0].transpose(1, 2, 0, 3)
        return kept.reshape(depth, size, -1)[:, :, : self._count]

    def advance(self, samples: int, watch: int = -1) -> NDArray[np.float64]:
        """Run at least `samples` more. With a node to `watch`, give its first run, and run none after it."""
        wiring, blocks = self._wiring, -(-samples // self.block)
        watched = np.zeros(blocks * self.block if watch >= 0 else 0)
        work = 0 if self._precise else blocks * self.block * len(self._first_live)
        unrolled = np.array([work and _address(shape, work) for shape in wiring.shapes], np.uint64)
        _kernel(self._precise)(
            *(self._history, self._totals, watched, self._weights, self._spent, unrolled),
            *(wiring.starts, wiring.offsets, wiring.parts, self._sources, self._first_live),
            *(wiring.size, wiring.depth, self.block, blocks, self.samples, watch, len(self._first_live)),
        )
        self.samples += blocks * self.block
        return watched


def _address(shape: Shape, work: int) -> int:
    """Of the shape's straight-line code, or 0 if it is to run by the table."""
    _work_done[shape] += work
    pays = _work_done[shape] >= WORK_THAT_PAYS and sum(map(len, shape)) + len(shape) <= _MOST_UNROLLED_TERMS
    return _part_kernel(shape).address if pays else 0


@cache
def _part_kernel(shape: Shape) -> Kernel:
    """A block of one part, after the impulse. The operations and their order are those of the table."""
    code = Code(np.float64, np.float64, np.float64, int, int)
    history, weights, totals, size, block = code.args

    def row(time: Any, lag: int) -> Any:
        return code.gep(history, [code.mul(code.sub(time, I64(lag)), size)], source_etype=_VECTOR)

    terms = [term for own in shape for term in own]
    gains = iter([code.splat(code.read(weights, place, F64), _LANES) for place in range(len(terms))])
    lags = {(node, age) for node, lag in terms for age in range(1, lag + 1) if lag <= _LONGEST_HELD_LAG}
    held = {
        (node, lag): code.variable(code.read(row(I64(0), lag), node, _VECTOR))
        for node, lag in sorted(lags)
        if node >= 0
    }
    # Each sum waits for the one before, which leaves room to total them in the same loop.
    sums = [_BlockTotals(code) for _ in shape]
    with code.loop(block) as time:
        values = {past: code.load(slot) for past, slot in held.items()}
        for node, own in enumerate(shape):
            total = _ZERO
            for operand, lag in own:
                if (operand, lag) not in values:
                    values[operand, lag] = code.read(row(time, lag), operand, _VECTOR)
                total = code.intrinsic("fma", next(gains), values[operand, lag], total)
            code.write(row(time, 0), node, total)
            values[node, 0] = total
            sums[node].add(total)
        for (node, lag), slot in held.items():
            code.store(values[node, lag - 1], slot)
    for node, own_sums in enumerate(sums):
        own_sums.add_to(totals, I64(3 * node))
    return code.compile()


class _BlockTotals:
    """Of one node: its positive values, its negated negative ones, and its squares."""

    def __init__(self, code: Code) -> None:
        self._code, self._sums = code, [code.variable(_ZERO) for _ in range(3)]

    def add(self, value: Any) -> None:
        code, (above, below, squares) = self._code, self._sums
        positive = code.select(code.fcmp_ordered(">", value, _ZERO), value, _ZERO)
        code.store(code.fadd(code.load(above), positive), above)
        code.store(code.fadd(code.load(below), code.fsub(positive, value)), below)
        code.store(code.intrinsic("fma", value, value, code.load(squares)), squares)

    def add_to(self, totals: Any, first: Any) -> None:
        code = self._code
        for which, running in enumerate(self._sums):
            index = code.add(first, I64(which))
            code.write(totals, index, code.fadd(code.read(totals, index, _VECTOR), code.load(running)))


@cache
def _kernel(precise: bool) -> Kernel:
    code = Code(*[np.float64] * 5, np.uint64, *[np.int64] * 5, *[int] * 7)
    histories, all_totals, watched, weights, spent, unrolled, starts, offsets, parts = code.args[:9]
    sources, first_live, size, depth, block, blocks, done, watch, groups = code.args[9:]
    limbs = 1 + precise

    def slot(time: Any, node: Any) -> Any:
        return code.add(code.mul(code.add(time, depth), size), node)

    def limb(index: Any, which: int = 0) -> Any:
        return code.add(code.mul(index, I64(limbs)), I64(which))

    def one_of_three(node: Any, which: int) -> Any:
        return code.add(code.mul(node, I64(3)), I64(which))

    def by_table(first: Any, stop: Any) -> None:
        with code.loop(block) as time, code.loop(stop, first) as node:
            kicked = code.select(code.icmp_signed("==", code.add(elapsed, time), I64(0)), node, size)
            kick = code.uitofp(code.icmp_signed("==", origins, code.splat(kicked, _LANES)), _VECTOR)
            high, low = code.variable(kick), code.variable(_ZERO)
            with code.loop(
                code.read(starts, code.add(node, I64(1)), I64), code.read(starts, node, I64)
            ) as term:
                source = slot(time, code.read(offsets, term, I64))
                weight = code.splat(code.read(weights, term, F64), _LANES)
                value = code.read(history, limb(source), _VECTOR)
                if precise:
                    product = code.fmul(weight, value)
                    lost = code.intrinsic("fma", weight, value, code.fneg(product))
                    lost = code.intrinsic("fma", weight, code.read(history, limb(source, 1), _VECTOR), lost)
                    total, rest = _two_sum(code, code.load(high), product)
                    code.store(code.fadd(code.load(low), code.fadd(lost, rest)), low)
                else:
                    total = code.intrinsic("fma", weight, value, code.load(high))
                code.store(total, high)
            result = _two_sum(code, code.load(high), code.load(low)) if precise else (code.load(high),)
            for which, value in enumerate(result):
                code.write(history, limb(slot(time, node), which), value)
        with code.loop(stop, first) as node:
            sums = _BlockTotals(code)
            with code.loop(block) as time:
                sums.add(code.read(history, limb(slot(time, node)), _VECTOR))
            sums.add_to(totals, one_of_three(node, 0))

    def run_part(first: Any) -> None:
        stop, shape = (code.read(parts, one_of_three(first, which), I64) for which in (1, 2))
        address = code.read(unrolled, shape, I64)
        in_line = code.and_(*(code.icmp_signed("!=", value, I64(0)) for value in (address, elapsed)))
        with code.if_else(in_line) as (then, otherwise):
            with then:
                now = code.gep(history, [slot(I64(0), first)], source_etype=_VECTOR)
                own = code.gep(weights, [code.read(starts, first, I64)], source_etype=F64)
                sums = code.gep(totals, [one_of_three(first, 0)], source_etype=_VECTOR)
                kind = ir.PointerType(ir.FunctionType(I64, [POINTER, POINTER, POINTER, I64, I64]))
                code.call(code.inttoptr(address, kind), [now, own, sums, size, block])
            with otherwise:
                by_table(first, stop)

    def drop_if_spent() -> None:
        stop = code.read(parts, one_of_three(live, 1), I64)
        stirs = code.variable(ir.VectorType(I1, _LANES)(None))
        with code.loop(stop, live) as node, code.loop(depth) as age:
            total = code.fadd(*(code.read(totals, one_of_three(node, which), _VECTOR) for which in (0, 1)))
            value = code.read(history, limb(slot(code.sub(age, depth), node)), _VECTOR)
            above = code.fcmp_unordered(">", code.intrinsic("fabs", value), code.fmul(total, least))
            code.store(code.or_(code.load(stirs), above), stirs)
        lanes = code.bitcast(code.load(stirs), ir.IntType(_LANES))
        with code.if_then(code.icmp_unsigned("==", lanes, lanes.type(0))):
            code.write(first_live, group, stop)
            with code.loop(stop, live) as node, code.loop(block, code.neg(depth)) as time:
                for which in range(limbs):
                    code.write(history, limb(slot(time, node), which), _ZERO)

    watching, least = code.icmp_signed(">=", watch, I64(0)), code.splat(code.read(spent, 0, F64), _LANES)
    # What follows a watched part cannot reach it.
    last = code.read(parts, one_of_three(code.select(watching, watch, code.sub(size, I64(1))), 1), I64)
    with code.loop(groups) as group:
        history = code.gep(histories, [code.mul(group, limb(slot(block, I64(0))))], source_etype=_VECTOR)
        totals = code.gep(all_totals, [code.mul(group, one_of_three(size, 0))], source_etype=_VECTOR)
        origins, spent_all = code.read(sources, group, ir.VectorType(I64, _LANES)), code.append_basic_block()
        with code.loop(blocks) as number:
            begun, live = code.mul(number, block), code.read(first_live, group, I64)
            elapsed = code.add(done, begun)
            with code.if_then(code.icmp_signed(">=", live, last)):
                code.branch(spent_all)
            with code.loop(last, live) as node:
                first = code.read(parts, one_of_three(node, 0), I64)
                with code.if_then(code.icmp_signed("==", first, node)):
                    run_part(node)
            with code.if_then(watching), code.loop(block) as time:
                value = code.read(history, code.mul(limb(slot(time, watch)), I64(_LANES)), F64)
                code.write(watched, code.add(begun, time), value)
            with code.loop(depth) as age, code.loop(limb(last), limb(live)) as place:
                index = code.add(limb(code.mul(age, size)), place)
                value = code.read(history, code.add(index, limb(code.mul(block, size))), _VECTOR)
                tiny = code.fcmp_ordered("<", code.intrinsic("fabs", value), _VECTOR([FLUSH_BELOW] * _LANES))
                code.write(history, index, code.select(tiny, _ZERO, value))
            drop_if_spent()
        code.branch(spent_all)
        code.position_at_end(spent_all)
    return code.compile()


def _two_sum(code: Code, a: Any, b: Any) -> tuple[Any, Any]:
    total = code.fadd(a, b)
    from_b = code.fsub(total, a)
    return total, code.fadd(code.fsub(a, code.fsub(total, from_b)), code.fsub(b, from_b))
