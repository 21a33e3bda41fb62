"""Values that depend on a branch, and the saturations and roundings that they may turn out to be."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from fxverify.model.modes import Rounding
from fxverify.sources.lifting.places import LiftError, Origin
from fxverify.sources.lifting.symbols.forms import Atom, Form, Op, ancestry, as_form, total
from fxverify.sources.lifting.symbols.quantizers import Quantizers, modulo

BRANCH = (
    "this branch depends on a sample, and is neither a saturation nor a rounding, so the function is not a "
    "linear filter with quantizers. Check the filter apart from it"
)
_MOST_NESTED_TESTS = 10
_REBUILDS_IN_A_CALL = 15_000


class Algebra(Quantizers):
    def __init__(self) -> None:
        super().__init__()
        self.rebuilds, self._most_rebuilds = 0, _REBUILDS_IN_A_CALL

    def decided(self, test: Form) -> bool | None:
        """Whether the test is at least zero, if the facts say."""
        low, high = self.facts.span(test)
        if low >= 0 or high < 0:
            return low >= 0
        # A sum that is past its top has no negative term, as a saturating addition assumes.
        for fact in self.facts.tests if test.terms else ():
            if test.terms.keys() < fact.terms.keys():
                for holds, claim in ((True, test), (False, -test - 1)):
                    if self.facts.span(claim - fact)[0] >= 0:
                        return holds
        return None

    def by_cases(self, function: Callable[..., Form], *forms: Form, signs: bool = False) -> Form | None:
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


def _test_of(atom: Atom) -> Form | None:
    if atom.op is Op.FLOOR and atom.span[1] - atom.span[0] == 1:
        test: Form = atom.args[0] - atom.span[1] * atom.args[1]
        return test
    return atom.args[0] if atom.op is Op.SELECT else None
