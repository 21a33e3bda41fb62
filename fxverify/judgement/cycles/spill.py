"""Which words of a section could overflow at all on a cycle, given only the range that each holds."""

from functools import lru_cache
from typing import NamedTuple

from fxverify.judgement.affine import affine_sums, worth_expanding
from fxverify.judgement.cycles.loop import excited_nodes, loop_nodes
from fxverify.judgement.ranges import (
    Interval,
    clipped,
    common,
    overflows_at,
    rounded,
    rounded_range,
    sum_range,
    within,
    wraps_accumulator,
)
from fxverify.model.graph.nodes import Graph, Kind
from fxverify.model.modes import word_range
from fxverify.model.realization import Stage

_NARROWINGS = 4
_MOST_PIECES = 300


class Spill(NamedTuple):
    """`ranges` hold at every sample of every cycle, with or without overflow."""

    ranges: dict[int, Interval]
    wanted: dict[int, Interval]  # for each word that may overflow, its range before it is limited
    accumulators: frozenset[int]  # the words among those whose accumulator may wrap


def possible_spill(stage: Stage, inflow: Interval) -> Spill:
    graph, steps = stage.graph, stage.steps
    moving = range(len(steps)) if any(inflow) else excited_nodes(graph)
    ranges = {word: steps[word].range if word in moving else (0, 0) for word in graph.words}
    ranges[0] = inflow
    for _ in range(_NARROWINGS):
        for index, source in _unlimited(graph):
            if source is not None:
                ranges[index] = ranges[source]
            elif graph.nodes[index].kind is Kind.RESIDUE:
                ranges[index] = word_range(steps[index].bits) if index in moving else (0, 0)
            else:
                ranges[index] = rounded_range(stage, index, ranges)
        wanted, accumulators, narrowed = {}, set(), False
        affine = affine_sums(stage, ranges) if worth_expanding(graph) else {}
        for word in graph.words:
            step, exact = steps[word], sum_range(stage, word, ranges)
            if word in affine:
                exact = common(exact, affine[word])
            held = unlimited = rounded(exact, step)
            if (wraps := wraps_accumulator(step, exact)) or not within(unlimited, step.range):
                held = clipped(exact, step)
                if not graph.nodes[word].edge:
                    wanted[word] = unlimited
                    if wraps:
                        accumulators.add(word)
            if not within(ranges[word], held):
                narrowed, ranges[word] = True, common(held, ranges[word])
        if wanted and affine and (image := _image(stage, ranges)):
            narrowed |= any(ranges[word] != image[word] for word in image)
            ranges |= image
        if not (narrowed and wanted):
            break
    return Spill(ranges, wanted, frozenset(accumulators))


@lru_cache(maxsize=256)
def _unlimited(graph: Graph) -> tuple[tuple[int, int | None], ...]:
    """The nodes whose range follows from others', in order. A delay has the node that it copies."""
    nodes = ((index, graph.nodes[index]) for index in graph.growth_order)
    return tuple(
        (index, node.terms[0].operand if node.kind is Kind.DELAY else None)
        for index, node in nodes
        if node.kind not in (Kind.INPUT, Kind.WORD)
    )


def _image(stage: Stage, ranges: dict[int, Interval]) -> dict[int, Interval]:
    """Where a loop of one state can be after a sample, taken piece by piece. Empty if that is too long.

    In `s += (x - s) >> 6` only the most negative s overflows, and no sample leads back to it.
    """
    graph, steps, inside = stage.graph, stage.steps, loop_nodes(stage.graph)
    delays = [delay for delay in graph.delays if delay in inside]
    if len(delays) != 1 or (state := graph.nodes[delays[0]].terms[0].operand) not in graph.words:
        return {}
    pieces, ends = [ranges[state]], [0]
    for _ in range(_MOST_PIECES):
        low, high = piece = pieces.pop()
        # Other delays of the state are outside the loop, so what they are said to hold cannot reach it.
        sums = affine_sums(stage, ranges | {state: piece, delays[0]: piece})
        if low < high and any(overflows_at(steps[word], sums[word]) for word in sums.keys() & inside):
            pieces += (low, (low + high) // 2), ((low + high) // 2 + 1, high)
        else:
            ends += clipped(sums[state], steps[state])
        if not pieces:
            return {state: common((min(ends), max(ends)), ranges[state])}
    return {}
