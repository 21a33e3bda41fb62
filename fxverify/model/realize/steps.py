"""Given the binary point of each word, work out every alignment, shift and width in a section."""

from collections.abc import Mapping, Sequence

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
            ends = multiplier * ranges[operand][0], multiplier * ranges[operand][1]
            low, high = low + min(ends), high + max(ends)
            multipliers.append(multiplier)
        return tuple(multipliers), aligned - frac[index], low, high

    multipliers: tuple[int, ...]
    for index in graph.growth_order:
        node = graph.nodes[index]
        if node.kind in (Kind.INPUT, Kind.WORD):
            ranges[index] = word_range(word_bits(node, arithmetic) if index else incoming.bits)
            multipliers, shift, (low, high) = (), 0, ranges[index]
        elif node.kind is Kind.RESIDUE:
            largest = (1 << (frac[index] - frac[node.terms[0].operand])) - 1
            ranges[index] = low, high = -largest, largest
            multipliers, shift = (), 0
        else:
            multipliers, shift, low, high = summed(index)
            ranges[index] = low >> shift, -(-high >> shift)
        # A rounded product rounds as the word that it flows into does.
        stated = graph.nodes[graph.destinations[index] if node.kind is Kind.PRODUCT else index].format
        steps[index] = Step(
            multipliers,
            shift,
            frac[index],
            bits_for(*ranges[index]),
            bits_for(low, high),
            None,
            stated.rounding or arithmetic.rounding,
            node.format.overflow or arithmetic.overflow,
            node.format.limits if index else incoming.limits,
        )

    for index in graph.words:
        multipliers, shift, low, high = summed(index)
        accumulator = None
        if arithmetic.accumulator_bits and not _only_narrows(graph, index):
            # A left shift to the word's point comes after the accumulator, but is in the multipliers.
            accumulator = arithmetic.accumulator_bits + max(frac[index] - sum_frac[index], 0)
        steps[index] = Step(
            multipliers,
            shift,
            frac[index],
            steps[index].bits,
            bits_for(low, high),
            accumulator,
            *steps[index][6:],
        )
    return tuple(steps[index] for index in range(len(graph.nodes)))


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
        return max(
            frac[operand] + (0 if slot is None else words[slot].frac_bits)
            for operand, _, slot in graph.nodes[index].terms
        )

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
