"""What holds of the stored signals from the first call on, and the simpler rule that follows from it."""

from dataclasses import replace

from fxverify.sources.lifting.symbols.forms import Atom, Form, Interval, Op, as_form, total
from fxverify.sources.lifting.writing.recurrence import INPUT, Past, Recurrence

_TIGHTENINGS = 4


def simplified(rule: Recurrence) -> Recurrence:
    rule = _tightened(rule)
    for signal in [*rule.signals]:
        if signal in rule.signals and (direct := _without_running_sum(rule, signal)):
            rule = _tightened(direct)
    source = rule.signals[INPUT]
    return (
        _never_negative(rule)
        if isinstance(source, Form) and rule.algebra.facts.span(source)[0] == 0
        else rule
    )


def _tightened(rule: Recurrence) -> Recurrence:
    """An `int32_t` that only ever gets 16 bits cannot overflow the sum that it goes into."""
    before = None
    for _ in range(_TIGHTENINGS):
        if (spans := rule.spans()) == before:
            break
        rule, before = rule.with_spans(spans), spans
    return rule


def _never_negative(rule: Recurrence) -> Recurrence:
    """With unsigned samples, a signal that starts at 0 or above often stays there. Then `/` is a floor."""
    spans = rule.spans()
    supposed = set(spans) if any(atom.op is Op.ROUND for atom in rule.atoms()) else set()
    while supposed:
        trial = rule.with_spans(
            {k: (max(low, 0) if k in supposed else low, high) for k, (low, high) in spans.items()}
        )
        if not (broken := {k for k, (low, _) in trial.spans().items() if low < 0} & supposed):
            return _tightened(trial)
        supposed -= broken
    return rule


def _without_running_sum(rule: Recurrence, signal: int) -> Recurrence | None:
    """`sum += x - oldest` is an FIR, if `sum` starts as the sum of the samples that it will lose.

    It is guessed from the sum without its wraps, and taken only if one call then keeps it true.
    """
    value = rule.signals[signal]
    if not isinstance(value, Form):
        return None
    plain = value
    while wraps := [
        atom for atom in plain.terms if atom.op is Op.WRAP and not _is_signal(rule, atom, signal)
    ]:
        plain += (wraps[0].args[0] - as_form(wraps[0])) * plain.terms[wraps[0]]
    now = {form.sole: k for k, form in rule.signals.items() if isinstance(form, Form) and not form.constant}
    weights = {rule.leaves.get(atom) or Past(now.get(atom, signal), 0): w for atom, w in plain.terms.items()}
    if (
        plain.constant
        or weights.pop(Past(signal, 1), 0) != 1
        or any(past.signal == signal for past in weights)
    ):
        return None
    spans, taps = rule.spans(), {}
    for source in {past.signal for past in weights}:
        running = 0
        for lag in range(max(past.lag for past in weights if past.signal == source) + 1):
            running += weights.get(Past(source, lag), 0)
            taps[Past(source, lag + 1)] = running
        if running:
            return None
    taps = {past: tap for past, tap in taps.items() if tap}
    if sum(tap * rule.initial.get(past, 0) for past, tap in taps.items()) != rule.initial.get(
        Past(signal, 1), 0
    ):
        return None

    atoms = {past: atom for atom, past in rule.leaves.items()}
    for past in taps.keys() - atoms.keys():
        atoms[past] = _leaf(rule, past, spans[past.signal])
    before = total((as_form(atoms[past]), tap) for past, tap in taps.items())
    leaves = {atom: past for past, atom in atoms.items()}
    trial = replace(rule, leaves=leaves).with_leaves({atoms[Past(signal, 1)]: before}, leaves, prune=False)
    after = total(
        (
            as_form(atoms.get(Past(k, lag - 1)) or _leaf(rule, Past(k, lag - 1), spans[k]))
            if lag > 1
            else trial.signals[k],
            tap,
        )
        for (k, lag), tap in taps.items()
    )
    return trial.pruned() if trial.signals[signal] == after else None


def _is_signal(rule: Recurrence, atom: Atom, other_than: int) -> bool:
    return any(k != other_than and form == as_form(atom) for k, form in rule.signals.items())


def _leaf(rule: Recurrence, past: Past, span: Interval) -> Atom:
    return rule.algebra.atom(Op.LEAF, past, span, span=span)
