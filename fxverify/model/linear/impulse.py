"""Run a network from a unit impulse at each of its nodes, eight at a time, and total what every node does."""

from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from fxverify.ground.jit import F64, I64, Code, Kernel
from fxverify.model.linear.network import Network

LANES = 8
# Histories below this are dropped between blocks: subnormals are slow, and can ring for ever.
FLUSH_BELOW = 1e-280
_VECTOR = ir.VectorType(F64, LANES)


class Recurrence:
    """A network without its delay rows: each node is a weighted sum of nodes some samples ago."""

    def __init__(self, network: Network) -> None:
        own = [index for index, row in enumerate(network) if not row.delayed]
        places = {index: (node, 0) for node, index in enumerate(own)}
        for index in range(len(network)):
            line: dict[int, None] = {}
            while index not in places and index not in line:
                line[index] = None
                index = network[index].terms[0][0]
            if index not in places:  # a ring of bare delays, which nothing can enter
                places[index] = (len(own), 0)
                own.append(-1)
            node, lag = places[index]
            places |= {row: (node, lag + age) for age, row in enumerate(reversed(line), start=1)}
        self.size = len(own)
        self.node_of_row = np.array([places[index][0] for index in range(len(network))])
        self.lag_of_row = [places[index][1] for index in range(len(network))]
        # Oldest first, so that only the last multiply waits for the newest value.
        rows = [
            sorted(((*places[i], weight) for i, weight in network[index].terms), key=lambda term: -term[1])
            if index >= 0
            else []
            for index in own
        ]
        self.counts = np.array([len(row) for row in rows])
        self.starts = np.concatenate([[0], np.cumsum(self.counts)]).astype(np.int64)
        terms = [(node, *term) for node, row in enumerate(rows) for term in row]
        table = np.array(terms).reshape(-1, 4).T
        self.targets, self.operands, self.lags = table[:3].astype(np.int64)
        self.weights = np.ascontiguousarray(table[3])
        self.depth = int(self.lags.max(initial=1))
        self.offsets = self.operands - self.lags * self.size


class ImpulseRun:
    """Lane k starts from a unit impulse at node `first_source + k`. `precise` runs in double-double."""

    def __init__(self, recurrence: Recurrence, first_source: int, precise: bool) -> None:
        self._recurrence, self._precise = recurrence, precise
        self.block = max(recurrence.depth, 32)
        self.samples = 0
        size = recurrence.size
        self._history = np.zeros((recurrence.depth + self.block, size, 1 + precise, LANES))
        self._impulse = np.zeros((2, size, LANES))
        self._impulse[0] = np.eye(size, LANES, -first_source)
        # For each node and lane, the sums of the positive values, the negated negative ones, and the squares.
        self.totals = np.zeros((size, 3, LANES))

    @property
    def recent(self) -> NDArray[np.float64]:
        """The values that later samples would read, oldest first: [age, node, lane]."""
        return self._history[: self._recurrence.depth, :, 0]

    def advance(self, samples: int, watch: int = -1) -> NDArray[np.float64]:
        """Run at least `samples` more, and return the first lane of node `watch`, if any."""
        table, blocks = self._recurrence, -(-samples // self.block)
        watched = np.empty(blocks * self.block if watch >= 0 else 0)
        _kernel(self._precise)(
            *(self._history, self._impulse, self.totals, watched, table.starts, table.offsets, table.weights),
            *(table.size, table.depth, self.block, blocks, self.samples, watch),
        )
        self.samples += blocks * self.block
        return watched


@cache
def _kernel(precise: bool) -> Kernel:
    code = Code(*[np.float64] * 4, np.int64, np.int64, np.float64, *[int] * 6)
    history, impulse, totals, watched, starts, offsets, weights, size, depth, block, blocks, done, watch = (
        code.args
    )
    parts = 1 + precise
    zero = _VECTOR([0.0] * LANES)

    def slot(time: Any, node: Any) -> Any:
        return code.add(code.mul(code.add(time, depth), size), node)

    def part(index: Any, which: int = 0) -> Any:
        return code.add(code.mul(index, I64(parts)), I64(which))

    with code.loop(blocks) as number:
        begun = code.mul(number, block)
        with code.loop(block) as time:
            later = code.select(
                code.icmp_signed(">", code.add(done, code.add(begun, time)), I64(0)), size, I64(0)
            )
            with code.loop(size) as node:
                high, low = (
                    code.variable(code.read(impulse, code.add(later, node), _VECTOR)),
                    code.variable(zero),
                )
                first, stop = code.read(starts, node, I64), code.read(starts, code.add(node, I64(1)), I64)
                with code.loop(stop, first) as term:
                    source = slot(time, code.read(offsets, term, I64))
                    weight = code.splat(code.read(weights, term, F64), LANES)
                    value = code.read(history, part(source), _VECTOR)
                    if precise:
                        product = code.fmul(weight, value)
                        lost = code.intrinsic("fma", weight, value, code.fneg(product))
                        lost = code.intrinsic(
                            "fma", weight, code.read(history, part(source, 1), _VECTOR), lost
                        )
                        total, rest = _two_sum(code, code.load(high), product)
                        code.store(code.fadd(code.load(low), code.fadd(lost, rest)), low)
                    else:
                        total = code.intrinsic("fma", weight, value, code.load(high))
                    code.store(total, high)
                result = _two_sum(code, code.load(high), code.load(low)) if precise else (code.load(high),)
                for which, value in enumerate(result):
                    code.write(history, part(slot(time, node), which), value)

        with code.loop(size) as node:
            sums = [code.variable(zero) for _ in range(3)]
            with code.loop(block) as time:
                value = code.read(history, part(slot(time, node)), _VECTOR)
                positive = code.select(code.fcmp_ordered(">", value, zero), value, zero)
                for running, added in zip(
                    sums, (positive, code.fsub(positive, value), code.fmul(value, value)), strict=True
                ):
                    code.store(code.fadd(code.load(running), added), running)
            for which, running in enumerate(sums):
                index = code.add(code.mul(node, I64(3)), I64(which))
                code.write(totals, index, code.fadd(code.read(totals, index, _VECTOR), code.load(running)))

        with code.if_then(code.icmp_signed(">=", watch, I64(0))), code.loop(block) as time:
            value = code.read(history, code.mul(part(slot(time, watch)), I64(LANES)), F64)
            code.write(watched, code.add(begun, time), value)

        with code.loop(part(code.mul(depth, size))) as index:
            value = code.read(history, code.add(index, part(code.mul(block, size))), _VECTOR)
            tiny = code.fcmp_ordered("<", code.intrinsic("fabs", value), _VECTOR([FLUSH_BELOW] * LANES))
            code.write(history, index, code.select(tiny, zero, value))
    return code.compile()


def _two_sum(code: Code, a: Any, b: Any) -> tuple[Any, Any]:
    total = code.fadd(a, b)
    from_b = code.fsub(total, a)
    return total, code.fadd(code.fsub(a, code.fsub(total, from_b)), code.fsub(b, from_b))
