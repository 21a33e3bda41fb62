"""Vector kernels that take longer to compile and less time to run. They give the plain ones' bits.

The last section of a cascade compares its output in the same loop. A fixed-point section first runs
each block with no limiter, and runs it again with one only if a word left its range.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np
from llvmlite import ir

from fxverify.ground.jit import I64, Code, Kernel
from fxverify.machine.batches.comparison import Comparison
from fxverify.machine.kernels.datapath import LANES, VECTOR, Datapath, Value
from fxverify.machine.kernels.exact_lanes import ExactDatapath, width_of
from fxverify.machine.kernels.section import Delays, Running, Tally
from fxverify.machine.kernels.shortcuts import with_shortcuts
from fxverify.machine.kernels.unrolled import Sample, Unrolled
from fxverify.model.graph.nodes import Graph
from fxverify.model.realization import Stage

# Once a shape has run this many samples, the time that it could have saved is about that of compiling.
SAMPLES_THAT_PAY = 1 << 23
# Shortcuts split a shape into several, so they are for runs that earn a kernel in this many.
_RUNS_FOR_SHORTCUTS = 32
_BLOCKS_BEFORE_NEXT_TRY = 64

_samples_run: Counter[tuple[Datapath, Graph, bool | None]] = Counter()


def long_run_kernel(
    section: Running, stages: Sequence[Stage], samples: int, precise: bool | None
) -> Kernel | None:
    """None while the plain kernel is the better buy. `precise` is None for a section that is not last.

    It takes `section.arrays(source, target)`, with two different arrays, and then a Comparison's sums.
    A last section's `target` is the references.
    """
    if not section.unrolled or (precise is None and not _watched_words(section.datapath, section.graph)):
        return None
    datapath = section.datapath
    if isinstance(datapath, ExactDatapath) and samples * _RUNS_FOR_SHORTCUTS >= SAMPLES_THAT_PAY:
        datapath = with_shortcuts(datapath, stages)
    key = datapath, section.graph, precise
    _samples_run[key] += samples
    return _kernel(*key) if _samples_run[key] >= SAMPLES_THAT_PAY else None


def _watched_words(datapath: Datapath, graph: Graph) -> list[int]:
    """The first word to leave its range has operands within theirs, so it is not an unlimited one."""
    if not isinstance(datapath, ExactDatapath) or datapath.accumulator:
        return []
    return [word for word in graph.words if graph.nodes[word] not in datapath.unlimited_words]


@lru_cache(maxsize=256)
def _kernel(datapath: Datapath, graph: Graph, precise: bool | None) -> Kernel:
    code = Code(
        int, int, np.float64, np.float64, datapath.dtype, datapath.dtype, np.int64, np.int64, np.float64
    )
    tally = code.args[6]
    watched = _watched_words(datapath, graph)
    if isinstance(datapath, ExactDatapath) and watched:
        wait = code.read(tally, LANES, I64)
        code.write(tally, LANES, code.sub(wait, I64(1)))
        with code.if_then(code.icmp_signed("<=", wait, I64(0))):
            block = _Block(code, replace(datapath, overflow=None), graph, precise)
            with code.if_then(block.run_within_range(watched), likely=True):
                block.keep()
                code.ret(I64(0))
            code.write(tally, LANES, I64(_BLOCKS_BEFORE_NEXT_TRY))
    block = _Block(code, datapath, graph, precise)
    block.run_and_count()
    block.keep()
    return code.compile()


class _Block:
    """One pass over the block. It changes no state and no sum until `keep`."""

    def __init__(self, code: Code, datapath: Datapath, graph: Graph, precise: bool | None) -> None:
        self._code, self._datapath, self._graph = code, datapath, graph
        _, self._count, self._source, self._target, numbers, state, self._tally, _, sums = code.args
        self._section = Unrolled(code, datapath, graph, numbers)
        self._delays = Delays(code, datapath, graph, state)
        self._comparison = None if precise is None else Comparison(code, self._target, sums, precise)

    def run_and_count(self) -> None:
        tally = Tally(self._code, self._tally, LANES)
        with self._code.loop(self._count) as index:
            tally.count(self._step(index).overflows.values())
        tally.close()

    def run_within_range(self, words: Sequence[int]) -> Value:
        """True only if these words stayed in range. Then a limiter would have changed nothing."""
        code, nodes = self._code, self._graph.nodes
        alike = {width_of(nodes[word]): word for word in words}
        peaks = {width: code.variable(VECTOR(0.0)) for width in alike}
        with code.loop(self._count) as index:
            values = self._step(index).values
            for word in words:
                peak, size = peaks[width_of(nodes[word])], code.intrinsic("fabs", values[word])
                # This ignores nan, which can only come after some word has left its range.
                code.store(
                    code.select(code.fcmp_ordered(">", size, code.load(peak)), size, code.load(peak)), peak
                )
        outside = []
        for width, word in alike.items():
            peak, top = code.load(peaks[width]), ExactDatapath.top(self._section.heads[word])
            in_use = code.fcmp_ordered(">", top, VECTOR(0.0))
            outside.append(code.and_(in_use, code.fcmp_unordered(">", peak, top)))
        lanes = code.bitcast(reduce(code.or_, outside), ir.IntType(LANES))
        return code.icmp_unsigned("==", lanes, lanes.type(0))

    def keep(self) -> None:
        self._delays.close()
        if self._comparison:
            self._comparison.close()

    def _step(self, index: Value) -> Sample:
        code, datapath = self._code, self._datapath
        sample = self._delays.step(self._section, datapath.take(code, self._source, index))
        if self._comparison:
            self._comparison.add(index, datapath.to_stream(code, sample.output))
        else:
            datapath.give(code, self._target, index, sample.output)
        return sample
