"""The input that takes the output furthest from the ideal filter's: the witness of the error bound."""

import math
import random
from fractions import Fraction
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxverify.judgement.measures.error_bound import Span
from fxverify.judgement.verdict import Fault, Witness
from fxverify.judgement.witnesses.error import MOST_WORK, errors_of, ideal_work
from fxverify.machine.interpreter import Interpreter
from fxverify.machine.runner import Runner
from fxverify.model.linear.difference import difference
from fxverify.model.linear.gains import Array
from fxverify.model.linear.model import LinearModel, input_range, linear_model
from fxverify.model.linear.transfer import Transfer
from fxverify.model.realization import Realization
from fxverify.model.realize.samples import encode

_LONGEST = 1 << 20
_SHARE = 0.995  # of the impulse response's l1 norm that the input spans
_TRIES = 8  # input values for each sample of the steered part
_WORK = 1 << 18  # interpreted terms
_FLOAT_POINT = 200  # fraction bits that hold every float that matters


def error_witness(
    realization: Realization, ideal: tuple[Transfer, ...], roundoff: Span, coefficients: Span
) -> Witness | None:
    """None for a filter so long that its ideal output would take minutes."""
    if ideal_work(ideal, sum(len(transfer.numerator) for transfer in ideal)) > MOST_WORK:
        return None
    samples = _closest_input(realization, ideal, roundoff, coefficients)[
        -MOST_WORK // ideal_work(ideal, 1) + 1 :
    ]
    inputs = samples.tolist()
    errors = np.abs(errors_of(realization, ideal, inputs, Runner(realization).process(samples).tolist()))
    worst, stages = int(errors.argmax()), realization.stages
    runs = tuple((value, len(list(run))) for value, run in groupby(inputs[: worst + 1]))
    place = len(stages) - 1, stages[-1].graph.output
    state = tuple(stage.initial for stage in stages)
    return Witness(Fault.ERROR, realization, state, runs, *place, ideal, float(errors[worst]))


def _closest_input(
    realization: Realization, ideal: tuple[Transfer, ...], roundoff: Span, coefficients: Span
) -> NDArray[Any]:
    """Encoded samples, whose last output is the worst.

    At the rails, they follow the signs of the coefficient error's impulse response, backwards. Where
    round-off matters, each of the last samples is then moved so that the roundings add up too.
    """
    model, total = linear_model(realization), roundoff.plus(coefficients)
    found = difference(model.transfers, ideal)
    assert found
    lag = sum(len(t.numerator) for t in (*model.transfers, *ideal))
    memory = min(math.ceil(len(model.sections) ** 0.5 * 12 / (1 - found.pole_radius)) + lag, _LONGEST)
    sign = 1 if total.high >= -total.low else -1
    wanted = sign * found.impulse_response(memory)
    steered = 0
    if roundoff.size > 0.02 * total.size:
        terms = sum(len(row.terms) + 1 for row in model.network)
        steered = min(memory // 2 + lag, memory, _WORK // (_TRIES * terms))
    reach = np.cumsum(np.abs(wanted))
    wanted = wanted[: max(int(np.searchsorted(reach, _SHARE * reach[-1])) + 1, steered)][::-1]
    low, high = _rails(realization)
    samples: NDArray[Any] = np.where(wanted < 0, low, high)
    if steered:
        _steer(realization, samples, wanted[-steered:], sign)
    return samples


def _rails(realization: Realization) -> tuple[Any, Any]:
    arithmetic = realization.arithmetic
    if arithmetic.is_fixed:
        top = math.floor(Fraction(arithmetic.input_peak) * 2 ** (realization.incoming.bits - 1))
        low, high = input_range(realization.incoming, arithmetic.input_peak)
        return np.int64(max(low, -top)), np.int64(min(high, top))
    if realization.input:
        return tuple(encode([-arithmetic.input_peak, arithmetic.input_peak], realization))
    peak = np.dtype(arithmetic.format).type(arithmetic.input_peak)
    peak = np.nextafter(peak, 0 * peak) if float(peak) > arithmetic.input_peak else peak
    return -peak, peak


def _steer(realization: Realization, samples: NDArray[Any], wanted: Array, sign: int) -> None:
    """Greedily: of a few values for a sample, keep the one that does most to the last output's error."""
    model, first, fixed = (
        linear_model(realization),
        len(samples) - len(wanted),
        realization.arithmetic.is_fixed,
    )
    runner = Runner(realization)
    runner.process(samples[:first])
    state, seeded = runner.state, random.Random(0)
    rounding = _weights_on_last_output(model, len(wanted))
    for place, weights in zip(range(first, len(samples)), rounding, strict=True):
        tried = []
        for attempt in range(_TRIES):
            inward = seeded.random() * 2.0 ** -seeded.randrange(24) * (attempt > 0)
            rail = samples[place].item()
            value = rail - int(rail * inward) if fixed else encode([rail * (1 - inward)], realization).item()
            step = Interpreter(realization, state)
            step.step(value)
            error = sign * weights @ _rounding_errors(realization, model, step.values)
            scale = 2.0**-realization.incoming.frac_bits if fixed else 1.0
            tried.append((error + wanted[place - first] * (value - rail) * scale, value, step.state))
        _, samples[place], state = max(tried, key=lambda one: one[0])


def _weights_on_last_output(model: LinearModel, samples: int) -> Array:
    """[sample, row]: how much of what is added at a row reaches the output at the last sample."""
    weights = np.zeros((samples, len(model.network)))
    now = [0.0] * len(model.network)
    now[model.output] = 1.0
    for sample in reversed(range(samples)):
        earlier = [0.0] * len(now)
        for row in reversed(range(len(now))):
            delayed, terms = model.network[row]
            for operand, weight in terms:
                (earlier if delayed else now)[operand] += weight * now[row]
        weights[sample], now = now, earlier
    return weights


def _rounding_errors(realization: Realization, model: LinearModel, values: list[list[Any]]) -> Array:
    """What rounding added at each row, in one sample."""
    errors = np.zeros(len(model.network))
    for stage, offset, own in zip(realization.stages, model.offsets, values, strict=True):
        for index in stage.graph.computed:
            if not stage.steps:
                exact = sum(_exact(own[row - offset], w) for row, w in model.network[offset + index].terms)
                errors[offset + index] = (_exact(own[index], 1.0) - exact) / 4**_FLOAT_POINT
            elif (step := stage.steps[index]).shift:
                terms = zip(step.multipliers, stage.graph.nodes[index].terms, strict=True)
                exact = sum(multiplier * own[term.operand] for multiplier, term in terms)
                errors[offset + index] = math.ldexp(
                    (own[index] << step.shift) - exact, -step.shift - step.frac_bits
                )
    return errors


def _exact(value: float, weight: float) -> int:
    return int(math.ldexp(value, _FLOAT_POINT)) * int(math.ldexp(weight, _FLOAT_POINT))
