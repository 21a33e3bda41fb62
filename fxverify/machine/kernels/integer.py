"""Fixed point on scalar integers of any width, with the stage's numbers as run-time data.

To build a kernel of your own on it:

    datapath = integer_datapath(stage)                 # cache the kernel by (datapath, stage.graph)
    code = Code(np.int64, ...)
    section = Unrolled(code, datapath, stage.graph, code.args[0])
    with code.loop(...):
        sample = section.step(x, state)                # values of `datapath.value_type`, sign-extended
    code.compile()(pack_numbers(datapath, stage), ...)

Its `load` and `store` reach int64 arrays laid out by `pack_integers` of integer_numbers.py.
"""

from collections.abc import Set
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir

from fxverify.ground.jit import I32, I64, Code
from fxverify.machine.kernels.datapath import Datapath, Result, Value, Values
from fxverify.model.graph.nodes import Graph, Kind, Node, Term
from fxverify.model.modes import Overflow, Rounding, bits_for
from fxverify.model.realization import Stage, once_for_each

_INT64 = np.dtype(np.int64)


@dataclass(frozen=True)
class IntegerDatapath(Datapath):
    """Widths are multiples of 64 bits, so that few kernels serve all stages.

    Where the nodes differ in a mode, it is None here, and each node's numbers say what it does.
    """

    value_bits: int
    multiplier_bits: int
    sum_bits: int
    rounding: str | None
    overflow: str | None
    accumulator: bool
    short_shifts: bool = False  # all below 64, which spares a wide shift its choice of limbs

    exact = True

    @property
    def head_size(self) -> int:
        return 7 if self.rounding and self.overflow else 10

    @property
    def lanes(self) -> int:
        return 1

    @property
    def dtype(self) -> np.dtype[Any]:
        return _INT64

    @property
    def value_size(self) -> int:
        return self.value_bits // 64

    @property
    def number_size(self) -> int:
        return self.sum_bits // 64

    @property
    def value_type(self) -> Any:
        return ir.IntType(self.value_bits)

    @property
    def sum_type(self) -> Any:
        return ir.IntType(self.sum_bits)

    def number(self, code: Code, numbers: Value, index: Value) -> Value:
        return code.read(_limbs(code, numbers, index, self.number_size), 0, self.sum_type)

    def load(self, code: Code, state: Value, index: Value) -> Value:
        return code.read(_limbs(code, state, index, self.value_size), 0, self.value_type)

    def store(self, code: Code, state: Value, index: Value, value: Value) -> None:
        code.write(_limbs(code, state, index, self.value_size), 0, value)

    def take(self, code: Code, stream: Value, index: Value) -> Value:
        return code.sext(code.read(stream, index, I64), self.value_type)

    def to_stream(self, code: Code, value: Value) -> Value:
        return code.trunc(value, I64)

    def begin(self, code: Code, head: Values, node: Node | None) -> Values:
        return [head[1] if self._bias_first else self.sum_type(0)]

    def add(self, code: Code, total: Values, numbers: Values, operand: Value, term: Term | None) -> Values:
        # Narrowing first tells LLVM that one widening multiply will do.
        multiplier = code.sext(code.trunc(numbers[0], ir.IntType(self.multiplier_bits)), self.sum_type)
        return [code.add(total[0], code.mul(multiplier, code.sext(operand, self.sum_type)))]

    def finish(self, code: Code, total: Values, head: Values, node: Node | None) -> Result:
        shift, bias, _, low, high, accumulator_half, accumulator_mask = head[:7]
        if self.short_shifts:
            shift = code.and_(shift, self.sum_type(63))
        held, wrapped = total[0], None
        if node is not None and node.kind is Kind.SUM:
            return Result(code.trunc(held, self.value_type), None, None)
        limited = node is None or node.kind is Kind.WORD
        if self.accumulator and limited:
            held = code.sub(code.and_(code.add(held, accumulator_half), accumulator_mask), accumulator_half)
            wrapped = code.icmp_signed("!=", held, total[0])
        if self._bias_first:
            biased, held = held, code.sub(held, bias)
        else:
            biased = code.add(held, self._bias(code, held, shift, head))
        rounded = code.ashr(biased, shift)
        residue = code.trunc(code.sub(held, code.shl(rounded, shift)), self.value_type)
        value = code.trunc(rounded, self.value_type)
        if not limited:
            return Result(value, residue, None)

        above_low, span = code.sub(rounded, low), code.sub(high, low)
        outside = code.icmp_unsigned(">", above_low, span)
        overflowed, zero = outside if wrapped is None else code.or_(outside, wrapped), self.sum_type(0)
        if self.overflow == Overflow.SATURATE:
            confined = code.xor(code.ashr(rounded, self.sum_type(self.sum_bits - 1)), high)
        else:
            confined = code.add(code.and_(above_low, span), low)
        if self.overflow is None:
            wraps, counts = (code.icmp_signed("!=", number, zero) for number in head[8:])
            rail = code.select(code.icmp_signed("<", rounded, zero), low, high)
            confined, overflowed = code.select(wraps, confined, rail), code.and_(overflowed, counts)
        return Result(
            _rarely(code, outside, code.trunc(confined, self.value_type), value), residue, overflowed
        )

    @property
    def _bias_first(self) -> bool:
        """A constant bias can start the sum, off the feedback path, unless the sum wraps first."""
        return self.rounding in (Rounding.NEAREST, Rounding.CEIL) and not self.accumulator

    def _bias(self, code: Code, held: Value, shift: Value, head: Values) -> Value:
        """Every rounding is a floor after adding this."""
        sign = code.ashr(held, self.sum_type(self.sum_bits - 1))
        bias, tie = head[1:3]
        match self.rounding:
            case None:
                odd = code.and_(code.ashr(held, shift), tie)
                return code.add(code.add(bias, code.and_(sign, head[7])), odd)
            case Rounding.FLOOR:
                return self.sum_type(0)
            case Rounding.TOWARD_ZERO:
                return code.and_(sign, bias)
            case Rounding.NEAREST_AWAY:
                return code.add(bias, code.and_(code.not_(sign), tie))
            case Rounding.NEAREST_EVEN:
                return code.add(bias, code.and_(code.ashr(held, shift), tie))
        return bias


def integer_datapath(*stages: Stage) -> IntegerDatapath:
    """The narrowest datapath that is exact for any state whose values fit their `Step.bits`."""
    first, *rest = map(_own_datapath, stages)
    for other in rest:
        if other is first:
            continue
        first = IntegerDatapath(
            max(first.value_bits, other.value_bits),
            max(first.multiplier_bits, other.multiplier_bits),
            max(first.sum_bits, other.sum_bits),
            _one_rounding({first.rounding, other.rounding}),
            first.overflow if first.overflow == other.overflow else None,
            first.accumulator or other.accumulator,
            first.short_shifts and other.short_shifts,
        )
    return first


def _one_rounding(modes: set[str | None]) -> str | None:
    if len(modes) == 1:
        return modes.pop()
    # These differ in nothing but a constant bias, and that is one of the numbers.
    return Rounding.NEAREST if modes <= {Rounding.NEAREST, Rounding.FLOOR, Rounding.CEIL} else None


@once_for_each
def _own_datapath(stage: Stage) -> IntegerDatapath:
    graph, steps = stage.graph, stage.steps
    largest_sums, values = _bounds(stage)
    multipliers = [m for step in steps[graph.computed.start :] for m in step.multipliers]
    multiplier_bits = bits_for(min(multipliers), max(multipliers))
    return _with_modes(
        _whole_limbs(values),
        _whole_limbs(multiplier_bits),
        _whole_limbs(max(max(largest_sums.values()).bit_length() + 1, values, multiplier_bits)),
        frozenset([steps[index].rounding for index in _rounders(graph)]),
        frozenset(
            [None if steps[i].limits or graph.nodes[i].edge else steps[i].overflow for i in graph.words]
        ),
        any(steps[index].accumulator_bits for index in graph.words),
        max([step.shift for step in steps]) < 64,
    )


@lru_cache(maxsize=256)
def _with_modes(
    values: int, multipliers: int, sums: int, roundings: Set[str], overflows: Set[str | None], *flags: bool
) -> IntegerDatapath:
    overflow = next(iter(overflows)) if len(overflows) == 1 else None
    return IntegerDatapath(values, multipliers, sums, _one_rounding({*roundings}), overflow, *flags)


@lru_cache(maxsize=256)
def _rounders(graph: Graph) -> list[int]:
    return [index for index in graph.computed if graph.nodes[index].kind in (Kind.WORD, Kind.PRODUCT)]


def hopeful_datapath(stage: Stage, exact: IntegerDatapath) -> IntegerDatapath | None:
    """A 64-bit datapath that agrees with `exact` up to the first overflow, and sees that overflow too.

    A sum may wrap in 64 bits, provided that it cannot come all the way round into its word's range.
    """
    hopeful = replace(exact, sum_bits=64, accumulator=False)
    if hopeful == exact or max(exact.value_bits, exact.multiplier_bits) > 64:
        return None
    for index, largest in _bounds(stage)[0].items():
        step = stage.steps[index]
        if stage.graph.nodes[index].kind is Kind.WORD and not stage.graph.nodes[index].edge:
            in_range = (1 << step.bits - 1) + 1 << step.shift
            fits = (
                in_range.bit_length() < min(step.accumulator_bits or 64, 64) and largest + in_range < 1 << 64
            )
        else:
            fits = largest < 1 << 63
        if not fits:
            return None
    return hopeful


@once_for_each
def _bounds(stage: Stage) -> tuple[dict[int, int], int]:
    """The greatest size of each sum with its rounding bias, and a width that holds every value.

    `Step.sum_bits` will not do: it covers only the states that a run from zero can reach.
    """
    graph, steps = stage.graph, stage.steps
    largest = [1 << step.bits - 1 for step in steps]
    width, sums = max(largest).bit_length(), {}
    for index, operands, is_delay, is_word in _sums_in_order(graph):
        if is_delay:
            largest[index] = max(largest[index], largest[operands[0]])
            continue
        step = steps[index]
        total = 1 << step.shift
        for place, multiplier in enumerate(step.multipliers):
            total += abs(multiplier) * largest[operands[place]]
        sums[index] = total
        if not is_word:
            largest[index] = total >> step.shift
            width = max(width, largest[index].bit_length() + 1)
    return sums, width


@lru_cache(maxsize=256)
def _sums_in_order(graph: Graph) -> list[tuple[int, list[int], bool, bool]]:
    """Each node that sums or copies others, its operands, and whether it is a delay and a word."""
    kinds = [node.kind for node in graph.nodes]
    grown = (i for i in graph.growth_order if kinds[i] not in (Kind.WORD, Kind.INPUT, Kind.RESIDUE))
    return [
        (i, [term.operand for term in graph.nodes[i].terms], kinds[i] is Kind.DELAY, kinds[i] is Kind.WORD)
        for i in (*grown, *graph.words)
    ]


def _rarely(code: Code, condition: Value, then: Value, otherwise: Value) -> Value:
    """A select that LLVM turns into a branch, which takes the limiter off the feedback path."""
    chosen = code.select(condition, then, otherwise)
    chosen.set_metadata("prof", code.module.add_metadata(["branch_weights", I32(1), I32(10_000)]))
    return chosen


def _whole_limbs(bits: int) -> int:
    return -(-bits // 64) * 64


def _limbs(code: Code, array: Value, index: Value, limbs: int) -> Value:
    """Addressed in words, because LLVM pads an array of i192."""
    start = I64(index * limbs) if isinstance(index, int) else code.mul(index, I64(limbs))
    return code.gep(array, [start], source_etype=I64)
