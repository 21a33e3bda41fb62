"""Which words of a section could overflow at all on a cycle, given only the range that each holds."""

from typing import NamedTuple

from fxverify.judgement.cycles.loop import excited_nodes
from fxverify.judgement.ranges import Interval, rounded_range, sum_range
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.graph.nodes import Kind
from fxverify.model.modes import Overflow, bits_for, shift_right, word_range
from fxverify.model.realization import Stage

_NARROWINGS = 4


class Spill(NamedTuple):
    """`ranges` hold at every sample of every cycle, with or without overflow."""

    ranges: dict[int, Interval]
    wanted: dict[int, Interval]  # for each word that may overflow, its range before it is limited
    accumulators: frozenset[int]  # the words among those whose accumulator may wrap


def possible_spill(stage: Stage, inflow: Interval, arithmetic: Arithmetic) -> Spill:
    graph, steps = stage.graph, stage.steps
    moving = range(len(steps)) if any(inflow) else excited_nodes(graph)
    ranges = {word: word_range(steps[word].bits) if word in moving else (0, 0) for word in graph.words}
    ranges[0] = inflow
    for _ in range(_NARROWINGS):
        for index in graph.growth_order:
            kind = graph.nodes[index].kind
            if kind is Kind.RESIDUE:
                ranges[index] = word_range(steps[index].bits) if index in moving else (0, 0)
            elif kind is Kind.DELAY:
                ranges[index] = ranges[graph.nodes[index].terms[0].operand]
            elif kind not in (Kind.INPUT, Kind.WORD):
                ranges[index] = rounded_range(stage, index, ranges, arithmetic.rounding)
        wanted, accumulators, narrowed = {}, set(), False
        for word in graph.words:
            step, exact = steps[word], sum_range(stage, word, ranges)
            low, high = (shift_right(end, step.shift, arithmetic.rounding) for end in exact)
            if step.accumulator_bits and bits_for(*exact) > step.accumulator_bits:
                accumulators.add(word)
            if word in accumulators or bits_for(low, high) > step.bits:
                wanted[word] = low, high
                if word in accumulators or arithmetic.overflow == Overflow.WRAP:
                    continue
            # Every range holds zero, so clipping it is intersecting it.
            tighter = max(low, ranges[word][0]), min(high, ranges[word][1])
            narrowed |= tighter != ranges[word]
            ranges[word] = tighter
        if not (narrowed and wanted):
            break
    return Spill(ranges, wanted, frozenset(accumulators))
