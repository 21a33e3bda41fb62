"""An oscillator in each lane, and the sums of a least-squares sine fit against it."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from fxverify.ground.jit import I64, Code, Kernel
from fxverify.machine.kernels.datapath import LANES, STREAM, VECTOR, Datapath, Value
from fxverify.machine.kernels.double_double import DoubleDoubleDatapath, low_part
from fxverify.machine.kernels.floating import FloatDatapath
from fxverify.model.graph.nodes import Kind, Node

FIT_SUMS = 4
_SUM = Node("sum", Kind.SUM)


def _datapath(precise: bool) -> Datapath:
    return DoubleDoubleDatapath() if precise else FloatDatapath("float64", True, LANES)


def _dot(code: Code, datapath: Datapath, terms: Sequence[tuple[Value, Value]]) -> Value:
    total = datapath.begin(code, (), _SUM)
    for gain, operand in terms:
        total = datapath.add(code, total, (gain, VECTOR(0.0)), operand, None)
    return datapath.finish(code, total, (), _SUM).value


@cache
def oscillator_kernel(precise: bool) -> Kernel:
    """Writes a stream of sines and then one of cosines, by turning a phasor.

    `turn` is the cosine and sine of the step. Their rounding moves the frequency and the growth by
    parts in 1e16, but adds no noise: the result is still one exponential, which a fit absorbs.
    """
    code, datapath = Code(int, int, np.float64, np.float64, np.float64), _datapath(precise)
    _, count, turn, phasor, streams = code.args
    along, across = (code.read(turn, k, VECTOR) for k in range(2))
    sine, cosine = (code.variable(datapath.load(code, phasor, k)) for k in range(2))
    with code.loop(count) as index:
        s, c = code.load(sine), code.load(cosine)
        datapath.give(code, streams, index, s)
        datapath.give(code, streams, code.add(index, I64(STREAM)), c)
        code.store(_dot(code, datapath, [(along, s), (across, c)]), sine)
        code.store(_dot(code, datapath, [(along, c), (code.fneg(across), s)]), cosine)
    for k, variable in enumerate((sine, cosine)):
        datapath.store(code, phasor, k, code.load(variable))
    return code.compile()


@cache
def fit_kernel(precise: bool, wide: bool) -> Kernel:
    """Sums of e, e times the sine, e times the cosine, and e squared. A `wide` output has low parts.

    e is the output less the sine that the linear model expects: taken from the output itself, the
    squares would hide whatever is 130 dB down. After the sums, `numbers` has the worth of the
    output's last bit, and the model's gains on the sine and the cosine, negated.
    """
    code, datapath = Code(int, int, np.float64, np.float64, np.float64), _datapath(precise)
    _, count, output, streams, numbers = code.args
    sums = [code.variable(code.read(numbers, k, VECTOR)) for k in range(FIT_SUMS)]
    last_bit, *gains = (code.read(numbers, FIT_SUMS + k, VECTOR) for k in range(3))
    with code.loop(count) as index:
        places = index, code.add(index, I64(STREAM))
        tone = [datapath.take(code, streams, at) for at in places]
        expected = _dot(code, datapath, list(zip(gains, tone, strict=True)))
        high = code.extract_value(expected, 0) if precise else expected
        error = code.intrinsic("fma", code.read(output, index, VECTOR), last_bit, high)
        if wide:
            error = code.intrinsic("fma", code.read(output, low_part(code, index), VECTOR), last_bit, error)
        if precise:
            error = code.fadd(error, code.extract_value(expected, 1))
        factors = VECTOR(1.0), *(code.read(streams, at, VECTOR) for at in places), error
        for total, factor in zip(sums, factors, strict=True):
            code.store(code.intrinsic("fma", error, factor, code.load(total)), total)
    for k, total in enumerate(sums):
        code.write(numbers, k, code.load(total))
    return code.compile()
