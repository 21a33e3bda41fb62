"""Measure many cases at once, so that they share vector lanes, references and searches."""

from collections.abc import Iterable, Sequence

from fxverify.judgement.assessment import Assessment
from fxverify.judgement.measures.sinad import FULL, SURVEY, Effort, read_benches
from fxverify.judgement.requirements import NO_REQUIREMENTS, Requirements
from fxverify.judgement.settings import Settings
from fxverify.machine.batches.measure import Trial, measure
from fxverify.sources.case import Case


def simulate(assessments: Iterable[Assessment]) -> None:
    """Run them all through the vector engine together."""
    ready = [(one, one.realization) for one in assessments if one.realization]
    results = measure([Trial(realization, one.stimulus, one.ideal_sections) for one, realization in ready])
    for (one, realization), result in zip(ready, results, strict=True):
        one.add_simulation(realization, result)


def run_benches(assessments: Iterable[Assessment], effort: Effort) -> None:
    ready = [(one, one.realization, one.bench) for one in assessments if one.realization and one.bench]
    readings = read_benches([(realization, bench) for _, realization, bench in ready], effort)
    for (one, realization, _), reading in zip(ready, readings, strict=True):
        one.add_reading(realization, reading)


def _originals(assessments: Sequence[Assessment]) -> list[Assessment]:
    """For each, the first that computes the same. No scaling applies to an unstable filter, so all agree."""
    firsts: dict[object, Assessment] = {}
    found = []
    for one in assessments:
        if one.settings.proofs and one.realization and not one.measured.stable:
            key = one.realization.stages, one.realization.arithmetic.changed(scaling="none")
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
    # One kind of measurement at a time keeps its code in the processor's caches.
    for add in (
        Assessment.add_coefficients,
        Assessment.add_design,
        Assessment.add_overflow,
        Assessment.add_error_bounds,
    ):
        for one in assessments:
            add(one)
    originals = _originals(assessments)
    for add in (Assessment.add_cycles, Assessment.add_oscillations):
        for one in dict.fromkeys(originals):
            add(one)
    for one, original in zip(assessments, originals, strict=True):
        if one is not original:
            one.take_cycles_from(original)
        if not settings.thorough:
            one.tighten_cycle_bound(requirements.cycle_ceiling(one.measured))
        one.add_constant_input()
        if requirements.max_dead_zone is not None:
            one.add_dead_zone_bound()
    simulate(assessments)
    run_benches(assessments, FULL if settings.thorough or requirements.need_bench else SURVEY)
    return assessments
