"""Each witness, run again for its plot."""

import numpy as np

from fxverify.judgement.curves import WitnessRun
from fxverify.judgement.verdict import Fault, Witness
from fxverify.judgement.witnesses.error import errors_of
from fxverify.judgement.witnesses.replay import Replay, replay
from fxverify.machine.interpreter import Interpreter
from fxverify.machine.runner import Runner

# Terms that the plain interpreter gets through in a few seconds.
MOST_REPLAY_WORK = 3_000_000


def run_witness(witness: Witness) -> WitnessRun:
    terms = sum(len(node.terms) for stage in witness.realization.stages for node in stage.graph.nodes)
    shown = replay(witness) if witness.samples * terms <= MOST_REPLAY_WORK else _compiled_run(witness)
    spill = errors = None
    if shown.inputs and witness.fault is Fault.ERROR:
        errors = np.array(errors_of(witness.realization, witness.ideal, shown.inputs, shown.outputs))
    overflows = witness.fault in (Fault.OVERFLOW, Fault.OUTPUT_CLIPPING)
    if shown.inputs and overflows and witness.realization.arithmetic.is_fixed:
        output = witness.realization.stages[witness.stage].graph.output
        spill = _last_value(witness, output if witness.node is None else witness.node, shown.inputs)
    traces = shown.inputs, shown.outputs, shown.signal_name, shown.signal
    return WitnessRun(witness, shown.explanation, *traces, spill, errors)


def _compiled_run(witness: Witness) -> Replay:
    """The compiled engine shows no inner signal, only the output and where it first overflowed."""
    realization, (values, counts) = witness.realization, zip(*witness.runs, strict=True)
    arithmetic, runner = realization.arithmetic, Runner(realization, witness.state)
    inputs = np.repeat(np.array(values, dtype=np.int64 if arithmetic.is_fixed else arithmetic.format), counts)
    outputs = runner.process(inputs)
    text = f"These {witness.samples:,} samples ran in the compiled engine, which shows only the output."
    if first := runner.first_overflow:
        name = realization.stages[first.stage].graph.nodes[first.node].name
        text += f" Signal {name} of section {first.stage + 1} overflows first, at sample {first.sample:,}."
    text += " To run it in the plain interpreter, save it with --witnesses DIR and use fxverify replay."
    return Replay(False, text, tuple(inputs.tolist()), tuple(outputs.tolist()))


def _last_value(witness: Witness, node: int, inputs: tuple[int, ...]) -> tuple[float, int]:
    """The exact sum at the witness's last sample, and what the word holds instead, in its LSB."""
    runner, stage = Runner(witness.realization, witness.state), witness.realization.stages[witness.stage]
    runner.process(np.array(inputs[:-1], dtype=np.int64))
    interpreter = Interpreter(witness.realization, runner.state)
    interpreter.step(inputs[-1])
    values, step = interpreter.values[witness.stage], stage.steps[node]
    terms = zip(step.multipliers, stage.graph.nodes[node].terms, strict=True)
    return sum(multiplier * values[term.operand] for multiplier, term in terms) / 2**step.shift, values[node]
