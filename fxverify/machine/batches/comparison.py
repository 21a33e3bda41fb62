"""Sums of squares: of the ideal output, and of how far a lane's output is from each reference.

Each lane adds in the order of its samples, so where the blocks begin makes no difference.
"""

from functools import cache

import numpy as np

from fxverify.ground.jit import I64, Code, Kernel
from fxverify.machine.kernels.datapath import STREAM, VECTOR, Value
from fxverify.machine.kernels.double_double import low_part


class Comparison:
    """`references` is the ideal stream and then the stored one, with low parts if they are `precise`.

    `sums` is three vectors: the error, the noise, and the worth of the output's last bit.
    """

    def __init__(self, code: Code, references: Value, sums: Value, precise: bool) -> None:
        self._code, self._references, self._sums, self._precise = code, references, sums, precise
        self._totals = [code.variable(code.read(sums, k, VECTOR)) for k in range(2)]
        self._last_bit = code.read(sums, 2, VECTOR)

    def add(self, index: Value, output: Value, low_output: Value | None = None) -> None:
        code = self._code
        scaled = code.fmul(output, self._last_bit)
        for at, total in zip((index, code.add(index, I64(STREAM))), self._totals, strict=True):
            error = code.fsub(scaled, code.read(self._references, at, VECTOR))
            if low_output is not None:
                error = code.intrinsic("fma", low_output, self._last_bit, error)
            if self._precise:
                error = code.fsub(error, code.read(self._references, low_part(code, at), VECTOR))
            _add_square(code, total, error)

    def close(self) -> None:
        for k, total in enumerate(self._totals):
            self._code.write(self._sums, k, self._code.load(total))


@cache
def comparison_kernel(precise: bool, wide: bool) -> Kernel:
    """A `wide` output has low parts."""
    code = Code(int, int, np.float64, np.float64, np.float64)
    _, count, output, references, sums = code.args
    comparison = Comparison(code, references, sums, precise)
    with code.loop(count) as index:
        low = code.read(output, low_part(code, index), VECTOR) if wide else None
        comparison.add(index, code.read(output, index, VECTOR), low)
    comparison.close()
    return code.compile()


@cache
def blend_kernel() -> Kernel:
    """In the lanes where `chosen` is not zero, a float64 stream takes the place of a double-double one."""
    code = Code(int, int, np.float64, np.float64, np.float64)
    _, count, chosen, source, target = code.args
    mask = code.fcmp_ordered("!=", code.read(chosen, 0, VECTOR), VECTOR(0.0))
    with code.loop(count) as index:
        for at, value in ((index, code.read(source, index, VECTOR)), (low_part(code, index), VECTOR(0.0))):
            code.write(target, at, code.select(mask, value, code.read(target, at, VECTOR)))
    return code.compile()


@cache
def energy_kernel() -> Kernel:
    code = Code(int, int, np.float64, np.float64)
    _, count, stream, energy = code.args
    total = code.variable(code.read(energy, 0, VECTOR))
    with code.loop(count) as index:
        _add_square(code, total, code.read(stream, index, VECTOR))
    code.write(energy, 0, code.load(total))
    return code.compile()


def _add_square(code: Code, total: Value, value: Value) -> None:
    code.store(code.intrinsic("fma", value, value, code.load(total)), total)
