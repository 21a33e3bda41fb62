"""About 106 bits from pairs of float64, for references that float64 alone would spoil."""

from dataclasses import dataclass
from typing import Any

from llvmlite import ir

from fxverify.ground.jit import I64, Code
from fxverify.machine.kernels.datapath import BLOCK, LANES, VECTOR, Datapath, Result, Value, Values
from fxverify.model.graph.nodes import Node, Term

_PAIR = ir.LiteralStructType([VECTOR, VECTOR])


@dataclass(frozen=True)
class DoubleDoubleDatapath(Datapath):
    """A stream holds a block of high parts and then a block of low parts."""

    @property
    def term_size(self) -> int:
        return 2

    @property
    def value_size(self) -> int:
        return 2 * LANES

    @property
    def value_type(self) -> Any:
        return _PAIR

    def number(self, code: Code, numbers: Value, index: Value) -> Value:
        return code.read(numbers, index, VECTOR)

    def take(self, code: Code, stream: Value, index: Value) -> Value:
        return _pair(code, *(code.read(stream, at, VECTOR) for at in (index, low_part(code, index))))

    def give(self, code: Code, stream: Value, index: Value, value: Value) -> None:
        code.write(stream, index, code.extract_value(value, 0))
        code.write(stream, low_part(code, index), code.extract_value(value, 1))

    def begin(self, code: Code, head: Values, node: Node | None) -> Values:
        return [VECTOR(0.0), VECTOR(0.0)] if node is None else []

    def add(self, code: Code, total: Values, numbers: Values, operand: Value, term: Term | None) -> Values:
        high, low = code.extract_value(operand, 0), code.extract_value(operand, 1)
        product = code.fmul(numbers[0], high)
        rest = code.intrinsic("fma", numbers[0], high, code.fneg(product))
        rest = code.intrinsic("fma", numbers[0], low, code.intrinsic("fma", numbers[1], high, rest))
        if not total:
            return [product, rest]
        rounded, lost = _two_sum(code, total[0], product)
        return [rounded, code.fadd(code.fadd(total[1], rest), lost)]

    def finish(self, code: Code, total: Values, head: Values, node: Node | None) -> Result:
        # If the high parts cancelled, this loses a last bit of the low part, as each term has already.
        high = code.fadd(total[0], total[1])
        return Result(_pair(code, high, code.fsub(total[1], code.fsub(high, total[0]))), _PAIR(None), None)


def low_part(code: Code, index: Value) -> Value:
    return code.add(index, I64(BLOCK))


def _pair(code: Code, high: Value, low: Value) -> Value:
    return code.insert_value(code.insert_value(_PAIR(ir.Undefined), high, 0), low, 1)


def _two_sum(code: Code, a: Value, b: Value) -> tuple[Value, Value]:
    """Knuth's: the rounded sum, and exactly what rounding lost."""
    total = code.fadd(a, b)
    from_b = code.fsub(total, a)
    return total, code.fadd(code.fsub(a, code.fsub(total, from_b)), code.fsub(b, from_b))
