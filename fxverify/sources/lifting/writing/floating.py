"""Float expressions as sums. The graph adds from left to right and rounds each step, as the source does."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

from fxverify.model.arithmetic import Arithmetic
from fxverify.model.code import Build
from fxverify.model.formats import Port
from fxverify.model.graph.nodes import Kind
from fxverify.model.modes import word_range
from fxverify.sources.lifting.ir.debug import Scalar
from fxverify.sources.lifting.places import LiftError, Origin
from fxverify.sources.lifting.ports import Ports
from fxverify.sources.lifting.symbols.forms import Atom, Op, atoms_in
from fxverify.sources.lifting.writing.parts import DelayLines, Part, Parts
from fxverify.sources.lifting.writing.recurrence import INPUT, Recurrence

Terms = list[tuple[Part, float]]
_MIXED = "integers and floats are mixed in the signal here, which has no model. Check the float part alone"
_LARGEST_START = 1e12
_SUMS = (Op.ADD, Op.FUSED, Op.SCALE)
_FLOATS = (*_SUMS, Op.NARROW, Op.TO_FLOAT, Op.LEAF)


def float_parts(
    rule: Recurrence, taken: Scalar, given: Scalar, ports: Ports, build: Build
) -> tuple[Parts, Arithmetic]:
    """Integers may stand only at the two ends, where they are the words of converters."""
    formats = {"input_format": build.input_format, "output_format": build.output_format}
    port, output_gain = ports.input, 1.0
    if not given.floating:
        value, formats["rounding"] = _converted(rule, given)
        rule, output_gain = replace(rule, output=value), 2.0 ** (1 - given.bits)
        formats["output_format"] = f"fixed{given.bits}"
    atoms = rule.atoms()
    if port:
        if port.unsigned and not any(atom.args[0].constant for atom in atoms if atom.op is Op.TO_FLOAT):
            port = Port(port.bits + 1, port.bits)  # the code takes 0 for zero, so a signed word holds it
        formats["input_format"] = f"{'unsigned' if port.unsigned else 'fixed'}{port.bits}"
    for value in [*atoms, *(value for signal, value in rule.signals.items() if signal != INPUT)]:
        if not (isinstance(value, float) or (isinstance(value, Atom) and value.op in _FLOATS)):
            raise LiftError(value.origin.place if isinstance(value, Atom) else rule.place, _MIXED)
    if any(abs(value) > _LARGEST_START for value in rule.initial.values()):
        raise LiftError(rule.place, f"the state starts above {_LARGEST_START:g}, which no proof allows for")
    widths = [atom.args[-1] for atom in atoms if atom.op in (*_SUMS, Op.TO_FLOAT)]
    bits = max([32, *widths, *(each.bits for each in (taken, given) if each.floating)])
    if bits == 32 and any(atom.op is Op.NARROW for atom in atoms):
        bits = 64
    writer = _FloatWriter(rule, port, bits, build.fma)
    whole = writer.parts(output_gain, single_input=taken.floating and taken.bits < bits)
    return whole, Arithmetic(f"float{bits}").changed(fma=build.fma, **formats)


def _converted(rule: Recurrence, given: Scalar) -> tuple[Atom, str]:
    """The float that the output is made of, and how it is rounded."""
    atom = rule.output.sole if not rule.output.constant else None
    saturated = atom and atom.op is Op.CLAMP and atom.args[1:] == word_range(given.bits)
    if atom and saturated:
        atom = atom.args[0].sole
    fits = atom and (saturated or atom.span == word_range(given.bits)) and not given.unsigned
    if atom and fits and atom.op is Op.TO_INTEGER:
        return atom.args[0], str(atom.args[1])
    raise LiftError(
        atom.origin.place if atom else rule.place,
        "a float that becomes an integer must go straight into a signed result, or be saturated to it",
    )


class _FloatWriter:
    """`bits` is the widest float that the function uses. In a graph of doubles, a float is a word of 32."""

    def __init__(self, rule: Recurrence, port: Port | None, bits: int, fma: bool) -> None:
        self._rule, self._port, self._bits, self._fma = rule, port, bits, fma
        self._input = Part(Kind.INPUT, origin=Origin(rule.place))
        self._lines, self._atoms = DelayLines(rule.leaves), rule.atoms()
        roots = dict.fromkeys([rule.output, *rule.signals.values()])
        self._uses = Counter(
            a for each in (*roots, *(g for a in self._atoms for g in a.args)) for a in atoms_in(each)
        )
        self._terms: dict[Atom, Terms] = {}
        self._parts: dict[Atom, Part] = {}

    def parts(self, output_gain: float, *, single_input: bool) -> Parts:
        rule, given = self._rule, self._input
        if single_input:
            self._input = Part(Kind.WORD, [(given, 1.0)], given.origin, bits=32)
        for atom in self._atoms:
            if atom.op in _SUMS:
                self._terms[atom] = self._sum(atom)
        signals = {k: self._word(value) for k, value in rule.signals.items() if k != INPUT}
        for part in signals.values():
            part.stored = True
        output = self._word(rule.output)
        if output.kind is not Kind.WORD or output_gain != 1:
            output = Part(Kind.WORD, [(output, output_gain)], Origin(rule.place))
        initial = dict(rule.initial)
        if port := self._port:
            words = {past: value for past, value in initial.items() if past.signal == INPUT}
            initial |= {
                past: math.ldexp(value - port.offset, -port.frac_bits) for past, value in words.items()
            }
        self._lines.close(signals | {INPUT: self._input}, initial, {})
        return Parts(given, output, [])

    def _word(self, value: Any) -> Part:
        if isinstance(value, float):
            if value:
                raise LiftError(
                    self._rule.place, f"a constant, {value:g}, goes into the signal, which has no model"
                )
            return Part(Kind.WORD, [(self._input, 0.0)], Origin(self._rule.place))
        part = self._part(value)
        if part.kind is Kind.SUM:
            part.kind = Kind.WORD
        return part

    def _part(self, atom: Atom) -> Part:
        if atom not in self._parts:
            self._parts[atom] = self._made(atom)
        return self._parts[atom]

    def _made(self, atom: Atom) -> Part:
        if atom.op is Op.LEAF:
            past = self._rule.leaves.get(atom)
            return self._lines.delay(past) if past else self._input
        if atom.op is Op.TO_FLOAT:
            return self._from_integers(atom)
        if atom.op is Op.NARROW:
            return Part(Kind.WORD, self._chain(atom.args[0]), atom.origin, bits=32)
        # A double holds so much more than a float that rounding twice gives the same as rounding once.
        narrow = atom.args[-1] < self._bits
        if narrow and atom.op is Op.FUSED:
            raise LiftError(atom.origin.place, "a fused float sum among doubles has no model. Use one type")
        return Part(Kind.WORD if narrow else Kind.SUM, self._terms[atom], atom.origin, bits=32 * narrow)

    def _from_integers(self, atom: Atom) -> Part:
        """The input word, or an exact sum of input words, less their offset."""
        (form, bits), port = atom.args, self._port
        assert port
        size = sum(map(abs, form.terms.values())) << port.bits
        exact = form.sole or size <= 1 << (24 if bits == 32 else 53)
        if not exact or form.constant + port.offset * sum(form.terms.values()):
            raise LiftError(atom.origin.place, _MIXED)
        terms = [
            (self._part(word), math.ldexp(weight, port.frac_bits)) for word, weight in form.terms.items()
        ]
        narrow = bits < self._bits
        return Part(Kind.WORD if narrow else Kind.SUM, terms, atom.origin, bits=32 * narrow)

    def _sum(self, atom: Atom) -> Terms:
        if atom.op is Op.SCALE:
            return [(self._part(atom.args[0]), atom.args[1])]
        if atom.op is Op.FUSED:
            return [*self._chain(atom.args[2]), (self._part(atom.args[0]), atom.args[1])]
        first, second = atom.args[:2]
        if second.op in (Op.ADD, Op.FUSED) and first.op not in (Op.ADD, Op.FUSED):
            first, second = second, first
        terms = self._chain(first)
        if self._fma:  # the graph would fuse these products, and the compiler did not
            return [*(terms if len(terms) > 1 else [(self._part(first), 1.0)]), (self._part(second), 1.0)]
        inline = second.op is Op.SCALE and self._is_free(second)
        terms += self._terms[second] if inline else [(self._part(second), 1.0)]
        return terms

    def _chain(self, atom: Atom) -> Terms:
        return self._terms[atom] if atom.op in _SUMS and self._is_free(atom) else [(self._part(atom), 1.0)]

    def _is_free(self, atom: Atom) -> bool:
        """Whether it needs no node of its own."""
        return self._uses[atom] == 1 and atom.args[-1] == self._bits
