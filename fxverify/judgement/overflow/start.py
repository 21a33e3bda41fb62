"""The overflow verdict for a filter that does not start at rest, as C with an initializer may not."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from fxverify.judgement.overflow.intervals import intervals_hold
from fxverify.judgement.overflow.proof import OverflowResult, aims, headroom, overflows
from fxverify.judgement.overflow.search import find_overflow
from fxverify.judgement.verdict import Verdict
from fxverify.machine.interpreter import Interpreter
from fxverify.model.linear.model import linear_model
from fxverify.model.linear.transfer import node_transfers
from fxverify.model.realization import Realization

_NEARBY = 3
# The l2 gains are sums that stop near the tail, where the l1 gains are proved bounds.
_L2_ALLOWANCE = 1.01


def at_rest(realization: Realization) -> Realization:
    if not any(any(stage.initial) for stage in realization.stages):
        return realization
    stages = (
        replace(stage, initial=tuple(0 * value for value in stage.initial)) for stage in realization.stages
    )
    return replace(realization, stages=tuple(stages))


def overflows_from_start(started: Realization, *, thorough: bool, search: bool = True) -> OverflowResult:
    if at_rest(started) is started:
        return overflows(started, thorough=thorough, search=search)
    words = headroom(started, started.arithmetic.input_peak)
    if _as_after_a_constant(started):
        return OverflowResult(Verdict.ABSENT, words)
    moved = tuple(
        word._replace(low=word.low - reach, high=word.high + reach)
        for word in words
        for reach in [
            _free_response(started, word.row, started.stages[word.stage].steps[word.node].frac_bits)
        ]
    )
    if moved and all(word.fits for word in moved):
        return OverflowResult(Verdict.ABSENT, moved)
    witness = find_overflow(started, aims(started, words), thorough) if search else None
    return OverflowResult(Verdict.FOUND if witness else Verdict.UNKNOWN, moved, witness)


def _as_after_a_constant(started: Realization) -> bool:
    """If some constant input holds the start, the run is the end of one that began infinitely long ago.

    The proofs from rest then apply, with that constant among the inputs.
    """
    for level in _levels(started):
        machine = Interpreter(started)
        machine.step(level)
        if machine.overflows or machine.state != [list(stage.initial) for stage in started.stages]:
            continue
        values = [value for stage in machine.values for value in stage]
        if any(value and not live for value, live in zip(values, linear_model(started).live, strict=True)):
            return False
        peak = max(started.arithmetic.input_peak, abs(level) / (1 << started.incoming.bits - 1))
        wider = replace(
            started, arithmetic=started.arithmetic.changed(input_peak=min(peak * (1 + 1e-15), 1.0))
        )
        words = headroom(wider, wider.arithmetic.input_peak)
        bounds = {(word.stage, word.node): (word.low, word.high) for word in words}
        return bool(words) and (
            all(word.fits for word in words) or intervals_hold(wider, bounds, machine.values)
        )
    return False


def _levels(started: Realization) -> list[int]:
    """Inputs near those whose DC response is what the first section starts with."""
    stage, (low, high) = started.stages[0], started.incoming.range
    delays, found = stage.graph.delays[:_NEARBY], [0]
    for delay, (above, below) in zip(delays, node_transfers(stage.graph, stage.values, delays), strict=True):
        if sum(above):
            scale = Fraction(2) ** (stage.steps[0].frac_bits - stage.steps[delay].frac_bits)
            middle = round(stage.initial[delay - 1] * scale * sum(below) / sum(above))
            found += sorted(
                range(middle - _NEARBY, middle + _NEARBY + 1), key=lambda level: abs(level - middle)
            )
    return [level for level in dict.fromkeys(found) if low <= level <= high]


def _free_response(started: Realization, row: int, frac_bits: int) -> int:
    """A bound, in LSB, on what the start alone adds at a row.

    Each starting value passes down its delay line once, as an impulse into each node that reads it. No
    sample of an impulse response is larger than its l2 norm.
    """
    model = linear_model(started)
    assert model.gains
    passing = np.zeros(len(model.network))
    for offset, stage in zip(model.offsets, started.stages, strict=True):
        for delay in stage.graph.delays:
            source = stage.graph.nodes[delay].terms[0].operand
            own = math.ldexp(abs(stage.initial[delay - 1]), -stage.steps[delay].frac_bits)
            passing[offset + delay] = own + (passing[offset + source] if source in stage.graph.delays else 0)
    impulses = [
        0 if each.delayed else sum(abs(w) * passing[i] for i, w in each.terms) for each in model.network
    ]
    reach = np.dot(impulses, np.sqrt(model.gains.to_row(row)[1])) * _L2_ALLOWANCE
    return math.ceil(math.ldexp(reach, frac_bits))
