"""The reverse question: how low can f0 go in a given format?"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from fxverify.ground.errors import InputError
from fxverify.ground.workers import Workers
from fxverify.jobs.checking.check import checked
from fxverify.jobs.choosing.choice import Choice, FormChoice
from fxverify.jobs.choosing.choose import nearest_miss, own_flags
from fxverify.jobs.choosing.search import Judge, failures, full_row, rank
from fxverify.jobs.choosing.space import Family, families
from fxverify.jobs.choosing.tunings import design_of
from fxverify.jobs.request import Request, make_request
from fxverify.model.filter import Filter
from fxverify.sources.case import Case
from fxverify.sources.designs.catalog import design

HIGHEST, STEPS_AN_OCTAVE, STEPS = 0.2, 6, 87  # down to f0/fs just under 1e-5


@dataclass(frozen=True)
class _Ladder:
    """A design at each step down."""

    type: str
    parameters: dict[str, Any]
    rate: float
    _filters: dict[int, Filter] = field(default_factory=dict)

    def tuned(self, step: int) -> Filter:
        if step not in self._filters:
            f0 = float(f"{self.rate * HIGHEST * 2 ** (-step / STEPS_AN_OCTAVE):.4g}")
            self._filters[step] = design(self.type, **(self.parameters | {"f0": f0}))
        return self._filters[step]


def lowest_for(filter: Any, options: Mapping[str, Any]) -> Choice:
    type, parameters = design_of(filter, options.get("fs"))
    rate = parameters.get("fs", 1.0)
    if not isinstance(rate, int | float):
        raise InputError(f"The sample rate must be a number; got fs = {rate}.")

    ladder = _Ladder(type, parameters, rate)
    tuned = ladder.tuned
    request = make_request(tuned(0), options)
    # Arrangements that are alike at a high corner can differ at a low one.
    space = families(tuned(STEPS // 2), options, bool(request.requirements.no_overflow))
    if any(len(family.formats) > 1 for family in space):
        raise InputError("The lowest f0 is for one format. Give one, such as --format q15, or a --target.")

    with Workers((ladder, request)) as workers:
        found = workers.map(_descend, space, "Trying each structure")
    winners = [case for case, _ in found if case]
    best = min(winners, key=lambda case: (case.filter.f0_norm, rank(case)), default=None)
    top = Judge((tuned(0),), request)
    shown = best or nearest_miss([family.retuned(tuned(0)) for family in space], top)
    detail = checked(shown, request, with_remedies=best is None)
    return Choice(
        detail.row if best else None,
        {form.name: form.row for _, form in found},
        detail.command if best else None,
        None,
        None,
        None,
        detail,
        tuple(form for _, form in found),
        request.requirements.description,
        lowest=True,
    )


def _descend(shared: tuple[_Ladder, Request], family: Family) -> tuple[Case | None, FormChoice]:
    tuned, request = shared[0].tuned, shared[1]
    last: Case | None = None
    blocker = ""
    for step in range(STEPS):
        judge, cases = Judge((tuned(step),), request), family.retuned(tuned(step)).at(family.formats[0])
        # What passed a step above usually passes again, which spares trying the rest.
        again = [replace(last, filter=tuned(step))] if last else []
        if passed := judge.first_passing(again) or judge.first_passing(cases):
            last = passed
        elif last or step >= 2 * STEPS_AN_OCTAVE:
            blocker = failures(min(map(judge.worst, cases), key=judge.shortfall), judge)
            break
    if last is None:
        return None, FormChoice(family.name, None, blocker=blocker)
    row = full_row(last, request)
    return last, FormChoice(family.name, row, request.command(last), own_flags(last), blocker)
