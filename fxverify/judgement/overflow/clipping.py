"""Output clipping: from the start, can an input within the peak take the output word out of its range?

The word at the output edge always saturates. It is outside every loop, so this is no overflow.
"""

import math
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from fxverify.judgement.overflow.floating import bounds_within_peak
from fxverify.judgement.overflow.search import Aim, find_overflow, worst_case_input
from fxverify.judgement.overflow.start import at_rest, overflows_from_start
from fxverify.judgement.ranges import overflows_at, sum_range
from fxverify.judgement.verdict import Fault, Verdict, Witness
from fxverify.machine.runner import Runner
from fxverify.model.formats import Port
from fxverify.model.graph.nodes import Kind
from fxverify.model.linear.model import linear_model
from fxverify.model.modes import to_integer
from fxverify.model.realization import Realization, Stage
from fxverify.model.realize.samples import encode

_FLOAT_LENGTHS = {False: (1 << 8, 1 << 14), True: (1 << 8, 1 << 14, 1 << 20)}


@dataclass(frozen=True)
class Clipping:
    verdict: Verdict
    witness: Witness | None = None


def output_clipping(realization: Realization, *, thorough: bool) -> Clipping | None:
    """None unless there is a word at the output edge."""
    if (port := realization.output) is None:
        return None
    if not realization.arithmetic.is_fixed:
        return _in_floats(realization, port, thorough)
    last = realization.stages[-1]
    word, step = last.graph.nodes[last.graph.output], last.steps[last.graph.output]
    if not word.edge:
        return None
    source = word.terms[0].operand
    if not overflows_at(step, sum_range(last, last.graph.output, {source: last.steps[source].range})):
        return Clipping(Verdict.ABSENT)
    counted = overflows_from_start(_counting(realization, others=True), thorough=False, search=False)
    if counted.verdict is Verdict.ABSENT:
        return Clipping(Verdict.ABSENT)
    aim = Aim(linear_model(realization).output, *(math.ldexp(end, -port.frac_bits) for end in port.range))
    if found := find_overflow(_counting(realization, others=False), [aim], thorough):
        return Clipping(Verdict.FOUND, replace(found, fault=Fault.OUTPUT_CLIPPING, realization=realization))
    return Clipping(Verdict.UNKNOWN)


def _counting(realization: Realization, *, others: bool) -> Realization:
    """The same filter, in which clipping counts as an overflow, and those of other words only if `others`."""
    stages: list[Stage] = []
    for stage in realization.stages:
        nodes = [n if others or n.kind is not Kind.WORD else n._replace(edge=True) for n in stage.graph.nodes]
        if len(stages) == len(realization.stages) - 1:
            nodes[stage.graph.output] = nodes[stage.graph.output]._replace(edge=False)
        stages.append(replace(stage, graph=replace(stage.graph, nodes=tuple(nodes))))
    return replace(realization, stages=tuple(stages))


def float_clips(value: float, port: Port, rounding: str) -> bool:
    if not math.isfinite(value):
        return True
    return not port.range[0] <= to_integer(value, port.frac_bits, rounding) <= port.range[1]


def _in_floats(realization: Realization, port: Port, thorough: bool) -> Clipping:
    rounding = realization.arithmetic.rounding
    bounds = bounds_within_peak(realization) if at_rest(realization) is realization else None
    bound = float(bounds.values[linear_model(realization).output]) if bounds else math.inf
    if not any(float_clips(end, port, rounding) for end in (-bound, bound)):
        return Clipping(Verdict.ABSENT)
    last = realization.stages[-1]
    for length in _FLOAT_LENGTHS[thorough]:
        worst = worst_case_input(realization, linear_model(realization).output, length)
        for samples in (encode(worst, realization), encode(-worst, realization)):
            output = Runner(realization).process(samples).astype(np.float64)
            near = np.flatnonzero(~(np.abs(output) <= 1 - 2.0**-port.frac_bits))
            if (
                at := next((n for n in near if float_clips(output.item(n), port, rounding)), None)
            ) is not None:
                runs = tuple((value, len(list(run))) for value, run in groupby(samples[: at + 1].tolist()))
                state = tuple(stage.initial for stage in realization.stages)
                place = len(realization.stages) - 1, last.graph.output
                return Clipping(
                    Verdict.FOUND, Witness(Fault.OUTPUT_CLIPPING, realization, state, runs, *place)
                )
    return Clipping(Verdict.UNKNOWN)
