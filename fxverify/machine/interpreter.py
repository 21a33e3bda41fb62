"""The executable specification: one node at a time, on Python integers or on NumPy scalars."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from fxverify.model.graph.nodes import Kind
from fxverify.model.modes import Overflow, confine, limit, shift_right
from fxverify.model.realization import Realization, Stage


class OverflowEvent(NamedTuple):
    """Where a word, or the accumulator before it, did not hold its value. All three count from 0."""

    sample: int
    stage: int
    node: int


class Interpreter:
    """Runs a realization sample by sample. `state` has one list for each stage, one value for each delay."""

    def __init__(self, realization: Realization, state: Sequence[Sequence[Any]] | None = None) -> None:
        self.realization = realization
        self.state = [list(row) for row in state or [stage.initial for stage in realization.stages]]
        self.values: list[list[Any]] = []  # every node of every stage, at the last sample
        self.overflows: list[OverflowEvent] = []
        self.samples = 0

    def run(self, samples: Iterable[Any]) -> list[Any]:
        return [self.step(sample) for sample in samples]

    def step(self, sample: Any) -> Any:
        fixed = self.realization.arithmetic.is_fixed
        self.values = []
        for number, stage in enumerate(self.realization.stages):
            values: list[Any] = [sample, *self.state[number]]
            values = self._fixed(number, stage, values) if fixed else self._floating(stage, values)
            self.state[number] = [values[stage.graph.nodes[i].terms[0].operand] for i in stage.graph.delays]
            self.values.append(values)
            sample = values[stage.graph.output]
        self.samples += 1
        return sample

    def _fixed(self, number: int, stage: Stage, known: list[Any]) -> list[int]:
        values = [int(value) for value in known]
        residues: dict[int, int] = {}
        for index in stage.graph.computed:
            node, step = stage.graph.nodes[index], stage.steps[index]
            if node.kind is Kind.RESIDUE:
                values.append(residues[node.terms[0].operand])
                continue
            exact = sum(m * values[t.operand] for m, t in zip(step.multipliers, node.terms, strict=True))
            held = limit(exact, step.accumulator_bits, Overflow.WRAP) if step.accumulator_bits else exact
            rounded = shift_right(held, step.shift, step.rounding)
            residues[index] = held - (rounded << step.shift)
            values.append(confine(rounded, step.range, step.overflow) if node.kind is Kind.WORD else rounded)
            if (held != exact or values[index] != rounded) and not node.edge:
                self.overflows.append(OverflowEvent(self.samples, number, index))
        return values

    def _floating(self, stage: Stage, known: list[Any]) -> list[float]:
        arithmetic = self.realization.arithmetic
        number = np.dtype(arithmetic.format).type
        with np.errstate(all="ignore"):
            values = [number(value) for value in known]
            for index in stage.graph.computed:
                node = stage.graph.nodes[index]
                total = number(0)
                terms = () if node.kind is Kind.RESIDUE else node.float_terms(arithmetic.fma)
                for position, (operand, factor, slot) in enumerate(terms):
                    gain = number(factor if slot is None else factor * stage.values[slot])
                    if position == 0:
                        total = gain * values[operand]
                    elif arithmetic.fma:
                        total = fused(gain, values[operand], total)
                    else:
                        total = total + gain * values[operand]
                values.append(number(np.float32(total)) if node.format.single else total)
        return [float(value) for value in values]


def fused(a: Any, b: Any, c: Any) -> Any:
    """`a * b + c` with one rounding, in the type of the operands."""
    number = type(c)
    if not (math.isfinite(a) and math.isfinite(b)) or a == 0 or b == 0:
        return a * b + c
    if not math.isfinite(c):
        return c
    exact = Fraction(float(a)) * Fraction(float(b)) + Fraction(float(c))
    try:
        nearest = float(exact)
    except OverflowError:
        return number(math.inf if exact > 0 else -math.inf)
    if number is np.float32 and nearest != exact and not np.float64(nearest).view(np.int64) & 1:
        # Rounding to odd first keeps the second rounding from seeing a false tie.
        nearest = math.nextafter(nearest, math.inf if exact > nearest else -math.inf)
    return number(nearest)
