"""The integer instructions. A value is an `int` if it is known, and a Form if it depends on a sample."""

import operator
from collections.abc import Callable, Iterable

from fxverify.model.modes import Rounding, word_range
from fxverify.sources.lifting.ir.tokens import signed
from fxverify.sources.lifting.places import LiftError, Place
from fxverify.sources.lifting.symbols.algebra import Algebra
from fxverify.sources.lifting.symbols.bounds import divide
from fxverify.sources.lifting.symbols.forms import Atom, Form, Op, ancestry, as_form
from fxverify.sources.lifting.symbols.quantizers import modulo

Integer = int | Form
_RING = {"add": operator.add, "sub": operator.sub, "mul": operator.mul}
_BITWISE = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}
RELATIONS = {name: getattr(operator, name) for name in ("eq", "ne", "gt", "ge", "lt", "le")}
_NOT_LINEAR = ", so the function is not a linear filter. Check the filter apart from it"


def settled(form: Form, bits: int) -> Integer:
    return form if form.terms else signed(form.constant, bits)


class Integers:
    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        # Atoms that limit their argument exactly when a signed operation overflows.
        self.hazards: dict[Atom, None] = {}
        self.certain_overflows: dict[Place, None] = {}  # in values that depend on no sample
        self.compared: set[int] = set()  # the known numbers that the code has compared
        # For each mask or `%`: where the quotients that it is the remainder of were made.
        self.remainders: dict[Place, set[Place]] = {}
        self._moduli: dict[Place, set[int]] = {}
        self._divisors = {1}  # of the shifts and divisions that the code applies to samples

    def keeps_quotient(self, place: Place) -> bool:
        """Whether the code also takes the high bits that its mask or `%` here drops, as rounding does."""
        # One bit alone is a parity, or the half that rounds.
        return all(
            m == 2 or any(m * d in self._divisors for d in self._divisors) for m in self._moduli[place]
        )

    def needed(self, value: Form, purpose: str) -> LiftError:
        """The error for a value that has to be known."""
        for atom in ancestry([value]):
            if atom.op is Op.OPAQUE and "never set" in atom.args[0]:
                return LiftError(atom.origin.place, atom.args[0])
        if {atom.args[-1] for atom in ancestry([value]) if atom.op is Op.LEAF} == {"turns"}:
            return LiftError(
                self.algebra.origin.place,
                f"{purpose} depends on a counter that runs freely, and may jump when the counter wraps. "
                "Set the counter back to 0 at the end of the buffer",
            )
        return LiftError(self.algebra.origin.place, f"{purpose} depends on a sample{_NOT_LINEAR}")

    def read(self, value: Integer, bits: int, *, unsigned: bool = False) -> Form:
        """The number that the register's bits stand for."""
        if isinstance(value, int):
            return as_form(value & (1 << bits) - 1 if unsigned else -value if bits == 1 else value)
        return self.algebra.wrap(value, 0 if unsigned else -(1 << bits - 1), bits)

    def binary(self, op: str, bits: int, a: Integer, b: Integer, no_signed_wrap: bool) -> Integer:
        if op in ("shl", "lshr", "ashr") and isinstance(b, int) and not 0 <= b < bits:
            raise self._error(f"this shifts a word of {bits} bits by {b}, which C does not define")
        if op[1:] in ("div", "rem") and b == 0:
            raise self._error("this divides by zero")
        if isinstance(a, int) and isinstance(b, int):
            exact = _known(op, bits, a, b)
            result = signed(exact, bits)
            if result != exact and (no_signed_wrap or op == "sdiv"):
                self.certain_overflows[self.algebra.origin.place] = None
            return result

        def again(left: Form, right: Form) -> Form:
            return as_form(self.binary(op, bits, settled(left, bits), settled(right, bits), no_signed_wrap))

        signs = op in _BITWISE or (op == "mul" and isinstance(a, Form) and isinstance(b, Form))
        if op == "and" and b == 1 and bits > 1:
            signs = False
        found = self.algebra.by_cases(again, as_form(a), as_form(b), signs=signs)
        if found is None:
            found = self._symbolic(op, bits, a, b, no_signed_wrap)
        return settled(found, bits)

    def _symbolic(self, op: str, bits: int, a: Integer, b: Integer, no_signed_wrap: bool) -> Form:
        algebra = self.algebra
        if op == "shl" and isinstance(b, int):
            op, b = "mul", 1 << b
        if op in _RING:
            left, right = (self.read(v, bits) if no_signed_wrap else as_form(v) for v in (a, b))
            if op != "mul":
                exact = algebra.with_rests(left + right if op == "add" else left - right)
            elif left.terms and right.terms:
                return self._opaque(f"this multiplies two values that depend on samples{_NOT_LINEAR}")
            else:
                exact = left * right.constant if left.terms else right * left.constant
            return self._signed_result(exact, bits) if no_signed_wrap else exact.made(algebra.origin)
        if op in _BITWISE:
            return self._bitwise(op, bits, *((as_form(b), a) if isinstance(a, int) else (a, b)))
        if not isinstance(b, int):
            return self._opaque(f"this divides or shifts by a value that depends on a sample{_NOT_LINEAR}")
        unsigned = op in ("lshr", "udiv", "urem")
        value = self.read(a, bits, unsigned=unsigned)
        divisor = 1 << b if op[1:] == "shr" else self.read(b, bits, unsigned=unsigned).constant
        algebra.origin = algebra.origin._replace(divisor=abs(divisor))
        if op[1:] != "rem":
            self._divisors.add(abs(divisor))
        if op[0] != "s":
            return self._low_part(value, divisor) if op == "urem" else algebra.floor(value, divisor)
        quotient = algebra.round(value, abs(divisor), Rounding.TOWARD_ZERO)
        if op == "srem":
            self._note_remainder(quotient.terms, abs(divisor))
            return algebra.with_rests(value - quotient * abs(divisor))
        return quotient if divisor > 0 else self._signed_result(-quotient, bits)

    def _low_part(self, value: Form, modulus: int) -> Form:
        if (rest := self.algebra.rest(value, modulus)).terms != value.terms:
            self._note_remainder((atom.args[0] for atom in rest.terms if atom.op is Op.REST), modulus)
        return rest

    def _note_remainder(self, quotients: Iterable[Atom], modulus: int) -> None:
        place = self.algebra.origin.place
        self._moduli.setdefault(place, set()).add(modulus)
        self.remainders.setdefault(place, {place}).update(atom.origin.place for atom in quotients)

    def with_overflow(
        self, op: str, bits: int, a: Integer, b: Integer, unsigned: bool
    ) -> tuple[Integer, ...]:
        """The low bits of a result, and whether they are not all of it."""
        left, right = (settled(self.read(value, bits, unsigned=unsigned), 4 * bits) for value in (a, b))
        exact = as_form(self.binary(op, 4 * bits, left, right, False))
        low, high = (0, (1 << bits) - 1) if unsigned else word_range(bits)
        return settled(exact, bits), settled(self._within(exact, low, high, False), 1)

    def _signed_result(self, exact: Form, bits: int) -> Form:
        """Signed overflow is modelled as wrapping, and is watched even where a later sum undoes it."""
        algebra, (least, most) = self.algebra, word_range(bits)
        low, high = algebra.facts.span(exact)
        if low < least or high > most:
            low, high = algebra.facts.tight_span(exact)
        if least <= low and high <= most:
            return exact
        with algebra.at(algebra.origin._replace(undefined=True)):
            if algebra.facts.tests and (again := self._watched(exact, bits)):
                return again
            result, tests = algebra.wrap(exact, least, bits), algebra.facts.tests
            atom = result.sole
            if not tests and atom and atom.op is Op.WRAP and atom.args[0] == exact.linear:
                self.hazards[atom] = None
                return result
            # In a branch, it can be watched on every path only if an overflow implies that branch.
            beyond = [
                test
                for test, can in ((-exact + (least - 1), low < least), (exact - (most + 1), high > most))
                if can
            ]
            implied = True
            for overflow in beyond:
                with algebra.assuming(overflow, alone=True):
                    implied &= all(algebra.decided(test) for test in tests)
            with algebra.assuming(alone=True):
                atom = algebra.clamp(
                    exact, least if low < least else None, most if high > most else None
                ).sole
            if atom is None:
                raise self._error("this signed operation overflows whenever it runs. Do it in a wider type")
            if not implied:
                atom.origin = algebra.origin._replace(conditional=True)
            self.hazards[atom] = None
        return result

    def _watched(self, exact: Form, bits: int) -> Form | None:
        """A macro that saturates repeats its argument in a branch. Every path has computed that already."""
        for atom in reversed(self.hazards):
            if atom.op is Op.WRAP and atom.args == (exact.linear, -(1 << bits - 1) - exact.constant, bits):
                return as_form(atom) + exact.constant
        return None

    def _bitwise(self, op: str, bits: int, a: Form, b: Integer) -> Form:
        algebra = self.algebra
        if op != "and" and (self._disjoint(a, as_form(b)) or self._disjoint(as_form(b), a)):
            return a + b
        if isinstance(b, int):
            mask = b & (1 << bits) - 1
            # Each run of ones keeps the difference of two remainders.
            edges = [n for n in range(bits + 1) if (mask ^ mask << 1) >> n & 1]
            if len(edges) <= 4:
                if algebra.facts.span(a)[0] < 0 and (
                    not algebra.unfolds_rests or modulo(a, 1 << mask.bit_length()).terms
                ):
                    # As the shift will read it, whose remainder this is.
                    a = self.read(a, max(bits, a.origin.cut_from if a.origin else 0))
                kept = as_form(0)
                for low, high in zip(edges[::2], edges[1::2], strict=True):
                    self._divisors.add(1 << low)
                    above = algebra.floor(a if high < bits else self.read(a, bits), 1 << low)
                    kept += (self._low_part(above, 1 << high - low) if high < bits else above) * (1 << low)
                if op == "xor" and mask == 1 << bits - 1:
                    return a + b
                if op == "xor" and b == -1:
                    return -a - 1
                return kept if op == "and" else a + b - kept * (1 if op == "or" else 2)
        return self._opaque(f"this '{op}' of a sample's bits is neither a mask nor a rounding{_NOT_LINEAR}")

    def _disjoint(self, high: Form, low: Form) -> bool:
        least, most = self.algebra.facts.span(low)
        if len(low.terms) == 2 and all(atom.op is Op.FLOOR for atom in low.terms):
            # Bits from the middle of a word: `(v >> m) - (v >> n << n - m)`.
            fine, coarse = sorted(low.terms, key=lambda atom: atom.args[1])
            ratio, spare = divmod(coarse.args[1], fine.args[1])
            if fine.args[0] == coarse.args[0] and not spare and low == Form({fine: 1, coarse: -ratio}):
                least, most = 0, ratio - 1
        step = 1 << most.bit_length()
        return least >= 0 and all(weight % step == 0 for weight in (high.constant, *high.terms.values()))

    def compare(self, predicate: str, bits: int, a: Integer, b: Integer) -> Integer:
        relation, unsigned = predicate[-2:], predicate[0] == "u"
        if isinstance(a, int) and isinstance(b, int):
            self.compared.update((a, b))
            mask = (1 << bits) - 1 if unsigned else -1
            return int(RELATIONS[relation](a & mask, b & mask))

        def again(left: Form, right: Form) -> Form:
            return as_form(self.compare(predicate, bits, settled(left, bits), settled(right, bits)))

        both = isinstance(a, Form) and isinstance(b, Form)
        found = self.algebra.by_cases(again, as_form(a), as_form(b), signs=both and len(predicate) == 2)
        if found is None and relation in ("eq", "ne"):
            found = self._equal(self.read(a, bits) - self.read(b, bits), relation == "eq")
        if found is None and unsigned and isinstance(a, Form) and isinstance(b, int) and b > 0:
            low, high = self.algebra.facts.span(a)
            if b - (1 << bits) < low < 0 and high < 1 << bits:  # one comparison that tests both ends
                inside = relation[0] == "l"
                found = self._within(a, 0, b - (relation in ("lt", "ge")), inside)
        if found is None:
            excess = self.read(a, bits, unsigned=unsigned) - self.read(b, bits, unsigned=unsigned)
            found = self._truth((excess if relation[0] == "g" else -excess) - (relation[1] == "t"), 1, 0)
        return settled(found, 1)

    def _equal(self, difference: Form, wanted: bool) -> Form:
        for atom, weight in difference.terms.items():
            # `(int16_t)v == v` and `(v + 0x8000 & ~0xFFFF) == 0` ask whether v is in range.
            if atom.op is Op.WRAP and difference == (as_form(atom) - atom.args[0]) * weight:
                return self._within(
                    atom.args[0], atom.args[1], atom.args[1] + (1 << atom.args[2]) - 1, wanted
                )
            # C's remainder is zero exactly when that of a floor is.
            if atom.op is Op.ROUND and atom.args[2] == Rounding.TOWARD_ZERO:
                value, divisor = atom.args[:2]
                if difference == value - as_form(atom) * divisor:
                    return self._within(self.algebra.rest(value, divisor), 0, 0, wanted)
        return self._within(difference, 0, 0, wanted)

    def _within(self, value: Form, low: int, high: int, inside: bool) -> Form:
        return self._truth(value - low, self._truth(-value + high, inside, not inside), not inside)

    def _truth(self, test: Form, then: Form | int, otherwise: int) -> Form:
        """Kept as a test, so that a branch on it can assume each side."""
        sides = as_form(then if isinstance(then, Form) else int(then)), as_form(int(otherwise))
        known = self.algebra.decided(test) if sides[0] != sides[1] else True
        return as_form(self.algebra.atom(Op.SELECT, test, *sides)) if known is None else sides[not known]

    def _opaque(self, reason: str) -> Form:
        return as_form(self.algebra.opaque(reason))

    def _error(self, reason: str) -> LiftError:
        return LiftError(self.algebra.origin.place, reason)


def _known(op: str, bits: int, a: int, b: int) -> int:
    plain: Callable[[int, int], int] | None = _RING.get(op) or _BITWISE.get(op)
    if plain:
        return plain(a, b)
    if op in ("lshr", "udiv", "urem"):
        a, b = a & (1 << bits) - 1, b & (1 << bits) - 1
    if op[1:] in ("div", "rem"):
        quotient = divide(a if b > 0 else -a, abs(b), Rounding.TOWARD_ZERO)
        return quotient if op[1:] == "div" else a - quotient * b
    return a << b if op == "shl" else a >> b
