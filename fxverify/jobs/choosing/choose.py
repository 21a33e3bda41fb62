"""Which structure, and how many bits."""

import itertools
import math
import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, TypeVar

from fxverify.ground.errors import InputError
from fxverify.ground.progress import working
from fxverify.ground.shell import shell_line
from fxverify.ground.worker_lock import holding_worker_lock
from fxverify.jobs.checking.check import checked
from fxverify.jobs.checking.edge_limits import edge_limits, flawless
from fxverify.jobs.choosing.choice import Choice, FormChoice
from fxverify.jobs.choosing.search import (
    Judge,
    closest,
    every_format,
    failures,
    fewest_bits,
    full_row,
    leanest,
    rank,
)
from fxverify.jobs.choosing.space import ALL_WIDTHS, STANDARD, Family, families, listed
from fxverify.jobs.choosing.tunings import tunings
from fxverify.jobs.request import Request, make_request, read_filter
from fxverify.model.arithmetic import FREE_OPTIONS, MIN_BITS, Arithmetic
from fxverify.model.filter import origin
from fxverify.model.structures.catalog import SPECIAL_FORMS
from fxverify.options.declaration import picked
from fxverify.options.flags import flags
from fxverify.options.kinds import as_range
from fxverify.sources.case import Case, make_case

Result = TypeVar("Result")

# A retuned filter costs a run for each setting, so its widths are listed only this far.
_WIDEST_LISTED_WHEN_RETUNED = 32


def choose_for(filter: Any, options: Mapping[str, Any]) -> Choice:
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
            "A function has its own structure. Check it, or choose for a table of its coefficients."
        )
    request = make_request(filters[0], options)
    if origin(filters[0]).mask:
        from fxverify.jobs.choosing.specified import choose_specified

        return choose_specified(filters[0], options, choose_for)
    judge = Judge(tuple(filters), request)
    space = families(filters[0], options, bool(request.requirements.no_overflow))
    if edge_limits(any_case := space[0].variants[0], request):
        return _ruled_out(any_case, request)
    if request.settings.cpu:
        from fxverify.jobs.choosing.for_processor import choose_for_processor

        return choose_for_processor(judge, options, request.settings.cpu)

    winners = in_parallel(lambda family: fewest_bits(family, judge), space)
    by_name = dict(zip((family.name for family in space), winners, strict=True))
    also_tried = {} if options.get("form") else _no_better(by_name)
    space = [family for family in space if family.name not in also_tried]
    winners = [by_name[family.name] for family in space]
    forms = in_parallel(lambda family: _account(family, by_name[family.name], judge), space)
    standard = _standard(space, by_name, judge)
    best = min((case for case in [*winners, standard] if case), key=rank, default=None)
    shown = _at_worst(best, judge) if best else nearest_miss(space, judge)
    detail = checked(shown, request, with_remedies=best is None)
    standard = standard and _at_worst(standard, judge)
    by_form = {form.name: form.row for form in forms}
    if best in winners and best:
        by_form[space[winners.index(best)].name] = detail.row
    return Choice(
        detail.row if best else None,
        by_form,
        detail.command if best else None,
        full_row(standard, request) if standard else None,
        request.command(standard) if standard else None,
        _baseline_bits(options, judge),
        detail,
        tuple(forms),
        request.requirements.description,
        len(filters),
        also_tried=also_tried,
        export_command=request.export_command(shown) if best else None,
    )


def _ruled_out(edges: Case, request: Request) -> Choice:
    """No search is needed. The nearest miss is the filter in float64."""
    detail = checked(flawless(edges), request, with_remedies=False)
    return Choice(None, {}, None, None, None, None, detail, (), request.requirements.description)


def _no_better(winners: Mapping[str, Case | None]) -> dict[str, int | None]:
    """The special structures that save no bit. A full account of each would add half to the time."""
    bits = {name: case.arithmetic.bits if case else None for name, case in winners.items()}
    usual = min((n for name, n in bits.items() if n and name not in SPECIAL_FORMS), default=math.inf)
    return {name: n for name, n in bits.items() if name in SPECIAL_FORMS and (n is None or n >= usual)}


def in_parallel(work: Callable[[Family], Result], space: Sequence[Family]) -> list[Result]:
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 4))
    try:
        with working("Trying each structure", len(space)) as task:
            results = []
            for result in pool.map(holding_worker_lock()(work), space):
                results.append(result)
                task.done += 1
            return results
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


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


def _account(family: Family, case: Case | None, judge: Judge) -> FormChoice:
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
        full_row(worst, request),
        request.command(worst),
        own_flags(case),
        failures(judge.worst(below), judge) if below else "",
        passes,
        unbroken[-1].bits if unbroken else None,
        None if lean == worst else full_row(lean, request),
        None if lean == worst else request.command(lean),
    )


def _standard(space: Sequence[Family], winners: Mapping[str, Case | None], judge: Judge) -> Case | None:
    for format in STANDARD:
        found = []
        for family in space:
            winner, wanted = winners[family.name], Arithmetic(format)
            allowed = format in family.formats or (family.formats == ALL_WIDTHS and not wanted.is_fixed)
            possible = not wanted.is_fixed or (winner and winner.arithmetic.bits <= wanted.bits)
            if allowed and possible:
                found += judge.passing(family.at(format))[:1]
        if found:
            return min(found, key=rank)
    return None


def _baseline_bits(options: Mapping[str, Any], judge: Judge) -> int | None:
    if options.get("target") is not None:
        return None
    shared = picked(options, ("rounding", "overflow"), FREE_OPTIONS)
    plain = make_case(judge.tunings[0], "df1", format="fixed16", scaling="l1", **shared)
    winner = fewest_bits(Family("df1", (plain.changed(coefficient_bits=None),), ALL_WIDTHS), judge)
    return winner.arithmetic.bits if winner else None
