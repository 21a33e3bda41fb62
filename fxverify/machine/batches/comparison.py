"""Sums of squares: of the ideal output, and of how far a lane's output is from each reference.

Each lane adds in the order of its samples, so where the blocks begin makes no difference.
"""

from functools import cache

import numpy as np
from llvmlite import ir

from fxverify.ground.jit import I64, Code, Kernel
from fxverify.machine.kernels.datapath import LANES, STREAM, VECTOR, Value
from fxverify.machine.kernels.double_double import low_part


@cache
def comparison_kernel(precise: bool, wide: bool) -> Kernel:
    """`references` is the ideal stream and then the stored one, with low parts if they are `precise`.

    `sums` is three vectors: the error, the noise, and the worth of the output's last bit.
    A `wide` output has low parts.
    """
    code = Code(int, int, np.float64, np.float64, np.float64)
    _, count, output, references, sums = code.args
    totals = [code.variable(code.read(sums, k, VECTOR)) for k in range(2)]
    last_bit = code.read(sums, 2, VECTOR)
    with code.loop(count) as index:
        scaled = code.fmul(code.read(output, index, VECTOR), last_bit)
        for at, total in zip((index, code.add(index, I64(STREAM))), totals, strict=True):
            error = code.fsub(scaled, code.read(references, at, VECTOR))
            if wide:
                error = code.intrinsic(
                    "fma", code.read(output, low_part(code, index), VECTOR), last_bit, error
                )
            if precise:
                error = code.fsub(error, code.read(references, low_part(code, at), VECTOR))
            _add_square(code, total, error)
    for k, total in enumerate(totals):
        code.write(sums, k, code.load(total))
    return code.compile()


@cache
def blend_kernel() -> Kernel:
    """In the lanes where `chosen` is all ones, a float64 stream takes the place of a double-double one.

    It works on bits. LLVM would make a masked store of a select, and AMD's processors are slow at those.
    """
    code, bits = Code(int, int, np.int64, np.float64, np.float64), ir.VectorType(I64, LANES)
    _, count, chosen, source, target = code.args
    mask = code.read(chosen, 0, bits)
    with code.loop(count) as index:
        for at, value in ((index, code.read(source, index, bits)), (low_part(code, index), bits(0))):
            kept = code.and_(code.read(target, at, bits), code.not_(mask))
            code.write(target, at, code.or_(kept, code.and_(value, mask)))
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
