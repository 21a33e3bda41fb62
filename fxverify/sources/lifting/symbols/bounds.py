"""Proved ranges of forms, given what the branches taken so far have tested."""

import math
from fractions import Fraction
from typing import Any

from fxverify.model.modes import Rounding
from fxverify.sources.lifting.symbols.forms import Atom, Form, Interval, Op

_EXPANSIONS = 8


def divide(value: int, divisor: int, mode: str) -> int:
    """The modes of a ROUND atom."""
    if mode == Rounding.NEAREST_EVEN:
        return round(Fraction(value, divisor))
    size = (abs(value) + (divisor // 2 if mode == Rounding.NEAREST_AWAY else 0)) // divisor
    return size if value >= 0 else -size


class Facts:
    """Bounds on some linear forms. With none, a range holds on every path."""

    def __init__(self, tests: tuple[Form, ...] = ()) -> None:
        self.tests = tests  # each is at least zero
        self._known: dict[Form, tuple[float, float]] = {}
        self._spans: dict[Atom, Interval] = {}
        for test in tests:
            self._learn(test)
        # An atom can hold a form only if it is younger than every atom of that form.
        self.oldest = min((max(a.serial for a in form.terms) for form in self._known), default=1 << 62)

    def _learn(self, test: Form) -> None:
        direction, scale = _direction(test)
        low, high = self._known.get(direction, (-math.inf, math.inf))
        if scale > 0:
            low = max(low, edge := -(test.constant // scale))
        else:
            high = min(high, edge := test.constant // -scale)
        self._known[direction] = low, high
        if (atom := direction.sole) and atom.op is Op.FLOOR:
            inner, divisor = atom.args
            self._learn(inner - edge * divisor if scale > 0 else -inner + ((edge + 1) * divisor - 1))
        elif atom and atom.op is Op.CLAMP:
            inner, least, most = atom.args
            if scale > 0 and (least is None or edge > least):
                self._learn(inner - edge)
            elif scale < 0 and (most is None or edge < most):
                self._learn(-inner + edge)

    def span(self, form: Form) -> Interval:
        low = high = 0
        for atom, weight in form.terms.items():
            least, most = atom.span if atom.serial < self.oldest else self._atom_span(atom)
            if weight > 0:
                low, high = low + weight * least, high + weight * most
            else:
                low, high = low + weight * most, high + weight * least
        if self._known and len(form.terms) > 1:
            direction, scale = _direction(form)
            low, high = self._narrowed(direction, scale, (low, high))
        return low + form.constant, high + form.constant

    def tight_span(self, form: Form) -> Interval:
        """Also follows quotients back to their dividends, so that `y + (x - y) / 8` is between x and y."""
        low, high = self.span(form)
        weights = {atom: Fraction(weight) for atom, weight in form.terms.items()}
        least = most = Fraction(form.constant)
        for _ in range(_EXPANSIONS if len(weights) > 1 else 0):
            quotients = [atom for atom in weights if atom.op in (Op.FLOOR, Op.ROUND)]
            if not quotients:
                break
            atom = max(quotients, key=lambda atom: atom.serial)
            weight, (inner, divisor, *_) = weights.pop(atom), atom.args
            lost = Fraction(divisor - 1, divisor)
            errors = -weight * lost, weight * lost * (atom.op is Op.ROUND)
            shift = weight * inner.constant / divisor
            least, most = least + shift + min(errors), most + shift + max(errors)
            for part, factor in inner.terms.items():
                weights[part] = weights.get(part, 0) + weight * factor / divisor
            ends = [[w * end for end in self.span(Form({a: 1}))] for a, w in weights.items()]
            low = max(low, math.ceil(least + sum(map(min, ends))))
            high = min(high, math.floor(most + sum(map(max, ends))))
        return low, high

    def result_span(self, op: Op, args: tuple[Any, ...]) -> Interval | None:
        """None if the arguments say nothing of it."""
        if op is Op.REST:
            return 0, args[0].args[1] - 1
        if op is Op.SELECT:
            (low, high), (least, most) = self.span(args[1]), self.span(args[2])
            return min(low, least), max(high, most)
        if op not in (Op.FLOOR, Op.ROUND, Op.WRAP, Op.CLAMP):
            return None
        low, high = self.span(args[0])
        if op is Op.FLOOR:
            return low // args[1], high // args[1]
        if op is Op.ROUND:
            return divide(low, *args[1:]), divide(high, *args[1:])
        if op is Op.CLAMP:
            return clamped(low, *args[1:]), clamped(high, *args[1:])
        least, most = args[1], args[1] + (1 << args[2]) - 1
        return (low, high) if least <= low and high <= most else (least, most)

    def _atom_span(self, atom: Atom) -> Interval:
        if atom not in self._spans:
            low, high = self.result_span(atom.op, atom.args) or atom.span
            both = max(low, atom.span[0]), min(high, atom.span[1])
            self._spans[atom] = self._narrowed(Form({atom: 1}), 1, both)
        return self._spans[atom]

    def _narrowed(self, direction: Form, scale: int, span: Interval) -> Interval:
        if direction not in self._known:
            return span
        low, high = sorted(scale * end for end in self._known[direction])
        return int(max(span[0], low)), int(min(span[1], high))


def clamped(value: int, low: int | None, high: int | None) -> int:
    return low if low is not None and value < low else high if high is not None and value > high else value


def _direction(form: Form) -> tuple[Form, int]:
    """The one linear form that all its multiples share, and which multiple this is."""
    scale = math.gcd(*form.terms.values())
    if form.terms[max(form.terms, key=lambda atom: atom.serial)] < 0:
        scale = -scale
    return form.linear.divided(scale), scale
