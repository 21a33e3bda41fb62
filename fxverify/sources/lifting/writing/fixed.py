"""Integer expressions as words. A sum, its rounding and its limits become one word where they can."""

from collections import Counter
from typing import Any

from fxverify.model.graph.nodes import Kind
from fxverify.model.modes import Overflow, Rounding
from fxverify.sources.lifting.places import LiftError, Origin
from fxverify.sources.lifting.symbols.forms import Atom, Form, Interval, Op, as_form
from fxverify.sources.lifting.writing.masks import masks_of
from fxverify.sources.lifting.writing.parts import DelayLines, Part, Parts
from fxverify.sources.lifting.writing.quotients import Shift, floor_shifts, is_plain, mode_of, symmetric_shift
from fxverify.sources.lifting.writing.recurrence import INPUT, Recurrence
from fxverify.sources.lifting.writing.rest import Values, value_of

Sum = dict[Part, int]
_FAR = 1 << 300  # the missing side of a clamp, until widths are known


class FixedWriter:
    def __init__(self, rule: Recurrence, rest: Values, input: Part) -> None:
        self._rule, self._rest, self._input = rule, rest, input
        self._lines, atoms = DelayLines(rule.leaves), rule.atoms()
        self._sums: dict[Atom, Sum] = {}
        self._words: dict[Form, Part] = {}
        # A stored sum is one word, wherever else it is used.
        stored = {form.linear for form in rule.signals.values() if len(form.terms) > 1}
        self._stored = sorted(stored, key=lambda form: (max(a.serial for a in form.terms), len(form.terms)))
        forms = {atom.args[0].linear for atom in atoms if atom.args and isinstance(atom.args[0], Form)}
        forms |= {form.linear for form in (rule.output, *rule.signals.values())}
        self._uses = Counter(atom for form in forms for atom in self._split(form, form in stored)[0].terms)
        self._masks = masks_of(rule)
        self._with_rest = {atom.args[0] for atom in atoms if atom.op is Op.REST and atom not in self._masks}
        self._carriers: dict[Atom, tuple[Part, int]] = {}  # the word that does each floor, and its sign
        self._atoms = atoms

    def parts(self, output_limits: Interval, output_bits: int) -> Parts:
        rule = self._rule
        for atom in self._atoms:
            # Oldest first keeps the recursion shallow. A quotient waits for the word that may take it in.
            if atom.op in (Op.WRAP, Op.CLAMP):
                self._sum_of(atom)
        signals = {INPUT: self._input}
        for signal, form in rule.signals.items():
            if signal != INPUT:
                part = signals[signal] = self._word(form)
                cell = next(cells[0] for past, cells in rule.cells.items() if past.signal == signal)
                low, high = cell.before.span
                if part.kind is Kind.WORD:
                    offset = value_of(form, self._rest)
                    part.stored, part.bits = True, part.bits or cell.bits
                    part.limits = _within(part.limits, (low - offset, high - offset))
                    part.origin = part.origin._replace(
                        variable=part.origin.variable or cell.before.origin.variable
                    )
        output = self._word(rule.output)
        offset = value_of(rule.output, self._rest)
        limits = output_limits[0] - offset, output_limits[1] - offset
        if output.kind is Kind.WORD:
            output.limits = _within(output.limits, limits)
        if output.kind is not Kind.WORD or output.bits not in (0, output_bits):
            output = Part(Kind.WORD, [(output, 1)], Origin(rule.place), limits=limits)
        output.bits = output_bits
        watched = [part for hazard in rule.hazards for part in self._sum(hazard)]
        at_rest = {signal: value_of(form, self._rest) for signal, form in rule.signals.items()}
        self._lines.close(signals, rule.initial, at_rest)
        return Parts(self._input, output, watched)

    def _split(self, form: Form, itself: bool = False) -> tuple[Form, dict[Form, int]]:
        """What is left of a form without the stored sums in it, and how many times it holds each."""
        left, found = form.linear, {}
        for stored in reversed(self._stored[: self._stored.index(left)] if itself else self._stored):
            atom, weight = next(iter(stored.terms.items()))
            times = left.terms.get(atom, 0) // weight
            if times and all(left.terms.get(part) == times * w for part, w in stored.terms.items()):
                left, found[stored] = left - stored * times, times
        return left, found

    def _sum(self, form: Form) -> Sum:
        return self._joined(*self._split(form))

    def _joined(self, left: Form, stored: dict[Form, int]) -> Sum:
        parts = [({self._word(form): 1}, times) for form, times in stored.items()]
        return _added([*parts, *((self._sum_of(atom), weight) for atom, weight in left.terms.items())])

    def _sum_of(self, atom: Atom) -> Sum:
        if atom not in self._sums:
            self._sums[atom] = self._made(atom)
        return self._sums[atom]

    def _made(self, atom: Atom) -> Sum:
        if atom.op is Op.LEAF:
            past = self._rule.leaves.get(atom)
            return {self._lines.delay(past) if past else self._input: 1}
        if atom.op is Op.REST and atom not in self._masks:
            return self._remainder(atom)
        if atom.op is Op.FLOOR:
            bias = value_of(atom.args[0], self._rest) % atom.args[1]
            sign = -1 if bias == atom.args[1] // 2 - 1 and bias else 1
            return {self._rounded(as_form(atom) * sign, {}, atom): sign}
        if atom.op is Op.ROUND:
            return {self._rounded(as_form(atom), {}, atom): 1}
        args, offset = _as_wrap(atom) if atom.op is Op.REST else atom.args, self._rest[atom]
        part = self._new_word(*self._split(args[0]))
        part.origin, part.stated_limits = atom.origin, args[1:]
        if atom.op is not Op.CLAMP:
            part.bits, least = args[2], args[1] - offset
            part.limits = least, least + (1 << part.bits) - 1
        else:
            low, high = args[1:]
            part.limits = -_FAR if low is None else low - offset, _FAR if high is None else high - offset
            part.overflow = Overflow.SATURATE
        return {part: 1}

    def _remainder(self, atom: Atom) -> Sum:
        floor = atom.args[0]
        if floor not in self._carriers:
            quotient = self._sum_of(floor)
            if floor not in self._carriers:
                return _added([(self._sum(floor.args[0]), 1), (quotient, -floor.args[1])])
        word, sign = self._carriers[floor]
        return {Part(Kind.RESIDUE, [(word, 1)], atom.origin): sign}

    def _word(self, form: Form) -> Part:
        """One node that holds the form's value."""
        key = form.linear
        if key not in self._words:
            alone = self._sum_of(atom) if (atom := key.sole) else {}
            if list(alone.values()) == [1]:
                self._words[key] = next(iter(alone))
            else:
                part = self._words[key] = self._new_word(*self._split(key, key in self._stored))
                part.origin = part.origin if part.rounded_at else Origin(self._rule.place)
        return self._words[key]

    def _new_word(self, left: Form, stored: dict[Form, int]) -> Part:
        quotients = [
            atom for atom in left.terms if atom.op in (Op.FLOOR, Op.ROUND) and atom not in self._sums
        ]
        if len(quotients) == 1 and self._fits_inside(quotients[0], left, stored):
            return self._rounded(left, stored, quotients[0])
        return Part(Kind.WORD, list(self._joined(left, stored).items()) or [(self._input, 0)])

    def _fits_inside(self, atom: Atom, left: Form, stored: dict[Form, int]) -> bool:
        """`y + (s >> n)` is `(s + (y << n)) >> n`."""
        weight, alone = left.terms[atom], len(left.terms) == 1 and not stored
        if abs(weight) != 1 or self._uses[atom] > 1:
            return False
        if atom.op is Op.ROUND or atom in self._with_rest:
            return alone
        return alone or is_plain(atom.args[1], self._bias(atom, weight))

    def _bias(self, floor: Atom, sign: int) -> int:
        form, divisor = floor.args
        bias: int = value_of(form, self._rest) % divisor
        return bias if sign > 0 else int(divisor - 1 - bias)

    def _rounded(self, left: Form, stored: dict[Form, int], atom: Atom) -> Part:
        """The word for a quotient, or for minus one, plus the rest of `left`."""
        sign, (form, divisor, *mode) = left.terms[atom], atom.args
        offset = value_of(form, self._rest)
        low, high = sorted(sign * (end - offset) for end in self._rule.algebra.facts.span(form))
        if not mode:
            shifts = floor_shifts(divisor, self._bias(atom, sign), low, high)
        elif offset or (mode[0] == Rounding.NEAREST_EVEN and divisor & divisor - 1):
            raise LiftError(
                atom.origin.place,
                "this divides a signed sum that has a constant in it, so it rounds one way above that "
                "constant and another below, which has no model. Use a right shift, or an unsigned type",
            )
        else:
            shifts = [symmetric_shift(divisor, mode[0], low, high)]
        whole = self._joined(left - as_form(atom) * sign, stored)
        terms, shifts, merged = self._dividend(form * sign, whole, shifts, atom)
        written = max(atom.origin.divisor, divisor) * merged
        if (
            len(shifts) == 1
            and shifts[0].factor == 1
            and written.bit_count() == 1
            and atom not in self._with_rest
        ):
            # Give back the common factor, so that the sum and its coefficients are those of the source.
            bits = max(written.bit_length() - 1, shifts[0].bits)
            shifts = [Shift(1 << bits - shifts[0].bits, bits, shifts[0].rounding)]
        for factor, bits, rounding in shifts:
            scaled = [(part, weight * factor) for part, weight in terms.items()] or [(self._input, 0)]
            word = Part(Kind.WORD, scaled, atom.origin, bits, rounding)
            terms = {word: 1}
        word.rounded_at, word.divisor = atom.origin, written
        word.mode = str(mode[0] if mode else word.rounding if merged > 1 else mode_of(divisor, form.constant))
        if not mode and len(shifts) == 1 and shifts[0].factor == 1:
            self._carriers[atom] = word, sign
        return word

    def _dividend(
        self, form: Form, whole: Sum, shifts: list[Shift], atom: Atom
    ) -> tuple[Sum, list[Shift], int]:
        """A shift that is made in steps, as in `((a >> 1) + b) >> 14` or `((a >> 13) + 1) >> 1`, is one."""
        left, stored = self._split(form)
        divisor, bias = atom.args[1], 0
        if atom.op is Op.FLOOR and atom not in self._with_rest and is_plain(divisor, 0):
            bias = self._bias(atom, 1 if form == atom.args[0] else -1)
            outer, merged = dict[Part, int](), 1
            while len(inner := [each for each in left.terms if each.op in (Op.FLOOR, Op.ROUND)]) == 1:
                (step,) = inner
                sign, below = left.terms[step], step.args[1]
                free = step.op is Op.FLOOR and self._uses[step] == 1 and step not in self._with_rest
                if not (
                    free
                    and abs(sign) == 1
                    and is_plain(divisor * below, bias * below + self._bias(step, sign))
                ):
                    break
                outer = _added([(outer, below), (self._joined(left - as_form(step) * sign, stored), below)])
                divisor, bias = divisor * below, bias * below + self._bias(step, sign)
                merged *= max(step.origin.divisor, below)
                left, stored = self._split(step.args[0] * sign)
            total = [(self._joined(left, stored), 1), (outer, 1), (whole, divisor)]
            return _added(total), floor_shifts(divisor, bias, 0, 0), merged
        return _added([(self._joined(left, stored), 1), (whole, divisor)]), shifts, 1


def _as_wrap(mask: Atom) -> tuple[Any, ...]:
    form, modulus = mask.args[0].args
    if modulus.bit_count() != 1:
        raise LiftError(mask.origin.place, f"this takes the signal modulo {modulus}, which has no model")
    return form, 0, modulus.bit_length() - 1


def _within(limits: Interval | None, of_type: Interval) -> Interval:
    """A word that goes into a variable without a wrap takes from its type the limits that it lacks."""
    low, high = limits or (-_FAR, _FAR)
    return of_type[0] if low == -_FAR else low, of_type[1] if high == _FAR else high


def _added(sums: list[tuple[Sum, int]]) -> Sum:
    found: Sum = {}
    for terms, factor in sums:
        for part, weight in terms.items():
            found[part] = found.get(part, 0) + weight * factor
    return {part: weight for part, weight in found.items() if weight}
