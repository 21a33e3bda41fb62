"""Ranges of a section's sums that keep track of what the terms have in common.

In `y = y1 + ((x - y1) >> 4)`, plain intervals let the two y1 go to opposite rails. But a word that cannot
overflow is its own sum plus a rounding error, so here it is replaced by that: y = 15/16 y1 + x/16 + error.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from fxverify.judgement.ranges import Interval, clipped, overflows_at, rounded, sum_range
from fxverify.model.graph.nodes import Graph, Kind
from fxverify.model.linear.model import dropped_bits, error_ends
from fxverify.model.realization import Stage

_MOST_NODES = 256


class _Unknown(NamedTuple):
    """A node's value `lag` samples ago, or the error that rounding added to it then."""

    node: int
    lag: int
    error: bool = False


_Form = dict[_Unknown, Fraction]


def worth_expanding(graph: Graph) -> bool:
    """Structures that state their formats chain one word into the next, as firmware does."""
    return graph.states_formats and len(graph.nodes) <= _MOST_NODES


def affine_sums(stage: Stage, ranges: Mapping[int, Interval]) -> dict[int, Interval]:
    """The range of each word's exact sum in this sample, overflow or not.

    `ranges` must hold every node at every earlier sample, and the input and the residues at this one.
    """
    graph, steps = stage.graph, stage.steps
    now = {index: ranges[index] for index in range(graph.computed.start)}
    forms = {index: _earlier(stage, index, 0, ranges) for index in now}
    sums = {}

    def ends(unknown: _Unknown) -> tuple[Fraction, Fraction] | Interval:
        if unknown.error:
            return error_ends(steps[unknown.node])
        return (ranges if unknown.lag else now)[unknown.node]

    for index in graph.computed:
        kind, step = graph.nodes[index].kind, steps[index]
        if kind is Kind.RESIDUE:
            now[index], forms[index] = ranges[index], {_Unknown(index, 0): Fraction(1)}
            continue
        total = _summed(stage, index, forms)
        spans = [sorted(weight * end for end in ends(unknown)) for unknown, weight in total.items()]
        plain = sum_range(stage, index, now)
        exact = (
            max(plain[0], math.ceil(sum(span[0] for span in spans))),
            min(plain[1], math.floor(sum(span[1] for span in spans))),
        )
        now[index], forms[index] = rounded(exact, step), _rounded_form(stage, index, 0, total)
        if kind is Kind.WORD:
            sums[index] = exact
            if overflows_at(step, exact):
                now[index], forms[index] = clipped(exact, step), {_Unknown(index, 0): Fraction(1)}
    return sums


def _earlier(stage: Stage, index: int, lag: int, ranges: Mapping[int, Interval]) -> _Form:
    """A stored word that only narrows other words, as `y = acc >> 6` does, is put in terms of those."""
    graph = stage.graph
    while index in graph.delays:
        index, lag = graph.nodes[index].terms[0].operand, lag + 1
    node = graph.nodes[index]
    narrows = node.kind is Kind.WORD and all(graph.nodes[t.operand].kind is Kind.WORD for t in node.terms)
    if (
        not narrows
        or len(node.terms) > 1
        or overflows_at(stage.steps[index], sum_range(stage, index, ranges))
    ):
        return {_Unknown(index, lag): Fraction(1)}
    forms = {term.operand: _earlier(stage, term.operand, lag, ranges) for term in node.terms}
    return _rounded_form(stage, index, lag, _summed(stage, index, forms))


def _summed(stage: Stage, index: int, forms: Mapping[int, _Form]) -> _Form:
    total: _Form = defaultdict(Fraction)
    for multiplier, term in zip(stage.steps[index].multipliers, stage.graph.nodes[index].terms, strict=True):
        for unknown, weight in forms[term.operand].items():
            total[unknown] += multiplier * weight
    return total


def _rounded_form(stage: Stage, index: int, lag: int, total: _Form) -> _Form:
    step = stage.steps[index]
    form = {unknown: weight / (1 << step.shift) for unknown, weight in total.items()}
    return form | {_Unknown(index, lag, True): Fraction(1)} if dropped_bits(step) else form
