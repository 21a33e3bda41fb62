"""Run a witness in the plain interpreter, and say whether it shows what it claims."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fxverify.ground.progress import working
from fxverify.ground.wording import counted
from fxverify.judgement.overflow.clipping import float_clips
from fxverify.judgement.overflow.floating import float_input_peak
from fxverify.judgement.verdict import Fault, Witness
from fxverify.judgement.witnesses.error import errors_of
from fxverify.machine.interpreter import Interpreter, OverflowEvent
from fxverify.model.graph.nodes import Kind
from fxverify.model.linear.model import input_range
from fxverify.model.linear.poles import is_stable
from fxverify.model.modes import Overflow, shift_right
from fxverify.model.realization import Realization, Stage

_FROM_ZERO_STATE = {Fault.OVERFLOW: "an overflow", Fault.OUTPUT_CLIPPING: "clipping", Fault.ERROR: "an error"}


@dataclass(frozen=True)
class Replay:
    """The traces hold raw integers in fixed point. `signal` is the one in which the fault shows."""

    confirmed: bool
    explanation: str
    inputs: tuple[Any, ...] = field(default=(), repr=False)
    outputs: tuple[Any, ...] = field(default=(), repr=False)
    signal_name: str = ""
    signal: tuple[Any, ...] = field(default=(), repr=False)


@working("Replaying")
def replay(witness: Witness) -> Replay:
    if flaw := _flaw(witness):
        return Replay(False, f"Not confirmed: {flaw}.")
    inputs = tuple(itertools.chain.from_iterable(itertools.repeat(*run) for run in witness.runs))
    graph = witness.realization.stages[witness.stage].graph
    node = witness.node
    if node is None:
        held = zip(graph.delays, witness.state[witness.stage], strict=True)
        node = next((delay for delay, value in held if value), graph.output)

    interpreter = Interpreter(witness.realization, witness.state)
    outputs, signal = [], []
    first: OverflowEvent | None = None
    named: list[int] = []  # the samples at which the witness's own signal overflows
    for sample, value in enumerate(inputs):
        outputs.append(interpreter.step(value))
        signal.append(interpreter.values[witness.stage][node])
        if interpreter.overflows:
            first = first or interpreter.overflows[0]
            if (sample, witness.stage, witness.node) in interpreter.overflows:
                named.append(sample)
            interpreter.overflows.clear()

    if witness.fault is Fault.OVERFLOW:
        confirmed, words = _judge_overflow(witness, node, interpreter, named)
    elif witness.fault is Fault.OUTPUT_CLIPPING:
        confirmed, words = _judge_clipping(witness, interpreter)
    elif witness.fault is Fault.ERROR:
        confirmed, words = _judge_error(witness, inputs, outputs)
    elif interpreter.state != [list(row) for row in witness.state]:
        confirmed = False
        words = f"after {counted(len(inputs), 'sample')} the state is not the one it started from"
    elif witness.fault is Fault.OVERFLOW_OSCILLATION:
        confirmed, words = _judge_oscillation(witness, node, outputs, named)
    else:
        confirmed, words = _judge_limit_cycle(witness, node, outputs, signal, first)
    explanation = words if confirmed else f"Not confirmed: {words}."
    return Replay(confirmed, explanation, inputs, tuple(outputs), graph.nodes[node].name, tuple(signal))


def _flaw(witness: Witness) -> str | None:
    """What keeps the witness from showing its fault, however the run goes."""
    stages, arithmetic = witness.realization.stages, witness.realization.arithmetic
    if [len(row) for row in witness.state] != [len(stage.graph.delays) for stage in stages]:
        return "the state does not have one value for each delay"
    if not 0 <= witness.stage < len(stages):
        return f"there is no section {witness.stage + 1}"
    if witness.node is not None and not 0 <= witness.node < len(stages[witness.stage].graph.nodes):
        return f"section {witness.stage + 1} has no such signal"
    if not witness.runs or any(count < 1 for _, count in witness.runs):
        return "the input is empty, or has an empty run"
    if witness.fault is Fault.OUTPUT_CLIPPING:
        edge = (
            stages[-1].graph.nodes[stages[-1].graph.output].edge
            if arithmetic.is_fixed
            else arithmetic.output_port
        )
        if not edge:
            return "there is no word at the output edge"
    elif witness.fault is Fault.ERROR:
        if not all(is_stable(transfer.denominator) for transfer in witness.ideal):
            return "the ideal filter is not stable"
    elif witness.fault is not Fault.LIMIT_CYCLE:
        if not arithmetic.is_fixed:
            return "only fixed point has overflow witnesses"
        if witness.node is None:
            return "it names no signal that overflows"
    if witness.fault in _FROM_ZERO_STATE:
        low: float
        high: float
        if arithmetic.is_fixed:
            low, high = input_range(witness.realization.incoming, arithmetic.input_peak)
        else:
            low, high = -float_input_peak(witness.realization), float_input_peak(witness.realization)
        if witness.state != tuple(stage.initial for stage in witness.realization.stages):
            return f"{_FROM_ZERO_STATE[witness.fault]} must be reached from zero state"
        if not all(low <= value <= high for value, _ in witness.runs):
            return f"the input leaves its range, {low} to {high}"
        return None
    if any(value for value, _ in witness.runs):
        return "the input of a cycle must be zero"
    # A section may be at rest and still overflow on what the one before it puts out.
    if witness.fault is Fault.LIMIT_CYCLE and not any(witness.state[witness.stage]):
        return f"the state of section {witness.stage + 1} is zero"
    if not arithmetic.is_fixed and not all(math.isfinite(v) for row in witness.state for v in row):
        return "the state is not finite"
    return None


def _judge_overflow(
    witness: Witness, node: int, interpreter: Interpreter, named: list[int]
) -> tuple[bool, str]:
    where, last = _place(witness.realization, witness.stage, node), witness.samples - 1
    if last not in named:
        return False, f"{where} does not overflow at sample {last:,}"
    stage, values = witness.realization.stages[witness.stage], interpreter.values[witness.stage]
    step, exact = stage.steps[node], _exact_sum(stage, node, values)
    wanted, (low, high) = shift_right(exact, step.shift, step.rounding), step.range
    if step.accumulator_bits and not -1 <= exact >> (step.accumulator_bits - 1) <= 0:
        outcome = "its accumulator wraps, and it becomes"
    else:
        verb = "saturates at" if step.overflow == Overflow.SATURATE else "wraps to"
        outcome = f"its word holds {low} to {high}, so it {verb}"
    peak = max(abs(value) for value, _ in witness.runs)
    return True, (
        f"From {'its initial' if any(map(any, witness.state)) else 'zero'} state, an input that peaks at "
        f"{peak} LSB overflows {where} at sample {last:,}. "
        f"It should be {wanted}, but {outcome} {values[node]}."
    )


def _exact_sum(stage: Stage, node: int, values: list[int]) -> int:
    terms = zip(stage.steps[node].multipliers, stage.graph.nodes[node].terms, strict=True)
    return sum(multiplier * values[term.operand] for multiplier, term in terms)


def _judge_clipping(witness: Witness, interpreter: Interpreter) -> tuple[bool, str]:
    realization, values, last = witness.realization, interpreter.values[-1], witness.samples - 1
    stage, port, peak = realization.stages[-1], realization.output, max(abs(v) for v, _ in witness.runs)
    assert port
    if realization.arithmetic.is_fixed:
        step = stage.steps[stage.graph.output]
        wanted = shift_right(_exact_sum(stage, stage.graph.output, values), step.shift, step.rounding)
        clips, size, should = wanted != values[stage.graph.output], f"{peak} LSB", f"{wanted + port.offset}"
    else:
        value = values[stage.graph.output]
        clips, size = float_clips(value, port, realization.arithmetic.rounding), f"{peak:g}"
        should = f"{value * 2.0**port.frac_bits + port.offset:.1f}"
    if not clips:
        return False, f"the output does not clip at sample {last:,}"
    low, high = (end + port.offset for end in port.range)
    return True, (
        f"From zero state, an input that peaks at {size} clips the output at sample {last:,}. "
        f"It should be {should}, but its word holds {low} to {high}."
    )


def _judge_error(witness: Witness, inputs: tuple[Any, ...], outputs: list[Any]) -> tuple[bool, str]:
    if not all(map(math.isfinite, outputs)):
        return False, "the output is not finite"
    error = abs(errors_of(witness.realization, witness.ideal, inputs, outputs)[-1])
    found = f"at sample {len(inputs) - 1:,} the output is {error:.6g} of full scale from the ideal filter's"
    if error < witness.error * (1 - 1e-9):
        return False, f"{found}, and not {witness.error:.6g}"
    level = f" That is {20 * math.log10(error):.2f} dBFS." if error else ""
    return True, f"From zero state and with an input within the peak, {found}.{level}"


def _judge_oscillation(witness: Witness, node: int, outputs: list[Any], named: list[int]) -> tuple[bool, str]:
    where = _place(witness.realization, witness.stage, node)
    if not named:
        return False, f"the state repeats, but {where} never overflows"
    return True, (
        f"With zero input the state repeats for ever with a period of {counted(len(outputs), 'sample')}, "
        f"and {where} overflows in every period, first at sample {named[0]:,}. "
        f"The output reaches {_peak(witness.realization, outputs)}."
    )


def _judge_limit_cycle(
    witness: Witness, node: int, outputs: list[Any], signal: list[Any], overflow: OverflowEvent | None
) -> tuple[bool, str]:
    realization = witness.realization
    if overflow:
        where = _place(realization, overflow.stage, overflow.node)
        return False, f"the state repeats, but {where} overflows at sample {overflow.sample:,}"
    if not any(signal):
        return False, f"{_place(realization, witness.stage, node)} stays at zero"
    motion = "sticks" if len(outputs) == 1 else "repeats"
    effect = f"reaches {_peak(realization, outputs)}" if any(outputs) else "stays at 0"
    return True, (
        f"With zero input and no overflow, {_place(realization, witness.stage, node)} {motion} for ever "
        f"with a period of {counted(len(outputs), 'sample')} and an amplitude of "
        f"{_peak(realization, signal)}. The output {effect}."
    )


def _place(realization: Realization, stage: int, node: int) -> str:
    name, kind, *_ = realization.stages[stage].graph.nodes[node]
    return f"{'state' if kind is Kind.DELAY else 'signal'} {name} of section {stage + 1}"


def _peak(realization: Realization, trace: list[Any]) -> str:
    peak = max(map(abs, trace))
    if realization.arithmetic.is_fixed:
        return f"{peak} LSB"
    limits = np.finfo(realization.arithmetic.format)
    if peak >= float(limits.smallest_normal):
        return f"{peak:.6g}"
    return f"{peak:.3g} ({round(peak / float(limits.smallest_subnormal))} times the smallest subnormal)"
