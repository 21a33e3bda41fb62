"""What `encode` and `decode` do to fractions, as jobs of a `Program`. NumPy takes longer than the filter.

Each is `kernel(position, count, origin, numbers, fractions, words)`. `words` is one block, and `fractions` is
a long array that starts at position `origin[0]`.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir

from fxverify.ground.jit import F64, I32, I64, POINTER, Code, Kernel
from fxverify.machine.kernels.datapath import BLOCK
from fxverify.model.formats import Port

_LANES = 8  # one line of the cache
# A whole number under 2^51 that is added to this lies in the low bits of the sum, as an integer.
# AVX2 has no instruction that converts between the two.
_CARRIER, _CARRIER_BITS, _WIDEST = 1.5 * 2.0**52, 0x4338 << 48, 51


def is_convertible(port: Port | None) -> bool:
    return port is not None and port.bits <= _WIDEST and abs(port.frac_bits) < 900


@cache
def to_words() -> Kernel:
    """The numbers are full scale, the least and greatest word, and the largest magnitude so far, or NaN."""
    code, numbers, fractions, words = _started()
    for lanes, stop, start in _loops(code):
        floats, integers = ir.VectorType(F64, lanes), ir.VectorType(I64, lanes)
        scale, low, high, largest = (code.splat(code.read(numbers, k, F64), lanes) for k in range(4))
        # As integers, magnitudes sort as floats do, with NaN on top.
        peaks = code.variable(code.bitcast(largest, integers))
        with code.loop(stop, start) as index:
            _prefetch(code, fractions, index, floats)
            sample = code.read(fractions, index, floats)
            magnitude = code.bitcast(code.intrinsic("fabs", sample), integers)
            code.store(code.intrinsic("smax", code.load(peaks), magnitude), peaks)
            scaled = code.fmul(sample, scale)
            scaled = code.select(code.fcmp_ordered(">", scaled, low), scaled, low)
            scaled = code.select(code.fcmp_ordered("<", scaled, high), scaled, high)
            # The sum rounds a tie to even. Where that was down, the converter's rule takes it up.
            carried = code.fadd(scaled, floats(_CARRIER))
            lost = code.fsub(scaled, code.fsub(carried, floats(_CARRIER)))
            tie = code.zext(code.fcmp_ordered("==", lost, floats(0.5)), integers)
            word = code.sub(code.bitcast(carried, integers), integers(_CARRIER_BITS))
            code.write(words, index, code.add(word, tie))
        peak = I64(0)
        for lane in range(lanes):
            peak = code.intrinsic("smax", peak, code.extract_element(code.load(peaks), I64(lane)))
        code.write(numbers, 3, peak)
    return code.compile()


@cache
def to_fractions() -> Kernel:
    """The one number is the worth of the last bit."""
    code, numbers, fractions, words = _started()
    for lanes, stop, start in _loops(code):
        floats, integers = ir.VectorType(F64, lanes), ir.VectorType(I64, lanes)
        unit = code.splat(code.read(numbers, 0, F64), lanes)
        with code.loop(stop, start) as index:
            _prefetch(code, fractions, index, floats)
            carried = code.add(code.read(words, index, integers), integers(_CARRIER_BITS))
            whole = code.fsub(code.bitcast(carried, floats), floats(_CARRIER))
            code.write(fractions, index, code.fmul(whole, unit))
    return code.compile()


def _started() -> tuple[Code, Any, Any, Any]:
    code = Code(int, int, np.int64, np.float64, np.float64, np.int64)
    position, _, origin, numbers, fractions, words = code.args
    first = code.sub(position, code.read(origin, 0, I64))
    return code, numbers, code.gep(fractions, [first], source_etype=F64), words


def _loops(code: Code) -> Iterator[tuple[int, Any, Any]]:
    """Whole vectors, and then the samples that are left: the lanes, and the bounds of a loop, for each."""
    count = code.args[1]
    vectors = code.sdiv(count, I64(_LANES))
    yield _LANES, vectors, 0
    yield 1, count, code.mul(vectors, I64(_LANES))


def _prefetch(code: Code, array: Any, index: Any, type: Any) -> None:
    """The next block then comes from memory while the filter runs. It is harmless past the array's end."""
    signature = ir.FunctionType(ir.VoidType(), [POINTER, I32, I32, I32])
    name = "llvm.prefetch.p0"
    address = code.gep(array, [code.add(index, I64(BLOCK // _LANES))], source_etype=type)
    function = code.module.globals.get(name) or ir.Function(code.module, signature, name)
    code.call(function, [address, I32(0), I32(3), I32(1)])
