"""Decide which cases pass, measuring each only as far as its first failure."""

import math
from collections.abc import Sequence
from dataclasses import replace

from fxverify.judgement.assessment import Assessment
from fxverify.judgement.measures.error_bound import roundoff_span
from fxverify.judgement.measures.sinad import FULL, SURVEY, least_sinad_db, predicted_sinad_db
from fxverify.judgement.requirements import Requirements
from fxverify.judgement.settings import Settings
from fxverify.judgement.together import Runs, run_benches, simulate
from fxverify.sources.case import Case

_FROM_COEFFICIENTS = ("stable", "min_margin", "max_response_error", "mask", "min_depth")
# Round-off would have to cancel two thirds of the coefficients' error to make up this much.
_HOPELESS_DB = 10
# SINAD from a short run of a narrow filter scatters by a quarter of this at most.
_DOUBT_DB = 6


def passing(
    cases: Sequence[Case], requirements: Requirements, settings: Settings, runs: Runs | None = None
) -> list[Assessment]:
    """Those that `check` would pass, in the order given."""
    active, quick = requirements.active(), replace(settings, thorough=False)

    def meets(one: Assessment, *names: str) -> bool:
        return all(requirements.finding(name, one.measured).met for name in names if name in active)

    def survives(one: Assessment) -> bool:
        one.add_coefficients()
        if not (one.realizable and meets(one, *_FROM_COEFFICIENTS)):
            return False
        ceiling = None if requirements.min_snr is None else one.coefficient_snr()
        if ceiling is not None and ceiling < (requirements.min_snr or 0) - _HOPELESS_DB:
            return False
        if _surely_too_far(one, requirements) or _surely_too_noisy(one, requirements):
            return False
        if "no_overflow" in active or "max_error" in active:
            one.add_overflow_proof()
        if one.realization is None or not meets(one, "no_overflow"):
            return False
        _add_bounds(one, requirements)
        return meets(one, "max_error", "max_settle_error", "max_dead_zone")

    def quiet(one: Assessment) -> bool:
        return meets(one, "no_oscillation", "no_limit_cycle", "max_limit_cycle")

    def may_stay_quiet(one: Assessment) -> bool:
        _add_cycles(one, requirements)
        return quiet(one) or not _refuted(one, requirements)

    def stays_quiet(one: Assessment) -> bool:
        # A quick search may leave open what a thorough one settles, so try that before giving up.
        if not quiet(one) and requirements.need_every_cycle:
            one.settings = settings
            _add_cycles(one, requirements)
        elif not quiet(one):
            one.tighten_cycle_bound(requirements.cycle_ceiling(one.measured))
        return quiet(one)

    alive = [one for case in cases if survives(one := Assessment(case, quick))]
    if "min_snr" in active:
        simulate(alive, runs)
    alive = [one for one in alive if meets(one, "min_snr") and may_stay_quiet(one)]
    unsure = [one for one in alive if requirements.need_bench and not _surely_clean(one, requirements)]
    run_benches(unsure, SURVEY, runs)
    run_benches([one for one in unsure if _in_doubt(one, requirements)], FULL, runs)
    noisy = {one for one in unsure if not meets(one, "min_sinad", "max_dc_offset")}
    return [one for one in alive if one not in noisy and stays_quiet(one)]


def _surely_too_far(one: Assessment, requirements: Requirements) -> bool:
    """A tone at half the peak would already show the coefficients' error."""
    error = (one.measured.response_error_abs or 0) * one.case.arithmetic.input_peak / 2
    return requirements.max_error is not None and error > 10 ** (requirements.max_error / 20)


def _surely_too_noisy(one: Assessment, requirements: Requirements) -> bool:
    if requirements.min_sinad is None or not (one.realization and one.bench):
        return False
    predicted = predicted_sinad_db(one.realization, one.bench)
    return predicted is not None and predicted < requirements.min_sinad - _DOUBT_DB


def _surely_clean(one: Assessment, requirements: Requirements) -> bool:
    """Wide words are the slowest to run, and their proved round-off alone meets the SINAD."""
    if requirements.max_dc_offset is not None or not (one.realization and one.bench):
        return False
    if one.realization.arithmetic.output_format or one.measured.overflow != "absent":
        return False  # the output word may clip, and then there is no bound
    roundoff = roundoff_span(one.realization)
    least = least_sinad_db(one.realization, one.bench, roundoff.size) if roundoff else -math.inf
    return least > (requirements.min_sinad or 0) + _DOUBT_DB


def _in_doubt(one: Assessment, requirements: Requirements) -> bool:
    if one.reading is None or requirements.min_sinad is None:
        return True
    margin = one.reading.sinad_db - requirements.min_sinad
    return margin > -_DOUBT_DB and (margin < _DOUBT_DB or requirements.max_dc_offset is not None)


def _add_bounds(one: Assessment, requirements: Requirements) -> None:
    if requirements.max_error is not None:
        one.add_clipping()
        one.add_error_bounds()
    if requirements.max_settle_error is not None or requirements.max_dead_zone is not None:
        one.add_constant_input()
    if requirements.max_dead_zone is not None:
        one.add_dead_zone_bound()


def _add_cycles(one: Assessment, requirements: Requirements) -> None:
    if requirements.no_oscillation:
        one.add_oscillations()
    ceiling = requirements.cycle_ceiling(one.measured)
    if requirements.no_limit_cycle or not (ceiling is None or one.settle_cycle_ceiling(ceiling)):
        one.add_cycles()


def _refuted(one: Assessment, requirements: Requirements) -> bool:
    level, most = one.measured.limit_cycle_dbfs, requirements.cycle_ceiling(one.measured)
    return (
        (requirements.no_oscillation and one.measured.overflow_oscillation == "found")
        or (requirements.no_limit_cycle and one.measured.limit_cycle == "found")
        or (level is not None and most is not None and level > most)
    )


def judged(
    cases: Sequence[Case],
    requirements: Requirements,
    settings: Settings,
    runs: Runs | None = None,
    *,
    only_failures: bool = False,
) -> list[Assessment]:
    """Each case measured for its SNR and every requirement. With `only_failures`, other figures are rough."""
    assessments = [Assessment(case, settings) for case in cases]
    for one in assessments:
        one.add_coefficients()
        one.add_size()
        one.add_overflow()
        _add_bounds(one, requirements)
        if not requirements.need_every_cycle:
            one.settings = replace(settings, thorough=False)
        _add_cycles(one, requirements)
        one.tighten_cycle_bound(requirements.cycle_ceiling(one.measured))
    if requirements.min_snr is not None or not only_failures:
        simulate(assessments, runs)
    unsure = assessments if requirements.need_bench else []
    if only_failures and requirements.max_dc_offset is None:
        run_benches(unsure, SURVEY, runs)
        clear = (requirements.min_sinad or 0) + _DOUBT_DB
        unsure = [one for one in unsure if not (one.reading and one.reading.sinad_db >= clear)]
    run_benches(unsure, FULL, runs)
    return assessments
