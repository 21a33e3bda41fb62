"""Move each word's binary point to fit a norm of the gain from the input to it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fxverify.model.linear.feedforward import feedforward_gains, responses
from fxverify.model.linear.gains import Array
from fxverify.model.linear.model import LinearModel, input_bounds, linear_model, signal_ranges
from fxverify.model.linear.spectrum import peak_gain
from fxverify.model.linear.transfer import node_transfers
from fxverify.model.modes import Overflow, Rounding, Scaling, bits_for, limit, to_integer
from fxverify.model.realization import Realization, Stage, Step
from fxverify.model.realize.steps import integer_steps, word_bits

# How far a binary point may move from its usual place, either way.
_REACH = 192
_ROUNDS = 16


def place_points(realization: Realization) -> Realization:
    """Give a fixed-point realization its steps and starting words, under the arithmetic's scaling."""
    model, arithmetic = linear_model(realization), realization.arithmetic
    nodes = [model.sections[stage][0].nodes[node] for stage, node, _ in model.words]
    widths = [word_bits(node, arithmetic) for node in nodes]
    unscaled = [
        bits - 1 if node.format.frac_bits is None else node.format.frac_bits
        for bits, node in zip(widths, nodes, strict=True)
    ]
    if arithmetic.scaling == Scaling.NONE or model.gains is None:
        usual = _with_points(realization, unscaled)
        if arithmetic.scaling == Scaling.NONE:
            return usual
        why = "has no gain bound" if model.stable else "is not stable"
        return replace(usual, caveat=f"not scaled, because the quantized filter {why}")
    if arithmetic.scaling == Scaling.L1:
        ranges = signal_ranges(realization, arithmetic.input_peak, errors=False)
        assert ranges is not None
    else:
        norms = model.gains.from_input()[1] if arithmetic.scaling == Scaling.L2 else _peak_gains(model)
        low, high = input_bounds(realization, arithmetic.input_peak)
        ranges = norms * low, norms * high
    movable = [
        None if node.edge or node.format.frac_bits is not None else bits
        for bits, node in zip(widths, nodes, strict=True)
    ]
    # A signal that is always zero fits anywhere, so it stays where it was.
    live = model.live.tolist()
    finest = [
        point + _REACH * (live[row] and bits is not None)
        for point, bits, (_, _, row) in zip(unscaled, movable, model.words, strict=True)
    ]
    points = _fitting(model, movable, ranges, finest)
    scaled = for_signal = _with_points(realization, points)
    if arithmetic.scaling != Scaling.L1:
        return scaled

    # Rounding errors need room too, and a coarser point makes them larger.
    for _ in range(_ROUNDS + 2 * len(realization.stages)):
        ranges = signal_ranges(scaled, arithmetic.input_peak)
        assert ranges is not None
        coarser = _fitting(model, movable, ranges, points)
        if coarser == points:
            return scaled
        if min(coarser) < -_REACH:
            break
        points = coarser
        scaled = _with_points(realization, points)
    return replace(
        for_signal,
        caveat="scaled for the signal alone, because worst-case rounding error fills the whole word",
    )


def word_bounds(low: float, high: float, frac_bits: int) -> tuple[int, int]:
    """The integers between two real bounds."""
    return math.ceil(math.ldexp(low, frac_bits)), math.floor(math.ldexp(high, frac_bits))


def _fitting(
    model: LinearModel, widths: Sequence[int | None], ranges: tuple[Array, Array], at_most: Sequence[int]
) -> list[int]:
    """A word with no width here keeps its point."""
    points, lows, highs = [], ranges[0].tolist(), ranges[1].tolist()
    for bits, (_, _, row), finest in zip(widths, model.words, at_most, strict=True):
        if bits is None:
            points.append(finest)
            continue
        low, high = lows[row], highs[row]
        point = min(finest, bits - math.frexp(max(-low, high))[1])
        while bits_for(*word_bounds(low, high, point)) > bits:
            point -= 1
        points.append(point)
    return points


def _with_points(realization: Realization, points: Sequence[int]) -> Realization:
    stages, incoming, remaining = [], realization.incoming, iter(points)
    for stage in realization.stages:
        own = dict(zip(stage.graph.words, remaining, strict=False))
        steps = integer_steps(stage.graph, stage.words, own, incoming, realization.arithmetic)
        initial = (
            tuple(map(_word, stage.initial, steps[1:])) if any(stage.initial) else (0,) * len(stage.initial)
        )
        stages.append(Stage(stage.graph, stage.ideal, stage.values, stage.words, steps, initial))
        incoming = steps[stage.graph.output]
    return Realization(tuple(stages), realization.arithmetic)


def _word(value: float, step: Step) -> int:
    return limit(to_integer(value, step.frac_bits, Rounding.NEAREST), step.bits, Overflow.SATURATE)


@lru_cache(maxsize=64)
def _peak_gains(model: LinearModel) -> Array:
    norms = np.zeros(len(model.network))
    if len(model.words) > 64 and (line := feedforward_gains(model.network)):
        for row, taps in responses(line.network, line.order, 0):
            norms[row] = np.abs(np.fft.rfft(taps, 1 << (16 * len(taps)).bit_length())).max()
        return norms
    for stage, (graph, values) in enumerate(model.sections):
        for node, transfer in zip(graph.words, node_transfers(graph, values, graph.words), strict=True):
            norms[model.offsets[stage] + node] = peak_gain((*model.transfers[:stage], transfer))
    return norms
