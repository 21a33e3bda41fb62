"""Run a network from a unit impulse at each of its nodes, eight at a time, and total what every node does."""

import itertools
from collections import Counter
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from fxverify.ground.jit import F64, I1, I64, Code, Kernel, aligned_zeros
from fxverify.model.linear.network import Network

LANES = 8
# Histories below this are dropped between blocks: subnormals are slow, and can ring for ever.
FLUSH_BELOW = 1e-280
_VECTOR = ir.VectorType(F64, LANES)
# Straight-line code is twice as fast. A shape gets it once this many node-samples pay for compiling.
WORK_THAT_PAYS = 1 << 24
_MOST_UNROLLED_TERMS = 64
# A long cascade drops each leading part once its state is under this share of all that it has done.
# To cancel such a state disturbs the run by less than one more rounding of each sum would.
_SPENT = 2.0**-54

Shape = tuple[tuple[tuple[int, int], ...], ...]  # for each node, the operand and lag of each term
_work_done: Counter[tuple[Shape, ...]] = Counter()


class Wiring:
    """A network without its delay rows or its weights: each node sums nodes of some samples ago."""

    def __init__(self, links: tuple[tuple[bool, tuple[int, ...]], ...]) -> None:
        """For each row, whether it is a delay, and its operands."""
        own = [index for index, (delayed, _) in enumerate(links) if not delayed]
        places = {index: (node, 0) for node, index in enumerate(own)}
        for index in range(len(links)):
            line: dict[int, None] = {}
            while index not in places and index not in line:
                line[index] = None
                index = links[index][1][0]
            if index not in places:  # a ring of bare delays, which nothing can enter
                places[index] = (len(own), 0)
                own.append(-1)
            node, lag = places[index]
            places |= {row: (node, lag + age) for age, row in enumerate(reversed(line), start=1)}
        self.size = len(own)
        self.node_of_row = np.array([places[index][0] for index in range(len(links))])
        self.lag_of_row = [places[index][1] for index in range(len(links))]
        # Oldest first, so that only the last multiply waits for the newest value.
        rows = [
            sorted(((*places[i], index, k) for k, i in enumerate(links[index][1])), key=lambda term: -term[1])
            if index >= 0
            else []
            for index in own
        ]
        self.origins = [term[2:] for row in rows for term in row]  # each term's row, and its place there
        self.counts = np.array([len(row) for row in rows])
        self.starts = np.concatenate([[0], np.cumsum(self.counts)]).astype(np.int64)
        terms = [(node, *term[:2]) for node, row in enumerate(rows) for term in row]
        self.targets, self.operands, self.lags = np.array(terms, np.int64).reshape(-1, 3).T.copy()
        self.depth = int(self.lags.max(initial=1))
        self.offsets = self.operands - self.lags * self.size
        self._divide([tuple(term[:2] for term in row) for row in rows])

    def _divide(self, rows: list[tuple[tuple[int, int], ...]]) -> None:
        """Into parts in series, each fed by the last node of the one before. A cascade repeats a few."""
        reads = [[operand for operand, _ in row] for row in rows]
        newest = np.maximum.accumulate([max([node, *own]) for node, own in enumerate(reads)])
        oldest = np.minimum.accumulate([min(own, default=self.size) for own in reversed(reads)])[::-1]
        inner = [node for node in range(1, self.size) if newest[node - 1] < node <= oldest[node] + 1]
        # At the first node of each part: where it stops, and the number of its shape.
        self.stops, self.kinds = np.zeros(self.size, np.int64), np.full(self.size, -1, np.int64)
        shapes: dict[Shape, int] = {}
        for start, stop in itertools.pairwise([0, *inner, self.size]):
            shape = tuple(tuple((operand - start, lag) for operand, lag in row) for row in rows[start:stop])
            self.stops[start], self.kinds[start] = stop, shapes.setdefault(shape, len(shapes))
        small = sum(max(len(row), 1) for shape in shapes for row in shape) <= _MOST_UNROLLED_TERMS
        self.shapes = tuple(shapes) if small else ()


class Recurrence(NamedTuple):
    wiring: Wiring
    weights: NDArray[np.float64]  # one for each term


_wiring = lru_cache(maxsize=256)(Wiring)


@lru_cache(maxsize=256)
def recurrence_of(network: Network) -> Recurrence:
    wiring = _wiring(tuple([(delayed, tuple([i for i, _ in terms])) for delayed, terms in network]))
    return Recurrence(wiring, np.array([network[row].terms[k][1] for row, k in wiring.origins], np.float64))


class ImpulseRun:
    """Lane k starts from a unit impulse at node `first_source + k`. `precise` runs in double-double."""

    def __init__(self, recurrence: Recurrence, first_source: int, precise: bool) -> None:
        (self._wiring, self._weights), self._precise = recurrence, precise
        size, depth = self._wiring.size, self._wiring.depth
        self.block = max(depth, 32)
        self.samples = 0
        self._history = aligned_zeros((depth + self.block) * size * (1 + precise) * LANES).reshape(
            -1, size, 1 + precise, LANES
        )
        self._impulse = aligned_zeros(2 * size * LANES)
        self._impulse[first_source * LANES : min(first_source + LANES, size) * LANES : LANES + 1] = 1.0
        # For each node and lane, the sums of the positive values, the negated negative ones, and the squares.
        self.totals = np.zeros((size, 3, LANES))
        self._first_live = np.zeros(1, np.int64)
        is_long = len(self._weights) > _MOST_UNROLLED_TERMS
        self._spent = np.array([_SPENT / depth if is_long and not precise else 0.0])

    @property
    def recent(self) -> NDArray[np.float64]:
        """The values that later samples would read, oldest first: [age, node, lane]."""
        return self._history[: self._wiring.depth, :, 0]

    def advance(self, samples: int, watch: int = -1) -> NDArray[np.float64]:
        """Run at least `samples` more, and return the first lane of node `watch`, if any."""
        table, blocks = self._wiring, -(-samples // self.block)
        watched = np.zeros(blocks * self.block if watch >= 0 else 0)
        shapes = () if self._precise else table.shapes
        _work_done[shapes] += blocks * self.block * table.size
        _kernel(self._precise, shapes if _work_done[shapes] >= WORK_THAT_PAYS else ())(
            *(self._history, self._impulse, self.totals, watched, table.starts, table.offsets, self._weights),
            *(table.stops, table.kinds, self._first_live, self._spent),
            *(table.size, table.depth, self.block, blocks, self.samples, watch),
        )
        self.samples += blocks * self.block
        return watched


@lru_cache(maxsize=256)
def _kernel(precise: bool, shapes: tuple[Shape, ...]) -> Kernel:
    """With or without shapes, the operations and their order are the same."""
    code = Code(*[np.float64] * 4, np.int64, np.int64, np.float64, *[np.int64] * 3, np.float64, *[int] * 6)
    history, impulse, totals, watched, starts, offsets, weights, stops, kinds, first_live, spent = code.args[
        :11
    ]
    size, depth, block, blocks, done, watch = code.args[11:]
    parts = 1 + precise
    zero = _VECTOR([0.0] * LANES)

    def slot(time: Any, node: Any) -> Any:
        return code.add(code.mul(code.add(time, depth), size), node)

    def part(index: Any, which: int = 0) -> Any:
        return code.add(code.mul(index, I64(parts)), I64(which))

    def sample_by_table(time: Any, kicks: Any, live: Any) -> None:
        with code.loop(size, live) as node:
            high, low = code.variable(code.read(kicks, node, _VECTOR)), code.variable(zero)
            first, stop = code.read(starts, node, I64), code.read(starts, code.add(node, I64(1)), I64)
            with code.loop(stop, first) as term:
                source = slot(time, code.read(offsets, term, I64))
                weight = code.splat(code.read(weights, term, F64), LANES)
                value = code.read(history, part(source), _VECTOR)
                if precise:
                    product = code.fmul(weight, value)
                    lost = code.intrinsic("fma", weight, value, code.fneg(product))
                    lost = code.intrinsic("fma", weight, code.read(history, part(source, 1), _VECTOR), lost)
                    total, rest = _two_sum(code, code.load(high), product)
                    code.store(code.fadd(code.load(low), code.fadd(lost, rest)), low)
                else:
                    total = code.intrinsic("fma", weight, value, code.load(high))
                code.store(total, high)
            result = _two_sum(code, code.load(high), code.load(low)) if precise else (code.load(high),)
            for which, value in enumerate(result):
                code.write(history, part(slot(time, node), which), value)

    def kicks_at(time: Any) -> Any:
        is_later = code.icmp_signed(">", code.add(done, code.add(begun, time)), I64(0))
        return code.gep(impulse, [code.select(is_later, size, I64(0))], source_etype=_VECTOR)

    def add_to(sums: list[Any], value: Any) -> None:
        positive = code.select(code.fcmp_ordered(">", value, zero), value, zero)
        added = positive, code.fsub(positive, value), code.fmul(value, value)
        for running, each in zip(sums, added, strict=True):
            code.store(code.fadd(code.load(running), each), running)

    def keep(sums: list[Any], node: Any) -> None:
        for which, running in enumerate(sums):
            index = total_of(node, which)
            code.write(totals, index, code.fadd(code.read(totals, index, _VECTOR), code.load(running)))

    def block_by_table(live: Any) -> None:
        with code.loop(block) as time:
            sample_by_table(time, kicks_at(time), live)
        with code.loop(size, live) as node:
            sums = [code.variable(zero) for _ in range(3)]
            with code.loop(block) as time:
                add_to(sums, code.read(history, part(slot(time, node)), _VECTOR))
            keep(sums, node)

    def block_in_line(first: Any, shape: Shape) -> None:
        own = code.gep(weights, [code.read(starts, first, I64)], source_etype=F64)
        sums = [[code.variable(zero) for _ in range(3)] for _ in shape]
        with code.loop(block) as time:
            kicks, term = code.gep(kicks_at(time), [first], source_etype=_VECTOR), itertools.count()
            lags = sorted({0, *(lag for terms in shape for _, lag in terms)})
            rows = {
                lag: code.gep(history, [slot(code.sub(time, I64(lag)), first)], source_etype=_VECTOR)
                for lag in lags
            }
            values: list[Any] = []
            for node, terms in enumerate(shape):
                total = code.read(kicks, node, _VECTOR)
                for operand, lag in terms:
                    value = code.read(rows[lag], operand, _VECTOR) if lag or operand < 0 else values[operand]
                    total = code.intrinsic(
                        "fma", code.splat(code.read(own, next(term), F64), LANES), value, total
                    )
                code.write(rows[0], node, total)
                values.append(total)
                add_to(sums[node], total)
        for node, each in enumerate(sums):
            keep(each, code.add(first, I64(node)))

    def drop_if_spent(live: Any) -> None:
        stop, stirs = code.read(stops, live, I64), code.variable(ir.VectorType(I1, LANES)(None))
        with code.loop(stop, live) as node, code.loop(depth) as age:
            total = code.fadd(*(code.read(totals, total_of(node, which), _VECTOR) for which in (0, 1)))
            value = code.read(history, part(slot(code.sub(age, depth), node)), _VECTOR)
            least = code.fmul(total, code.splat(code.read(spent, 0, F64), LANES))
            above = code.fcmp_unordered(">", code.intrinsic("fabs", value), least)
            code.store(code.or_(code.load(stirs), above), stirs)
        lanes = code.bitcast(code.load(stirs), ir.IntType(LANES))
        with code.if_then(code.icmp_unsigned("==", lanes, lanes.type(0))):
            code.write(first_live, 0, stop)
            with code.loop(stop, live) as node, code.loop(block, code.neg(depth)) as time:
                for which in range(parts):
                    code.write(history, part(slot(time, node), which), zero)

    def total_of(node: Any, which: int) -> Any:
        return code.add(code.mul(node, I64(3)), I64(which))

    with code.loop(blocks) as number:
        begun, live = code.mul(number, block), code.read(first_live, 0, I64)
        with code.if_then(code.icmp_signed("==", live, size)):
            code.ret(I64(0))
        if not shapes:
            block_by_table(live)
        else:
            with code.loop(size, live) as node:
                for kind, shape in enumerate(shapes):
                    with code.if_then(code.icmp_signed("==", code.read(kinds, node, I64), I64(kind))):
                        block_in_line(node, shape)

        with code.if_then(code.icmp_signed(">=", watch, I64(0))), code.loop(block) as time:
            value = code.read(history, code.mul(part(slot(time, watch)), I64(LANES)), F64)
            code.write(watched, code.add(begun, time), value)

        with code.loop(part(code.mul(depth, size))) as index:
            value = code.read(history, code.add(index, part(code.mul(block, size))), _VECTOR)
            tiny = code.fcmp_ordered("<", code.intrinsic("fabs", value), _VECTOR([FLUSH_BELOW] * LANES))
            code.write(history, index, code.select(tiny, zero, value))
        drop_if_spent(live)
    return code.compile()


def _two_sum(code: Code, a: Any, b: Any) -> tuple[Any, Any]:
    total = code.fadd(a, b)
    from_b = code.fsub(total, a)
    return total, code.fadd(code.fsub(a, code.fsub(total, from_b)), code.fsub(b, from_b))
