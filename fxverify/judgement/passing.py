"""Decide which cases pass, measuring each only as far as its first failure."""

from collections.abc import Sequence
from dataclasses import replace

from fxverify.judgement.assessment import Assessment, run_benches, simulate
from fxverify.judgement.measures.sinad import FULL, SURVEY, predicted_sinad_db
from fxverify.judgement.requirements import Requirements
from fxverify.judgement.settings import Settings
from fxverify.sources.case import Case

_FROM_COEFFICIENTS = ("stable", "min_margin", "max_response_error", "mask", "min_depth")
# Round-off would have to cancel two thirds of the coefficients' error to make up this much.
_HOPELESS_DB = 10
# SINAD from a short run of a narrow filter scatters by a quarter of this at most.
_DOUBT_DB = 6


def passing(cases: Sequence[Case], requirements: Requirements, settings: Settings) -> list[Assessment]:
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

    def stays_quiet(one: Assessment) -> bool:
        # A quick search may leave open what a thorough one settles, so try that before giving up.
        for effort in (quick, settings):
            one.settings = effort
            if "no_oscillation" in active:
                one.add_oscillations()
            if "no_limit_cycle" in active or "max_limit_cycle" in active:
                one.add_cycles()
            if meets(one, "no_oscillation", "no_limit_cycle", "max_limit_cycle"):
                return True
            if _refuted(one, requirements):
                break
        return False

    alive = [one for case in cases if survives(one := Assessment(case, quick))]
    if "min_snr" in active:
        simulate(alive)
    alive = [one for one in alive if meets(one, "min_snr")]
    if requirements.need_bench:
        run_benches(alive, SURVEY)
        run_benches([one for one in alive if _in_doubt(one, requirements)], FULL)
    return [one for one in alive if meets(one, "min_sinad", "max_dc_offset") and stays_quiet(one)]


def _surely_too_far(one: Assessment, requirements: Requirements) -> bool:
    """A tone at half the peak would already show the coefficients' error."""
    error = (one.measured.response_error_abs or 0) * one.case.arithmetic.input_peak / 2
    return requirements.max_error is not None and error > 10 ** (requirements.max_error / 20)


def _surely_too_noisy(one: Assessment, requirements: Requirements) -> bool:
    if requirements.min_sinad is None or not (one.realization and one.bench):
        return False
    predicted = predicted_sinad_db(one.realization, one.bench)
    return predicted is not None and predicted < requirements.min_sinad - _DOUBT_DB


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


def _refuted(one: Assessment, requirements: Requirements) -> bool:
    level, most = one.measured.limit_cycle_dbfs, requirements.cycle_ceiling(one.measured)
    return (
        (requirements.no_oscillation and one.measured.overflow_oscillation == "found")
        or (requirements.no_limit_cycle and one.measured.limit_cycle == "found")
        or (level is not None and most is not None and level > most)
    )


def judged(cases: Sequence[Case], requirements: Requirements, settings: Settings) -> list[Assessment]:
    """Each case measured for every requirement, and no further."""
    assessments = [Assessment(case, settings) for case in cases]
    for one in assessments:
        one.add_coefficients()
        one.add_overflow()
        _add_bounds(one, requirements)
        if requirements.no_oscillation:
            one.add_oscillations()
        if requirements.no_limit_cycle or requirements.max_limit_cycle is not None:
            one.add_cycles()
    simulate(assessments)
    if requirements.need_bench:
        run_benches(assessments, FULL)
    return assessments
