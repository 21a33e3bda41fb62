"""Kernels that play a recording, and that round a stimulus to each lane's input format."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from fxverify.ground.errors import InputError
from fxverify.ground.jit import F32, F64, I64, Code, Kernel
from fxverify.ground.long_arrays import Samples
from fxverify.machine.batches.program import Program
from fxverify.machine.batches.tones import tone_samples
from fxverify.machine.kernels.datapath import LANES, VECTOR, by_lane
from fxverify.machine.kernels.double_double import low_part
from fxverify.machine.kernels.exact_lanes import clamp
from fxverify.machine.stimulus import TONE_COUNT, Recorded, Stimulus
from fxverify.model.realization import Realization


def measured_part(stimulus: Stimulus) -> range:
    if isinstance(stimulus, Recorded):
        if isinstance(values := stimulus.values, np.ndarray) and (values.ndim != 1 or not values.size):
            raise InputError(f"A recording needs one channel with samples; got shape {values.shape}.")
        return range(len(stimulus.values))
    if not len(stimulus.omegas) == len(stimulus.phases) == TONE_COUNT:
        raise InputError(f"Expected {TONE_COUNT} tones; got {stimulus.omegas} at phases {stimulus.phases}.")
    if not 0 <= stimulus.settle < stimulus.samples:
        raise InputError(
            f"{stimulus.samples} samples, {stimulus.settle} of them to settle, leave none to measure."
        )
    return range(stimulus.settle, stimulus.samples)


def add_recording(program: Program, during: range, recording: Recorded, target: NDArray[np.float64]) -> None:
    program.add(during, _playback_kernel(), *program.window_on(recording.values), target)


def stimulus_samples(stimulus: Stimulus) -> Samples:
    """Exactly what `measure` feeds the ideal filter, and rounds for the realized one."""
    measured_part(stimulus)
    return stimulus.values if isinstance(stimulus, Recorded) else tone_samples(stimulus)


@cache
def _playback_kernel() -> Kernel:
    code = Code(int, int, np.int64, np.float64, np.float64)
    position, count, origin, recording, target = code.args
    start = code.sub(position, code.read(origin, 0, I64))
    with code.loop(count) as index:
        code.write(target, index, code.splat(code.read(recording, code.add(start, index), F64), LANES))
    return code.compile()


class Converter(NamedTuple):
    """What makes a realization's input of a real sample."""

    full_scale: float  # 0 where there is no word to round to
    bottom: float = 0.0
    top: float = 0.0
    excess: float = 0.0  # what float64 lost of the top
    unit: float = 1.0  # the worth of the word's last bit, where it goes on as a float
    single: bool = False


def converter(realization: Realization) -> Converter:
    arithmetic, port = realization.arithmetic, realization.input
    single = arithmetic.format == "float32"
    if port is None:
        return Converter(0.0, single=single)
    scale = 2.0**port.frac_bits
    if not arithmetic.is_fixed:
        return Converter(scale, float(port.range[0]), float(port.range[1]), 0.0, 1 / scale, single)
    bottom, top = realization.incoming.range
    return Converter(scale, float(bottom), float(top), float(top - int(float(top))))


def add_converter(
    program: Program,
    during: range,
    lanes: Sequence[Converter],
    source: NDArray[np.float64],
    target: NDArray[np.float64],
) -> None:
    """Rounds as `encode` does: to whole numbers in fixed point, with a low part past 54 bits."""
    plain = all(lane.full_scale and lane[3:] == (0.0, 1.0, False) for lane in lanes)
    program.add(during, _converter_kernel(plain), by_lane(lanes), source, target)


@cache
def _converter_kernel(plain: bool) -> Kernel:
    """A `plain` one has only words that float64 holds."""
    code = Code(int, int, np.float64, np.float64, np.float64)
    _, count, numbers, source, target = code.args
    full_scale, bottom, top, excess, unit, single = (code.read(numbers, k, VECTOR) for k in range(6))
    doubled = code.fadd(full_scale, full_scale)
    with code.loop(count) as index:
        sample = code.read(source, index, VECTOR)
        # Adding a half first would round twice. A count of half steps is exact.
        halves = code.intrinsic("floor", code.fmul(sample, doubled))
        rounded = code.intrinsic("ceil", code.fmul(halves, VECTOR(0.5)))
        word = clamp(code, rounded, bottom, top)
        if not plain:
            clipped = code.fcmp_ordered("==", word, top)
            code.write(target, low_part(code, index), code.select(clipped, excess, VECTOR(0.0)))
            word = code.select(
                code.fcmp_ordered("==", full_scale, VECTOR(0.0)), sample, code.fmul(word, unit)
            )
            narrow = code.fpext(code.fptrunc(word, ir.VectorType(F32, LANES)), VECTOR)
            word = code.select(code.fcmp_ordered("==", single, VECTOR(0.0)), word, narrow)
        code.write(target, index, word)
    return code.compile()
