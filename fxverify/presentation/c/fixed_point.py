"""Fixed-point sums as C statements, each in the narrowest type that cannot overflow.

A sum is signed where the exact result fits. Where only its low bits matter (a wrapping accumulator, or
wrapping words) it is unsigned, since C defines that overflow. Anything else uses the multi-word type.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from fxverify.ground.errors import InputError
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.graph.nodes import Kind
from fxverify.model.modes import Overflow, Rounding, bits_for, word_range
from fxverify.model.realization import Stage, Step
from fxverify.presentation.c.c_text import for_loop, integer_literal
from fxverify.presentation.c.integer_types import INT64, WIDE, IntegerType, Value, holding
from fxverify.presentation.c.plan import Addend, Assignment, Field, Plan, Use
from fxverify.presentation.c.table import Table

WIDEST_SUM = 512
_NEEDS_SIGN = (Rounding.TOWARD_ZERO, Rounding.NEAREST_AWAY)


class _Reach(NamedTuple):
    """The range of an exact result, and how many bits rounding then drops."""

    low: int
    high: int
    shift: int

    @property
    def bits(self) -> int:
        return bits_for(self.low, self.high)

    @property
    def rounded(self) -> tuple[int, int]:
        return self.low >> self.shift, -(-self.high >> self.shift)

    def has_room_for_half(self, working: IntegerType) -> bool:
        return bits_for(0, self.high + (1 << self.shift >> 1)) <= working.bits


class FixedPoint:
    """Prints one plan for all the stages that share it."""

    def __init__(self, plan: Plan, stages: Sequence[Stage], arithmetic: Arithmetic, table: Table) -> None:
        self._plan, self._stages, self._arithmetic, self._table = plan, stages, arithmetic, table
        self._storage = cache(self._storage_for)
        self._gain_type = holding(arithmetic.coefficient_bits or arithmetic.bits)
        self.wide_bits = 0  # what the multi-word type must hold; 0 if it is not used
        self.cramped: set[int] = set()  # widths in which some sum has no room to add half before a shift

    def signal_type(self, index: int) -> str:
        return str(self._signal(index).type)

    def coefficient_column(self, field: Field) -> tuple[str, list[list[str]]]:
        rows = [[integer_literal(s.words[slot].integer) for slot in field.members] for s in self._stages]
        return str(self._gain_type), rows

    def copy(self, source: int, delay: int) -> str:
        return self._signal(source).promoted(self._signal(delay).type).text

    def statements(self, assignment: Assignment, result: int) -> list[str]:
        """Compute the sum, and store it in the type of node `result`."""
        reaches = self._reaches(assignment)
        sum_type, stored = self._sum_type(assignment, reaches), self._signal(result).type
        is_local = len(assignment.nodes) == 1
        if is_local and self._plan.graph.nodes[result].kind is Kind.SUM and sum_type == stored:
            return self._accumulate(assignment, Value(assignment.target, sum_type))

        total = Value(self._plan.locals.claim(f"{assignment.name}_sum"), sum_type)
        lines = self._accumulate(assignment, total)
        held = self._after_accumulator(assignment, total, reaches)
        if held != total or not all(r.has_room_for_half(held.type) for r in reaches):
            self.cramped.add(held.type.bits)
        if held != total and assignment.residues:
            name = self._plan.locals.claim(f"{assignment.name}_held")
            lines.append(f"const {held.type} {name} = {held.text};")
            held = Value(name, held.type)

        shift = self._by_node(assignment, "shift", lambda step: step.shift)
        value = self._limited(assignment, held if shift == "0" else held.through("round", shift), reaches)
        lines.append(f"{f'const {stored} ' * is_local}{assignment.target} = {value.promoted(stored).text};")
        for index in assignment.residues:
            residue = self._signal(index)
            taken = held.through("residue", shift).promoted(residue.type)
            lines.append(f"const {residue.type} {residue.text} = {taken.text};")
        return lines

    def _accumulate(self, assignment: Assignment, total: Value) -> list[str]:
        lines: list[str] = []
        for addend in assignment.addends:
            term, negative = self._term(assignment, addend, total.type), addend.factor < 0
            if not lines and not negative:
                lines.append(f"{total.type} {total.text} = {term.text};")
                continue
            if not lines:
                lines.append(f"{total.type} {total.text} = {'wide_from(0)' if total.type.is_wide else 0};")
            if total.type.is_wide:
                line = f"{total.text} = {total.through('subtract' if negative else 'add', term.text).text};"
            else:
                line = f"{total.text} {'-' if negative else '+'}= {term.text};"
            lines += for_loop(len(addend.uses), [line]) if addend.is_loop else [line]
        return lines

    def _term(self, assignment: Assignment, addend: Addend, sum_type: IntegerType) -> Value:
        """The product, rounded if products are, and moved to the sum's binary point. Its sign is left out."""
        part = (addend.gain or addend.operand).split(">")[-1].split("[")[0]
        label = part if part == assignment.name else f"{assignment.name}_{part}"
        products = [_product_reach(stage, use) for stage in self._stages for use in addend.uses]
        bits = max(product.bits for product in products)
        drop = self._by_use(f"{label}_shift", addend, _dropped_bits)
        if drop != "0":
            working = self._working_type(max(bits, *(product.shift + 1 for product in products)))
            value = self._product(addend, working).through("round", drop)
            if not all(product.has_room_for_half(working) for product in products):
                self.cramped.add(working.bits)
        else:
            value = self._product(addend, INT64 if sum_type.is_wide and bits <= 64 else sum_type)
        value = value.promoted(sum_type)
        align = self._by_use(f"{label}_align", addend, _alignment)
        if align == "0":
            return value
        if sum_type.signed:
            return Value(f"{sum_type.helper('shift_left')}({value.text}, {align})", sum_type)
        return Value(f"{value.bracketed} << {align}", sum_type, compound=True)

    def _product(self, addend: Addend, working: IntegerType) -> Value:
        operand = Value(addend.operand, self._signal(addend.uses[0].operand).type)
        if addend.gain is None and abs(addend.factor) == 1:
            return operand.promoted(working)
        if abs(addend.factor) >= 2**63:
            raise InputError(
                f"The whole-number gain {addend.factor} is too large for a C integer. Make it a coefficient."
            )
        gain = Value(
            addend.gain or str(abs(addend.factor)), self._gain_type if addend.gain else IntegerType(0)
        )
        if working.is_wide:
            return operand.to(WIDE).through("multiply", gain.text)
        return Value(f"{gain.to(working).text} * {operand.promoted(working).text}", working, compound=True)

    def _reaches(self, assignment: Assignment) -> list[_Reach]:
        """For each stage and node, a range that holds every partial sum, and every term before its sign."""
        reaches = []
        for stage in self._stages:
            sums = dict.fromkeys(assignment.nodes, (0, 0))
            terms = dict(sums)
            for use in (use for addend in assignment.addends for use in addend.uses):
                low, high = (end << _alignment(stage, use) for end in _product_reach(stage, use).rounded)
                terms[use.node] = min(terms[use.node][0], low), max(terms[use.node][1], high)
                low, high = (-high, -low) if use.factor < 0 else (low, high)
                sums[use.node] = sums[use.node][0] + low, sums[use.node][1] + high
            for node in assignment.nodes:
                ends = sums[node] + terms[node]
                reaches.append(_Reach(min(ends), max(ends), stage.steps[node].shift))
        return reaches

    def _sum_type(self, assignment: Assignment, reaches: list[_Reach]) -> IntegerType:
        wraps = self._arithmetic.overflow == Overflow.WRAP and self._arithmetic.rounding not in _NEEDS_SIGN
        wraps = wraps and self._plan.graph.nodes[assignment.nodes[0]].kind is Kind.WORD
        uses = [use for addend in assignment.addends for use in addend.uses]
        steps = [stage.steps[node] for stage in self._stages for node in assignment.nodes]
        # A shift must be shorter than its type, even where it moves only zeros.
        whole = mattering = 1 + max(_alignment(stage, use) for stage in self._stages for use in uses)
        for step, reach in zip(steps, reaches, strict=True):
            kept = min(reach.bits, step.accumulator_bits or reach.bits)
            kept = min(kept, step.shift + step.bits) if wraps else kept
            whole, mattering = max(whole, reach.bits, step.shift + 1), max(mattering, kept, step.shift + 1)
        width = holding(mattering, at_least=32)
        if width.is_wide or whole <= width.bits:
            return self._working_type(whole)
        return width._replace(signed=False)

    def _after_accumulator(self, assignment: Assignment, total: Value, reaches: list[_Reach]) -> Value:
        """The sum as a signed number, wrapped as the accumulator would."""
        room = max(reach.bits for reach in reaches)
        room = room if total.type.is_wide else min(room, total.type.bits)
        bits = self._by_node(assignment, "wrap", lambda step: min(step.accumulator_bits or room, room))
        signed = total.type._replace(signed=True)
        return total.to(signed) if bits == str(room) else _wrapped(total, bits)

    def _limited(self, assignment: Assignment, value: Value, reaches: list[_Reach]) -> Value:
        """Saturated or wrapped, unless no operands could make it overflow."""
        if self._plan.graph.nodes[assignment.nodes[0]].kind is not Kind.WORD:
            return value
        bits = self._stages[0].steps[assignment.nodes[0]].bits
        floors = self._arithmetic.rounding == Rounding.FLOOR
        # By width and not by range, since a wrapped sum may land anywhere in its width.
        reach = max(max(each.bits - each.shift, 1) + bool(each.shift and not floors) for each in reaches)
        if bits >= (reach if value.type.is_wide else min(reach, value.type.bits)):
            return value
        if self._arithmetic.overflow == Overflow.WRAP:
            return _wrapped(value, str(bits))
        return value.through("saturate", str(bits))

    def _working_type(self, bits: int) -> IntegerType:
        if bits > WIDEST_SUM:
            raise InputError(
                f"One sum needs {bits} bits, because its terms differ so much in size; the C holds at most "
                f"{WIDEST_SUM}. Spread the gain over the sections, or use --scaling none."
            )
        if bits > 64:
            self.wide_bits = max(self.wide_bits, bits)
        return holding(bits, at_least=32)

    def _signal(self, index: int) -> Value:
        return Value(self._plan.signal(index), self._storage(self._plan.stored_with(index)[0]))

    def _storage_for(self, index: int) -> IntegerType:
        bits = max(stage.steps[i].bits for stage in self._stages for i in self._plan.stored_with(index))
        return self._working_type(bits) if bits > 64 else holding(bits)

    def _by_node(self, assignment: Assignment, suffix: str, amount: Callable[[Step], int]) -> str:
        rows = [[amount(stage.steps[node]) for node in assignment.nodes] for stage in self._stages]
        return self._table.amount(f"{assignment.name}_{suffix}", rows)

    def _by_use(self, name: str, addend: Addend, amount: Callable[[Stage, Use], int]) -> str:
        return self._table.amount(name, [[amount(s, use) for use in addend.uses] for s in self._stages])


def _wrapped(value: Value, bits: str) -> Value:
    """The low `bits` as a signed number."""
    if value.type.is_wide:
        return value.through("wrap", bits)
    wrapped = value.to(value.type._replace(signed=False)).through("wrap", bits)
    return Value(wrapped.text, value.type._replace(signed=True))


def _product_reach(stage: Stage, use: Use) -> _Reach:
    """Of the gain times any operand. It also holds each of the two, which C converts before it multiplies."""
    gain = (abs(use.factor) if use.slot is None else stage.words[use.slot].integer) or 1
    low, high = word_range(max(stage.steps[use.operand].bits, 2))
    ends = gain * low, gain * high, low, high
    return _Reach(min(ends), max(ends), _dropped_bits(stage, use))


def _dropped_bits(stage: Stage, use: Use) -> int:
    return 0 if use.product is None else stage.steps[use.product].shift


def _alignment(stage: Stage, use: Use) -> int:
    """How far left a term moves to reach the binary point of its sum."""
    step = stage.steps[use.node]
    gain_point = 0 if use.slot is None else stage.words[use.slot].frac_bits
    term_point = stage.steps[use.operand].frac_bits + gain_point - _dropped_bits(stage, use)
    return step.frac_bits + step.shift - term_point
