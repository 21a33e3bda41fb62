"""Changes that mend a failing case. Each one is run, and offered only if it was seen to work."""

import contextlib
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from fxverify.ground.errors import InputError
from fxverify.ground.progress import working
from fxverify.ground.shell import shell_line
from fxverify.jobs.checking.changes import Typed, can_be_added, changes
from fxverify.jobs.request import Request, read_case
from fxverify.judgement.assessment import Assessment
from fxverify.judgement.passing import passing
from fxverify.judgement.requirements import NO_REQUIREMENTS, Requirements
from fxverify.model.arithmetic import MAX_BITS
from fxverify.model.filter import origin
from fxverify.model.realize.targets import TARGETS
from fxverify.model.structures.catalog import FORMS
from fxverify.options.declaration import flag
from fxverify.options.flags import flags
from fxverify.sources.case import GIVEN, Case, make_case

ONLY_OVERFLOW = NO_REQUIREMENTS.changed(no_overflow=True)
_MOST_POST_SHIFT = 4
_FORM_WORDS = {
    "df1": "df1",
    "df1-ef1": "error feedback",
    "df1-ef2": "second-order error feedback",
    "df1-double": "double-width feedback",
    "svf": "the state-variable form",
    "coupled": "the coupled form",
}
# Limits that a user may have put on the arithmetic, and what it is without each.
_LIMITS = {
    "accumulator_bits": "an accumulator wide enough for every sum",
    "coefficient_frac_bits": "the finest binary point that the coefficients fit",
    "coefficient_bits": "coefficients as wide as the signals",
}


@dataclass(frozen=True)
class Remedy:
    text: str
    flags: str  # to add to the command; empty if only the whole `command` says it
    command: str | None
    passes: bool  # always true: a change that leaves a requirement unmet is no remedy


class Advice(NamedTuple):
    remedies: tuple[Remedy, ...] = ()
    against_overflow: tuple[str, ...] = ()  # these prove overflow absent, but leave other requirements unmet


@working("Trying remedies")
def advise(failed: Assessment, request: Request, typed: Typed | None = None) -> Advice:
    case, requirements = failed.case, request.requirements
    if typed and not typed.gives(case):  # a case file can say more than flags can
        typed = None
    start = typed or Typed(case.filter, case.options() | ({} if case.target else {"form": case.form}))
    found: list[Remedy] = []
    partial: list[str] = []
    enough: list[set[tuple[str, object]]] = []  # a remedy that only adds to one of these says nothing new

    def first(cases: Iterable[Case], wanted: Requirements = requirements) -> Case | None:
        return next((other for other in cases if passing([other], wanted, request.settings)), None)

    def offer(text: str, other: Case) -> None:
        changed, command = changes(case, other), request.command(other)
        if any(less <= changed.items() for less in enough):
            return
        added = can_be_added(start, changed, other)
        source = request.source(case)
        if typed and command and not Typed(source, request.options(other)).gives(other):
            command = None
        if added or command or not typed or source is None:
            enough.append(set(changed.items()))
            dropped = [flag(name) for name in _LIMITS if changed.get(name, "") is None]
            text += f" (drop {' and '.join(dropped)})" if dropped else ""
            found.append(Remedy(text, shell_line(flags(changed)) if added else "", command, True))

    if requirements.no_overflow and failed.measured.overflow != "absent":
        for text, other in _overflow_mends(failed):
            if first([other]):
                offer(f"{text}, and passes", other)
            elif first([other], ONLY_OVERFLOW):
                partial.append(text)
    if not found:
        # No word length or structure stops a wrapping loop from oscillating.
        wraps = requirements.no_oscillation and failed.measured.overflow_oscillation != "absent"
        base = (
            case.changed(overflow="saturate")
            if wraps and case.arithmetic.is_fixed and not case.target
            else case
        )
        done = ["saturation"] * (base != case)
        if typed and (shifted := _with_its_gain(failed, typed)):
            base, done = shifted, [f"postShift {shifted.post_shift}"]
        if requirements.max_error is not None and (peak := unclipped_peak(failed)):
            base, done = base.changed(input_peak=peak), [*done, f"an input peak of {peak:g}"]
        for family in _families(base, requirements, " and ".join(done)):
            for text, other in family:
                if mended := first(_with_headroom(other, request)):
                    offer(f"passes with {text}{_extras(other, mended)}", mended)
                    break
    return Advice(tuple(found), tuple(partial))


def _with_its_gain(failed: Assessment, typed: Typed) -> Case | None:
    """A kernel's integers under the postShift that gives them a gain near 1, if theirs gives next to none.

    More bits would only make the wrong filter pass.
    """
    case = failed.case
    if not (case.target and origin(case.filter).stored and failed.own.stable and failed.own.peak < 0.25):
        return None
    for shift in range(_MOST_POST_SHIFT + 1):
        with contextlib.suppress(InputError):
            other = read_case(typed.filter, {**typed.options, "post_shift": shift})
            response = Assessment(other, failed.settings).own
            if response.stable and 0.7 < response.peak < 1.5:
                return other
    return None


def _overflow_mends(failed: Assessment) -> Iterator[tuple[str, Case]]:
    case = failed.case
    if peak := safe_peak(failed):
        yield f"safe up to an input peak of {peak:g}", case.changed(input_peak=peak)
    if case.arithmetic.is_fixed and not case.target and case.arithmetic.scaling != "l1":
        yield "safe with l1 scaling", case.changed(scaling="l1")
    if guarded := _with_guard_bits(failed):
        bits = failed.measured.guard_bits
        yield f"safe with {bits} guard bit{'s' * (bits != 1)} above the input's top bit", guarded


def safe_peak(one: Assessment) -> float | None:
    return _typed(peak) if (peak := one.measured.safe_input_peak) else None


def unclipped_peak(one: Assessment) -> float | None:
    """No width or structure keeps the output word from clipping, and no error is bounded while it may."""
    gain = one.measured.peak_gain_bound
    if one.measured.output_clipping in (None, "absent") or not gain or not math.isfinite(gain):
        return None
    peak = _typed(0.995 / gain)  # the rest is for round-off
    return peak if peak < one.case.arithmetic.input_peak else None


def _typed(peak: float) -> float:
    """Rounded down to what a person would type."""
    digits = 1 - math.floor(math.log10(peak))
    return float(round(math.floor(peak * 10**digits) / 10**digits, digits))


def _with_guard_bits(failed: Assessment) -> Case | None:
    """The same integers in longer words: more bits, with the input that much further below full scale."""
    arithmetic, guard = failed.case.arithmetic, failed.measured.guard_bits
    if not guard or failed.case.target or arithmetic.scaling != "none" or arithmetic.bits + guard > MAX_BITS:
        return None
    return failed.case.changed(
        format=f"fixed{arithmetic.bits + guard}",
        coefficient_bits=arithmetic.coefficient_bits or arithmetic.bits,
        input_peak=arithmetic.input_peak / 2**guard,
    )


def _with_headroom(case: Case, request: Request) -> Iterator[Case]:
    """The case as it is, then with room made for its peaks in the way that it allows."""
    yield case
    if not case.arithmetic.is_fixed:
        return
    if not case.target:
        if case.arithmetic.scaling != "l1":
            yield case.changed(scaling="l1")
    elif request.requirements.no_overflow:
        one = Assessment(case, request.settings)
        one.add_overflow()
        if (peak := safe_peak(one)) and peak < case.arithmetic.input_peak:
            yield case.changed(input_peak=peak)


def _extras(plain: Case, mended: Case) -> str:
    if mended.arithmetic.scaling != plain.arithmetic.scaling:
        return ", under l1 scaling"
    if mended.arithmetic.input_peak != plain.arithmetic.input_peak:
        return f", up to an input peak of {mended.arithmetic.input_peak:g}"
    return ""


def _families(case: Case, requirements: Requirements, done: str) -> Iterator[Iterator[tuple[str, Case]]]:
    """Kinds of change, cheapest first. The first of each kind that works is offered.

    `done` names a change that `case` has had already.
    """
    if done:
        yield iter([(done, case)])
    can_spread = (
        len(case.filter.sections) > 1 and case.arrangement == GIVEN and not origin(case.filter).stored
    )
    also = f" and {done}" if done else ""
    bases = [(also, case)]
    if can_spread:
        bases.append(
            (f"{also} and the gain spread over the sections", replace(case, arrangement="spread-linf"))
        )
    yield ((text + also, other) for text, other in _options(case, requirements, can_spread))
    if case.target:
        yield (
            (
                name + how,
                make_case(case.filter, target=name, arrangement=base.arrangement, **case.free_options()),
            )
            for name in case.target.library.finer_targets
            for how, base in bases
            if TARGETS[name] != case.target
        )
        if case.target.library.finer_targets and not origin(case.filter).stored:
            return
        # No other kernel will do, but code of the user's own can.
        format = None if origin(case.filter).stored else case.arithmetic.format
        case = make_case(
            case.filter, "df1", format=format, arrangement=case.arrangement, **case.free_options()
        )
        bases = [(f" in place of the kernel{also}", case)]
    yield (
        (words + how, replace(base, form=FORMS[name]))
        for name, words in _FORM_WORDS.items()
        for how, base in bases
        if name != case.form.name
    )
    if not case.arithmetic.is_fixed:
        yield (("float64" + how, base.changed(format="float64")) for how, base in bases)
        return
    kept = origin(case.filter).stored and case.arithmetic.coefficient_bits
    freed = {"coefficient_bits": kept or None, "coefficient_frac_bits": None, "accumulator_bits": None}
    yield (
        (f"{bits} bits{how}", base.changed(format=f"fixed{bits}", **freed))
        for bits in range(case.arithmetic.bits + 1, MAX_BITS + 1)
        for how, base in bases
    )


def _options(case: Case, requirements: Requirements, can_spread: bool) -> Iterator[tuple[str, Case]]:
    if can_spread:
        yield "the gain spread over the sections", replace(case, arrangement="spread-linf")
    arithmetic = case.arithmetic
    if case.target or not arithmetic.is_fixed:
        return
    if arithmetic.rounding != "nearest":
        yield "rounding to nearest", case.changed(rounding="nearest")
    if requirements.no_limit_cycle or requirements.max_limit_cycle is not None:
        yield "rounding toward zero", case.changed(rounding="toward-zero")
    for name, words in _LIMITS.items():
        # A file's integers keep their width.
        if getattr(arithmetic, name) is not None and not (
            name != "accumulator_bits" and origin(case.filter).stored
        ):
            yield words, case.changed(**{name: None})
    if not arithmetic.separate_numerator and not origin(case.filter).stored:
        yield "the numerator on its own binary point", case.changed(separate_numerator=True)
