"""Print the additions of a fixed-point sum, in the machine words that `sums` chose."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

from fxverify.firmware.c_text import Scope, integer_literal
from fxverify.firmware.integer_types import INT32, INT64, IntegerType, Value, holding
from fxverify.firmware.operations import Code, Gains, Op
from fxverify.firmware.sums import Need, Part, Tier, reach_of, tiers_for
from fxverify.judgement.ranges import Interval
from fxverify.model.modes import bits_for, word_range

ADD = {32: Op.ADD_32, 64: Op.ADD_64}
SHIFT = {32: Op.SHIFT_32, 64: Op.SHIFT_64}
_MOST_PARTIAL_SUMS = 8


class Accumulator:
    """Writes one sum into `code`. Its variables' names start with `name`."""

    def __init__(self, name: str, code: Code, gains: Gains, names: Scope) -> None:
        self._name, self._code, self._gains, self._names = name, code, gains, names
        self._variables: dict[int, str] = {}
        self.rest: Value | None = None  # the bits that the shifts dropped, if they were asked for

    def floored(self, parts: Sequence[Part], need: Need) -> tuple[Value, Tier] | None:
        """The shifted sum and its last tier. None, with nothing written, if machine words cannot do it."""
        tiers = tiers_for(parts, need) or self._in_halves(parts, need)
        if tiers is None:
            return None
        value = self._add(tiers[0], None, (0, 0))
        for before, tier in itertools.pairwise(tiers):
            step = tier.level - before.level
            value = self._named(value)
            if need.with_rest:
                self._keep_rest(value, before.level, step, holding(need.shift + 1, at_least=32))
            self._code.count(SHIFT[before.width])
            shifted = Value(f"{value.text} >> {step}", value.type, compound=True)
            low, high = before.range if before.right_bits == math.inf else word_range(before.width)
            value = self._add(tier, shifted.to(IntegerType(tier.width)), (low >> step, high >> step))
        return value, tiers[-1]

    def _in_halves(self, parts: Sequence[Part], need: Need) -> list[Tier] | None:
        """For a sum beyond 64 bits: long operands, and then partial sums, go in as two 32-bit halves."""
        halved = [half for part in parts for half in (_halves(part) if _is_long_product(part) else [part])]
        remaining, partials = halved, []
        for bundle in _bundles(halved)[:_MOST_PARTIAL_SUMS]:
            if tiers_for(remaining, need):
                break
            level, name = bundle[0].level, self._names.claim(f"{self._name}_part")
            tier = Tier(level, 64, tuple(bundle), reach_of(bundle, level), math.inf)
            partials.append((name, tier))
            remaining = [part for part in remaining if all(part is not member for member in bundle)]
            remaining += _halves(Part(Value(name, INT64), tier.range, (1,), level))
        tiers = tiers_for(remaining, need)
        for name, tier in partials if tiers else ():
            self._add(tier, None, (0, 0), name)
        return tiers

    def _add(self, tier: Tier, carried: Value | None, reach: Interval, name: str | None = None) -> Value:
        """What needs no product and cannot overflow goes into one expression. The others follow it."""
        kind, code = IntegerType(tier.width), self._code
        start, others = carried, []
        for part in sorted(tier.parts, key=lambda part: bits_for(*part.at(tier.level).reach)):
            moved = part.at(tier.level)
            grown = reach[0] + moved.reach[0], reach[1] + moved.reach[1]
            # C negates after it multiplies, so the term must fit with either sign.
            negated = bits_for(-moved.reach[1], -moved.reach[0]) if part.gains[0] < 0 else 0
            bits = max(bits_for(*grown), negated, moved.gain_bits + 1)
            if part.is_plain and bits <= tier.width and not part.before:
                narrow = bits <= 32 and (start is None or start.type == INT32)
                start, reach = self._plus(start, moved, INT32 if narrow else kind), grown
            else:
                others.append(part)
        if not others and name is None:
            return start.to(kind) if start else Value("0", kind)
        others.sort(key=tier.parts.index)
        if start is None and others and not others[0].is_summed:
            start = self._product(None, others.pop(0), tier, code)
            if not others and name is None:
                return start
        total = self._store(start.promoted(kind) if start else Value("0", kind), kind, name)
        for part in others:
            body = Code()
            body.add(f"{total.text} = {self._product(total, part, tier, body).text};")
            if part.is_summed:
                code.loop(len(part.gains), body)
            else:
                code.extend(body)
        return total

    def _plus(self, start: Value | None, part: Part, kind: IntegerType) -> Value:
        size, sign = abs(part.gains[0]), "-" if part.gains[0] < 0 else "+"
        if part.operand is None:
            term = Value(
                f"INT{kind.bits}_C({size:#x})" if start is None else f"{size:#x}" if size > 9 else str(size),
                kind,
            )
        elif size == 1:
            term = part.operand.to(kind)
        else:
            term = Value(f"{part.operand.to(kind).bracketed} * {size}", kind)
            self._code.count(SHIFT[kind.bits])
        if start is None:
            is_product = size > 1 and part.operand is not None
            return term._replace(compound=is_product or term.compound) if sign == "+" else _negated(term)
        self._code.count(ADD[kind.bits])
        left = start.to(kind)
        first = left.bracketed if ">>" in left.text else left.text
        return Value(f"{first} {sign} {term.bracketed}", kind, compound=True)

    def _product(self, total: Value | None, part: Part, tier: Tier, code: Code) -> Value:
        moved = part.at(tier.level)
        code.extend(part.before or Code())
        if part.operand and moved.gains == (1,) and total is None:
            return part.operand.to(IntegerType(tier.width))
        if part.operand and set(moved.gains) in ({1}, {-1}) and total:
            code.count(ADD[tier.width])
            function = f"{'add' if moved.gains[0] > 0 else 'subtract'}{tier.width}"
            return Value(f"{function}({total.text}, {part.operand.promoted(total.type).text})", total.type)
        if tier.width == 32:
            suffix, operation = "32", Op.MULTIPLY_32
        elif max(moved.gain_bits, bits_for(*part.range)) > 32:
            suffix, operation = "_long", Op.MULTIPLY_LONG
        elif bits_for(*replace(moved, is_summed=False).reach) <= 32:
            suffix, operation = "_short", Op.MULTIPLY_SHORT
        elif total and moved.gain_bits <= 16:
            suffix, operation = "_half", Op.MULTIPLY_HALF
        else:
            suffix, operation = "64", Op.MULTIPLY_64
        code.count(operation)
        operand = part.operand.promoted(INT64 if suffix == "_long" else INT32).text if part.operand else "1"
        arguments = f"{gain_of(moved, self._gains, part.level - tier.level)}, {operand}"
        call = f"mac{suffix}({total.text}, {arguments})" if total else f"mul{suffix}({arguments})"
        return Value(call, IntegerType(tier.width))

    def _store(self, value: Value, kind: IntegerType, name: str | None = None) -> Value:
        is_new = name is not None or kind.bits not in self._variables
        if name is None and is_new:
            self._variables[kind.bits] = self._names.claim(
                f"{self._name}_sum{kind.bits if self._variables else ''}"
            )
        name = name or self._variables[kind.bits]
        self._code.add(f"{f'{kind} ' * is_new}{name} = {value.text};")
        return Value(name, kind)

    def _named(self, value: Value) -> Value:
        return value if value.text.isidentifier() else self._store(value, value.type)

    def _keep_rest(self, value: Value, level: int, bits: int, kind: IntegerType) -> None:
        kind = kind._replace(signed=False)
        dropped = f"{value.to(kind).text} & {(1 << bits) - 1:#x}u"
        if self.rest is None:
            self.rest = Value(self._names.claim(f"{self._name}_rest"), kind)
            self._code.add(f"{kind} {self.rest.text} = {dropped};", ADD[kind.bits])
        else:
            self._code.add(f"{self.rest.text} |= ({dropped}) << {level};", ADD[kind.bits], ADD[kind.bits])


def gain_of(part: Part, gains: Gains, moved_by: int = 0) -> str:
    literals = [integer_literal(gain) for gain in part.gains]
    if not part.name:
        return literals[0]
    name = f"{part.name}_times_{1 << moved_by}" if moved_by else part.name
    return gains.read(
        name, str(holding(part.gain_bits, at_least=16 if len(set(literals)) > 1 else 32)), literals
    )


def _negated(term: Value) -> Value:
    return Value(f"-{term.bracketed}", term.type, compound=True)


def _is_long_product(part: Part) -> bool:
    return not part.is_plain and part.before is None and 32 < bits_for(*part.range) <= 64


def _halves(part: Part) -> list[Part]:
    assert part.operand is not None
    whole, (low, high) = part.operand.to(INT64).bracketed, part.range
    lower = Value(f"(int64_t)(uint32_t){whole}", INT64)
    upper = Value(f"(int32_t)({whole} >> 32)", INT32)
    return [
        replace(part, operand=lower, range=(0, 2**32 - 1)),
        replace(part, operand=upper, range=(low >> 32, high >> 32), level=part.level + 32),
    ]


def _bundles(parts: Sequence[Part]) -> list[list[Part]]:
    """Products of one level, as many together as 64 bits hold."""
    bundles: list[list[Part]] = []
    products = (p for p in parts if p.operand and not p.is_plain and p.gain_bits <= 64)
    for part in sorted(products, key=lambda part: part.level):
        level = part.level
        if (
            bundles
            and bundles[-1][0].level == level
            and bits_for(*reach_of([*bundles[-1], part], level)) <= 64
        ):
            bundles[-1].append(part)
        elif bits_for(*part.reach) <= 64:
            bundles.append([part])
    return bundles
