"""Decide which cases pass, measuring each only as far as its first failure."""

from collections.abc import Sequence
from dataclasses import replace

from fxverify.judgement.assessment import Assessment, simulate
from fxverify.judgement.requirements import Requirements
from fxverify.judgement.settings import Settings
from fxverify.sources.case import Case

_FROM_COEFFICIENTS = ("stable", "min_margin", "max_response_error", "min_depth")
# Round-off would have to cancel two thirds of the coefficients' error to make up this much.
_HOPELESS_DB = 10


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
        if "no_overflow" in active:
            one.add_overflow_proof()
        return one.realization is not None and meets(one, "no_overflow")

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
    return [one for one in alive if meets(one, "min_snr") and stays_quiet(one)]


def _refuted(one: Assessment, requirements: Requirements) -> bool:
    level, most = one.measured.limit_cycle_dbfs, requirements.max_limit_cycle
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
        if requirements.no_oscillation:
            one.add_oscillations()
        if requirements.no_limit_cycle or requirements.max_limit_cycle is not None:
            one.add_cycles()
    simulate(assessments)
    return assessments
