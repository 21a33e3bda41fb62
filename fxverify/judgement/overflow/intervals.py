"""Overflow proofs by intervals, for what the l1 bound misses by its allowance for rounding.

Suppose every word has stayed in some interval so far. If one more sample can only put each word
back in its format, no first overflow exists. That proves a smoother whose weights add up to one,
and a filter whose products all round to zero.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from fxverify.judgement.affine import affine_sums, worth_expanding
from fxverify.judgement.ranges import (
    Interval,
    clipped,
    common,
    overflows_at,
    rounded_range,
    sum_range,
    within,
)
from fxverify.model.graph.nodes import Kind
from fxverify.model.linear.model import input_range
from fxverify.model.linear.transfer import node_transfers
from fxverify.model.modes import word_range
from fxverify.model.realization import Realization, Stage

Words = dict[int, Interval]

_WIDENINGS = 8


def intervals_hold(
    realization: Realization,
    bounds: Mapping[tuple[int, int], Interval],
    history: Sequence[Sequence[int]] = (),
) -> bool:
    """`bounds` are ranges, by stage and node, already proved to hold until the first overflow.

    `history` has each stage's nodes before the first sample, if they were not at zero.
    """
    incoming = input_range(realization.incoming, realization.arithmetic.input_peak)
    for number, stage in enumerate(realization.stages):
        steps, words = stage.steps, None
        before = {word: (held := history[number][word] if history else 0, held) for word in stage.graph.words}
        if history:
            incoming = _hull(incoming, (history[number][0], history[number][0]))
        if worth_expanding(stage.graph):
            words = _grown(
                stage, incoming, {w: _hull(dc, before[w]) for w, dc in _at_dc(stage, incoming).items()}
            )
        words = words or _grown(stage, incoming, {word: _hull(was, (0, 0)) for word, was in before.items()})
        if words is None:
            proved = {
                node: common(steps[node].range, bounds.get((number, node), steps[node].range))
                for node in stage.graph.words
            }
            words = _next_words(stage, incoming, proved)
        if words is None:
            return False
        incoming = words[stage.graph.output]
    return True


def _at_dc(stage: Stage, incoming: Interval) -> Words:
    """A guess: what each word comes to under the extreme steps. A smoother never goes further."""
    graph, guess = stage.graph, {}
    for word, (above, below) in zip(
        graph.words, node_transfers(graph, stage.values, graph.words), strict=True
    ):
        scale = Fraction(2) ** (stage.steps[word].frac_bits - stage.steps[0].frac_bits)
        gain = scale * sum(above) / sum(below) if sum(below) else Fraction(0)
        low, high = sorted(gain * end for end in incoming)
        guess[word] = common((math.floor(low), math.ceil(high)), stage.steps[word].range)
    return guess


def _grown(stage: Stage, incoming: Interval, assumed: Words) -> Words | None:
    """Widen the intervals until one more sample keeps every word within them."""
    for _ in range(_WIDENINGS):
        words = _next_words(stage, incoming, assumed)
        if words is None or all(within(words[word], assumed[word]) for word in words):
            return words
        assumed = {word: _hull(reached, assumed[word]) for word, reached in words.items()}
    return None


def _hull(one: Interval, other: Interval) -> Interval:
    return min(one[0], other[0]), max(one[1], other[1])


def _next_words(stage: Stage, incoming: Interval, assumed: Words) -> Words | None:
    """Where each word can be after one more sample, or None if that may overflow. All intervals hold 0."""
    graph, steps, ranges = stage.graph, stage.steps, {0: incoming, **assumed}
    for index in graph.growth_order:
        if graph.nodes[index].kind is Kind.RESIDUE:
            ranges[index] = word_range(steps[index].bits)
        elif index not in ranges:
            ranges[index] = rounded_range(stage, index, ranges)
    sums = {word: sum_range(stage, word, ranges) for word in graph.words}
    if worth_expanding(graph):
        sums = {word: common(exact, sums[word]) for word, exact in affine_sums(stage, ranges).items()}
    if any(overflows_at(steps[word], exact) for word, exact in sums.items() if not graph.nodes[word].edge):
        return None
    return {word: clipped(exact, steps[word]) for word, exact in sums.items()}
