"""Make atoms. Every rewriting here is an identity on the integers, for all values that the facts allow."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from fxverify.model.modes import Rounding
from fxverify.sources.lifting.places import LiftError, Origin
from fxverify.sources.lifting.symbols.bounds import Facts, clamped, divide
from fxverify.sources.lifting.symbols.forms import Atom, Form, Interval, Op, ancestry, as_form, total

BRANCH = (
    "this branch depends on a sample, and is neither a saturation nor a rounding, so the function is not a "
    "linear filter with quantizers. Check the filter apart from it"
)
_MOST_NESTED_TESTS = 10
_REBUILDS_IN_A_CALL = 15_000
_ANYTHING = (-(1 << 200), 1 << 200)


class Algebra:
    def __init__(self) -> None:
        self._atoms: dict[tuple[Op, tuple[Any, ...]], Atom] = {}
        self._serials = itertools.count()
        self._always = self.facts = Facts()
        self.unfolds_rests = True  # off, a remainder that is fed back stays one term of the next sum
        self.origin = Origin()  # of the atoms made from now on
        self.rebuilds, self._most_rebuilds = 0, _REBUILDS_IN_A_CALL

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
                whole = modulo(parity_of - quotient, 2)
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

    def decided(self, test: Form) -> bool | None:
        """Whether the test is at least zero, if the facts say."""
        low, high = self.facts.span(test)
        return True if low >= 0 else False if high < 0 else None

    def by_cases(self, function: Callable[..., Form], *forms: Form, signs: bool = False) -> Form | None:
        """Apply `function` on each side of a test that the forms hold. None if they hold none."""
        found = self.test_in(forms, signs=signs)
        if found is None:
            return None
        test, origin = found
        if len(self.facts.tests) >= _MOST_NESTED_TESTS:
            with self.at(origin):
                return as_form(self.opaque(BRANCH))
        if (known := self.decided(test)) is not None:
            return function(*(self.settled(form, test, known) for form in forms))
        sides = []
        for holds in (True, False):
            with self.assuming(test if holds else -test - 1):
                sides.append(function(*(self.settled(form, test, holds) for form in forms)))
        with self.at(origin):
            return self.select(test, sides[0], sides[1])

    def test_in(self, forms: Sequence[Form], *, signs: bool = False) -> tuple[Form, Origin] | None:
        """With `signs`, a quotient that has only two values, such as `v >> 31`, counts as a test."""
        for form in forms:
            for atom in form.terms:
                if (test := _test_of(atom)) is not None and (signs or atom.op is Op.SELECT):
                    return test, atom.origin
        return None

    def settled(self, form: Form, test: Form, holds: bool) -> Form:
        """The form on one side of a test."""
        parts = []
        for atom, weight in form.terms.items():
            value = as_form(atom)
            if _test_of(atom) == test:
                value = atom.args[2 - holds] if atom.op is Op.SELECT else as_form(atom.span[holds])
            parts.append((value, weight))
        return self.simplified(total(parts, form.constant))

    def select(self, test: Form, then: Form, otherwise: Form, bits: int = 0) -> Form:
        """A guess at a saturation or a rounding is taken only if it equals both sides, modulo 2^`bits`."""
        if then == otherwise:
            return then
        if (known := self.decided(test)) is not None:
            return then if known else otherwise
        if (rounded := self._by_remainder(test, then, otherwise, bits)) is not None:
            return rounded
        sides = []
        for holds, value in ((test, then), (-test - 1, otherwise)):
            with self.assuming(holds):
                sides.append((holds, self.simplified(value)))
        for guess in self._guesses(test, sides[0][1], sides[1][1], bits):
            if all(self._agree(guess, value, holds, bits) for holds, value in sides):
                return guess
        return as_form(self.atom(Op.SELECT, test, sides[0][1], sides[1][1]))

    def _by_remainder(self, test: Form, then: Form, otherwise: Form, bits: int) -> Form | None:
        """`floor + (rest >= half)`. That a remainder reaches a threshold is a difference of floors."""
        rests = [atom for atom in test.terms if atom.op is Op.REST]
        if not rests:
            return None
        other = self.test_in([then, otherwise])
        if other and not any(atom.op is Op.REST for atom in other[0].terms):
            return self.by_cases(lambda a, b: self.select(test, a, b, bits), then, otherwise)
        rest, step = max(rests, key=lambda atom: atom.span[1] * abs(test.terms[atom])), then - otherwise
        if test.terms[rest] < 0:
            test, otherwise, step = -test - 1, then, -step
        floor, scale = rest.args[0], test.terms[rest]
        value, divisor = floor.args[0] * scale, floor.args[1] * scale
        added = test - as_form(rest) * scale + divisor
        low, high = self.facts.span(added)
        if step.terms or low < 0 or high > divisor:
            return None
        if divisor == 2 and (low, high) == (1, 1):
            return otherwise + as_form(rest) * step.constant
        with self.at(floor.origin):
            return otherwise + (self.floor(value + added, divisor) - as_form(floor)) * step.constant

    def _agree(self, guess: Form, value: Form, test: Form, bits: int) -> bool:
        with self.assuming(test):
            difference = self.simplified(guess) - value
            low, high = self.facts.span(modulo(difference, 1 << bits) if bits else difference)
        return low == high and (low % (1 << bits) if bits else low) == 0

    def _guesses(self, test: Form, then: Form, otherwise: Form, bits: int) -> Iterator[Form]:
        for one, other in ((then, otherwise), (otherwise, then)):
            yield one
            if one.terms and not other.terms and not self.test_in([one]):
                for limit in dict.fromkeys((other.constant, other.constant + (1 << bits) * bool(bits))):
                    yield self.clamp(one, None, limit)
                    yield self.clamp(one, limit, None)
            if (limited := other.sole) and limited.op is Op.CLAMP and not self.test_in([one]):
                yield self.clamp(one - other.constant, *limited.args[1:]) + other.constant
            for atom, weight in one.terms.items():
                if atom.op is Op.FLOOR:
                    value, divisor = atom.args[0].linear, atom.args[1]
                    for mode in (Rounding.TOWARD_ZERO, Rounding.NEAREST_AWAY):
                        with self.at(atom.origin):
                            rounded = self.round(value, divisor, mode)
                        yield one.linear + (rounded - as_form(atom)) * weight
        if bits and then.terms:
            yield self.wrap(then, -(1 << bits - 1), bits)

    def simplified(self, form: Form) -> Form:
        """The same value in the terms that the facts allow."""
        if not self.facts.tests or not form.terms:
            return form
        if self.rebuilds > self._most_rebuilds:
            raise LiftError(self.origin.place, BRANCH)
        result: Form = self.rebuilt([form], {}, self.facts.oldest)[0]
        return result

    def renew_budget(self) -> None:
        """Tests inside tests cost time that doubles with each, so each call of the filter has a budget."""
        self._most_rebuilds = self.rebuilds + _REBUILDS_IN_A_CALL

    def rebuilt(self, values: Sequence[Any], leaves: Mapping[Atom, Any], oldest: int = 0) -> list[Any]:
        """Make the values again, with `leaves` replaced."""
        made: dict[Atom, Any] = {}

        def again(value: Any) -> Any:
            if isinstance(value, Form):
                parts = ((as_form(made.get(atom, atom)), weight) for atom, weight in value.terms.items())
                return total(parts, value.constant)
            return made.get(value, value) if isinstance(value, Atom) else value

        makers: dict[Op, Callable[..., Form]] = {
            Op.FLOOR: self.floor,
            Op.ROUND: self.round,
            Op.REST: self.rest,
            Op.WRAP: self.wrap,
            Op.CLAMP: self.clamp,
            Op.SELECT: self.select,
        }
        before = self.origin
        for atom in ancestry(values, oldest):
            self.rebuilds += bool(self.facts.tests)
            self.origin = atom.origin
            args = map(again, atom.args[0].args if atom.op is Op.REST else atom.args)
            if atom.op in (Op.LEAF, Op.OPAQUE) or atom in leaves:
                made[atom] = leaves.get(atom, atom)
            elif atom.op in makers:
                made[atom] = makers[atom.op](*args)
            else:
                made[atom] = self.atom(atom.op, *args, span=atom.span)
        self.origin = before
        return [again(value) for value in values]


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


def _test_of(atom: Atom) -> Form | None:
    if atom.op is Op.FLOOR and atom.span[1] - atom.span[0] == 1:
        test: Form = atom.args[0] - atom.span[1] * atom.args[1]
        return test
    return atom.args[0] if atom.op is Op.SELECT else None
