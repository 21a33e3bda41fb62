"""Fixed point in float64 lanes, for stages whose every sum is an exact float64.

Multipliers come scaled by 2**-shift, so a term is one multiply-add and rounding is one instruction.
That needs no 64-bit integer multiply, shift or comparison, which AVX2 and NEON lack or do slowly.
A sum too wide for that is kept as two: each multiplier is cut into a coarse and a fine limb.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

from fxverify.ground.jit import Code
from fxverify.machine.kernels.datapath import VECTOR, Datapath, Result, Value, Values
from fxverify.model.graph.nodes import Graph, Kind, Node, Term
from fxverify.model.modes import Overflow, Rounding

_ROUNDERS: dict[str, str] = {
    Rounding.NEAREST: "floor",
    Rounding.FLOOR: "floor",
    Rounding.CEIL: "ceil",
    Rounding.TOWARD_ZERO: "trunc",
    Rounding.NEAREST_AWAY: "trunc",
    Rounding.NEAREST_EVEN: "nearbyint",
}
# These round `value + n` to n more than `value`, for any whole n.
_SHIFT_INVARIANT = Rounding.NEAREST, Rounding.FLOOR, Rounding.CEIL


class _Sum(NamedTuple):
    coarse: Value
    fine: Value | None = None
    late: Value | None = None  # the plain terms since the last product


@dataclass(frozen=True)
class ExactDatapath(Datapath):
    rounding: str
    overflow: str | None  # None leaves words unlimited, for a caller that checks their range itself
    accumulator: bool
    limbs: int
    exceptions: tuple[tuple[Node, str, str], ...] = ()  # nodes with a rounding or overflow mode of their own
    late_bias: bool = False  # a coarse sum may be too large to hold a half
    coarse_terms: frozenset[Term] = frozenset()  # their multipliers have no fine limb in any lane
    plain_terms: frozenset[Term] = frozenset()  # their multipliers are 1 in every lane
    unlimited_words: frozenset[Node] = frozenset()  # they cannot overflow in any lane
    whole_words: frozenset[Node] = frozenset()  # they have nothing to round in any lane

    exact = True

    @property
    def head_size(self) -> int:
        return 7

    @property
    def term_size(self) -> int:
        return self.limbs

    @staticmethod
    def bottom(head: Values) -> Value:
        return head[0]

    def share_heads(self, graph: Graph, heads: dict[int, Values]) -> dict[int, Values]:
        ranges = {width_of(graph.nodes[word]): heads[word][:3] for word in graph.words}
        return heads | {
            word: [*ranges[width_of(graph.nodes[word])], *heads[word][3:]] for word in graph.words
        }

    def begin(self, code: Code, head: Values, node: Node | None) -> Values:
        coarse = VECTOR(0.5 if self._bias_first(node) else -0.0)
        return [coarse, VECTOR(-0.0)] if self.limbs == 2 and node is None else [coarse]

    def add(self, code: Code, total: Values, numbers: Values, operand: Value, term: Term | None) -> Values:
        coarse, fine, late = _Sum(*total)
        if term in self.plain_terms:
            return _Sum(coarse, fine, operand if late is None else code.fadd(late, operand))
        coarse = _multiply_add(code, numbers[0], operand, coarse if late is None else code.fadd(coarse, late))
        if self.limbs == 2 and term not in self.coarse_terms:
            fine = _multiply_add(code, numbers[1], operand, VECTOR(-0.0) if fine is None else fine)
        return [coarse] if fine is None else [coarse, fine]

    def finish(self, code: Code, total: Values, head: Values, node: Node | None) -> Result:
        bottom, top, per_word, step, grid, span, per_span = head
        rounding, overflow = self._modes(node)
        coarse, fine, late = _Sum(*total)
        if late is not None and not self._adds_after_rounding(node):
            coarse, late = code.fadd(coarse, late), None
        held = coarse
        if fine is not None:
            held = _multiply_add(code, _whole_grid_steps(code, fine, rounding), grid, coarse)
        if node is not None and node.kind is Kind.SUM:
            return Result(held, None, None)
        limited, wrapped = node is None or node.kind is Kind.WORD, None
        if self.accumulator and limited:
            turns = code.fneg(_turns(code, held, per_span))
            held, coarse = (_multiply_add(code, turns, span, part) for part in (held, coarse))
            wrapped = code.fcmp_ordered("!=", turns, VECTOR(0.0))

        if self._bias_first(node):
            coarse = code.fsub(coarse, VECTOR(0.5))
        elif node in self.whole_words:
            pass
        elif rounding == Rounding.NEAREST:
            held = code.fadd(held, VECTOR(0.5))
        elif rounding == Rounding.NEAREST_AWAY:
            held = code.fadd(held, code.intrinsic("copysign", VECTOR(0.5), held))
        rounded = held if node in self.whole_words else code.intrinsic(_ROUNDERS[rounding], held)
        rest = code.fsub(coarse, rounded)
        residue = code.fmul(rest if fine is None else _multiply_add(code, fine, grid, rest), step)
        if late is not None:
            rounded = code.fadd(rounded, late)
        if not limited or self.overflow is None or node in self.unlimited_words:
            return Result(rounded, residue, None)

        if overflow == Overflow.SATURATE:
            value = clamp(code, rounded, bottom, top)
        else:
            value = _multiply_add(code, _turns(code, rounded, per_word), code.fadd(bottom, bottom), rounded)
        if node is not None and node.edge:
            return Result(value, residue, None)
        outside = code.fcmp_unordered("!=", value, rounded)
        return Result(value, residue, outside if wrapped is None else code.or_(outside, wrapped))

    def _adds_after_rounding(self, node: Node | None) -> bool:
        """That takes the rounding out of the feedback loop. An edge word's operand may not be whole."""
        rounds = node is not None and node.kind is not Kind.SUM and not node.edge
        return rounds and self._modes(node)[0] in _SHIFT_INVARIANT and not self.accumulator

    def _bias_first(self, node: Node | None) -> bool:
        rounds = node is None or not (node.kind is Kind.SUM or node in self.whole_words)
        early = not (self.accumulator or self.late_bias)
        return rounds and early and self._modes(node)[0] == Rounding.NEAREST

    def _modes(self, node: Node | None) -> tuple[str, str | None]:
        own = ((rounding, overflow) for other, rounding, overflow in self.exceptions if other == node)
        return next(own, (self.rounding, self.overflow))


def width_of(word: Node) -> Hashable:
    """Words with equal keys have equal widths, so a kernel keeps one range for them."""
    return word.double, word.format.bits


def _whole_grid_steps(code: Code, fine: Value, rounding: str) -> Value:
    """The fine sum on the coarse one's grid, as far as rounding can tell the difference."""
    below = code.intrinsic("floor", fine)
    if rounding in (Rounding.NEAREST, Rounding.FLOOR):
        return below
    # Halfway between two grid points stands for anywhere between them: never a tie, never exact.
    return code.fmul(code.fadd(below, code.intrinsic("ceil", fine)), VECTOR(0.5))


def clamp(code: Code, value: Value, low: Value, high: Value) -> Value:
    value = code.select(code.fcmp_ordered(">", value, low), value, low)
    return code.select(code.fcmp_ordered("<", value, high), value, high)


def _turns(code: Code, value: Value, per_span: Value) -> Value:
    """How many spans `value` lies away from the two's complement range."""
    return code.intrinsic("floor", _multiply_add(code, value, per_span, VECTOR(0.5)))


def _multiply_add(code: Code, a: Value, b: Value, c: Value) -> Value:
    """The product and the sum are both exact, so it does not matter whether the processor fuses them."""
    return code.intrinsic("fmuladd", a, b, c)
