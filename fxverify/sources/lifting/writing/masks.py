"""A remainder is a rounding error or a wrapped signal. Taken for an error, a wrap would hide its overflow."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction

from fxverify.sources.lifting.places import LiftError, Place
from fxverify.sources.lifting.symbols.forms import Atom, Form, Op, ancestry, atoms_in
from fxverify.sources.lifting.writing.recurrence import INPUT, Recurrence

UNSEEN_WRAP = (
    "only the low bits of the signal get past here, so it may wrap unseen. Narrow it with a cast, "
    "or a shift left and back"
)
# An error that is fed back moves some word by no more than this.
_MOST_LSB = 64


def masks_of(rule: Recurrence) -> set[Atom]:
    """The remainders that are a signal's only way to the output, as in `y & 0xFFF`."""
    masks, reached, signals, pending = set[Atom](), set[Atom](), set[int](), [rule.output]

    def sources(atoms: Iterable[Atom]) -> set[int]:
        return {rule.leaves[a].signal if a in rule.leaves else INPUT for a in atoms if a.op is Op.LEAF}

    while pending:
        for atom in set(atoms_in(pending.pop())) - reached:
            reached.add(atom)
            pending += [rule.signals[signal] for signal in sources([atom]) - signals]
            signals |= sources([atom])
            pending += atom.reads() if atom.op is not Op.REST else []
        if not pending:
            rests = (atom for atom in reached - masks if atom.op is Op.REST)
            found = {atom for atom in rests if sources(ancestry([atom])) - signals}
            masks, pending = masks | found, [atom.args[0] for atom in found]
    _refuse_wrapped_states(rule, masks)
    return masks


def taken_for_errors(rule: Recurrence, remainders: Mapping[Place, set[Place]]) -> list[Place]:
    """The masks and `%` that reach the output, but whose wrap is not watched."""
    wraps = {atom for mask in masks_of(rule) for atom in (mask, mask.args[0])}
    roundings = {
        atom.origin.place
        for atom in rule.atoms()
        if atom.op in (Op.FLOOR, Op.ROUND, Op.REST) and atom not in wraps
    }
    watched = {atom.origin.place for atom in wraps}
    return [place for place, made in remainders.items() if made & roundings and place not in watched]


def _refuse_wrapped_states(rule: Recurrence, masks: Collection[Atom]) -> None:
    """A state that is nothing but a remainder must be as small as an error where it is next used."""
    remainders = {k: form for k, form in rule.signals.items() if form.terms and not _unrounded(form, masks)}
    if not remainders:
        return
    words = {rule.output, *rule.signals.values()} - {*remainders.values()}
    uses = [use for word in words for use in _unrounded(word, masks, Op.WRAP, Op.CLAMP).items()]
    for signal, form in remainders.items():
        low, high = rule.algebra.facts.tight_span(form)
        gains = [abs(w) for atom, w in uses if atom in rule.leaves and rule.leaves[atom].signal == signal]
        if min(gains, default=0) * (high - low) > _MOST_LSB:
            raise LiftError(ancestry([form])[-1].origin.place, UNSEEN_WRAP)


def _unrounded(form: Form, masks: Collection[Atom], *unlimited: Op) -> dict[Atom, Fraction]:
    """The form's weights if no quotient were rounded."""
    weights = defaultdict[Atom, Fraction](Fraction, {atom: Fraction(w) for atom, w in form.terms.items()})
    for atom in reversed(ancestry([form])):
        if atom.op is Op.REST and atom not in masks:
            weights.pop(atom, None)
        elif atom in weights and atom.op in (Op.FLOOR, Op.ROUND, *unlimited):
            share = weights.pop(atom) / (1 if atom.op in unlimited else atom.args[1])
            for part, weight in atom.args[0].terms.items():
                weights[part] += share * weight
    return {atom: weight for atom, weight in weights.items() if weight}
