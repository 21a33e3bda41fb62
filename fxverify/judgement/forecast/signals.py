"""What rounding the signals does at any width, from one realization with very wide words."""

import math

import numpy as np

from fxverify.ground.lazy import lazy
from fxverify.judgement.cycles.stuck import stuck_output
from fxverify.judgement.measures.error_bound import roundoff_span
from fxverify.judgement.overflow.proof import headroom
from fxverify.model.graph.nodes import Kind
from fxverify.model.linear.gains import Array, Gains
from fxverify.model.linear.model import dropped_bits, linear_model, rounding_errors
from fxverify.model.realization import Realization

# Wide enough to hold any filter, and narrow enough to round 0.9999999999999998 to 1.
WIDE = 50
_MANY_LSB = 32


class Signals:
    """Errors are for words of no bits: halve an amplitude for each bit."""

    def __init__(self, wide: Realization, gains: Gains) -> None:
        self._wide, self._gains, self._model = wide, gains, linear_model(wide)

    @lazy
    def noise(self) -> Array:
        """The power that each section's rounding adds at the output, if it is white.

        Words with a format of their own are left out, and so is a section with no loop after such an input.
        """
        arithmetic, model = self._wide.arithmetic, self._model
        energy, powers = self._gains.to_row(model.output)[1].tolist(), np.zeros(len(self._wide.stages))
        for number, (stage, offset) in enumerate(zip(self._wide.stages, model.offsets, strict=True)):
            graph = stage.graph
            if arithmetic.input_format and graph.flow_order is not None:
                continue
            for index, (node, step) in enumerate(zip(graph.nodes, stage.steps, strict=True)):
                word = graph.nodes[graph.destinations[index]] if node.kind is Kind.PRODUCT else node
                own = word.edge or word.format.bits or word.format.frac_bits is not None
                if step.shift and model.live[offset + index] and not own:
                    variance = (1 - 4.0 ** -dropped_bits(step)) / 12 * 4.0 ** (WIDE - step.frac_bits)
                    powers[number] += variance * energy[offset + index]
        return powers

    @lazy
    def input_noise(self) -> float:
        """The same for the rounding of the input."""
        energy = float(self._gains.to_row(self._model.output)[1][0])
        return 0.0 if self._wide.arithmetic.input_format else energy / 3

    @lazy
    def worst_error(self) -> float:
        """The most that round-off can add at the output, the input's included."""
        span, gain = roundoff_span(self._wide), float(self._gains.from_input()[0][self._model.output])
        return math.ldexp(span.size, WIDE) + gain if span else math.inf

    @lazy
    def stuck(self) -> float:
        """An output that silence can hold. One of a few LSB depends on the luck of the coefficients."""
        lsb = stuck_output(self._wide)
        return math.ldexp(lsb, WIDE - self._wide.output_frac_bits) if lsb >= _MANY_LSB else 0.0

    @lazy
    def use(self) -> float:
        """The largest share of a word's range that the signal may take."""
        return max((word.use for word in headroom(self._wide, self._wide.arithmetic.input_peak)), default=0.0)

    @lazy
    def errors_use(self) -> float:
        """The same for round-off."""
        below, above = self._gains.ranges(*(side * self._model.live for side in rounding_errors(self._wide)))
        steps = ((self._wide.stages[stage].steps[node], row) for stage, node, row in self._model.words)
        return max(
            math.ldexp(max(-below[row], above[row]), WIDE + step.frac_bits - step.bits + 1)
            for step, row in steps
        )
