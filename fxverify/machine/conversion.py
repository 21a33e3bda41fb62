"""What `encode` and `decode` do to fractions, in compiled code: NumPy takes longer than the filter does."""

from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import ArrayLike, NDArray

from fxverify.ground.jit import F64, I64, Code, Kernel
from fxverify.machine.runner import Runner
from fxverify.model.formats import Port
from fxverify.model.realization import Realization
from fxverify.model.realize.samples import decode, encode

_CHUNK = 1 << 15  # it stays in the L2 cache; and fewer samples are not worth the compiler's time
_LANES = 8
# A whole number under 2^51 that is added to this lies in the low bits of the sum, as an integer.
# AVX2 has no instruction that converts between the two.
_CARRIER, _CARRIER_BITS, _WIDEST = 1.5 * 2.0**52, 0x4338 << 48, 51


def encode_fractions(samples: ArrayLike, realization: Realization) -> tuple[NDArray[Any], bool]:
    """`encode`, and whether an input word was given a sample beyond full scale."""
    port = realization.input
    if port is None:
        return encode(samples, realization), False
    is_long = isinstance(samples, np.ndarray) and samples.ndim == 1 and len(samples) >= _CHUNK
    if is_long and (given := np.asarray(samples)).dtype.kind == "f" and _is_carried(port):
        words = np.empty(len(given), np.int64)
        numbers = np.array([2.0**port.frac_bits, *port.range], np.float64)
        largest = 0
        for start in range(0, len(given), _CHUNK):
            with np.errstate(over="ignore"):
                part = np.ascontiguousarray(given[start : start + _CHUNK], np.float64)
            largest = max(largest, _to_words()(len(part), numbers, part, words[start:]))
        if np.isfinite(peak := np.int64(largest).view(np.float64)):  # or else `encode` says where
            if not realization.arithmetic.is_fixed:
                return np.ldexp(words.astype(realization.arithmetic.format), -port.frac_bits), bool(peak > 1)
            return words, bool(peak > 1)
    return encode(samples, realization), bool((np.abs(np.asarray(samples, np.float64)) > 1).any())


def filter_to_fractions(runner: Runner, words: NDArray[Any]) -> NDArray[Any]:
    """`decode` of the runner's output for `words`, which it may overwrite."""
    realization, port = runner.realization, runner.realization.output
    if not (realization.arithmetic.is_fixed and port and _is_carried(port) and len(words) >= _CHUNK):
        return decode(runner.process(words), realization)
    fractions, unit = words.view(np.float64), np.array([2.0**-port.frac_bits])
    for start in range(0, len(words), _CHUNK):
        output = runner.process(words[start : start + _CHUNK])
        _to_fractions()(len(output), unit, output, fractions[start:])
    return fractions


def _is_carried(port: Port) -> bool:
    return port.bits <= _WIDEST and abs(port.frac_bits) < 900


def _each_width(code: Code, count: Any) -> list[tuple[int, Any, Any]]:
    """Whole vectors, and then the samples that are left: the lanes, and the bounds of a loop, for each."""
    vectors = code.sdiv(count, I64(_LANES))
    return [(_LANES, vectors, 0), (1, count, code.mul(vectors, I64(_LANES)))]


@cache
def _to_words() -> Kernel:
    """Returns the bits of the largest magnitude. As integers they sort as floats do, with NaN on top."""
    code = Code(int, np.float64, np.float64, np.int64)
    count, numbers, source, target = code.args
    largest = I64(0)
    for lanes, stop, start in _each_width(code, count):
        floats, integers = ir.VectorType(F64, lanes), ir.VectorType(I64, lanes)
        scale, low, high = (code.splat(code.read(numbers, k, F64), lanes) for k in range(3))
        peaks = code.variable(integers(0))
        with code.loop(stop, start) as index:
            sample = code.read(source, index, floats)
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
            code.write(target, index, code.add(word, tie))
        for lane in range(lanes):
            largest = code.intrinsic("smax", largest, code.extract_element(code.load(peaks), I64(lane)))
    code.ret(largest)
    return code.compile()


@cache
def _to_fractions() -> Kernel:
    code = Code(int, np.float64, np.int64, np.float64)
    count, numbers, source, target = code.args
    for lanes, stop, start in _each_width(code, count):
        floats, integers = ir.VectorType(F64, lanes), ir.VectorType(I64, lanes)
        unit = code.splat(code.read(numbers, 0, F64), lanes)
        with code.loop(stop, start) as index:
            carried = code.add(code.read(source, index, integers), integers(_CARRIER_BITS))
            whole = code.fsub(code.bitcast(carried, floats), floats(_CARRIER))
            code.write(target, index, code.fmul(whole, unit))
    return code.compile()
