"""Measure many cases at once, so that they share vector lanes, references and searches."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from fxverify.ground.meanwhile import meanwhile
from fxverify.ground.progress import working
from fxverify.judgement.assessment import Assessment
from fxverify.judgement.groundwork import prepare_models, prepare_proofs
from fxverify.judgement.measures.levels import sinad_by_level
from fxverify.judgement.measures.sinad import FULL, SURVEY, Effort, read_benches
from fxverify.judgement.requirements import NO_REQUIREMENTS, Requirements
from fxverify.judgement.settings import Settings
from fxverify.machine.batches.measure import Trial, measure
from fxverify.model.arithmetic import OPTIONS
from fxverify.model.realization import Realization
from fxverify.sources.case import Case

Result = TypeVar("Result")
# What was measured of each datapath, for a search that comes back to some. It serves one set of settings.
Runs = dict[Hashable, Any]


def simulate(assessments: Iterable[Assessment], runs: Runs | None = None) -> None:
    """Run them all through the vector engine together."""
    ready = [(one, one.realization) for one in assessments if one.realization]
    trials = [Trial(realization, one.stimulus, one.ideal_sections) for one, realization in ready]
    for (one, realization), result in zip(ready, _once(measure, trials, runs), strict=True):
        one.add_simulation(realization, result)


@working("Measuring SINAD")
def run_benches(assessments: Iterable[Assessment], effort: Effort, runs: Runs | None = None) -> None:
    ready = [(one, one.realization, one.bench) for one in assessments if one.realization and one.bench]
    setups = [(realization, bench) for _, realization, bench in ready]
    readings = _once(partial(read_benches, effort=effort), setups, runs, effort)
    for (one, realization, _), reading in zip(ready, readings, strict=True):
        one.add_reading(realization, reading)


def _once(
    run: Callable[[list[Any]], list[Result]],
    setups: list[Any],
    runs: Runs | None,
    effort: Effort | None = None,
) -> list[Result]:
    """Each setup is a realization and what is played to it."""
    if runs is None:
        return run(setups)
    keys = [(_datapath(realization), effort, *played) for realization, *played in setups]
    fresh = {key: setup for key, setup in zip(keys, setups, strict=True) if key not in runs}
    runs.update(zip(fresh, run(list(fresh.values())), strict=True))
    return [runs[key] for key in keys]


def _datapath(realization: Realization) -> Hashable:
    """Equal for those that compute the same. The stages hold all that the options left out decide."""
    options = (name for name in OPTIONS if name not in ("scaling", "separate_numerator"))
    return realization.stages, *[getattr(realization.arithmetic, name) for name in options]


def _originals(assessments: Sequence[Assessment]) -> list[Assessment]:
    """For each, the first that computes the same. No scaling applies to an unstable filter, so all agree."""
    firsts: dict[object, Assessment] = {}
    found = []
    for one in assessments:
        if (realization := one.realization) and not one.measured.stable:
            options = tuple([getattr(realization.arithmetic, name) for name in OPTIONS if name != "scaling"])
            key = id(one.case.filter), one.case.arrangement, realization.stages, options
            one = firsts.setdefault(key, one)
        found.append(one)
    return found


def assess(
    cases: Sequence[Case], settings: Settings, requirements: Requirements = NO_REQUIREMENTS
) -> list[Assessment]:
    """Every measurement of every case. Cases of one filter share work, so keep them together.

    What a requirement is judged on gets the full effort, whatever the settings.
    """
    assessments = [Assessment(case, settings) for case in cases]
    with working("Measuring the response"):
        prepare_models(one.rounded for one in assessments if one.rounded)
        for one in assessments:
            one.add_coefficients()
    originals = _originals(assessments)
    distinct = list(dict.fromkeys(originals))
    if settings.proofs:
        prepare_proofs(one.realization for one in distinct if one.realization)
    _add_all_but_benches(distinct, requirements)
    run_benches(distinct, FULL if settings.thorough or requirements.need_bench else SURVEY)
    return [_as_measured(*pair) for pair in zip(assessments, originals, strict=True)]


def assess_thoroughly(case: Case, settings: Settings, requirements: Requirements) -> Assessment:
    """With its SINAD at every level. The benches run beside the proofs."""
    one = Assessment(case, replace(settings, thorough=True))
    one.add_coefficients()
    realization, bench = one.realization, one.bench

    def run_every_bench() -> None:
        run_benches([one], FULL)
        if realization and bench and one.reading:
            one.levels = sinad_by_level(realization, bench, one.reading)

    with meanwhile(run_every_bench):
        _add_all_but_benches([one], requirements)
    return one


def _add_all_but_benches(distinct: Sequence[Assessment], requirements: Requirements) -> None:
    # One kind of measurement at a time keeps its code in the processor's caches.
    for add, label in (
        (Assessment.add_design, "Measuring the design"),
        (Assessment.add_size, "Measuring the design"),
        (Assessment.add_overflow, "Proving overflow"),
        (Assessment.add_error_bounds, "Bounding the error"),
        (Assessment.add_cycles, "Searching for limit cycles"),
        (Assessment.add_oscillations, "Searching for oscillations"),
    ):
        with working(label):
            for one in distinct:
                add(one)
    for one in distinct:
        if not one.settings.thorough:
            one.tighten_cycle_bound(requirements.cycle_ceiling(one.measured))
        one.add_constant_input()
        if requirements.max_dead_zone is not None:
            one.add_dead_zone_bound()
    simulate(distinct)


def _as_measured(one: Assessment, original: Assessment) -> Assessment:
    if one is original:
        return one
    twin = copy(original)
    twin.case, twin.started, twin.realization = one.case, one.started, one.realization
    twin.measured, twin.reasons = copy(original.measured), [*original.reasons]
    return twin
