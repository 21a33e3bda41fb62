"""The range of every signal, over every input that the input's type can hold, from zero state."""

from typing import NamedTuple

from fxverify.judgement.overflow.proof import headroom
from fxverify.judgement.ranges import Interval, sum_range
from fxverify.model.graph.nodes import Kind
from fxverify.model.modes import word_range
from fxverify.model.realization import Realization, Stage


class Ranges(NamedTuple):
    of: dict[int, Interval]  # by node. Each holds zero
    idle: frozenset[int]  # the words that cannot overflow, nor can the accumulators before them


def proved_ranges(realization: Realization, keep_limiters: bool = False) -> list[Ranges]:
    """The stated input peak plays no part: the C must give the engine's bits in overload too."""
    words = () if keep_limiters else headroom(realization, 1.0)
    found, incoming, holds = [], realization.incoming.range, bool(words)
    for number, stage in enumerate(realization.stages):
        own, graph = [word for word in words if word.stage == number], stage.graph
        # A bound holds until the first overflow at or before its section. Clipping at an edge is none.
        holds = holds and all(word.fits or graph.nodes[word.node].edge for word in own)
        idle = {word.node: (min(word.low, 0), max(word.high, 0)) for word in own if holds and word.fits}
        found.append(Ranges(_with_sums(stage, {0: incoming} | idle), frozenset(idle)))
        incoming = found[-1].of[graph.output]
    return found


def _with_sums(stage: Stage, known: dict[int, Interval]) -> dict[int, Interval]:
    ranges = dict(known)
    for index in stage.graph.growth_order:
        kind, step = stage.graph.nodes[index].kind, stage.steps[index]
        if kind is Kind.WORD:
            ranges.setdefault(index, step.range)
        elif kind is Kind.RESIDUE:
            ranges[index] = word_range(step.bits)
        elif kind is not Kind.INPUT:
            low, high = sum_range(stage, index, ranges)
            ranges[index] = low >> step.shift, -(-high >> step.shift)
    return ranges
