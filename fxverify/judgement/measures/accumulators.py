"""The width that each sum needs, whatever its operands hold, and the C type that has it."""

from fxverify.judgement.measured import Accumulator
from fxverify.judgement.ranges import sum_range
from fxverify.model.graph.nodes import Kind
from fxverify.model.modes import Rounding, bits_for
from fxverify.model.realization import Realization, Stage


def accumulators(realization: Realization) -> tuple[tuple[Accumulator, ...], ...]:
    """For each section, the sums that end in a word or in a wide state. Empty in floating point."""
    return tuple(_of_section(stage) for stage in realization.stages if stage.steps)


def _of_section(stage: Stage) -> tuple[Accumulator, ...]:
    graph, found = stage.graph, []
    ranges = {index: step.range for index, step in enumerate(stage.steps)}
    stored = set(graph.loads)
    for index in graph.computed:
        node, step = graph.nodes[index], stage.steps[index]
        if (node.kind is Kind.WORD and not node.edge) or (node.kind is Kind.SUM and index in stored):
            bits = step.sum_bits
            if step.shift and step.rounding not in (Rounding.FLOOR, Rounding.TOWARD_ZERO):
                constant = 1 << step.shift - (step.rounding != Rounding.CEIL)
                # A wide operand's range is rounded up to its width, which the sum's own width undoes.
                top = min(sum_range(stage, index, ranges)[1], (1 << bits - 1) - 1)
                bits = max(bits, bits_for(0, top + constant))
            width = next((width for width in (16, 32, 64) if bits <= width), None)
            found.append(Accumulator(step.sum_bits, node.name, f"int{width}_t" if width else "past int64_t"))
    return tuple(found)
