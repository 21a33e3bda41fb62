"""Float expressions as sums. The graph adds from left to right and rounds each step, as the source does."""

from collections import Counter
from typing import Any

from fxverify.model.arithmetic import Arithmetic
from fxverify.model.code import Build
from fxverify.model.graph.nodes import Kind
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


def float_parts(
    rule: Recurrence, taken: Scalar, given: Scalar, ports: Ports, build: Build
) -> tuple[Parts, Arithmetic]:
    """Integers may stand only at the two ends, where they are the words of converters."""
    atoms = rule.atoms()
    widths = [atom.args[-1] for atom in atoms if atom.op in (*_SUMS, Op.TO_FLOAT)]
    bits = max([32, *widths, *(each.bits for each in (taken, given) if each.floating)])
    arithmetic = Arithmetic(
        f"float{bits}", fma=build.fma, input_format=build.input_format, output_format=build.output_format
    )
    for atom in atoms:
        if atom.op not in (*_SUMS, Op.NARROW, Op.LEAF):
            raise LiftError(atom.origin.place, _MIXED)
    if bits > min(taken.bits, given.bits, *widths) or any(atom.op is Op.NARROW for atom in atoms):
        raise LiftError(rule.place, "floats and doubles are mixed, which has no model")
    if any(abs(value) > _LARGEST_START for value in rule.initial.values()):
        raise LiftError(rule.place, f"the state starts above {_LARGEST_START:g}, which no proof allows for")
    return _FloatWriter(
        rule, Part(Kind.INPUT, origin=Origin(rule.place)), bits, build.fma
    ).parts(), arithmetic


class _FloatWriter:
    """`bits` is the widest float that the function uses. In a graph of doubles, a float is a word of 32."""

    def __init__(self, rule: Recurrence, input: Part, bits: int, fma: bool) -> None:
        self._rule, self._input, self._bits, self._fma = rule, input, bits, fma
        self._lines, self._atoms = DelayLines(rule.leaves), rule.atoms()
        roots = dict.fromkeys([rule.output, *rule.signals.values()])
        self._uses = Counter(
            a for each in (*roots, *(g for a in self._atoms for g in a.args)) for a in atoms_in(each)
        )
        self._terms: dict[Atom, Terms] = {}
        self._parts: dict[Atom, Part] = {}

    def parts(self) -> Parts:
        rule = self._rule
        for atom in self._atoms:
            if atom.op in _SUMS:
                self._terms[atom] = self._sum(atom)
        signals = {k: self._word(value) for k, value in rule.signals.items() if k != INPUT}
        for part in signals.values():
            part.stored = True
        output = self._word(rule.output)
        if output.kind is not Kind.WORD:
            output = Part(Kind.WORD, [(output, 1.0)], Origin(rule.place))
        self._lines.close(signals | {INPUT: self._input}, rule.initial, {})
        return Parts(self._input, output, [])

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
        if atom.op is Op.NARROW:
            return Part(Kind.WORD, self._chain(atom.args[0]), atom.origin, bits=32)
        # A double holds so much more than a float that rounding twice gives the same as rounding once.
        narrow = atom.args[-1] < self._bits
        if narrow and atom.op is Op.FUSED:
            raise LiftError(atom.origin.place, "a fused float sum among doubles has no model. Use one type")
        return Part(Kind.WORD if narrow else Kind.SUM, self._terms[atom], atom.origin, bits=32 * narrow)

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
