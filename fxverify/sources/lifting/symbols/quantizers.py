"""Make atoms. Every rewriting here is an identity on the integers, for all values that the facts allow."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from fxverify.model.modes import Rounding
from fxverify.sources.lifting.places import Origin
from fxverify.sources.lifting.symbols.bounds import Facts, clamped, divide
from fxverify.sources.lifting.symbols.forms import Atom, Form, Interval, Op, as_form, total

_ANYTHING = (-(1 << 200), 1 << 200)


class Quantizers(ABC):
    def __init__(self) -> None:
        self._atoms: dict[tuple[Op, tuple[Any, ...]], Atom] = {}
        self._serials = itertools.count()
        self._always = self.facts = Facts()
        self.unfolds_rests = True  # off, a remainder that is fed back stays one term of the next sum
        self.origin = Origin()  # of the atoms made from now on

    def atom(self, op: Op, *args: Any, span: Interval | None = None) -> Atom:
        if (op, args) not in self._atoms:
            span = span or self._always.result_span(op, args) or _ANYTHING
            self._atoms[op, args] = Atom(op, args, next(self._serials), span, self.origin)
        return self._atoms[op, args]

    def opaque(self, reason: str) -> Atom:
        return self.atom(Op.OPAQUE, reason, next(self._serials))

    @contextmanager
    def assuming(self, *tests: Form, alone: bool = False) -> Iterator[None]:
        """Take each test to be at least zero."""
        before = self.facts
        self.facts = Facts((*(() if alone else before.tests), *tests))
        try:
            yield
        finally:
            self.facts = before

    @contextmanager
    def at(self, origin: Origin) -> Iterator[None]:
        before, self.origin = self.origin, origin
        try:
            yield
        finally:
            self.origin = before

    def floor(self, form: Form, divisor: int) -> Form:
        common = math.gcd(divisor, *form.terms.values())
        form, divisor = form.divided(common), divisor // common
        if divisor == 1:
            return form
        if (split := self.by_cases(lambda f: self.floor(f, divisor), form)) is not None:
            return split
        whole = Form({atom: w for atom, w in form.terms.items() if w % divisor == 0})
        for taken in (Form({}), whole):
            low, high = self.facts.span(form - taken)
            if low // divisor == high // divisor:
                return taken.divided(divisor) + low // divisor
        for atom, weight in form.terms.items() if self.unfolds_rests else ():
            # The low half of a product that was made in two halves.
            if atom.op is Op.REST and weight * atom.args[0].args[1] % divisor == 0:
                inner, modulus = atom.args[0].args
                rest = self.floor(form + (inner - as_form(atom)) * weight, divisor)
                return rest - as_form(atom.args[0]) * int(weight * modulus // divisor)
        if (even := self._nearest_even(form, divisor)) is not None:
            return even
        carry, constant = divmod(form.constant, divisor)
        if twin := self._atoms.get((Op.FLOOR, (-form.linear + (divisor - 1 - constant), divisor))):
            return -as_form(twin) + carry
        return as_form(self.atom(Op.FLOOR, form.linear + constant, divisor)) + carry

    def _nearest_even(self, form: Form, divisor: int) -> Form | None:
        """`(v + half - 1 + (v >> n & 1)) >> n`."""
        for atom, weight in form.terms.items():
            if atom.op is Op.REST and weight == 1 and divisor % 2 == 0:
                value = form - as_form(atom) - (divisor // 2 - 1)
                parity_of, modulus = atom.args[0].args
                quotient = self.floor(value, divisor) if modulus == 2 else as_form(0)
                # The parity may be that of the quotient plus a whole number, which is then rounded with it.
                whole = parity_of - quotient
                whole = modulo(whole, 2) if self.unfolds_rests else whole
                if quotient.terms and whole.terms.keys().isdisjoint(quotient.terms):
                    whole = whole.linear + whole.constant % 2
                    return self.round(value + whole * divisor, divisor, Rounding.NEAREST_EVEN) - whole
        return None

    def round(self, form: Form, divisor: int, mode: str) -> Form:
        if (split := self.by_cases(lambda f: self.round(f, divisor, mode), form)) is not None:
            return split
        low, high = self.facts.span(form)
        if divide(low, divisor, mode) == divide(high, divisor, mode):
            return as_form(divide(low, divisor, mode))
        if math.gcd(divisor, form.constant, *form.terms.values()) == divisor:
            return form.divided(divisor)
        if mode != Rounding.NEAREST_EVEN and (low >= 0 or high <= 0):
            sign, bias = 1 if low >= 0 else -1, divisor // 2 if mode == Rounding.NEAREST_AWAY else 0
            return self.floor(form * sign + bias, divisor) * sign
        return as_form(self.atom(Op.ROUND, form, divisor, mode))

    def rest(self, form: Form, divisor: int) -> Form:
        """What `floor` leaves, from 0 to `divisor - 1`."""
        if (split := self.by_cases(lambda f: self.rest(f, divisor), form)) is not None:
            return split
        form = modulo(form, divisor) if self.unfolds_rests else form
        return self.with_rests(form - self.floor(form, divisor) * divisor)

    def with_rests(self, form: Form) -> Form:
        """Know `sum - (sum >> n << n)` for a remainder."""
        for atom, weight in form.terms.items():
            if atom.op is Op.FLOOR and weight % atom.args[1] == 0:
                inner, divisor = atom.args
                times = -weight // divisor
                if all(form.terms.get(part) == times * w for part, w in inner.terms.items()):
                    left = form - (inner - as_form(atom) * divisor) * times
                    return total([(left, 1), (as_form(self.atom(Op.REST, atom)), times)])
        return form

    def wrap(self, form: Form, least: int, bits: int) -> Form:
        """The value from `least` up that has the same low `bits` bits."""
        low, high = self.facts.span(form)
        if least <= low and high < least + (1 << bits):
            return form
        if (split := self.by_cases(lambda f: self.wrap(f, least, bits), form)) is not None:
            return split
        plain = self._without_unsigned_wraps(modulo(form, 1 << bits), bits)
        common = math.gcd(1 << bits - 1, least, plain.constant, *plain.terms.values())
        if common > 1 and not self.origin.undefined:  # as in `v << 16 >> 16`
            with self.at(form.origin or self.origin):
                return (
                    self.wrap(plain.divided(common), least // common, bits + 1 - common.bit_length()) * common
                )
        low, high = self.facts.tight_span(plain)
        if (turns := low - least >> bits) == high - least >> bits:
            return plain - (turns << bits)
        constant = plain.constant
        if high < least or low >= least + (1 << bits):
            # Of the constants that give the same bits, this one makes a wrap mean an overflow.
            constant = (constant - least) % (1 << bits) + least
        with self.at(form.origin or self.origin):
            return as_form(self.atom(Op.WRAP, plain.linear, least - constant, bits)) + constant

    def _without_unsigned_wraps(self, form: Form, bits: int) -> Form:
        """Signed sums are often taken in unsigned words. A wrap that the next cast undoes is none."""
        for atom, weight in form.terms.items():
            inner, divisor = atom.args if atom.op is Op.FLOOR else (as_form(atom), 1)
            wrapped = inner.sole
            if not wrapped or wrapped.op is not Op.WRAP or divisor & divisor - 1:
                continue
            value, least, width = wrapped.args
            if least > -(1 << width - 2) and (weight << width) % (divisor << bits) == 0:
                with self.at(atom.origin):
                    plain = self.floor(value + inner.constant, divisor)
                return self._without_unsigned_wraps(form + (plain - as_form(atom)) * weight, bits)
        return form

    def clamp(self, form: Form, low: int | None, high: int | None) -> Form:
        if (split := self.by_cases(lambda f: self.clamp(f, low, high), form)) is not None:
            return split
        least, most = self.facts.span(form)
        if clamped(least, low, high) == clamped(most, low, high):
            return as_form(clamped(least, low, high))
        low = None if low is None or low <= least else low - form.constant
        high = None if high is None or high >= most else high - form.constant
        if low is None and high is None:
            return form
        if (inner := form.sole) and inner.op is Op.CLAMP:
            value, below, above = inner.args
            both = self.clamp(value, below if low is None else low, above if high is None else high)
            return both + form.constant
        return as_form(self.atom(Op.CLAMP, form.linear, low, high)) + form.constant

    @abstractmethod
    def by_cases(self, function: Callable[..., Form], *forms: Form) -> Form | None:
        """Apply `function` on each side of a test that the forms hold. None if they hold none."""


def modulo(form: Form, modulus: int) -> Form:
    """A simpler form that differs by a multiple of `modulus`."""
    parts, changed = [], False
    for atom, weight in form.terms.items():
        if atom.op is Op.REST and weight % modulus and weight * atom.args[0].args[1] % modulus == 0:
            parts.append((atom.args[0].args[0], weight))
            changed = True
        elif weight % modulus:
            parts.append((as_form(atom), weight))
    plain = total(parts, form.constant)
    return modulo(plain, modulus) if changed else plain
