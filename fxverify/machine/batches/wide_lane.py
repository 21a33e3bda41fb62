"""A lane too wide for float64 leaves the vector, runs on scalar integers, and comes back."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.jit import F64, I64, Code, Kernel
from fxverify.machine.batches.program import Program
from fxverify.machine.kernels.datapath import BLOCK, LANES
from fxverify.machine.kernels.double_double import low_part
from fxverify.machine.kernels.section import Running
from fxverify.machine.runner import scalar_section
from fxverify.model.realization import Realization

_LOW_BITS = (1 << 11) - 1  # what is left of 64 bits has at most 53


def add_wide_lane(
    program: Program,
    during: range,
    lane: int,
    realization: Realization,
    source: NDArray[np.float64],
    target: NDArray[np.float64],
) -> list[Running]:
    sections = [scalar_section(stage, realization.arithmetic, stage.initial) for stage in realization.stages]
    words = np.zeros(BLOCK, np.int64)
    program.add(during, _leave_kernel(), source[lane:], words, cost=1)
    program.add_sections(during, sections, words, words)
    program.add(during, _return_kernel(), words, target[lane:], cost=1)
    return sections


@cache
def _leave_kernel() -> Kernel:
    code = Code(int, int, np.float64, np.int64)
    _, count, source, words = code.args
    with code.loop(count) as index:
        high, low = (
            code.read(source, code.mul(at, I64(LANES)), F64) for at in (index, low_part(code, index))
        )
        word = code.add(code.fptosi(high, I64), code.fptosi(low, I64))
        # The top of a 64-bit word comes as 2**63 and -1, and the first of those has no int64.
        code.write(
            words, index, code.select(code.fcmp_ordered("<", high, F64(2.0**63)), word, I64(2**63 - 1))
        )
    return code.compile()


@cache
def _return_kernel() -> Kernel:
    code = Code(int, int, np.int64, np.float64)
    _, count, words, target = code.args
    with code.loop(count) as index:
        word = code.read(words, index, I64)
        # Small words stay whole: as a difference of two larger parts they would blur a small error.
        small = code.icmp_unsigned("<", code.add(word, I64(1 << 53)), I64(1 << 54))
        low = code.select(small, I64(0), code.and_(word, I64(_LOW_BITS)))
        for at, part in ((index, code.sub(word, low)), (low_part(code, index), low)):
            code.write(target, code.mul(at, I64(LANES)), code.sitofp(part, F64))
    return code.compile()
