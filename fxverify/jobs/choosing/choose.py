"""Which structure, and how many bits."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from fxverify.ground.errors import InputError
from fxverify.ground.progress import working
from fxverify.ground.shell import shell_line
from fxverify.ground.workers import Workers
from fxverify.jobs.checking.check import checked
from fxverify.jobs.checking.edge_limits import edge_limits, flawless
from fxverify.jobs.choosing.choice import Choice, FormChoice
from fxverify.jobs.choosing.search import (
    Judge,
    brief_row,
    closest,
    cost,
    every_format,
    failures,
    fewest_bits,
    fewest_multiplies,
    full_row,
    leanest,
    rank,
)
from fxverify.jobs.choosing.space import ALL_WIDTHS, STANDARD, Family, families, helpers_for, listed
from fxverify.jobs.choosing.tunings import tunings
from fxverify.jobs.request import Request, make_request, read_filter
from fxverify.judgement.columns import Row
from fxverify.model.arithmetic import FREE_OPTIONS, MIN_BITS, Arithmetic
from fxverify.model.filter import origin
from fxverify.model.structures.catalog import SPECIAL_FORMS
from fxverify.options.declaration import picked
from fxverify.options.flags import flags
from fxverify.options.kinds import as_range
from fxverify.sources.case import Case, make_case
from fxverify.sources.lifting.load import as_coefficients

# A retuned filter costs a run for each setting, so its widths are listed only this far.
_WIDEST_LISTED_WHEN_RETUNED = 32


_Found = tuple[Case | None, FormChoice | None]


class _Search(NamedTuple):
    judge: Judge
    row: Callable[[Case, Request], Row]


class _Entry(NamedTuple):
    family: Family
    below: float = math.inf  # bits
    special: bool = False  # it gets an account only if it passes
    baseline: bool = False  # it gets none


def choose_for(filter: Any, options: Mapping[str, Any], *, brief: bool = False) -> Choice:
    """With `brief`, every row but the recommendation has only what the text shows."""
    f0_range, q_range = (as_range(name, options.get(name)) for name in ("f0_range", "q_range"))
    retuned = f0_range or q_range
    # One target says how to read a firmware array; several are only candidates.
    targets = listed(options.get("target"))
    reading = dict(options) | {"target": targets[0] if len(targets) == 1 else None}
    filters = (
        tunings(filter, options.get("fs"), f0_range, q_range) if retuned else [read_filter(filter, reading)]
    )
    if origin(filters[0]).code:
        raise InputError(
            "A function has its own structure. Check it, or drop --function and choose for "
            f"{as_coefficients(filters[0])}."
        )
    request = make_request(filters[0], options)
    if origin(filters[0]).mask:
        from fxverify.jobs.choosing.specified import choose_specified

        return choose_specified(filters[0], options, partial(choose_for, brief=brief))
    judge = Judge(tuple(filters), request)
    space = families(filters[0], options, bool(request.requirements.no_overflow))
    if edge_limits(any_case := space[0].variants[0], request):
        return _ruled_out(any_case, request)
    if request.settings.cpu:
        from fxverify.jobs.choosing.for_processor import choose_for_processor

        return choose_for_processor(judge, options, request.settings.cpu)

    return _narrowest(_Search(judge, brief_row if brief else full_row), space, options)


def _narrowest(search: _Search, space: list[Family], options: Mapping[str, Any]) -> Choice:
    judge, request = search.judge, search.judge.request
    special = [] if options.get("form") else [family for family in space if family.name in SPECIAL_FORMS]
    space = [family for family in space if family not in special]
    found, baseline = _search_all(search, space, special, _baseline(options, judge))
    space += [family for family in special if found[family.name][0]]
    winners = [found[family.name][0] for family in space]
    forms = [form for family in space if (form := found[family.name][1])]

    with working("Checking the answer"):
        standard = _standard(space, winners, judge)
        best = _best([*winners, standard])
        shown = _at_worst(best, judge) if best else nearest_miss(space, judge)
        detail = checked(shown, request, with_remedies=best is None)
        standard = standard and _at_worst(standard, judge)
        standard_row = search.row(standard, request) if standard else None
    by_form = {form.name: form.row for form in forms}
    if best in winners and best:
        by_form[space[winners.index(best)].name] = detail.row
    return Choice(
        detail.row if best else None,
        by_form,
        detail.command if best else None,
        standard_row,
        request.command(standard) if standard else None,
        baseline.arithmetic.bits if baseline else None,
        detail,
        tuple(forms),
        request.requirements.description,
        len(judge.tunings),
        also_tried=tuple(family.name for family in special if family not in space),
        export_command=request.export_command(shown) if best else None,
    )


def _search_all(
    search: _Search, usual: list[Family], special: list[Family], baseline: list[_Entry]
) -> tuple[dict[str, _Found], Case | None]:
    """By structure, and the baseline. A special structure is searched only below the best of the usual."""
    asked: list[_Entry] = []
    found: dict[int, _Found] = {}

    def specials() -> list[_Entry]:
        cases = [found[index][0] for index in range(len(usual)) if index in found]
        fewest = min((case.arithmetic.bits for case in cases if case), default=math.inf)
        return [_Entry(family, fewest, special=True) for family in special]

    def in_turn() -> Iterator[_Entry]:
        # The last listed take longest and most often win. So no core need wait for the first listed.
        yield from map(_Entry, reversed(usual))
        yield from specials() if 0 in found and 1 in found else []
        yield from baseline

    def noted(entry: _Entry) -> _Entry:
        asked.append(entry)
        return entry

    def run(entries: Iterable[_Entry]) -> None:
        first = len(asked)
        for index, result in workers.each(_fewest, map(noted, entries)):
            found[first + index] = result
            task.done += 1

    count = len(usual) + len(special) + len(baseline)
    with Workers(search, helpers_for(usual)) as workers, working("Trying each structure", count) as task:
        run(in_turn())
        run([entry for entry in specials() if entry not in asked])
    by_name = {entry.family.name: found[index] for index, entry in enumerate(asked) if not entry.baseline}
    return by_name, found[asked.index(baseline[0])][0] if baseline else None


def _fewest(search: _Search, entry: _Entry) -> _Found:
    case = fewest_bits(entry.family.below(entry.below), search.judge)
    return case, None if entry.baseline or (entry.special and not case) else _account(
        entry.family, case, search
    )


def _ruled_out(edges: Case, request: Request) -> Choice:
    """No search is needed. The nearest miss is the filter in float64."""
    detail = checked(flawless(edges), request, with_remedies=False)
    return Choice(None, {}, None, None, None, None, detail, (), request.requirements.description)


def own_flags(case: Case) -> str:
    """The options that the search chose."""
    searched = ("scaling", "separate_numerator", "arrangement")
    return shell_line(flags({name: value for name, value in case.options().items() if name in searched}))


def nearest_miss(space: Sequence[Family], judge: Judge) -> Case:
    return min((closest(family, judge) for family in space), key=judge.shortfall).case


def _one_bit_below(case: Case) -> Case | None:
    arithmetic = case.arithmetic
    if case.target or not arithmetic.is_fixed or arithmetic.bits == MIN_BITS:
        return None
    return case.changed(format=f"fixed{arithmetic.bits - 1}")


def _at_worst(case: Case, judge: Judge) -> Case:
    """The case at the tuning that gives way first when a bit is taken off."""
    if len(judge.tunings) == 1:
        return case
    return replace(case, filter=judge.worst(_one_bit_below(case) or case).case.filter)


def _account(family: Family, case: Case | None, search: _Search) -> FormChoice:
    judge = search.judge
    if case is None:
        return FormChoice(family.name, None, blocker=failures(closest(family, judge), judge))
    request, formats, bits = judge.request, family.formats, case.arithmetic.bits
    if len(judge.tunings) > 1:
        formats = tuple(f for f in formats if Arithmetic(f).bits <= max(bits, _WIDEST_LISTED_WHEN_RETUNED))
    start = formats.index(case.arithmetic.format)
    passes = dict.fromkeys(formats[:start], False) | every_format(case, formats[start:], judge)
    fixed = [Arithmetic(format) for format in reversed(formats) if format.startswith("fixed")]
    unbroken = list(itertools.takewhile(lambda arithmetic: passes[arithmetic.format], fixed))
    below = _one_bit_below(case)
    worst = _at_worst(case, judge)
    lean = replace(leanest(case, judge), filter=worst.filter) if family.formats == ALL_WIDTHS else worst
    return FormChoice(
        family.name,
        search.row(worst, request),
        request.command(worst),
        own_flags(case),
        failures(judge.worst(below), judge) if below else "",
        passes,
        unbroken[-1].bits if unbroken else None,
        None if lean == worst else search.row(lean, request),
        None if lean == worst else request.command(lean),
    )


def _best(cases: Sequence[Case | None]) -> Case | None:
    """The first by `rank`. Only the narrowest are realized for it."""
    fewest = min((case.arithmetic.bits for case in cases if case), default=0)
    return min((case for case in cases if case and case.arithmetic.bits == fewest), key=rank, default=None)


def _standard(space: Sequence[Family], winners: Sequence[Case | None], judge: Judge) -> Case | None:
    multiplies = [fewest_multiplies(winner) if winner else 0 for winner in winners]
    for format in STANDARD:
        wanted, passed = Arithmetic(format), dict[int, Case]()
        for number in sorted(range(len(space)), key=multiplies.__getitem__):
            family, winner = space[number], winners[number]
            allowed = format in family.formats or (family.formats == ALL_WIDTHS and not wanted.is_fixed)
            possible = not wanted.is_fixed or (winner and winner.arithmetic.bits <= wanted.bits)
            beaten = any(multiplies[number] > cost(case)[0] for case in passed.values())
            if allowed and possible and not beaten and (case := judge.first_passing(family.at(format))):
                passed[number] = case
        if passed:
            return _best([passed[number] for number in sorted(passed)])
    return None


def _baseline(options: Mapping[str, Any], judge: Judge) -> list[_Entry]:
    if options.get("target") is not None:
        return []
    shared = picked(options, ("rounding", "overflow"), FREE_OPTIONS)
    plain = make_case(judge.tunings[0], "df1", format="fixed16", scaling="l1", **shared)
    return [_Entry(Family("df1", (plain.changed(coefficient_bits=None),), ALL_WIDTHS), baseline=True)]
