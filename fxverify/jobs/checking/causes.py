"""Why a requirement fails, in plain words, from what was measured."""

import math
from collections.abc import Callable

import numpy as np

from fxverify.ground.long_arrays import blocks
from fxverify.jobs.checking import chief_causes
from fxverify.jobs.checking.edge_causes import edge_cause
from fxverify.jobs.checking.mask_cause import mask_cause
from fxverify.jobs.checking.other_filter import not_the_design
from fxverify.jobs.checking.wording import frequency
from fxverify.judgement.assessment import Assessment
from fxverify.judgement.measures.response import response_error
from fxverify.judgement.requirements import Requirements
from fxverify.judgement.verdict import Fault
from fxverify.model.arithmetic import MAX_BITS, MIN_BITS
from fxverify.model.filter import origin
from fxverify.model.linear.model import linear_model
from fxverify.model.realization import Realization
from fxverify.model.realize.targets import TARGETS

Explain = Callable[[Assessment, Realization, Requirements], str]


def cause(name: str, one: Assessment, requirements: Requirements) -> str:
    """`name` is a field of Requirements that `one` does not meet."""
    if one.realization is None:
        return sentence(one.reasons[0])
    if name in _NEED_A_RESPONSE:
        return sentence(
            _blocked(one)
            or not_the_design(one, name)
            or _NEED_A_RESPONSE[name](one, one.realization, requirements)
        )
    return sentence(_CAUSES[name](one, one.realization, requirements))


def sentence(text: str) -> str:
    first, second = [*text.split(" ", 2), ""][:2]
    starts_with_name = first in TARGETS or second == "cannot"
    return (text if starts_with_name else text[:1].upper() + text[1:]).rstrip(".") + "."


def _coefficients_only(one: Assessment, bits: int) -> Assessment:
    other = Assessment(one.case.changed(format=f"fixed{bits}", coefficient_bits=None), one.settings)
    other.add_coefficients()
    return other


def _has_free_width(one: Assessment) -> bool:
    case, arithmetic = one.case, one.case.arithmetic
    stated = case.target or origin(case.filter).stored or arithmetic.coefficient_frac_bits is not None
    return arithmetic.is_fixed and not stated and not origin(case.filter).code


def _unstable(one: Assessment, realization: Realization, requirements: Requirements) -> str:
    text = one.reasons[0].partition("; silent")[0]
    if one.ideal.integrates and one.bench:
        return f"{text}. If it is meant to integrate, judge the rest with --allow-unstable --allow-overflow"
    if not (one.own.stable and _has_free_width(one)):
        return text
    low = high = one.case.arithmetic.coefficient_bits or one.case.arithmetic.bits
    while low > MIN_BITS and not _coefficients_only(one, low - 1).measured.stable:
        low -= 1
    while high < MAX_BITS and not _coefficients_only(one, high + 1).measured.stable:
        high += 1
    return text if low == high else f"{text}. It is not stable at any width from {low} to {high} bits"


def _silence(one: Assessment) -> str:
    text = "the filter is " + one.reasons[0][one.reasons[0].index("silent") :]
    gains = [max(map(abs, section.b)) for section in one.case.cascade.sections]
    if len(gains) > 1 and 0 < min(gains) < 1e-3 * sorted(gains)[1]:
        number = gains.index(min(gains)) + 1
        b0 = one.case.cascade.sections[number - 1].b[0]
        text += f". All the gain is in section {number} (b0 = {b0:.2g}), not spread over the sections"
    return text


def _blocked(one: Assessment) -> str:
    """What makes a response or an SNR meaningless, if anything does."""
    if one.measured.silent:
        return _silence(one)
    if one.measured.response_error_db is not None:
        return ""
    if not one.measured.stable:
        return "the filter is not stable"
    return "" if one.ideal.stable else "the ideal filter is not stable, so there is nothing to compare with"


def _margin(one: Assessment, realization: Realization, requirements: Requirements) -> str:
    ideal = 1 - one.own.pole_radius
    if ideal < (requirements.min_margin or 0):
        return f"the ideal filter's own margin is only {ideal:.3g}; no word length mends that"
    radius = one.measured.pole_radius
    return f"rounding the coefficients moves a pole out from radius {1 - ideal:.9g} to {radius:.9g}"


def _response(one: Assessment, realization: Realization, requirements: Requirements) -> str:
    measured = one.measured
    error, dc = measured.response_error_signed_db, measured.dc_gain_error_db
    assert error is not None
    where = frequency(measured.response_error_f_norm or 0, one.case.filter.fs)
    if math.isinf(error):
        return f"rounding the coefficients moves a zero into the passband, at {where}"
    parts = []
    if dc is not None and abs(dc) > (requirements.max_response_error or 0):
        parts.append(f"the DC gain {_off_by(dc)}")
    if not parts or abs(error) > 1.02 * abs(dc or 0):
        parts.append(f"the response {_off_by(error)} at {where}")
    text = f"coefficient rounding alone puts {' and '.join(parts)}"
    bits = one.case.arithmetic.coefficient_bits or one.case.arithmetic.bits
    if _has_free_width(one) and bits > MIN_BITS:
        narrower = _coefficients_only(one, bits - 1).measured.response_error_db
        if narrower is not None and narrower < 0.9 * abs(error):
            text += f". More bits can be worse: the error is only {narrower:.2g} dB at {bits - 1} bits"
    return text


def _off_by(db: float) -> str:
    return f"{abs(db):.{2 if abs(db) < 10 else 3}g} dB {'high' if db > 0 else 'low'}"


def _depth(one: Assessment, realization: Realization, requirements: Requirements) -> str:
    if one.measured.depth_db is None:
        return "the ideal response has no dip to call a stopband; name one with --stopband LOW:HIGH"
    band = one.settings.stopband_radians(one.case.filter.fs)
    ideal = response_error(one.ideal, one.ideal.transfers, band).depth_db or 0
    if ideal < (requirements.min_depth or 0):
        return f"the ideal filter itself reaches only {ideal:.4g} dB; no word length mends that"
    return "rounding the coefficients moves the zeros, which fills in the stopband"


def _overflow(one: Assessment, realization: Realization, requirements: Requirements) -> str:
    model, witness = linear_model(realization), one.witnesses.get(Fault.OVERFLOW)
    shown = ""
    if witness:
        signal = f"{one.measured.overflow_signal} in section {witness.stage + 1}"
        shown = f"a worst-case input overflows {signal} at sample {witness.samples - 1:,}"
    if model.gains is None:
        why = "the filter rings too long to bound its gain" if model.stable else "the filter is not stable"
        return f"{why}, and {shown}" if shown else f"{why}, so nothing bounds its signals"
    if not realization.arithmetic.is_fixed:
        return "the loop amplifies floating-point rounding too much to prove that it stays finite"
    worst = max(one.headroom, key=lambda word: word.use)
    stage = realization.stages[worst.stage]
    step, name = stage.steps[worst.node], stage.graph.nodes[worst.node].name
    last = stage.graph.nodes[stage.graph.output]
    is_output = worst.node == (last.terms[0].operand if last.edge else stage.graph.output)
    subject = f"the {'output' if is_output else 'inner signal'} {name} of section {worst.stage + 1}"
    gain, guard = model.gains.from_input()[0][worst.row], one.measured.guard_bits
    reach = math.ldexp(max(-worst.low, worst.high), -step.frac_bits)
    if step.range[0] <= worst.low and worst.high <= step.range[1]:
        text = f"the sum for {subject} can pass the {realization.arithmetic.accumulator_bits}-bit accumulator"
    elif reach > 1.5 * gain * realization.arithmetic.input_peak:
        text = f"worst-case rounding error, amplified by the poles, can take {subject} to {reach:.3g}"
    else:
        digits = 4 if 0.9 < gain < 1.1 else 3
        text = f"{subject} has a worst-case gain of {gain:.{digits}g}"
        if gain * realization.arithmetic.input_peak <= 2.0 ** (step.bits - 1 - step.frac_bits):
            text += ", which leaves no room for rounding error,"
        text += f" and needs {guard} guard bit{'s' * (guard != 1)}"
    return f"{text}; {shown or 'no input was found that overflows it, but none is ruled out'}"


def _snr(one: Assessment, realization: Realization, requirements: Requirements) -> str:
    measured = one.measured
    if measured.snr_db is None or measured.signal_dbfs is None:
        return "the ideal output is silent or the real one is not finite, so there is no SNR"
    if chief_causes.drifts(one):
        return chief_causes.drift(one)
    if count := measured.overflow_count:
        return f"the stimulus itself overflows {count:,} times, and that distortion swamps the signal"
    error_db = measured.signal_dbfs - measured.snr_db
    if one.settings.recording and realization.arithmetic.is_fixed:
        values, clipped, energy = one.settings.recording.values, 0, 0.0
        for block in blocks(values):
            excess = np.maximum(np.abs(block) - 1, 0)
            clipped, energy = clipped + int(np.count_nonzero(excess)), energy + float(np.sum(excess**2))
        # The filter shapes what was clipped off, so it need only be near the error to be its cause.
        if clipped and energy / len(values) > 10 ** ((error_db - 10) / 10):
            return (
                f"{clipped:,} samples of the recording are beyond full scale, and are clipped. Scale it down"
            )
    if edge := edge_cause(one, realization, error_db):
        return edge
    if other := chief_causes.offset_or_dead_zone(one, realization, error_db):
        return other
    if (noise_db := measured.noise_dbfs) is None:
        return (
            f"the integrator adds up its errors, to {error_db:.1f} dBFS within {measured.samples:,} samples"
        )
    level = f"against a signal at {measured.signal_dbfs:.1f} dBFS"
    if noise_db > error_db - 3:
        if realization.arithmetic.is_fixed:
            own = -10.79 - 6.02 * realization.output_frac_bits
            if noise_db < own + 6:
                return f"the output word is too short: round-off is at {noise_db:.1f} dBFS, {level}"
            level += f"; that is {noise_db - own:.0f} dB above one rounding of the output"
        return f"round-off inside the filter reaches the output at {noise_db:.1f} dBFS, {level}"
    if realization.arithmetic.is_fixed and error_db < 3 - 10.79 - 6.02 * realization.incoming.frac_bits:
        return f"the input word is too short: the error is at {error_db:.1f} dBFS, {level}"
    text = f"rounded coefficients change the response: the error is at {error_db:.1f} dBFS, {level}"
    if (measured.sinad_db or 0) > (requirements.min_snr or 0) and math.isfinite(measured.sinad_db or 0):
        text += (
            f". That is gain and phase error, not noise: --min-sinad would judge {measured.sinad_db:.0f} dB"
        )
    return text


def _cycles(one: Assessment, realization: Realization, requirements: Requirements) -> str:
    measured = one.measured
    if measured.floating and measured.limit_cycle_bound_dbfs is None and measured.stable:
        return "the loop amplifies a float's rounding so much that nothing bounds its cycles"
    if measured.limit_cycle != "found":
        return "no cycle was found, but the search could not rule one out"
    text = f"with zero input, rounding keeps the state alive: {describe_cycle(one)}"
    level, most = measured.limit_cycle_dbfs, requirements.cycle_ceiling(measured)
    if not requirements.no_limit_cycle and most is not None and level is not None and level <= most:
        text += "; a louder cycle is not ruled out"
    if requirements.cycles_follow_tone:
        text += ". --min-sinad wants cycles as far below the tone as noise, unless --max-limit-cycle is given"
    return text


def describe_cycle(one: Assessment) -> str:
    measured = one.measured
    period, lsb = measured.limit_cycle_period, measured.limit_cycle_lsb
    kind = "a constant" if period == 1 else f"period {period:,}"
    if not lsb:
        return f"{kind}, never reaching the output"
    if not one.case.arithmetic.is_fixed:
        return f"{kind}, among the subnormals ({measured.limit_cycle_dbfs:.0f} dBFS)"
    return f"{kind}, {lsb:,} LSB ({measured.limit_cycle_dbfs:.1f} dBFS)"


def _oscillation(one: Assessment, realization: Realization, requirements: Requirements) -> str:
    if witness := one.witnesses.get(Fault.OVERFLOW_OSCILLATION):
        return (
            f"after an overflow, section {witness.stage + 1} can keep overflowing with zero input, "
            f"with period {witness.samples:,}"
        )
    return "no oscillation was found, but none of the proofs applies"


_NEED_A_RESPONSE: dict[str, Explain] = {
    "max_response_error": _response,
    "min_depth": _depth,
    "min_snr": _snr,
    "min_sinad": chief_causes.sinad,
    "max_error": chief_causes.max_error,
    "max_dc_offset": chief_causes.dc_offset,
    "max_dead_zone": chief_causes.dead_zone,
    "max_settle_error": chief_causes.settling,
}
_CAUSES: dict[str, Explain] = {
    "stable": _unstable,
    "min_margin": _margin,
    "mask": mask_cause,
    "no_overflow": _overflow,
    "max_limit_cycle": _cycles,
    "no_limit_cycle": _cycles,
    "no_oscillation": _oscillation,
}
