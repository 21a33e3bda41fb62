"""A loop that shrinks the length of its state vector each sample cannot keep overflowing.

Neither saturating nor wrapping makes a word larger in size, so this holds in both modes and in any
mix of them. Only a word that wraps within lopsided limits, as an unsigned one does, can grow by it.
"""

from fractions import Fraction

from fxverify.judgement.cycles.loop import loop_nodes
from fxverify.judgement.cycles.spill import Spill
from fxverify.judgement.ranges import sum_range
from fxverify.model.graph.nodes import Kind
from fxverify.model.modes import Overflow
from fxverify.model.realization import Stage


def loop_contracts(stage: Stage, spill: Spill) -> bool:
    """For a loop in state-space form: each delay stores its own word, a sum of the delays."""
    graph, steps, inside = stage.graph, stage.steps, loop_nodes(stage.graph)
    delays = [delay for delay in graph.delays if delay in inside]
    words = [graph.nodes[delay].terms[0].operand for delay in delays]
    if sorted(delays + words) != sorted(inside) or spill.accumulators:
        return False
    if any(graph.nodes[word].kind is not Kind.WORD for word in words):
        return False
    if any(steps[word].limits and steps[word].overflow == Overflow.WRAP for word in words):
        return False
    lsb = {index: Fraction(2) ** -steps[index].frac_bits for index in inside}
    without_state = spill.ranges | dict.fromkeys(delays, (0, 0))
    matrix, drive = [], Fraction(0)
    for word in words:
        scale, row = lsb[word] / (1 << steps[word].shift), dict.fromkeys(delays, Fraction(0))
        for multiplier, term in zip(steps[word].multipliers, graph.nodes[word].terms, strict=True):
            if term.operand in words:
                return False
            if term.operand in row:
                row[term.operand] += multiplier * scale / lsb[term.operand]
        matrix.append(row)
        drive += max(map(abs, sum_range(stage, word, without_state))) * scale + lsb[word]
    # The largest row sum of the Gram matrix bounds the squared norm, and equals it for a rotation.
    gram = [[sum((row[i] * row[j] for row in matrix), Fraction(0)) for j in delays] for i in delays]
    squared_norm = max(sum((abs(entry) for entry in row), Fraction(0)) for row in gram)
    if squared_norm >= 1:
        return False
    longest = 2 * drive / (1 - squared_norm)  # at least drive / (1 - norm)
    return all(longest <= min(map(abs, steps[word].range)) * lsb[word] for word in words)
