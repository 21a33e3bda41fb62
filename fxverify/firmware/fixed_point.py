"""A section in fixed point: each node's terms as parts of a sum, with what is proved of their ranges."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_

from fxverify.firmware.integer_types import INT32, IntegerType, Value, holding
from fxverify.firmware.operations import Code, Op, gain_name
from fxverify.firmware.plan import Assignment, Field, Plan, Use
from fxverify.firmware.proved import Ranges
from fxverify.firmware.quantizer import Quantizer, Sum
from fxverify.firmware.section import SectionPrinter
from fxverify.firmware.sums import Part
from fxverify.judgement.ranges import Interval, sum_range
from fxverify.model.graph.nodes import Kind
from fxverify.model.modes import Overflow, bits_for
from fxverify.model.realization import Stage

_MOST_PIECES = 8


class FixedPoint(SectionPrinter):
    is_fixed = True

    def __init__(
        self, plan: Plan, stage: Stage, ranges: Ranges, stored: Callable[[int], IntegerType]
    ) -> None:
        super().__init__(plan, stage)
        self._ranges, self._stored = ranges, stored
        self.quantizer = Quantizer(self.gains, self.names)

    def state_type(self, delay: int) -> str:
        return str(self._stored(delay))

    def signal(self, index: int, stepping: bool = False) -> Value:
        is_state = index in self.stage.graph.delays
        return Value(
            self.plan.signal(index, stepping), self._stored(index) if is_state else self._local(index)
        )

    def copied(self, source: int, delay: int) -> str:
        return self.signal(source).promoted(self._stored(delay)).text

    def assign(self, assignment: Assignment) -> None:
        (index,) = assignment.nodes
        residues = [residue for residue in assignment.residues if residue in self.needed]
        runs = [run for addend in assignment.addends for run in self._runs(addend.uses, index)]
        # The oldest samples go first, so that their registers come free.
        runs.sort(key=lambda run: -self.plan.ages.get(run[0].operand, 0) if len(run) == 1 else 1)
        parts = [part for run in runs if (part := self._part(run, is_summed=len(run) > 1))]
        node = self._sum(assignment.name, self._factored(parts), [index])._replace(has_residue=bool(residues))
        value, residue = self.quantizer.write(node, self.code)
        self._declare(self.signal(index), value, self.code)
        for each in residues:
            assert residue is not None
            self._declare(self.signal(each), residue, self.code)

    def load_chain(self, assignment: Assignment, field: Field) -> None:
        def likeness(k: int) -> object:
            step = self.stage.steps[assignment.nodes[k]]
            terms = [self._likeness(addend.uses[k]) for addend in assignment.addends]
            width = step.bits if self.stage.graph.nodes[assignment.nodes[k]].kind is Kind.WORD else None
            alike = step._replace(multipliers=(), frac_bits=0, bits=0, sum_bits=0)
            return alike, width, terms, assignment.nodes[k] in self._ranges.idle

        for _, group in itertools.groupby(range(len(assignment.nodes)), key=likeness):
            run, body = list(group), Code()
            terms = ([addend.uses[k] for k in run] for addend in assignment.addends)
            parts = [part for uses in terms if (part := self._part(uses, is_summed=False))]
            node = self._sum(assignment.name, parts, [assignment.nodes[k] for k in run])
            target = self.signal(field.members[run[0]], stepping=len(run) > 1)
            body.add(f"{target.text} = {self.quantizer.write(node, body).value.promoted(target.type).text};")
            if len(run) > 1:
                self.code.loop(len(run), body)
            else:
                self.code.extend(body)

    def _sum(self, name: str, parts: Sequence[Part], nodes: Sequence[int]) -> Sum:
        step = max((self.stage.steps[index] for index in nodes), key=lambda step: step.bits)
        is_word = self.stage.graph.nodes[nodes[0]].kind is Kind.WORD
        return Sum(name, parts, step, is_word, self._hull(nodes) if nodes[0] in self._ranges.idle else None)

    def _runs(self, uses: Sequence[Use], index: int) -> list[list[Use]]:
        """The taps of a loop, parted where they are not alike, or where 64 bits would not hold more."""
        runs = [list(run) for _, run in itertools.groupby(uses, key=self._likeness)]
        is_modular = index in self._ranges.idle or self.stage.steps[index].overflow == Overflow.WRAP
        if len(uses) == 1 or is_modular or bits_for(*sum_range(self.stage, index, self._ranges.of)) <= 64:
            return runs
        pieces: list[list[Use]] = []
        for run in runs:
            room = -1
            for use in run:
                size = abs(self._gain(use)) * max(map(abs, self._ranges.of[use.operand]))
                if size > room:
                    pieces.append([])
                    room = 2**63 - 1
                pieces[-1].append(use)
                room -= size
        return pieces if len(pieces) <= _MOST_PIECES else runs

    def _part(self, uses: Sequence[Use], *, is_summed: bool) -> Part | None:
        """One term, or one for each k. None if it is always zero."""
        first, before = uses[0], Code()
        gains, reach = tuple(map(self._gain, uses)), self._hull([use.operand for use in uses])
        if not any(gains):
            return None
        operand = self.signal(first.operand, stepping=uses[-1].operand != first.operand)
        if is_summed and (tap := self.moving(uses, before)):
            operand = operand._replace(text=tap)
        name = "" if first.slot is None else self.coefficient_name(uses)
        if first.product is not None:
            inner = _simplest(Part(operand, reach, gains, self._level(first.product, first), name))
            products = [use.product for use in uses if use.product is not None]
            reach = self._hull(products)
            operand = Value(self.names.claim(f"{name}_product"), holding(bits_for(*reach), at_least=32))
            value = self.quantizer.write(self._sum(operand.text, [inner], products), before).value
            self._declare(operand, value, before)
            gains, name = (1,) * len(uses), ""
        level = self._level(first.node, first)
        if first.factor < 0 and min(gains) == -(2**63):  # which has no negative in C
            negated = operand.to(holding(65))
            operand = Value(f"wide_subtract(wide_from(0), {negated.text})", negated.type)
            reach = -reach[1], -reach[0]
            self.quantizer.wide_bits = max(self.quantizer.wide_bits, bits_for(*reach), 65)
        elif first.factor < 0:
            gains, name = tuple(-gain for gain in gains), name and gain_name(name, negated=True)
        return _simplest(
            Part(operand, reach, gains, level, name, is_summed, before if before.lines else None)
        )

    def _factored(self, parts: Sequence[Part]) -> list[Part]:
        """Terms with one gain, such as a symmetric numerator's, share a product if their sum fits 32 bits."""
        kept: list[Part] = []
        for part in parts:
            merged = ((place, _merged(other, part)) for place, other in enumerate(kept))
            if found := next(((place, both) for place, both in merged if both), None):
                kept[found[0]] = found[1]
                self.code.count(Op.ADD_32)
            else:
                kept.append(part)
        return kept

    def _gain(self, use: Use) -> int:
        return abs(use.factor) if use.slot is None else self.stage.words[use.slot].integer

    def _level(self, node: int, use: Use) -> int:
        """How far left a term moves to reach the binary point of the sum in `node`."""
        steps = self.stage.steps
        if use.product not in (None, node):
            assert use.product is not None
            point = steps[use.product].frac_bits
        else:
            point = steps[use.operand].frac_bits
            point += 0 if use.slot is None else self.stage.words[use.slot].frac_bits
        return steps[node].frac_bits + steps[node].shift - point

    def _likeness(self, use: Use) -> object:
        """Taps that agree in this can share a loop."""
        if use.product is None:
            return self._level(use.node, use)
        product = self.stage.steps[use.product]
        return self._level(use.node, use), self._level(use.product, use), product.shift, product.rounding

    def _hull(self, nodes: Sequence[int]) -> Interval:
        lows, highs = zip(*(self._ranges.of[index] for index in nodes), strict=True)
        return min(lows), max(highs)

    def _local(self, index: int) -> IntegerType:
        bits = bits_for(*self._ranges.of[index]) if index else self.stage.steps[0].bits
        is_word = self.stage.graph.nodes[index].kind is Kind.WORD
        return holding(self.stage.steps[index].bits if is_word else bits, at_least=32)

    def _declare(self, target: Value, value: Value, code: Code) -> None:
        code.add(f"const {target.type} {target.text} = {value.promoted(target.type).text};")


def _simplest(part: Part) -> Part:
    """A power of two is only a shift. So are the low zeros of a gain that no C integer holds."""
    pattern = reduce(or_, part.gains)
    zeros = (pattern & -pattern).bit_length() - 1
    odd = replace(part, gains=tuple(gain >> zeros for gain in part.gains), level=part.level + zeros)
    if set(odd.gains) in ({1}, {-1}):
        return replace(odd, name="")
    return odd if part.gain_bits > 64 or not part.name else part


def _merged(first: Part, second: Part) -> Part | None:
    if any(not part.name or part.is_summed or part.before for part in (first, second)):
        return None
    if (abs(first.gains[0]), first.level) != (abs(second.gains[0]), second.level):
        return None
    assert first.operand and second.operand  # noqa: PT018
    adds = first.gains == second.gains
    low, high = second.range if adds else (-second.range[1], -second.range[0])
    reach = first.range[0] + low, first.range[1] + high
    if max(bits_for(*reach), bits_for(*second.range)) > 32:
        return None
    text = f"{first.operand.to(INT32).text} {'+' if adds else '-'} {second.operand.promoted(INT32).text}"
    name = min(first.name, second.name) if adds else first.name
    return replace(first, operand=Value(text, INT32, compound=True), range=reach, name=name)
