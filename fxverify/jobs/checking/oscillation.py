"""An overflow oscillation in plain words, with the input that starts it."""

from fxverify.judgement.assessment import Assessment
from fxverify.judgement.cycles.overload import Overload, starting_overload
from fxverify.judgement.verdict import Verdict


def oscillation_warning(one: Assessment) -> tuple[str, ...]:
    """No default requirement rules one out, yet a single overload can make it last until a reset."""
    if one.measured.overflow_oscillation is not Verdict.FOUND or not one.realization:
        return ()
    if one.measured.overflow is Verdict.ABSENT and one.case.arithmetic.input_peak == 1:
        how = "No input starts it from rest, but a disturbed state can, as after a change of coefficients"
    elif overload := starting_overload(one.realization):
        how = f"From rest, {_burst(overload)}, then silence, leave the output {_aftermath(overload)} for good"
    else:
        how = (
            "No plain burst of input was found that starts it from rest; `check --witnesses DIR` saves a "
            "state that does"
        )
    return (f"Warning: It has an overflow oscillation. {how}. --no-oscillation requires that there is none.",)


def _burst(overload: Overload) -> str:
    length = f"{overload.samples:,} sample{'s' * (overload.samples != 1)} of"
    if overload.half_period is None or overload.half_period >= overload.samples:
        return f"{length} {overload.level:g}"
    return f"{length} a square wave of period {2 * overload.half_period:,} that starts at {overload.level:g}"


def _aftermath(overload: Overload) -> str:
    level = "full scale" if overload.peak > 0.999 else f"{overload.peak:.2g} of full scale"
    return (
        f"stuck at {level}"
        if overload.period == 1
        else f"swinging to {level} with period {overload.period:,}"
    )
