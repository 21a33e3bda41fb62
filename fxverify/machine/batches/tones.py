"""Tones in vector lanes, and in the same loop a short ideal filter on them and the energy of its output.

An oscillator waits seven cycles for its last result, which leaves room for that work. The loop takes half
a vector, so that its state fits the registers. Where the halves are alike, one loop serves both.
"""

import math
from collections.abc import Sequence
from functools import cache, reduce

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from fxverify.ground.jit import F64, I64, Code, Kernel, aligned_zeros
from fxverify.machine.batches.program import Program
from fxverify.machine.batches.reference import Cascade, model_graph
from fxverify.machine.kernels.datapath import LANES, Value
from fxverify.machine.kernels.floating import FloatDatapath
from fxverify.machine.kernels.section import Stepping
from fxverify.machine.stimulus import TONE_COUNT, Tones
from fxverify.model.graph.nodes import Graph

_HALF = LANES // 2


def add_tones(
    program: Program,
    during: range,
    lanes: Sequence[tuple[Tones, Cascade]],
    stimulus: NDArray[np.float64],
    filtered: NDArray[np.float64],
    energy: NDArray[np.float64],
) -> None:
    """The cascades have equal orders. If they are empty, `filtered` and `energy` are left alone."""
    kernel = _kernel(_HALF, tuple(model_graph(model.taps, model.order) for model in lanes[0][1]))
    alike = lanes[_HALF:] == lanes[: len(lanes[_HALF:])]
    for first in (0,) if alike else (0, _HALF):
        rows = np.array([_numbers(*lane) for lane in lanes[first : first + _HALF]])
        numbers = aligned_zeros(rows.shape[1] * _HALF)
        numbers.reshape(-1, _HALF).T[: len(rows)] = rows
        arrays = stimulus[first:], filtered[first:], energy[first:]
        program.add(during, kernel, numbers, *arrays, np.array([alike], np.int64))


def tone_samples(tones: Tones) -> NDArray[np.float64]:
    samples = np.empty(tones.samples)
    _kernel(1, ())(0, len(samples), np.array(_numbers(tones, ())), *[samples] * 3, np.zeros(1, np.int64))
    return samples


def _numbers(tones: Tones, cascade: Cascade) -> list[float]:
    """For each tone, how its value bends its slope, its first value, and its step to the second.

    Then for each section, its gains and its state.
    """
    numbers: list[float] = []
    for omega, phase in zip(tones.omegas, tones.phases, strict=True):
        chord = 2 * math.sin(omega / 2)
        step = tones.amplitude * chord * math.cos(phase + omega / 2)
        numbers += (-chord * chord, tones.amplitude * math.sin(phase), step)
    for model in cascade:
        numbers += (*model.high, *[0.0] * (len(model.high) - 1))
    return numbers


@cache
def _kernel(width: int, graphs: tuple[Graph, ...]) -> Kernel:
    """Reinsch's recurrence: its frequency is accurate near zero, and its amplitude does not drift."""
    code = Code(int, int, np.float64, np.float64, np.float64, np.float64, np.int64)
    _, count, numbers, stimulus, filtered, energy, alike = code.args
    datapath, kind = FloatDatapath("float64", True, width), F64 if width == 1 else ir.VectorType(F64, width)
    copy = code.read(alike, 0, I64)

    def write(stream: Value, index: Value, value: Value) -> None:
        at = code.mul(index, I64(min(width, 2)))
        code.write(stream, at, value)
        code.write(stream, code.add(at, copy), value)

    moving = {k: code.variable(code.read(numbers, k, kind)) for k in range(3 * TONE_COUNT) if k % 3}
    total, sections, used = code.variable(code.read(energy, 0, kind)) if graphs else None, [], 3 * TONE_COUNT
    for graph in graphs:
        starts = used, used + len(graph.coefficients)
        sections.append(
            Stepping(code, datapath, graph, *(code.gep(numbers, [I64(k)], source_etype=kind) for k in starts))
        )
        used = starts[1] + len(graph.delays)
    with code.loop(count) as index:
        sines = []
        for first in range(0, 3 * TONE_COUNT, 3):
            sine, step = moving[first + 1], moving[first + 2]
            sines.append(code.load(sine))
            code.store(code.fadd(sines[-1], code.load(step)), sine)
            bend = code.read(numbers, first, kind)
            code.store(code.intrinsic("fma", bend, code.load(sine), code.load(step)), step)
        sample = reduce(code.fadd, sines)
        write(stimulus, index, sample)
        for section in sections:
            sample = section.step(sample).output
        if total:
            write(filtered, index, sample)
            code.store(code.intrinsic("fma", sample, sample, code.load(total)), total)
    for k, variable in moving.items():
        code.write(numbers, k, code.load(variable))
    for section in sections:
        section.close()
    if total:
        write(energy, I64(0), code.load(total))
    return code.compile()
