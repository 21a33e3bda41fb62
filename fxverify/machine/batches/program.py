"""A list of kernels that a compiled driver calls in turn on each block, with Python out of the loop."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from fxverify.ground.jit import I64, POINTER, Code, Kernel
from fxverify.ground.long_arrays import Samples
from fxverify.ground.progress import working
from fxverify.machine.kernels.datapath import BLOCK
from fxverify.machine.kernels.section import Running

_MOST_ARRAYS = 7
_ROW = 1 + _MOST_ARRAYS + 3  # the kernel, its arrays, its start and stop, and its cost
# Costs are in terms of a sum, at roughly a nanosecond each: this many between returns to Python.
_COST_OF_A_CALL = 100_000_000
_USUAL_COST = 6
_WINDOW = 1024 * BLOCK


class Program:
    """Each job is `kernel(position, count, *arrays)`, with a count of at most BLOCK."""

    def __init__(self) -> None:
        self._rows: list[int] = []
        self._kept: list[Any] = []  # the rows hold bare addresses
        self._played: Samples | None = None

    def window_on(self, recording: Samples) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The position of a part of the recording, and that part. `run` moves them along."""
        self._played = recording
        self._origin, self._window = np.zeros(1, np.int64), np.zeros(min(len(recording), _WINDOW))
        return self._origin, self._window

    def add(
        self,
        during: range,
        kernel: Kernel,
        *arrays: NDArray[Any],
        cost: int = _USUAL_COST,
        unless: Kernel | None = None,
    ) -> None:
        """`unless` is tried first, on the same arrays. It returns 1 if it has done the job, and else 0."""
        addresses = kernel.checked(0, 0, *arrays)[2:] + [0] * (_MOST_ARRAYS - len(arrays))
        if unless:
            self._rows += (unless.address, *addresses, during.start, during.stop, 0)
        self._rows += (kernel.address, *addresses, during.start, during.stop, cost)
        self._kept.append((kernel, unless, arrays))

    def add_sections(
        self, during: range, sections: Sequence[Running], source: NDArray[Any], target: NDArray[Any]
    ) -> None:
        """A cascade. All but its first section work in place."""
        for section in sections:
            self.add(during, section.kernel, *section.arrays(source, target), cost=section.cost)
            source = target

    def run(self, start: int, stop: int) -> None:
        jobs = np.array(self._rows, np.int64).reshape(-1, _ROW)
        firsts, stops, costs = jobs[:, -3:].T
        marks = {mark for mark in {*firsts.tolist(), *stops.tolist()} if start < mark < stop}
        stride = BLOCK * (_COST_OF_A_CALL // (BLOCK * int(costs.sum())) + 1)
        stride = stride if self._played is None else min(stride, _WINDOW)
        with working("Simulating", stop - start) as task:
            for position, end in pairwise(sorted({*marks, *range(start, stop, stride), stop})):
                task.done = position - start
                if self._played is not None:
                    self._origin[0], self._window[: end - position] = position, self._played[position:end]
                rows = jobs[(firsts <= position) & (position < stops)]
                _driver()(position, end, len(rows), rows)


@cache
def _driver() -> Kernel:
    code = Code(int, int, int, np.int64)
    start, stop, job_count, rows = code.args
    # In the C calling conventions the caller cleans up, so a kernel may declare fewer arrays than this.
    job = ir.PointerType(ir.FunctionType(I64, [I64, I64, *[POINTER] * _MOST_ARRAYS]))
    with code.loop(code.sdiv(code.add(code.sub(stop, start), I64(BLOCK - 1)), I64(BLOCK))) as block:
        position = code.add(start, code.mul(block, I64(BLOCK)))
        count = code.intrinsic("smin", code.sub(stop, position), I64(BLOCK))
        done = code.variable(I64(0))
        with code.loop(job_count) as number:
            due = code.icmp_signed("==", code.load(done), I64(0))
            code.store(I64(0), done)
            with code.if_then(due):
                row = code.mul(number, I64(_ROW))
                address, *words = (
                    code.read(rows, code.add(row, I64(k)), I64) for k in range(1 + _MOST_ARRAYS)
                )
                arrays = [code.inttoptr(word, POINTER) for word in words]
                code.store(code.call(code.inttoptr(address, job), [position, count, *arrays]), done)
    return code.compile()
