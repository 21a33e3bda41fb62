"""A plan's difference equations, in the names that the C uses."""

import re

from fxverify.firmware.plan import Addend, Assignment, Field, Plan
from fxverify.model.graph.nodes import Kind
from fxverify.model.modes import Rounding

ROUNDING_WORDS = {
    Rounding.NEAREST: "to nearest, ties upward",
    Rounding.FLOOR: "down",
    Rounding.CEIL: "up",
    Rounding.TOWARD_ZERO: "toward zero",
    Rounding.NEAREST_AWAY: "to nearest, ties away from zero",
    Rounding.NEAREST_EVEN: "to nearest, ties to even",
}


def sum_equation(plan: Plan, assignment: Assignment, fixed: bool) -> str:
    text = " ".join(_signed(addend) for addend in assignment.addends).removeprefix("+ ")
    text = re.sub("^- ", "-", text)
    node = plan.graph.nodes[assignment.nodes[0]]
    if fixed and node.kind is Kind.WORD:
        text = f"{'Q2' if node.double else 'Q'}({text})"
    if len(assignment.nodes) > 1:
        return _bare(f"{assignment.target} <- {text}, k = 0..{len(assignment.nodes) - 1}")
    return _bare(f"{assignment.target} = {text}")


def equations(plan: Plan, fixed: bool) -> list[str]:
    lines = []
    for assignment in plan.assignments:
        lines.append(sum_equation(plan, assignment, fixed))
        meaning = f"what rounding took from {assignment.name}" if fixed else "0"
        lines += [f"{plan.signal(residue)} = {meaning}" for residue in assignment.residues]
    for field in plan.states:
        lines += _array_loads(plan, field, fixed) if field.is_array else []
    plain = [_load(plan, field.members[0]) for field in plan.states if not field.is_array]
    return lines + ([",  ".join(plain)] if plain else [])


def _array_loads(plan: Plan, field: Field, fixed: bool) -> list[str]:
    if chain := plan.chain_assignment(field):
        return [sum_equation(plan, chain, fixed), _load(plan, field.members[-1])]
    shifts = f"{field.name}[k + 1] <- {field.name}[k], k = 0..{len(field.members) - 2}"
    return [_load(plan, field.members[0]), shifts]


def _load(plan: Plan, delay: int) -> str:
    return _bare(f"{plan.signal(delay)} <- {plan.signal(plan.source(delay))}")


def _signed(addend: Addend) -> str:
    gain = addend.gain or (str(abs(addend.factor)) if abs(addend.factor) != 1 else "")
    text = f"{gain} {addend.operand}".lstrip()
    if addend.uses[0].product is not None:
        text = f"R({text})"
    if addend.is_loop:
        text = f"sum({text}, k = 0..{len(addend.uses) - 1})"
    return f"{'-' if addend.factor < 0 else '+'} {text}"


def _bare(text: str) -> str:
    return re.sub(r"\b[cs]->", "", text)
