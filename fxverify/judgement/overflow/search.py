"""Build the input that drives a signal furthest, and see in the bit-exact engine whether it overflows."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from operator import sub
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxverify.judgement.verdict import Fault, Witness
from fxverify.machine.runner import Runner
from fxverify.model.graph.nodes import Graph
from fxverify.model.linear.gains import impulse_response
from fxverify.model.linear.model import LinearModel, linear_model
from fxverify.model.modes import Rounding, to_integer
from fxverify.model.realization import Realization
from fxverify.model.realize.samples import encode

Words = NDArray[np.int64]

_SHORTEST = 256
_LONGEST = {False: 1 << 19, True: 1 << 22}
_LONGEST_BLIND = {False: 1 << 11, True: 1 << 17}
# Samples times nodes for one try, which keeps a long FIR's search short.
_WORK = 1 << 27


class Aim(NamedTuple):
    """A row of the linear model, and the real values between which it is safe."""

    row: int
    low: float
    high: float


def find_overflow(realization: Realization, aims: Sequence[Aim], thorough: bool) -> Witness | None:
    for samples in _attempts(realization, aims, thorough):
        runner = Runner(realization)
        runner.process(samples)
        if event := runner.first_overflow:
            samples = samples[: event.sample + 1]
            starts = [0, *((samples[1:] != samples[:-1]).nonzero()[0] + 1).tolist()]
            runs = zip(samples[starts].tolist(), map(sub, [*starts[1:], len(samples)], starts), strict=True)
            state = tuple(stage.initial for stage in realization.stages)
            return Witness(Fault.OVERFLOW, realization, state, tuple(runs), event.stage, event.node)
    return None


def worst_case_input(realization: Realization, row: int, longest: int) -> NDArray[Any]:
    """The signs of the impulse response to `row`, reversed, at the input peak."""
    response = impulse_response(linear_model(realization).network, row, min(longest, _memory(realization)))
    arithmetic = realization.arithmetic
    if arithmetic.is_fixed:
        return _following(response, *_rails(realization))
    return encode(_following(response, -1, 1) * arithmetic.input_peak, realization)


def _attempts(realization: Realization, aims: Sequence[Aim], thorough: bool) -> Iterator[Words]:
    model, (low, high) = linear_model(realization), _rails(realization)
    most = max(_WORK // len(model.network), len(model.network))
    longest = min(
        _LONGEST[thorough] if model.stable else _LONGEST_BLIND[thorough], _memory(realization), most
    )
    if aims:
        # Most overflows come within a few samples. The unrounded response serves every width.
        unrounded = tuple([(stage.graph, stage.ideal) for stage in realization.stages])
        yield _following(_opening(unrounded, aims[0].row), low, high)
    for aim in aims:
        length = 0
        while length < longest:
            length = min(16 * length or 4 * _SHORTEST, longest)
            response = impulse_response(model.network, aim.row, length)
            np.fmin(np.fmax(response, -1e200, out=response), 1e200, out=response)
            reach = np.abs(response)
            np.add.accumulate(reach, out=reach)
            reach *= realization.arithmetic.input_peak * realization.full_scale
            if reach[-1] >= aim.high or length == longest:
                # Well past the limit, the rest would only make the witness longer.
                response = response[: np.searchsorted(reach, 4 * max(aim.high, -aim.low)) + 1]
                yield _following(response, low, high)
                yield _following(-response, low, high)
    # Rounding alone can overflow where the linear model does not, as when a zero hides a pole.
    length = min(_LONGEST_BLIND[thorough], most)
    if aims:
        yield from _noises(length, low, high)


@lru_cache(maxsize=16)
def _noises(length: int, low: int, high: int) -> tuple[Words, Words]:
    rails = np.where(np.random.default_rng(0).random(length) < 0.5, low, high)
    return rails, np.random.default_rng(1).integers(low, high, length, endpoint=True)


@lru_cache(maxsize=64)
def _opening(sections: tuple[tuple[Graph, tuple[float, ...]], ...], row: int) -> NDArray[np.float64]:
    return impulse_response(LinearModel(sections).network, row, _SHORTEST)


def _following(response: NDArray[np.float64], low: int, high: int) -> Words:
    return np.where(response[::-1] < 0, np.int64(low), np.int64(high))


def _rails(realization: Realization) -> tuple[int, int]:
    """The extreme input words that are within the peak."""
    word = realization.incoming
    peak = to_integer(realization.arithmetic.input_peak, word.bits - 1, Rounding.FLOOR)
    return max(-peak, word.range[0]), min(peak, word.range[1])


def _memory(realization: Realization) -> int:
    """Samples after which the impulse response adds nothing that a word could show."""
    model = linear_model(realization)
    decay = max(1 - model.pole_radius, 1e-12)
    return math.ceil(24 / decay) + sum(len(stage.graph.delays) for stage in realization.stages)
