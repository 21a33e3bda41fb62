"""Floating-point sums as C statements. Every operation is a call, so that it rounds exactly once."""

from collections.abc import Sequence

import numpy as np

from fxverify.model.arithmetic import Arithmetic
from fxverify.model.realization import Stage
from fxverify.presentation.c.c_text import float_literal, for_loop
from fxverify.presentation.c.plan import Addend, Assignment, Field, Plan

FLOAT_TYPES = {"float32": "float", "float64": "double"}


class FloatingPoint:
    """Prints one plan for all the stages that share it."""

    def __init__(self, plan: Plan, stages: Sequence[Stage], arithmetic: Arithmetic) -> None:
        self._plan, self._stages, self._arithmetic = plan, stages, arithmetic
        self._type = FLOAT_TYPES[arithmetic.format]

    def signal_type(self, index: int) -> str:
        return self._type

    def coefficient_column(self, field: Field) -> tuple[str, list[list[str]]]:
        return self._type, [[self._literal(s.values[slot]) for slot in field.members] for s in self._stages]

    def copy(self, source: int, delay: int) -> str:
        return self._plan.signal(source)

    def statements(self, assignment: Assignment, result: int) -> list[str]:
        first, *rest = assignment.addends
        is_local = len(assignment.nodes) == 1
        total = assignment.target if is_local else self._plan.locals.claim(f"{assignment.name}_sum")
        lines = [
            f"{'' if rest else 'const '}{self._type} {total} = {'-' * (first.factor < 0)}{self._term(first)};"
        ]
        for addend in rest:
            line = f"{total} = {self._added(total, addend)};"
            lines += for_loop(len(addend.uses), [line]) if addend.is_loop else [line]
        if not is_local:
            lines.append(f"{assignment.target} = {total};")
        return lines + [
            f"const {self._type} {self._plan.signal(residue)} = {self._literal(0)};"
            for residue in assignment.residues
        ]

    def _added(self, total: str, addend: Addend) -> str:
        if self._arithmetic.fma and (gain := self._gain(addend)):
            return f"fused({'-' * (addend.factor < 0)}{gain}, {addend.operand}, {total})"
        return f"{'subtract' if addend.factor < 0 else 'add'}({total}, {self._term(addend)})"

    def _term(self, addend: Addend) -> str:
        gain = self._gain(addend)
        return f"multiply({gain}, {addend.operand})" if gain else addend.operand

    def _gain(self, addend: Addend) -> str | None:
        return addend.gain or (None if abs(addend.factor) == 1 else self._literal(abs(addend.factor)))

    def _literal(self, value: float) -> str:
        return float_literal(float(np.array(value, self._arithmetic.format)), self._arithmetic.format)
