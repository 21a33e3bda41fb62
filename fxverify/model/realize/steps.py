"""Given the binary point of each word, work out every alignment, shift and width in a section."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from fxverify.ground.errors import UnrealizableError
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.filter import Word
from fxverify.model.graph.nodes import Graph, Kind, Node
from fxverify.model.modes import bits_for, word_range
from fxverify.model.realization import Step


def word_bits(node: Node, arithmetic: Arithmetic) -> int:
    return node.format.bits or arithmetic.bits * (1 + node.double)


def integer_steps(
    graph: Graph, words: Sequence[Word], points: Mapping[int, int], incoming: Step, arithmetic: Arithmetic
) -> tuple[Step, ...]:
    """`points` gives the fraction bits of each WORD, and `incoming` the word that the section takes."""
    points = {0: incoming.frac_bits, **points}
    frac, sum_frac = _binary_points(graph, words, points, arithmetic)
    ranges: dict[int, tuple[int, int]] = {}
    steps: dict[int, Step] = {}

    def summed(index: int) -> tuple[tuple[int, ...], int, int, int]:
        aligned = max(sum_frac[index], frac[index])
        multipliers, low, high = [], 0, 0
        for operand, factor, slot in graph.nodes[index].terms:
            if slot is None:
                multiplier = factor << (aligned - frac[operand])
            else:
                multiplier = factor * words[slot].integer << (aligned - frac[operand] - words[slot].frac_bits)
            least, most = ranges[operand]
            if multiplier < 0:
                least, most = most, least
            low, high = low + multiplier * least, high + multiplier * most
            multipliers.append(multiplier)
        return tuple(multipliers), aligned - frac[index], low, high

    multipliers: tuple[int, ...]
    ranges[0] = word_range(incoming.bits)
    for index in graph.words:
        ranges[index] = word_range(word_bits(graph.nodes[index], arithmetic))
    for index in _words_last(graph):
        node = graph.nodes[index]
        kind, stated, accumulator = node.kind, node.format, None
        if not index:
            multipliers, shift, (low, high) = (), 0, ranges[0]
        elif kind is Kind.RESIDUE:
            largest = (1 << (frac[index] - frac[node.terms[0].operand])) - 1
            ranges[index] = low, high = -largest, largest
            multipliers, shift = (), 0
        else:
            multipliers, shift, low, high = summed(index)
            if index not in ranges:
                ranges[index] = low >> shift, -(-high >> shift)
            elif arithmetic.accumulator_bits and not _only_narrows(graph, index):
                # A left shift to the word's point comes after the accumulator, but is in the multipliers.
                accumulator = arithmetic.accumulator_bits + max(frac[index] - sum_frac[index], 0)
        # A rounded product rounds as the word that it flows into does.
        rounder = graph.nodes[graph.destinations[index]].format if kind is Kind.PRODUCT else stated
        steps[index] = Step(
            multipliers,
            shift,
            frac[index],
            bits_for(*ranges[index]),
            bits_for(low, high),
            accumulator,
            rounder.rounding or arithmetic.rounding,
            stated.overflow or arithmetic.overflow,
            stated.limits if index else incoming.limits,
        )
    return tuple([steps[index] for index in range(len(graph.nodes))])


@lru_cache(maxsize=256)
def _words_last(graph: Graph) -> tuple[int, ...]:
    return *(index for index in graph.growth_order if graph.nodes[index].kind is not Kind.WORD), *graph.words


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
    graph: Graph, words: Sequence[Word], points: Mapping[int, int], arithmetic: Arithmetic
) -> tuple[dict[int, int], dict[int, int]]:
    """The fraction bits of each node's value, and of its exact sum."""
    frac, sum_frac = dict(points), dict(points)

    def finest_term(index: int) -> int:
        terms = graph.nodes[index].terms
        return max([frac[i] if slot is None else frac[i] + words[slot].frac_bits for i, _, slot in terms])

    residues = {i: node.terms[0].operand for i, node in enumerate(graph.nodes) if node.kind is Kind.RESIDUE}
    # A residue is as fine as the sum that it came from, and may feed that same sum.
    for _ in range(len(residues) + 2):
        frac |= {index: max(sum_frac[word], frac[word]) for index, word in residues.items()}
        for index in graph.growth_order:
            if index not in points and index not in residues:
                frac[index] = sum_frac[index] = finest_term(index)
                if graph.nodes[index].kind is Kind.PRODUCT:
                    stated = arithmetic.product_frac_bits
                    frac[index] = min(
                        frac[index], points[graph.destinations[index]] if stated is None else stated
                    )
        sum_frac |= {index: finest_term(index) for index in graph.words}
        if all(frac[index] >= sum_frac[word] for index, word in residues.items()):
            return frac, sum_frac
    raise UnrealizableError(
        "a residue comes back to its own sum through a coefficient, so its word would grow without end; "
        "use whole-number gains, or quantize() it"
    )
