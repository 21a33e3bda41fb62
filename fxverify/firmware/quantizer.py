"""Print one node in fixed point: its sum, the accumulator's wrap, the rounding and the limiter."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from fxverify.firmware.accumulator import ADD, SHIFT, Accumulator, gain_of
from fxverify.firmware.c_text import Scope, integer_literal
from fxverify.firmware.integer_types import INT32, INT64, LIMB_BITS, WIDE, IntegerType, Value, holding
from fxverify.firmware.operations import Code, Gains, Op
from fxverify.firmware.sums import Need, Part, reach_of
from fxverify.ground.errors import InputError
from fxverify.judgement.ranges import Interval
from fxverify.model.modes import Overflow, Rounding, bits_for, word_range
from fxverify.model.realization import Step

WIDEST_SUM = 512
_NEEDS_SIGN = (Rounding.TOWARD_ZERO, Rounding.NEAREST_AWAY)
# Whether to add one to the floor, from the bits that were dropped.
_ROUNDS_UP = {
    Rounding.NEAREST: "{rest} >= {half}",
    Rounding.CEIL: "{rest} != 0u",
    Rounding.TOWARD_ZERO: "{rest} != 0u && {floor} < 0",
    Rounding.NEAREST_AWAY: "{rest} + ({floor} >= 0) > {half}",
    Rounding.NEAREST_EVEN: "{rest} + ({floor} % 2 != 0) > {half}",
}


class Sum(NamedTuple):
    name: str
    parts: Sequence[Part]
    step: Step
    is_word: bool
    proved: Interval | None  # the range of a word that cannot overflow
    has_residue: bool = False


class Result(NamedTuple):
    value: Value
    residue: Value | None = None


class Quantizer:
    """For the nodes of one section, which share its gains and its names."""

    def __init__(self, gains: Gains, names: Scope) -> None:
        self._gains, self._names = gains, names
        self.wide_bits = 0  # what the multi-word type must hold; 0 if no sum uses it

    def write(self, node: Sum, code: Code) -> Result:
        """Adds statements to `code`, and returns the expressions that finish them."""
        step = node.step
        if node.proved or bits_for(*reach_of(node.parts)) <= (step.accumulator_bits or 0):
            node = node._replace(step=step._replace(accumulator_bits=None))
        node = self._shifted_once(node, code)
        return (
            self._as_high_half(node, code) or self._in_machine_words(node, code) or self._in_limbs(node, code)
        )

    def _shifted_once(self, node: Sum, code: Code) -> Sum:
        """Where a sum wraps at 64 bits and its terms all move left, their total moves instead."""
        step, level = node.step, min((part.level for part in node.parts), default=0)
        wraps = node.is_word and step.overflow == Overflow.WRAP and 32 < step.bits <= 64 and not step.shift
        if not wraps or not level or len(node.parts) < 2 or (step.accumulator_bits or 64) < 64:
            return node
        parts = [replace(part, level=part.level - level) for part in node.parts]
        found = Accumulator(node.name, code, self._gains, self._names).floored(parts, Need(0, 64))
        if not found:
            return node
        total = Part(found[0], word_range(found[0].type.bits), (1,), level)
        return node._replace(parts=[total], step=step._replace(accumulator_bits=None))

    def _as_high_half(self, node: Sum, code: Code) -> Result | None:
        """A product rounded at its upper word, which Arm's DSP cores do in one instruction."""
        if node.is_word or (node.step.shift, node.step.rounding, len(node.parts)) != (
            32,
            Rounding.NEAREST,
            1,
        ):
            return None
        (part,) = node.parts
        if part.level or not part.name or not part.operand or max(part.gain_bits, bits_for(*part.range)) > 32:
            return None
        code.count(Op.MULTIPLY_64)
        return Result(
            Value(f"mul_high({gain_of(part, self._gains)}, {part.operand.promoted(INT32).text})", INT32)
        )

    def _in_machine_words(self, node: Sum, code: Code) -> Result | None:
        step = node.step
        zeros = min([step.shift, *(part.level for part in node.parts)])
        parts, shift = [replace(part, level=part.level - zeros) for part in node.parts], step.shift - zeros
        rounding = step.rounding if shift else Rounding.FLOOR
        # Bits of the accumulator above the word's point, and of those the ones that reach the word.
        held = None if step.accumulator_bits is None else step.accumulator_bits - step.shift
        kept = None
        if node.is_word and step.overflow == Overflow.WRAP and rounding not in _NEEDS_SIGN:
            kept = (step.range[1] - step.range[0]).bit_length()
            held, kept = (None, kept) if held is None or held >= kept else (held, None)

        # Three modes are a floor after adding a constant. The others look at the dropped bits.
        biases = {Rounding.FLOOR: 0} | ({} if held is not None else _biases(shift))
        bias = biases.get(Rounding(rounding))
        if bias:
            level = (bias & -bias).bit_length() - 1
            parts.insert(0, Part(None, (1, 1), (bias >> level,), level))
        known = node.proved and (node.proved[0] - (bias is None), node.proved[1])
        need = Need(shift, bits_for(*known) if known else kept if held is None else held, known)
        low, high = reach_of(parts)
        with_rest = shift > 0 and (node.has_residue or bias is None)
        if (held is not None and held < 1) or (with_rest and step.shift > 62):
            return None
        if bias is None and min(need.low_bits or math.inf, bits_for(low >> shift, high >> shift)) >= 63:
            return None
        accumulator = Accumulator(node.name, code, self._gains, self._names)
        if not (found := accumulator.floored(parts, need._replace(with_rest=with_rest))):
            return None

        value, last = found
        reach = last.range
        if need.low_bits and (last.right_bits != math.inf or bits_for(*reach) > need.low_bits):
            value, reach = wrapped(value, need.low_bits, code), known or word_range(need.low_bits)
        rest, added = accumulator.rest, str(bias or "")
        if bias is None:
            assert rest is not None
            reach = reach[0], reach[1] + 1
            value, up = self._rounded(node, value.to(holding(bits_for(*reach), 32)), rest, shift, code)
            added = f"({up} ? {1 << shift} : 0)"
        residue = Value("0", INT32)
        if rest and node.has_residue:
            residue = rest.to(holding(step.shift + 2, at_least=32))
            residue = Value(f"{residue.text} - {added}", residue.type, compound=True) if added else residue
            residue = Value(f"{residue.bracketed} * {1 << zeros}", residue.type, True) if zeros else residue
        if node.is_word and not node.proved:
            value = limited(value, reach, step, code)
        return Result(value, residue)

    def _rounded(self, node: Sum, floor: Value, rest: Value, shift: int, code: Code) -> tuple[Value, str]:
        below, up = (self._names.claim(f"{node.name}_{suffix}") for suffix in ("floor", "up"))
        test = _ROUNDS_UP[Rounding(node.step.rounding)]
        code.add(f"const {floor.type} {below} = {floor.text};")
        condition = test.format(rest=rest.text, floor=below, half=f"{1 << shift - 1:#x}u")
        code.add(f"const int {up} = {condition};", *[ADD[rest.type.bits]] * 3, ADD[floor.type.bits])
        return Value(f"{below} + {up}", floor.type, compound=True), up

    def _in_limbs(self, node: Sum, code: Code) -> Result:
        step = node.step
        bits = max(bits_for(*reach_of(node.parts)) + 1, step.shift + 2, step.bits, 65)
        if bits > WIDEST_SUM:
            raise InputError(
                f"One sum needs {bits} bits, because its terms differ so much in size; the C holds at most "
                f"{WIDEST_SUM}. Spread the gain over the sections, or use --scaling none."
            )
        self.wide_bits = max(self.wide_bits, bits)
        limbs = [Op.LIMB] * -(-bits // LIMB_BITS)
        total = Value(self._names.claim(f"{node.name}_sum"), WIDE)
        code.add(f"wide_t {total.text} = wide_from(0);")
        for part in node.parts:
            body = Code()
            body.extend(part.before or Code())
            term = self._wide_term(part)
            function = "subtract" if part.is_plain and part.gains[0] < 0 else "add"
            body.add(f"{total.text} = {total.through(function, term.text).text};")
            body.count(*limbs * (1 + bool(part.level) + len(limbs) * ("wide_multiply" in term.text)))
            if part.is_summed:
                code.loop(len(part.gains), body)
            else:
                code.extend(body)
        if step.accumulator_bits:
            code.add(f"{total.text} = {total.through('wrap', str(step.accumulator_bits)).text};", *limbs * 2)
        mode = step.rounding.replace("-", "_")
        value = total.through(f"round_{mode}", str(step.shift)) if step.shift else total
        code.count(*limbs * (4 + 2 * node.has_residue))
        residue = total.through("subtract", value.through("shift_left", str(step.shift)).text)
        if not node.is_word or node.proved:
            return Result(value, residue)
        if step.limits and step.bits > 64:
            raise InputError(f"'{node.name}' has limits beyond 64 bits, which the C cannot hold. Narrow it.")
        width = 64 if step.limits else step.bits
        value = value.through("wrap" if step.overflow == Overflow.WRAP else "saturate", str(width))
        return Result(limited(value.to(INT64), word_range(64), step, code) if step.limits else value, residue)

    def _wide_term(self, part: Part) -> Value:
        assert part.operand is not None
        if part.gain_bits > 64:
            raise InputError(f"The coefficients '{part.name}' span more than the C's 64 bits. Narrow them.")
        if part.is_plain:
            term = part.operand.to(WIDE)
        elif bits_for(*replace(part, is_summed=False).reach) <= 64 and not part.operand.type.is_wide:
            term = Value(f"{part.operand.to(INT64).bracketed} * {gain_of(part, self._gains)}", INT64).to(WIDE)
        else:
            term = part.operand.to(WIDE).through("multiply", gain_of(part, self._gains))
        return term.through("shift_left", str(part.level)) if part.level else term


def _biases(shift: int) -> dict[Rounding, int]:
    return {Rounding.NEAREST: 1 << shift >> 1, Rounding.CEIL: (1 << shift) - 1}


def wrapped(value: Value, bits: int, code: Code) -> Value:
    """The low `bits` as a signed number."""
    value = value.to(holding(bits, at_least=32)) if bits < value.type.bits else value
    if bits >= value.type.bits:
        return value
    code.count(SHIFT[value.type.bits])
    return value.through("wrap", str(bits))


def limited(value: Value, reach: Interval, step: Step, code: Code) -> Value:
    """Saturated or wrapped, unless `reach` shows that it need not be."""
    low, high = step.range
    if low <= reach[0] and reach[1] <= high:
        return value
    if step.overflow == Overflow.WRAP and not step.limits:
        return wrapped(value, step.bits, code)
    if step.overflow == Overflow.WRAP:
        kind = IntegerType(holding(step.bits, at_least=32).bits, signed=False)
        code.count(*[ADD[kind.bits]] * (1 + 2 * bool(low)))
        bits = f"{value.to(kind).bracketed} & {high - low:#x}u"
        if low:
            bits = f"(({value.to(kind).bracketed} + {-low}u) & {high - low:#x}u) - {-low}u"
        return Value(bits, kind, compound=True).to(kind._replace(signed=True))
    if bits_for(*reach) <= 32:
        value = value.to(INT32)
    elif step.bits <= 32:
        code.count(Op.SATURATE_64)
        value = Value(f"saturate_to_32({value.text})", INT32)
        if step.range == word_range(32):
            return value
    code.count(Op.SATURATE_32 if value.type == INT32 else Op.SATURATE_64)
    if not step.limits:
        return value.through("saturate", str(step.bits))
    least, most = word_range(value.type.bits)
    return value.through("clamp", f"{integer_literal(max(low, least))}, {min(high, most)}")
