"""A section in floating point. Every operation is a call, so that it rounds exactly as the engine does."""

from collections.abc import Sequence

import numpy as np

from fxverify.firmware.c_text import float_literal
from fxverify.firmware.operations import Code, Op, gain_name
from fxverify.firmware.plan import Addend, Assignment, Field, Plan
from fxverify.firmware.section import SectionPrinter
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.realization import Stage

FLOAT_TYPES = {"float32": "float", "float64": "double"}


class FloatingPoint(SectionPrinter):
    is_fixed = False

    def __init__(self, plan: Plan, stage: Stage, arithmetic: Arithmetic) -> None:
        super().__init__(plan, stage)
        self._arithmetic, self._type = arithmetic, FLOAT_TYPES[arithmetic.format]

    def state_type(self, delay: int) -> str:
        return self._type

    def copied(self, source: int, delay: int) -> str:
        return self.plan.signal(source)

    def assign(self, assignment: Assignment) -> None:
        self._add_up(assignment.target, assignment.addends, self.code)
        for residue in assignment.residues:
            self.code.add(f"const {self._type} {self.plan.signal(residue)} = {self._literal(0)};")

    def load_chain(self, assignment: Assignment, field: Field) -> None:
        total, body = self.names.claim(f"{assignment.name}_sum"), Code()
        self._add_up(total, assignment.addends, body)
        body.add(f"{assignment.target} = {total};")
        self.code.loop(len(assignment.nodes), body)

    def _add_up(self, total: str, addends: Sequence[Addend], code: Code) -> None:
        first, *rest = addends
        if rest and not rest[0].is_loop and not self._arithmetic.fma and self._is_plain(rest[0]):
            first, rest[0] = rest[0], first  # the same sum, but now one instruction can multiply and add
        gain = self._gain(first)
        start = (
            f"multiply({gain}, {first.operand})"
            if isinstance(gain, str)
            else "-" * (gain < 0) + first.operand
        )
        code.add(f"{'' if rest else 'const '}{self._type} {total} = {start};")
        code.count(*[Op.FLOAT_MULTIPLY] * isinstance(gain, str))
        for addend in rest:
            body, gain = Code(), self._gain(addend)
            operand = (addend.is_loop and self.moving(addend.uses, body)) or addend.operand
            if not isinstance(gain, str):
                body.add(f"{total} = {'add' if gain > 0 else 'subtract'}({total}, {operand});", Op.FLOAT_ADD)
            elif self._arithmetic.fma:
                body.add(f"{total} = fused({gain}, {operand}, {total});", Op.FLOAT_FUSED)
            else:
                body.add(
                    f"{total} = add_product({total}, {gain}, {operand});", Op.FLOAT_MULTIPLY, Op.FLOAT_ADD
                )
            if addend.is_loop:
                code.loop(len(addend.uses), body)
            else:
                code.extend(body)

    @staticmethod
    def _is_plain(addend: Addend) -> bool:
        return addend.gain is None and abs(addend.factor) == 1

    def _gain(self, addend: Addend) -> str | int:
        """With its sign; 1 or -1 needs no product. Zero does, for infinities and the sign of zero."""
        values = [u.factor * (1 if u.slot is None else self.stage.values[u.slot]) for u in addend.uses]
        if set(values) in ({1}, {-1}):
            return int(values[0])
        literals = [self._literal(value) for value in values]
        if addend.uses[0].slot is None:
            return literals[0]
        return self.gains.read(
            gain_name(self.coefficient_name(addend.uses), addend.factor < 0), self._type, literals
        )

    def _literal(self, value: float) -> str:
        return float_literal(float(np.array(value, self._arithmetic.format)), self._arithmetic.format)
