"""The state in which the filter rests with no signal. The graph holds each value's distance from it.

That takes out every constant: a converter's mid-scale, an offset on the output, half an LSB for rounding.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fxverify.sources.lifting.places import LiftError
from fxverify.sources.lifting.symbols.bounds import clamped, divide
from fxverify.sources.lifting.symbols.forms import Atom, Form, Op
from fxverify.sources.lifting.writing.masks import masks_of
from fxverify.sources.lifting.writing.recurrence import INPUT, Recurrence

Values = dict[Atom, int]
_SETTLING = 200


def value_of(form: Form, values: Mapping[Atom, int]) -> int:
    return form.constant + sum(weight * values[atom] for atom, weight in form.terms.items())


def at_rest(rule: Recurrence, silence: int) -> Values:
    """Every atom's value there. `silence` is the input word that stands for zero."""
    atoms, limited = rule.atoms(), None
    masks = masks_of(rule)
    guesses = list(_guesses(rule, atoms, silence, masks))
    for state in guesses:
        for _ in range(_SETTLING):
            values, overflowing = _evaluated(rule, atoms, state | {INPUT: silence})
            following = {signal: value_of(form, values) for signal, form in rule.signals.items()}
            if following == state | {INPUT: silence}:
                if overflowing is None:
                    return values
                limited = overflowing
                break
            if not any(state.values()):
                break
            state = following
    if not limited and len(guesses) > 2:
        # A word that is too narrow for the state of rest keeps wrapping, so that nothing settles.
        limited = _evaluated(rule, atoms, guesses[1] | {INPUT: silence})[1]
    if limited:
        held = f", at its mid-scale of {silence}" * bool(silence)
        raise LiftError(
            limited.origin.place,
            f"this wraps or saturates even when the input is silent{held}. Widen the type or the "
            "limits, or give the input's true range with --input-format",
        )
    raise LiftError(
        rule.place,
        f"with the input held at {silence}, no state was found in which the function rests. "
        "Take constant offsets off outside the filter, or state the input's zero with --input-format",
    )


def _guesses(rule: Recurrence, atoms: list[Atom], silence: int, masks: set[Atom]) -> Iterator[dict[int, int]]:
    zero = {signal: 0 for signal in rule.signals if signal != INPUT}
    yield zero
    # Where the filter would rest without rounding, as each signal's share in each atom and a constant.
    column = {signal: number for number, signal in enumerate(zero)}
    unit, shares = np.eye(len(zero) + 1), dict[Atom, np.ndarray]()

    def share(form: Form) -> Any:
        return sum(
            (float(w) * shares[atom] for atom, w in form.terms.items()), float(form.constant) * unit[-1]
        )

    for atom in atoms:
        if atom.op is Op.LEAF:
            signal = rule.leaves[atom].signal if atom in rule.leaves else INPUT
            shares[atom] = silence * unit[-1] if signal == INPUT else unit[column[signal]]
        elif atom.op is Op.REST:
            shares[atom] = share(atom.args[0].args[0]) if atom in masks else 0 * unit[-1]
        elif atom.op is Op.FLOOR:
            form, divisor = atom.args
            for_rounding = form.constant in (divisor // 2, divisor // 2 - 1, divisor - 1)
            shares[atom] = share(form.linear if for_rounding else form) / divisor
        else:
            shares[atom] = share(atom.args[0]) / (atom.args[1] if atom.op is Op.ROUND else 1)
    if zero:
        system = np.array([unit[column[signal]] - share(rule.signals[signal]) for signal in zero])
        solution = np.linalg.lstsq(system[:, :-1], -system[:, -1])[0]
        if np.isfinite(solution).all():
            yield {signal: round(value) for signal, value in zip(zero, solution.tolist(), strict=True)}
    yield zero | {past.signal: value for past, value in rule.initial.items() if past.signal != INPUT}


def _evaluated(rule: Recurrence, atoms: list[Atom], state: Mapping[int, int]) -> tuple[Values, Atom | None]:
    values: Values = {}
    overflowing = None
    for atom in atoms:
        if atom.op is Op.LEAF:
            values[atom] = state[rule.leaves[atom].signal if atom in rule.leaves else INPUT]
            continue
        form, *rest = atom.args[0].args if atom.op is Op.REST else atom.args
        value = value_of(form, values)
        if atom.op in (Op.FLOOR, Op.REST):
            values[atom] = divmod(value, rest[0])[atom.op is Op.REST]
        elif atom.op is Op.ROUND:
            values[atom] = divide(value, *rest)
        else:
            wraps = atom.op is Op.WRAP
            values[atom] = (value - rest[0]) % (1 << rest[1]) + rest[0] if wraps else clamped(value, *rest)
            overflowing = overflowing or (atom if values[atom] != value else None)
    return values, overflowing
