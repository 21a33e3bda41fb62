"""A sufficient condition under which a saturating loop never saturates on a cycle.

Let the word y carry every loop, so that y = r - u/A(z), where u is what saturation takes off and r is
the response to rounding and to the input. Pick M(z) = 1 - m/z with Re(M/A) >= 0 on the unit circle.
Summed over a period, u (M y - M r) is then at most 0. But u > 0 only with y on its upper rail, where
M y is at least (1 - |m|) times the rail, and likewise below. If M r never gets that far, every
sample with u != 0 makes the sum positive, so there is none.
"""

import math
from fractions import Fraction
from functools import lru_cache

from fxverify.judgement.cycles.loop import carries_every_loop, loop_nodes, readers
from fxverify.judgement.cycles.periodic import PeriodicBounds
from fxverify.judgement.cycles.spill import Spill
from fxverify.judgement.ranges import Interval, rounded_range
from fxverify.model.graph.nodes import Graph, Kind
from fxverify.model.linear.gains import network_gains
from fxverify.model.linear.model import error_interval
from fxverify.model.linear.network import Row
from fxverify.model.linear.poles import roots
from fxverify.model.linear.transfer import Polynomial, section_transfer
from fxverify.model.modes import Overflow
from fxverify.model.realization import Stage

_ONE = 1 << 26  # m is a whole number of these parts
_MOST_TRACED_NODES = 64
_ROUND_OFF = 1 + 2.0**-30  # covers float64 in sums of that many positive terms


def loop_never_saturates(bounds: PeriodicBounds, first: int, number: int, spill: Spill) -> bool:
    """For section `number`, if those from `first` up to it never overflow and `first` has zero input."""
    realization = bounds.realization
    stage = realization.stages[number]
    # Words outside the loop may wrap: the caller has shown that those which feed it never overflow.
    exposed = spill.wanted.keys() & loop_nodes(stage.graph)
    if spill.accumulators or any(stage.steps[word].overflow != Overflow.SATURATE for word in exposed):
        return False
    weight = _multiplier(section_transfer(stage.graph, stage.values).denominator)
    if weight is None:
        return False
    return any(
        _proved_at(bounds, first, number, spill, word, weight)
        for word in spill.wanted
        if word in loop_nodes(stage.graph) and carries_every_loop(stage.graph, word)
    )


def _proved_at(bounds: PeriodicBounds, first: int, number: int, spill: Spill, word: int, weight: int) -> bool:
    stage = bounds.realization.stages[number]
    graph = stage.graph
    bottom, top = stage.steps[word].range
    feeder = _feeder(stage, word, spill)
    if feeder is not None:
        # What the feeder loses, the word loses a sample later, and it is then near its own rail.
        (delay,), (lowest, highest) = readers(graph)[feeder], stage.steps[feeder].range
        top = min(top, rounded_range(stage, word, spill.ranges | {delay: (highest, highest)})[0])
        bottom = max(bottom, rounded_range(stage, word, spill.ranges | {delay: (lowest, lowest)})[1])

    # What any other word loses is bounded, and counts as one more error.
    others = {other: _loss(stage, other, spill) for other in spill.wanted if other not in (word, feeder)}
    if not _with_residues(graph).isdisjoint(others):
        return False
    free = bounds.nodes(first, number, others)
    if free is None or not (bottom < free[word][0] and free[word][1] < top):
        return False
    for other in others.keys() & loop_nodes(graph):
        low, high = stage.steps[other].range
        if not (low < free[other][0] and free[other][1] < high):
            return False

    behind = sorted(weight * end for end in spill.ranges[word])
    room = bottom * _ONE - behind[0], top * _ONE - behind[1]
    # r is real, and its bounds were rounded inwards.
    low, high = free[word][0] - 1, free[word][1] + 1
    before = sorted((weight * low, weight * high))
    if room[0] < low * _ONE - before[1] and high * _ONE - before[0] < room[1]:
        return True
    gain = _filtered_gain(section_transfer(graph, stage.values).denominator, weight)
    if gain * _drive(stage, word, free[0], others) * _ONE * _ROUND_OFF < min(-room[0], room[1]):
        return True
    # The tightest bound is also the dearest: it needs new gains for the whole cascade.
    change = bounds.change(first, number, others, word, weight / _ONE)
    return change is not None and room[0] < (change[0] - 1) * _ONE and (change[1] + 1) * _ONE < room[1]


def _drive(stage: Stage, word: int, inflow: Interval, losses: dict[int, Interval]) -> float:
    """A bound on A r, in the word's LSB: all that enters its sum other than by way of itself."""
    if len(stage.steps) > _MOST_TRACED_NODES:
        return math.inf
    return _size(stage, word, word, losses, {0: max(map(abs, inflow))})


def _size(stage: Stage, index: int, word: int, losses: dict[int, Interval], known: dict[int, float]) -> float:
    """A bound on a node, less what reaches it by way of `word`."""
    if index not in known:
        node, step = stage.graph.nodes[index], stage.steps[index]
        if node.kind is Kind.RESIDUE:
            source = stage.steps[node.terms[0].operand]
            known[index] = math.ldexp(max(map(abs, error_interval(source))), source.shift)
        else:
            total = 0.0
            for multiplier, (operand, _, _) in zip(step.multipliers, node.terms, strict=True):
                if operand != word:
                    total += abs(multiplier) / (1 << step.shift) * _size(stage, operand, word, losses, known)
            error, loss = error_interval(step), losses.get(index, (0, 0))
            known[index] = total + max(map(abs, error)) + max(map(abs, loss))
    return known[index]


@lru_cache(maxsize=1024)
def _filtered_gain(denominator: Polynomial, weight: int) -> float:
    """A bound on the l1 gain of M/A, which every form of one section shares."""
    a1, a2 = (*denominator, 0, 0)[1:3]
    if (float(a1), float(a2)) != (a1, a2):
        return math.inf
    loop = Row(False, ((0, 1.0), (1, -float(a1)), (2, -float(a2))))
    filtered = Row(False, ((3, 1.0), (1, -weight / _ONE)))
    network = Row(False, ()), Row(True, ((3, 1.0),)), Row(True, ((1, 1.0),)), loop, filtered
    gains = network_gains(network, max(map(abs, roots(denominator)), default=0.0))
    return math.inf if gains is None else float(gains.from_input()[0][-1])


def _feeder(stage: Stage, word: int, spill: Spill) -> int | None:
    """A word that may saturate and goes nowhere but through one delay, with gain 1, into `word`."""
    graph = stage.graph
    if word in _with_residues(graph):
        return None
    operands = [term.operand for term in graph.nodes[word].terms]
    for delay, factor, slot in graph.nodes[word].terms:
        if delay in graph.delays and (factor, slot) == (1, None) and operands.count(delay) == 1:
            source = graph.nodes[delay].terms[0].operand
            alone = readers(graph)[source] == {delay} and readers(graph)[delay] == {word}
            if alone and source in spill.wanted and source != word:
                return source
    return None


def _loss(stage: Stage, word: int, spill: Spill) -> Interval:
    """The range of what saturation adds to a word."""
    (low, high), (least, most) = stage.steps[word].range, spill.wanted[word]
    return min(high - most, 0), max(low - least, 0)


@lru_cache(maxsize=256)
def _with_residues(graph: Graph) -> frozenset[int]:
    """The linear model would pass their overflow on to a residue, which the arithmetic does not."""
    return frozenset(node.terms[0].operand for node in graph.nodes if node.kind is Kind.RESIDUE)


@lru_cache(maxsize=1024)
def _multiplier(denominator: Polynomial) -> int | None:
    """The m nearest zero for which Re(M/A) >= 0, checked exactly. None above second order."""
    if any(denominator[3:]):
        return None
    terms = (*denominator, Fraction(0), Fraction(0))[1:3]
    one = max(term.denominator for term in terms)  # both are powers of two
    a1, a2 = (term.numerator * one // term.denominator for term in terms)
    if abs(a2) >= one or abs(a1) >= one + a2:
        return None

    def positive(m: int) -> bool:
        # Re(M conj(A)), as a quadratic in the cosine of the frequency.
        constant, linear, square = (one - a2) * _ONE - m * a1, a1 * _ONE - m * (one + a2), 2 * a2 * _ONE
        if abs(linear) < 2 * square:
            return linear * linear <= 4 * square * constant
        return constant + square >= abs(linear)

    # The m that work form an interval around -a1 / (1 + a2).
    sign, too_small, enough = -1 if a1 > 0 else 1, -1, min(abs(a1) * _ONE // (one + a2) + 1, _ONE)
    while enough - too_small > 1:
        middle = (too_small + enough) // 2
        too_small, enough = (too_small, middle) if positive(sign * middle) else (middle, enough)
    return sign * enough if positive(sign * enough) else None
