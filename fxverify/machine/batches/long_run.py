"""Quicker vector kernels, for the shapes that run long enough to pay for their compiling.

A fixed-point section then first runs each block with no limiter, and runs it again with one only if a
word left its range. So the bits are those of the plain kernel.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np
from llvmlite import ir

from fxverify.ground.jit import I32, I64, Code, Kernel
from fxverify.machine.kernels.datapath import LANES, Value
from fxverify.machine.kernels.exact_lanes import ExactDatapath, width_of
from fxverify.machine.kernels.section import Running, Stepping, section_kernel
from fxverify.machine.kernels.shortcuts import with_shortcuts
from fxverify.machine.kernels.unrolled import Unrolled
from fxverify.model.graph.nodes import Graph
from fxverify.model.realization import Stage

# Once a shape has run this many samples, the time that it could have saved is about that of compiling.
SAMPLES_THAT_PAY = 1 << 22
# Shortcuts split a shape into several, so they are for runs that earn a kernel in this many.
_RUNS_FOR_SHORTCUTS = 64
_BLOCKS_BEFORE_NEXT_TRY = 64
_HALVES = ir.VectorType(I32, LANES)

_samples_run: Counter[tuple[ExactDatapath, Graph]] = Counter()


def section_kernels(section: Running, stages: Sequence[Stage], during: range) -> tuple[Kernel, Kernel | None]:
    """Its kernel, and one to try first. That one needs a target other than its source."""
    general, graph = section.datapath, section.graph
    if section.unrolled and isinstance(general, ExactDatapath):
        choices = dict.fromkeys((with_shortcuts(general, stages), general)) if is_long(during) else (general,)
        for datapath in choices:
            _samples_run[datapath, graph] = total = _samples_run[datapath, graph] + len(during)
            if total >= SAMPLES_THAT_PAY:
                return section_kernel(datapath, graph), _unlimited_kernel(datapath, graph)
    return section.kernel, None


def is_long(during: range) -> bool:
    return len(during) * _RUNS_FOR_SHORTCUTS >= SAMPLES_THAT_PAY


@lru_cache(maxsize=256)
def _unlimited_kernel(datapath: ExactDatapath, graph: Graph) -> Kernel | None:
    """Returns 1 if no word left its range. Otherwise it returns 0, and has changed no state.

    The first word to leave its range has operands within theirs, so it is not one that cannot overflow.
    """
    watched = [word for word in graph.words if graph.nodes[word] not in datapath.unlimited_words]
    if datapath.accumulator or not watched:
        return None
    code = Code(int, int, np.float64, np.float64, np.float64, np.float64, np.int64, np.int64)
    _, count, source, target, numbers, state, tally, _ = code.args
    wait = code.read(tally, LANES, I64)
    code.write(tally, LANES, code.sub(wait, I64(1)))
    with code.if_then(code.icmp_signed("<=", wait, I64(0))):
        section = Stepping(code, replace(datapath, overflow=None), graph, numbers, state)
        alike = {width_of(graph.nodes[word]): word for word in watched}
        peaks = {width: code.variable(_HALVES(0)) for width in alike}
        with code.loop(count) as index:
            sample = section.step(datapath.take(code, source, index))
            datapath.give(code, target, index, sample.output)
            for word in watched:
                peak = peaks[width_of(graph.nodes[word])]
                code.store(code.intrinsic("umax", code.load(peak), _size(code, sample.values[word])), peak)
        heads, outside = Unrolled(code, datapath, graph, numbers).heads, []
        for width, word in alike.items():
            # A lane that is not in use has a range of zero, and so the greatest limit.
            limit = code.sub(_size(code, datapath.bottom(heads[word])), _HALVES(1))
            outside.append(code.icmp_unsigned(">", code.load(peaks[width]), limit))
        lanes = code.bitcast(reduce(code.or_, outside), ir.IntType(LANES))
        with code.if_then(code.icmp_unsigned("==", lanes, lanes.type(0)), likely=True):
            section.close()
            code.ret(I64(1))
        code.write(tally, LANES, I64(_BLOCKS_BEFORE_NEXT_TRY))
    return code.compile()


def _size(code: Code, value: Value) -> Value:
    """Each lane's upper 32 bits, less the sign: enough to compare it with a power of two. NaN is greatest.

    They fill half the registers, and in this order of lanes x86 gathers them with one instruction.
    """
    halves = code.bitcast(value, ir.VectorType(I32, 2 * LANES))
    order = [first + k for first in range(0, LANES, 4) for k in (1, 3, LANES + 1, LANES + 3)]
    return code.shl(code.shuffle_vector(halves, halves, _HALVES(order)), _HALVES(1))
