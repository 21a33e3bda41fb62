"""Kernels that make the stimulus, one for each lane, and round it to each lane's input format."""

import math
from collections.abc import Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from fxverify.ground.errors import InputError
from fxverify.ground.jit import F32, F64, I64, Code, Kernel
from fxverify.ground.long_arrays import Samples
from fxverify.machine.batches.program import Program
from fxverify.machine.kernels.datapath import LANES, VECTOR, by_lane
from fxverify.machine.kernels.double_double import low_part
from fxverify.machine.kernels.exact_lanes import clamp
from fxverify.machine.stimulus import TONE_COUNT, Recorded, Stimulus, Tones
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


def add_source(
    program: Program, during: range, stimuli: Sequence[Stimulus], target: NDArray[np.float64]
) -> None:
    """`stimuli` are all tones, or all one recording."""
    if isinstance(stimuli[0], Recorded):
        program.add(during, _playback_kernel(), *program.window_on(stimuli[0].values), target)
    else:
        oscillators = by_lane([_oscillators(tones) for tones in stimuli if isinstance(tones, Tones)])
        program.add(during, _tones_kernel(LANES), oscillators, target)


def stimulus_samples(stimulus: Stimulus) -> Samples:
    """Exactly what `measure` feeds the ideal filter, and rounds for the realized one."""
    count = measured_part(stimulus).stop
    if isinstance(stimulus, Recorded):
        return stimulus.values
    samples = np.empty(count)
    _tones_kernel(1)(0, count, np.array(_oscillators(stimulus)), samples)
    return samples


def _oscillators(tones: Tones) -> list[float]:
    """For each tone, how its value bends its slope, its first value, and its step to the second."""
    numbers: list[float] = []
    for omega, phase in zip(tones.omegas, tones.phases, strict=True):
        chord = 2 * math.sin(omega / 2)
        step = tones.amplitude * chord * math.cos(phase + omega / 2)
        numbers += (-chord * chord, tones.amplitude * math.sin(phase), step)
    return numbers


@cache
def _tones_kernel(lanes: int) -> Kernel:
    """Reinsch's recurrence: its frequency is accurate near zero, and its amplitude does not drift."""
    code = Code(int, int, np.float64, np.float64)
    _, count, oscillators, target = code.args
    # Eight lanes of more than two tones would not fit the registers.
    together = 2 if lanes == 8 else TONE_COUNT
    kind = F64 if lanes == 1 else VECTOR
    for first in range(0, 3 * TONE_COUNT, 3 * together):
        numbers = [code.read(oscillators, first + k, kind) for k in range(3 * together)]
        sines, steps = ([code.variable(value) for value in numbers[k::3]] for k in (1, 2))
        with code.loop(count) as index:
            earlier = [code.read(target, index, kind)] if first else []
            code.write(target, index, reduce(code.fadd, [*earlier, *map(code.load, sines)]))
            for bend, sine, step in zip(numbers[::3], sines, steps, strict=True):
                code.store(code.fadd(code.load(sine), code.load(step)), sine)
                code.store(code.intrinsic("fma", bend, code.load(sine), code.load(step)), step)
        for tone, (sine, step) in enumerate(zip(sines, steps, strict=True)):
            code.write(oscillators, first + 3 * tone + 1, code.load(sine))
            code.write(oscillators, first + 3 * tone + 2, code.load(step))
    return code.compile()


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
    takers: Sequence[Realization],
    source: NDArray[np.float64],
    target: NDArray[np.float64],
) -> None:
    """Rounds as `encode` does: to whole numbers in fixed point, with a low part past 54 bits."""
    lanes = [converter(realization) for realization in takers]
    plain = all(lane.full_scale and lane[3:] == (0.0, 1.0, False) for lane in lanes)
    program.add(during, _converter_kernel(plain), by_lane(lanes), source, target)


@cache
def _converter_kernel(plain: bool) -> Kernel:
    """A `plain` one has only words that float64 holds."""
    code = Code(int, int, np.float64, np.float64, np.float64)
    _, count, numbers, source, target = code.args
    full_scale, bottom, top, excess, unit, single = (code.read(numbers, k, VECTOR) for k in range(6))
    with code.loop(count) as index:
        sample = code.read(source, index, VECTOR)
        scaled = code.fmul(sample, full_scale)
        below = code.intrinsic("floor", scaled)
        # Adding a half first would round twice.
        up = code.fcmp_ordered(">=", code.fsub(scaled, below), VECTOR(0.5))
        rounded = code.select(up, code.fadd(below, VECTOR(1.0)), below)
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
