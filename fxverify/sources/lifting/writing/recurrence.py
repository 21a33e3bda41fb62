"""One rule for every call: the output and each stored signal, from the input and earlier signals.

A variable that is only copied along, or that a ring buffer's index moves past, is a signal some samples ago.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from fxverify.sources.lifting.execution.phases import Cell, Phase, Phases
from fxverify.sources.lifting.places import LiftError, Place
from fxverify.sources.lifting.symbols.algebra import BRANCH, Algebra
from fxverify.sources.lifting.symbols.forms import Atom, Form, Interval, Op, ancestry, as_form

INPUT = -1


class Past(NamedTuple):
    signal: int
    lag: int


@dataclass(frozen=True)
class Recurrence:
    algebra: Algebra
    place: Place
    output: Any
    signals: dict[int, Any]  # the new value of each, and the input's under INPUT
    hazards: list[Form]
    leaves: dict[Atom, Past]
    cells: dict[Past, list[Cell]]  # where each is kept before the first call
    initial: dict[Past, Any]
    unjudged: dict[Place, None] = field(default_factory=dict)  # may overflow, but off the output's path

    def atoms(self) -> list[Atom]:
        return ancestry([self.output, *self.signals.values(), *self.hazards])

    def with_leaves(
        self, values: dict[Atom, Any], leaves: dict[Atom, Past], *, prune: bool = True
    ) -> "Recurrence":
        output, *rest = self.algebra.rebuilt([self.output, *self.signals.values(), *self.hazards], values)
        signals = dict(zip(self.signals, rest, strict=False))
        rule = replace(self, output=output, signals=signals, hazards=rest[len(signals) :], leaves=leaves)
        return rule.pruned() if prune else rule

    def with_spans(self, spans: dict[int, Interval]) -> "Recurrence":
        """Simplified for signals that are known to stay within these ranges."""
        values, leaves = {}, {}
        for atom, past in self.leaves.items():
            with self.algebra.at(atom.origin):
                span = spans.get(past.signal, atom.span)
                values[atom] = self.algebra.atom(Op.LEAF, past, span, span=span)
            leaves[values[atom]] = past
        self.algebra.renew_budget()
        return self.with_leaves(values, leaves)

    def spans(self) -> dict[int, Interval]:
        """Ranges that hold each integer signal at the start and after any call."""
        found = {k: self.algebra.facts.tight_span(v) for k, v in self.signals.items() if isinstance(v, Form)}
        for (signal, _), value in self.initial.items():
            if signal in found:
                found[signal] = min(found[signal][0], value), max(found[signal][1], value)
        return found

    def pruned(self) -> "Recurrence":
        """Without what the output does not depend on."""
        live, pending, reached = {INPUT}, [self.output, self.signals[INPUT]], set()
        while pending:
            atoms, pending = ancestry(pending), []
            reached.update(atoms)
            for past in (self.leaves[atom] for atom in atoms if atom in self.leaves):
                if past.signal not in live:
                    live.add(past.signal)
                    pending.append(self.signals[past.signal])
        hazards, unjudged, aside = [], dict(self.unjudged), set[Atom]()
        for atom in ancestry(self.hazards):
            known = atom in self.leaves and self.leaves[atom].signal in live
            modelled = known or atom in reached or atom.op in (Op.FLOOR, Op.ROUND, Op.REST, Op.WRAP, Op.CLAMP)
            if not modelled or not aside.isdisjoint(atom.reads()):
                aside.add(atom)
        for hazard in dict.fromkeys(self.hazards):
            if (word := hazard.sole) and word.op in (Op.WRAP, Op.CLAMP):
                if word in aside:
                    unjudged[word.origin.place] = None
                else:
                    hazards.append(hazard.linear)
        signals = {number: value for number, value in self.signals.items() if number in live}
        leaves = {atom: past for atom, past in self.leaves.items() if past.signal in live}
        return replace(self, signals=signals, hazards=hazards, leaves=leaves, unjudged=unjudged)

    def refuse_what_has_no_model(self) -> None:
        atoms = self.atoms()
        inputs = set(ancestry([self.signals[INPUT]]))
        for atom in atoms:
            if atom.op is Op.OPAQUE:
                raise LiftError(atom.origin.place, atom.args[0])
        for atom in atoms:
            if atom.op is Op.SELECT:
                raise LiftError(atom.origin.place, BRANCH)
            if atom.origin.conditional and as_form(atom) in self.hazards:
                raise LiftError(
                    atom.origin.place,
                    "this signed operation may overflow, but only in a branch, and that has no model. "
                    "Do it in a wider type",
                )
            if atom.op is Op.LEAF and atom not in self.leaves and atom not in inputs:
                raise LiftError(self.place, _NOT_FIXED)
        if inputs.isdisjoint(
            ancestry([self.output, *(v for k, v in self.signals.items() if k != INPUT)])
        ) and not any(self.leaves[atom].signal == INPUT for atom in atoms if atom in self.leaves):
            raise LiftError(
                self.place,
                "the output does not depend on the input. If a function sets the gains, name it with --init",
            )


_NOT_FIXED = (
    "the function does not compute the same thing at every call, so it is not one fixed filter. "
    "Check the part that does"
)


def recurrence_of(phases: Phases) -> Recurrence:
    calls, start = phases.calls, phases.first_repeated
    cycle = calls[start:]
    phases.subject.restore(phases.subject.start)
    # Two variables that take one value but start apart are two signals. A ring's cells take turns.
    apart = {cell: phases.held(cell) if len(cycle) == 1 else 0 for cell in cycle[0].after}
    stored = [_stored_signals(call, phases.sample, apart) for call in cycle]
    ages = _ages(cycle, stored)
    algebra, place = phases.subject.machine.algebra, phases.subject.place
    first = -start % len(cycle)

    reads = {a for call in cycle for a in ancestry([call.output, *_changed(call)])}
    cells: dict[Past, list[Cell]] = {}
    for cell, past in ages[first].items():
        if cell.before in reads:
            cells.setdefault(past, []).append(cell)
    starts = {past: [phases.held(cell) for cell in held] for past, held in cells.items()}

    # A signal is within the range of every type that it is kept in.
    spans: dict[int, Interval] = {}
    for cell, past in ages[first].items():
        low, high = spans.get(past.signal, cell.before.span)
        spans[past.signal] = min(low, cell.before.span[0]), max(high, cell.before.span[1])
    rules = []
    for number, call in enumerate(calls):
        if number == 0 < start and phases.first_call_is_like(start + first):
            continue
        phase, values, leaves = (number - start) % len(cycle), {}, {}
        for cell, past in ages[phase].items():
            with algebra.at(cell.before.origin):
                span = spans.get(past.signal, cell.before.span)
                values[cell.before] = algebra.atom(Op.LEAF, past, span, span=span)
            leaves[values[cell.before]] = past
        own = stored[phase][0] if number >= start else _same_moves(call, cycle[phase], stored[phase], place)
        raw = Recurrence(algebra, place, call.output, own, [*map(as_form, call.hazards)], {}, cells, {})
        algebra.renew_budget()
        rules.append(raw.with_leaves(values, leaves))
    rule = rules[-1]
    for other in rules:
        if (other.output, other.signals, set(other.hazards)) != (
            rule.output,
            rule.signals,
            set(rule.hazards),
        ):
            other.refuse_what_has_no_model()
            raise LiftError(place, _NOT_FIXED)

    initial = {}
    for past, values_held in starts.items():
        if past.signal in rule.signals:
            value, path = values_held[0], cells[past][0].variable.path
            if isinstance(value, Atom) or (isinstance(value, Form) and value.terms):
                raise LiftError(place, f"`{path}` is read before it is set. Initialize it")
            if any(other != value for other in values_held):
                raise LiftError(
                    place, f"`{path}` and its copies start from different values. Start them alike"
                )
            initial[past] = value.constant if isinstance(value, Form) else value
    return replace(rule, initial=initial)


Stored = tuple[dict[int, Any], dict[Cell, int | Cell]]


def _stored_signals(call: Phase, sample: Any, apart: dict[Cell, Any]) -> Stored:
    """The new values, numbered; and for each cell, the number or the cell that its value comes from."""
    copies = {_as_value(cell): cell for cell in call.after}
    numbers: dict[Any, int] = {(sample, None): INPUT}
    sources: dict[Cell, int | Cell] = {}
    for cell, value in call.after.items():
        key = value, None if value == sample else apart[cell]
        sources[cell] = copies[value] if value in copies else numbers.setdefault(key, len(numbers))
    return {number: value for (value, _), number in numbers.items()}, sources


def _same_moves(call: Phase, like: Phase, stored: Stored, place: Place) -> dict[int, Any]:
    """The signals of a call that comes before the cycle, which must keep them where `like` does."""
    signals = {INPUT: stored[0][INPUT]}
    for cell, source in stored[1].items():
        value = call.after[cell]
        if value != (like.after[cell] if isinstance(source, Cell) else signals.setdefault(source, value)):
            raise LiftError(place, _NOT_FIXED)
    return signals


def _ages(cycle: list[Phase], stored: list[Stored]) -> list[dict[Cell, Past]]:
    """What each cell holds as each phase begins."""
    ages: list[dict[Cell, Past]] = [{} for _ in cycle]
    growing = True
    while growing:
        growing = False
        for phase, (_, sources) in enumerate(stored):
            now, then = ages[phase], ages[(phase + 1) % len(cycle)]
            for cell, source in sources.items():
                if cell not in then and (not isinstance(source, Cell) or source in now):
                    signal, lag = now[source] if isinstance(source, Cell) else (source, 0)
                    then[cell], growing = Past(signal, lag + 1), True
    return ages


def _as_value(cell: Cell) -> Any:
    return cell.before if cell.floating else as_form(cell.before)


def _changed(call: Phase) -> Iterable[Any]:
    return (value for cell, value in call.after.items() if value != _as_value(cell))
