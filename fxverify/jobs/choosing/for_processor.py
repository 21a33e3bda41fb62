"""The account of a search for the fewest instructions."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fxverify.ground.progress import counted
from fxverify.ground.shell import shell_line
from fxverify.jobs.checking.check import checked
from fxverify.jobs.choosing.cheapest import Search
from fxverify.jobs.choosing.choice import Choice, FormChoice
from fxverify.jobs.choosing.contenders import contenders
from fxverify.jobs.choosing.machine_words import processor_families
from fxverify.jobs.choosing.search import Judge, closest, failures, full_assessment
from fxverify.jobs.choosing.space import ALL_WIDTHS, Family
from fxverify.jobs.processor import add_cost
from fxverify.judgement.assessment import Assessment
from fxverify.options.flags import flags
from fxverify.sources.case import Case


def choose_for_processor(judge: Judge, options: Mapping[str, Any], cpu: str) -> Choice:
    request, search = judge.request, Search(judge, options, cpu)
    space = processor_families(judge.tunings[0], options, bool(request.requirements.no_overflow))
    found = contenders(search, space)
    best = search.winner(found)
    leaders = {
        name: best if best in cases else min(cases, key=search.rank) for name, cases in found.items() if cases
    }
    misses = {family.name: _miss(family, search) for family in space if family.name not in leaders}
    shown = best or min(misses.values(), key=judge.shortfall).case
    if best and len(judge.tunings) > 1:
        shown = judge.worst(best).case
    detail = checked(shown, request, with_remedies=best is None)

    forms = []
    ranked = sorted(leaders.items(), key=lambda entry: (entry[1] != best, search.rank(entry[1])))
    for name, case in counted(ranked, "Measuring the best of each structure"):
        one = detail.assessment if case == best else full_assessment(case, request)
        if case != best:
            add_cost(one, search.known.costs[case])
        search.note_quality(case, one)
        row, command = one.row(request.requirements), request.command(one.case)
        forms.append(FormChoice(name, row, command, _searched_flags(case, options)))
    for name, one in misses.items():
        forms.append(FormChoice(name, None, blocker=failures(one, judge) or "overflow oscillation found"))
    return Choice(
        detail.row if best else None,
        {form.name: form.row for form in forms},
        detail.command if best else None,
        None,
        None,
        None,
        detail,
        tuple(forms),
        request.requirements.description,
        len(judge.tunings),
        export_command=request.export_command(shown) if best else None,
        trade_off=search.trade_off(best),
    )


def _miss(family: Family, search: Search) -> Assessment:
    """What stands in the way of a family: an oscillation, or what fails in its widest machine word."""
    names = (case for case in search.known.oscillating if (case.target or case.form).name == family.name)
    if oscillating := min(names, key=search.rank, default=None):
        return search.judge.worst(oscillating)
    widest = ("fixed32",) if family.formats == ALL_WIDTHS else family.formats
    return closest(replace(family.leading(), formats=widest), search.judge)


def _searched_flags(case: Case, options: Mapping[str, Any]) -> str:
    shown_apart = ("form", "format", "target", "coefficient_bits")
    chosen = {n: v for n, v in case.options().items() if n not in shown_apart and options.get(n) is None}
    return shell_line(flags(chosen))
