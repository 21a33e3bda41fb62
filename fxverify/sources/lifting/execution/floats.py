"""The floating-point instructions. A value is a `float` if it is known, and else an atom."""

import math
from typing import Any

import numpy as np

from fxverify.machine.interpreter import fused
from fxverify.model.modes import Rounding, word_range
from fxverify.sources.lifting.execution.integers import RELATIONS, Integer
from fxverify.sources.lifting.ir.tokens import signed
from fxverify.sources.lifting.places import LiftError
from fxverify.sources.lifting.symbols.algebra import Algebra
from fxverify.sources.lifting.symbols.forms import Atom, Form, Op, as_form

Real = float | Atom
_KNOWN: dict[str, Any] = {"fadd": np.add, "fsub": np.subtract, "fmul": np.multiply, "fdiv": np.divide}
_KNOWN["frem"] = np.fmod
_APART = "Check the filter apart from it"


def rounded(value: Any, bits: int) -> float:
    with np.errstate(all="ignore"):
        return float(np.array(value).astype(f"float{bits}"))


class Floats:
    def __init__(self, algebra: Algebra) -> None:
        self._algebra = algebra

    def binary(self, op: str, bits: int, a: Real, b: Real) -> Real:
        algebra = self._algebra
        if isinstance(a, float) and isinstance(b, float):
            # A double holds so much more than a float that rounding twice gives the same.
            with np.errstate(all="ignore"):
                return rounded(_KNOWN[op](a, b), bits)
        if op == "fsub":
            op, b = "fadd", self.negated(b, bits)
        if op == "fdiv" and isinstance(b, float):
            if abs(math.frexp(b)[0]) != 0.5 or rounded(1 / b, bits) * b != 1:
                return algebra.opaque(
                    f"a float divided by {b:g} is rounded as no product is, and that has no model. "
                    "Multiply by the reciprocal, which is faster too"
                )
            op, b = "fmul", 1 / b
        value, other = (b, a) if isinstance(a, float) else (a, b)
        if op == "fadd" and isinstance(other, Atom):
            return algebra.atom(Op.ADD, a, b, bits)
        if op == "fadd":
            return algebra.opaque(f"this adds a constant to a float signal. {_APART}") if other else value
        if op != "fmul" or isinstance(other, Atom):
            verb = "multiplies two values that depend" if op == "fmul" else "divides by a value that depends"
            return algebra.opaque(f"this {verb} on samples, so the function is not a linear filter. {_APART}")
        if not math.isfinite(other):
            return algebra.opaque(
                f"a coefficient here is {other}. If a function sets it, name that with --init"
            )
        return value if other == 1 else algebra.atom(Op.SCALE, value, other, bits)

    def negated(self, value: Real, bits: int) -> Real:
        if isinstance(value, float):
            return -value
        if value.op is Op.SCALE:
            return self.binary("fmul", value.args[2], value.args[0], -value.args[1])
        return self.binary("fmul", bits, value, -1.0)

    def fused(self, bits: int, a: Real, b: Real, c: Real) -> Real:
        if isinstance(a, float) and isinstance(b, float) and isinstance(c, float):
            with np.errstate(all="ignore"):
                return float(fused(*map(np.dtype(f"float{bits}").type, (a, b, c))))
        product = self.binary("fmul", bits, a, b)
        if (
            isinstance(c, Atom)
            and isinstance(product, Atom)
            and product.op is Op.SCALE
            and product not in (a, b)
        ):
            return self._algebra.atom(Op.FUSED, *product.args[:2], c, bits)
        return self.binary("fadd", bits, product, c)

    def narrowed(self, value: Real) -> Real:
        return rounded(value, 32) if isinstance(value, float) else self._algebra.atom(Op.NARROW, value)

    def from_integer(self, value: Form, bits: int) -> Real:
        return self._algebra.atom(Op.TO_FLOAT, value, bits) if value.terms else rounded(value.constant, bits)

    def to_integer(self, value: Real, bits: int, unsigned: bool, mode: str = Rounding.TOWARD_ZERO) -> Integer:
        low, high = (0, (1 << bits) - 1) if unsigned else word_range(bits)
        if isinstance(value, Atom):
            return as_form(self._algebra.atom(Op.TO_INTEGER, value, mode, bits, span=(low, high)))
        if not (math.isfinite(value) and low <= int(value) <= high):
            raise LiftError(
                self._algebra.origin.place,
                f"this converts {value:g} to an integer of {bits} bits, which cannot hold it. "
                "C does not define the result",
            )
        return signed(int(value), bits)

    def compare(self, predicate: str, a: Real, b: Real) -> Integer:
        if isinstance(a, Atom) or isinstance(b, Atom):
            reason = f"this compares a float that depends on a sample, which has no model. {_APART}"
            test = as_form(self._algebra.opaque(reason))
            return as_form(self._algebra.atom(Op.SELECT, test, as_form(1), as_form(0)))
        if math.isnan(a) or math.isnan(b):
            return int(predicate[0] == "u")
        return int(predicate == "ord" if predicate in ("ord", "uno") else RELATIONS[predicate[1:]](a, b))
