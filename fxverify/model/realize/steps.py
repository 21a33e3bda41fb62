"""Given the binary point of each word, work out every alignment, shift and width in a section."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from fxverify.ground.errors import UnrealizableError
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.filter import Word
from fxverify.model.graph.nodes import Graph, Kind, Node, Term
from fxverify.model.modes import bits_for, word_range
from fxverify.model.realization import Step


def word_bits(node: Node, arithmetic: Arithmetic) -> int:
    return node.format.bits or arithmetic.bits * (1 + node.double)


def integer_steps(
    graph: Graph, words: Sequence[Word], points: Mapping[int, int], incoming: Step, arithmetic: Arithmetic
) -> tuple[Step, ...]:
    """`points` gives the fraction bits of each WORD, and `incoming` the word that the section takes."""
    points, plan = {0: incoming.frac_bits, **points}, _plan(graph)
    frac, sum_frac = _binary_points(graph, plan, words, points, arithmetic)
    ranges = {index: word_range(word_bits(graph.nodes[index], arithmetic)) for index in graph.words}
    ranges[0] = word_range(incoming.bits)
    steps, usual_rounding, usual_overflow = (
        [incoming] * len(graph.nodes),
        arithmetic.rounding,
        arithmetic.overflow,
    )
    for index, terms, is_delay, accumulates, rounding, overflow, limits in plan.nodes:
        point, accumulator, multipliers, shift = frac[index], None, [], 0
        if is_delay:
            multipliers.append(1)
            ranges[index] = low, high = ranges[terms[0].operand]
        elif not index:
            (low, high), limits = ranges[0], incoming.limits
        elif index in plan.residues:
            largest = (1 << (point - frac[terms[0].operand])) - 1
            ranges[index] = low, high = -largest, largest
        else:
            aligned = max(sum_frac[index], point)
            shift, low, high = aligned - point, 0, 0
            for operand, factor, slot in terms:
                if slot is None:
                    multiplier = factor << (aligned - frac[operand])
                else:
                    word = words[slot]
                    multiplier = factor * word.integer << (aligned - frac[operand] - word.frac_bits)
                least, most = ranges[operand]
                if multiplier < 0:
                    least, most = most, least
                low += multiplier * least
                high += multiplier * most
                multipliers.append(multiplier)
            if index not in ranges:
                ranges[index] = low >> shift, -(-high >> shift)
            elif accumulates and arithmetic.accumulator_bits:
                # A left shift to the word's point comes after the accumulator, but is in the multipliers.
                accumulator = arithmetic.accumulator_bits + max(point - sum_frac[index], 0)
        sum_bits = bits_for(low, high)
        steps[index] = Step(
            tuple(multipliers),
            shift,
            point,
            sum_bits if is_delay else bits_for(*ranges[index]),
            sum_bits,
            accumulator,
            rounding or usual_rounding,
            overflow or usual_overflow,
            limits,
        )
    return tuple(steps)


class _Node(NamedTuple):
    place: int
    terms: tuple[Term, ...]
    is_delay: bool
    accumulates: bool
    rounding: str | None
    overflow: str | None
    limits: tuple[int, int] | None


class _Plan(NamedTuple):
    """What a graph settles for every width and coefficient."""

    nodes: tuple[_Node, ...]  # each after those that set its width, and the words last
    unquantized: tuple[_Node, ...]  # those whose binary point follows from their terms'
    residues: dict[int, int]  # and the word of each
    products: dict[int, int]  # the rounded ones, and the word that each flows into


@lru_cache(maxsize=256)
def _plan(graph: Graph) -> _Plan:
    def of_kind(kind: Kind) -> list[int]:
        return [index for index, node in enumerate(graph.nodes) if node.kind is kind]

    residues = {index: graph.nodes[index].terms[0].operand for index in of_kind(Kind.RESIDUE)}
    products, nodes = {index: graph.destinations[index] for index in of_kind(Kind.PRODUCT)}, []
    for index in (*(i for i in graph.growth_order if graph.nodes[i].kind is not Kind.WORD), *graph.words):
        node = graph.nodes[index]
        accumulates = node.kind is Kind.WORD and not _only_narrows(graph, index)
        # A rounded product rounds as the word that it flows into does.
        rounding = graph.nodes[products.get(index, index)].format.rounding
        modes = rounding, node.format.overflow, node.format.limits
        nodes.append(_Node(index, node.terms, node.kind is Kind.DELAY, accumulates, *modes))
    given = {0, *graph.words, *residues}
    return _Plan(tuple(nodes), tuple(node for node in nodes if node.place not in given), residues, products)


def _only_narrows(graph: Graph, index: int) -> bool:
    """Whether a word is just another word, requantized, and so never passes through the accumulator."""
    first, *rest = graph.nodes[index].terms
    if rest or first.is_product:
        return False
    source = graph.nodes[first.operand]
    while source.kind is Kind.DELAY:
        source = graph.nodes[source.terms[0].operand]
    return source.kind in (Kind.INPUT, Kind.WORD)


def _binary_points(
    graph: Graph, plan: _Plan, words: Sequence[Word], points: dict[int, int], arithmetic: Arithmetic
) -> tuple[dict[int, int], dict[int, int]]:
    """The fraction bits of each node's value, and of its exact sum."""
    frac, sum_frac, stated = points.copy(), points.copy(), arithmetic.product_frac_bits

    def finest(terms: tuple[Term, ...]) -> int:
        return max([frac[i] if slot is None else frac[i] + words[slot].frac_bits for i, _, slot in terms])

    # A residue is as fine as the sum that it came from, and may feed that same sum.
    for _ in range(len(plan.residues) + 2):
        for index, word in plan.residues.items():
            frac[index] = max(sum_frac[word], frac[word])
        for node in plan.unquantized:
            index, terms, is_delay = node[:3]
            frac[index] = sum_frac[index] = frac[terms[0].operand] if is_delay else finest(terms)
            if index in plan.products:
                frac[index] = min(frac[index], points[plan.products[index]] if stated is None else stated)
        for index in graph.words:
            sum_frac[index] = finest(graph.nodes[index].terms)
        if not plan.residues or all(frac[index] >= sum_frac[word] for index, word in plan.residues.items()):
            return frac, sum_frac
    raise UnrealizableError(
        "a residue comes back to its own sum through a coefficient, so its word would grow without end; "
        "use whole-number gains, or quantize() it"
    )
