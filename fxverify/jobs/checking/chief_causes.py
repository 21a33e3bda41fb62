"""Which of the errors at the output is the largest: of coefficients, round-off, offset, dead zone or word."""

import math
from dataclasses import replace

import numpy as np

from fxverify.jobs.checking.wording import frequency
from fxverify.judgement.assessment import Assessment
from fxverify.judgement.measures.drift import drift_lsb
from fxverify.judgement.measures.noise import fixed_noise
from fxverify.judgement.measures.response import decibels
from fxverify.judgement.measures.sinad import INTEGRATOR_SAMPLES, Bench, tone_gains
from fxverify.judgement.overflow.start import at_rest
from fxverify.judgement.requirements import Requirements
from fxverify.machine.runner import Runner
from fxverify.model.filter import origin
from fxverify.model.linear.model import linear_model, quantizers
from fxverify.model.realization import Realization
from fxverify.model.realize.samples import encode
from fxverify.model.structures.catalog import FORMS
from fxverify.options.modes import Rounding

_NO_LSB = "a float has no LSB to count in; name the word that its output goes into with --output-format"
_TOO_SLOW = "the filter takes too long to settle, or the band is too low, to be measured"
_TONE_SAMPLES = 1 << 18


def sinad(one: Assessment, realization: Realization, requirements: Requirements) -> str:
    reading, bench, model = one.reading, one.bench, linear_model(realization)
    if not (reading and bench):
        return _TOO_SLOW
    tone = f"a tone at {frequency(reading.f_norm, one.case.filter.fs)}"
    wanted, stored = (
        abs(tone_gains(t, (reading.f_norm,))[0]) for t in (bench.ideal.transfers, model.transfers)
    )
    if clipping := _clipping(one, realization, bench, reading.f_norm):
        room = "" if origin(one.case.filter).code else ", or make room with --scaling l1"
        return f"{tone} {clipping}; lower it with --level{room}"
    if wanted < min(bench.ideal.peak, 1) / 10:
        return f"the ideal filter itself all but stops {tone}; keep --band within its passband"
    if stored < wanted / 4:
        return (
            f"coefficient error: rounding them takes {decibels(wanted) - decibels(stored):.0f} dB off {tone}"
        )
    if reading.sinad_db == -math.inf:
        return f"a dead zone: {tone} and {decibels(bench.amplitude):.0f} dBFS gives no output at all"
    if drifts(one):
        return drift(one)
    rest, output = reading.rest_power, realization.output
    level = f"{_dbfs(rest)}, against {tone} that comes out at {_dbfs(reading.tone_power)}"
    from_output = 4.0**-output.frac_bits / 12 if output else 0.0
    from_input = 0.0
    if (word := realization.input) and model.gains:
        from_input = 4.0**-word.frac_bits / 12 * model.gains.from_input()[1][model.output] ** 2
    if from_input + from_output > rest / 2:
        side = "output" if from_output >= from_input else "input"
        return f"the {side} word itself is too short: noise and distortion are at {level}"
    noise = fixed_noise(realization) if realization.arithmetic.is_fixed else None
    if noise and noise.distortion and rest > 2 * noise.variance:
        return (
            f"rounding toward zero makes an offset that follows the signal's sign: distortion is at {level}"
        )
    if noise and rest > 3 * (noise.variance + from_input):
        return (
            "a dead zone: the tone is so slow that rounding errors repeat instead of averaging out, "
            f"so distortion is at {level}"
        )
    above = (
        f"; that is {decibels(rest / from_output) / 2:.0f} dB above one rounding of the output"
        if output
        else ""
    )
    return f"round-off noise inside the filter reaches the output at {level}{above}"


def offset_or_dead_zone(one: Assessment, realization: Realization, error_dbfs: float) -> str:
    """For the SNR: empty unless one of these two is most of the error."""
    measured = one.measured
    noise = fixed_noise(realization) if realization.arithmetic.is_fixed else None
    if not noise or measured.noise_dbfs is None or measured.signal_dbfs is None:
        return ""
    offset = one.reading.offset if one.reading else noise.offset
    if noise.offset**2 > noise.variance and decibels(abs(offset)) > error_dbfs - 3:
        return _offset(realization, offset)
    zone = math.ldexp(measured.dead_zone_lsb or 0, -realization.incoming.frac_bits)
    if measured.noise_dbfs > measured.signal_dbfs - 3 and decibels(zone) > measured.signal_dbfs - 6:
        return (
            f"a dead zone swallows the signal: a step of up to {measured.dead_zone_lsb:,} LSB gives no output"
        )
    return ""


def dc_offset(one: Assessment, realization: Realization, requirements: Requirements) -> str:
    if not (one.reading and one.bench):
        return _TOO_SLOW
    if one.ideal.integrates:
        return "an integrator has no level to return to, so it has a drift and no offset"
    if not realization.output:
        return _NO_LSB
    if clipping := _clipping(one, realization, one.bench, one.reading.f_norm):
        return f"the tone {clipping}, which moves the mean"
    noise = fixed_noise(realization) if realization.arithmetic.is_fixed else None
    if (noise and abs(noise.offset) > abs(one.reading.offset) / 2) or _biased(realization):
        return _offset(realization, one.reading.offset)
    if one.reading.sinad_db == -math.inf:
        return "a dead zone holds the output away from zero"
    return f"round-off noise at {_dbfs(one.reading.rest_power)} does not average out to zero over the run"


def max_error(one: Assessment, realization: Realization, requirements: Requirements) -> str:
    if one.ideal.integrates:
        return "an integrator adds its rounding errors up without end, so nothing bounds them"
    if not one.free_of_overflow:
        fault = "clipping at the output" if one.measured.overflow == "absent" else "overflow"
        return f"the error is bounded only where {fault} is proved absent, and here it is not"
    if at_rest(realization) is not realization:
        return "the error is bounded only from zero state, and this filter starts from another"
    if not (one.roundoff and one.coefficient_error):
        return "the filter rings too long, or is too sensitive, for its error to be bounded"
    roundoff, coefficients = (decibels(span.size) for span in (one.roundoff, one.coefficient_error))
    output, (low, high) = realization.output, one.roundoff
    if coefficients > roundoff:
        text = f"coefficient error can reach {coefficients:.1f} dBFS, and round-off {roundoff:.1f}"
    elif output and one.roundoff.size < 2.0**-output.frac_bits * (1.5 if _biased(realization) else 1):
        text = f"the output word itself is too short: rounding to it can be off by {roundoff:.1f} dBFS"
    elif _biased(realization) and abs(low + high) > (high - low) / 2:
        text = f"the offset of {_biased(realization)}, amplified by the poles, can reach {roundoff:.1f} dBFS"
    else:
        text = f"round-off, amplified by the poles, can reach {roundoff:.1f} dBFS"
    attained = one.attained_dbfs
    if attained is not None and attained <= (requirements.max_error or 0):
        text += f". The worst input found gives only {attained:.1f} dBFS, but a worse one is not ruled out"
    return text


def dead_zone(one: Assessment, realization: Realization, requirements: Requirements) -> str:
    if (bound := one.measured.dead_zone_bound_lsb) is None:
        return _unbounded(one, realization)
    if (found := one.measured.dead_zone_lsb or 0) <= (requirements.max_dead_zone or 0) and found != bound:
        return f"steps of up to {bound:,} LSB are not proved to move the output"
    swing = bound * (one.measured.peak_gain_bound or 1)
    if math.ldexp(swing, realization.output_frac_bits - realization.incoming.frac_bits) < 1:
        return f"the output word itself is too coarse to show a step of {bound:,} LSB"
    return f"a dead zone: what a step of up to {found:,} LSB adds in one sample is rounded away"


def settling(one: Assessment, realization: Realization, requirements: Requirements) -> str:
    bound, seen = one.measured.settle_bound_lsb, one.measured.settle_error_lsb or 0
    if bound is None:
        return _unbounded(one, realization)
    if bound <= 1.01:
        return "the output word itself cannot hold a step's target more closely"
    kind = f"the offset of {mode}" if (mode := _biased(realization)) else "a dead zone around the target"
    text = f"{kind}: a step was seen to settle {round(seen, 1):,g} LSB off"
    return text + ("; worse is not ruled out" if seen <= (requirements.max_settle_error or 0) else "")


def drifts(one: Assessment) -> bool:
    """Whether, over a run, the mean of the rounding errors adds up to more than their random walk."""
    return abs(one.measured.drift_lsb or 0) * math.sqrt(INTEGRATOR_SAMPLES) > 1


def drift(one: Assessment) -> str:
    assert one.realization
    rate, mode = one.measured.drift_lsb or 0, _biased(one.realization) or "rounding ties upward"
    speed = f"by {rate:+.3g} LSB a sample" if math.isfinite(rate) else "ever faster"
    text = f"the offset of {mode} is integrated, so the output drifts {speed}"
    fed_back = Assessment(replace(one.case, form=FORMS["df1-ef1"], target=None), one.settings).realization
    steady = fed_back is not None and drift_lsb(fed_back) == 0
    return f"{text}. With error feedback (df1-ef1) it does not" if steady else text


def _unbounded(one: Assessment, realization: Realization) -> str:
    if not realization.arithmetic.is_fixed:
        return "a float has no LSB to count in; bound its error with --max-error instead"
    if one.ideal.integrates:
        return "an integrator never settles on a step"
    return "the filter rings too long for its round-off to be bounded"


def _clipping(one: Assessment, realization: Realization, bench: Bench, f_norm: float) -> str:
    swing = bench.amplitude * abs(tone_gains(linear_model(realization).transfers, (f_norm,))[0])
    if (output := realization.output) and swing > (top := 2.0 ** (output.bits - 1 - output.frac_bits)):
        return f"comes out {decibels(swing / top):.1f} dB above what the output word holds, and is clipped"
    if not realization.arithmetic.is_fixed or one.measured.overflow == "absent" or one.ideal.integrates:
        return ""
    runner = Runner(realization)
    tone = bench.amplitude * np.sin(math.tau * f_norm * np.arange(_TONE_SAMPLES))
    runner.process(encode(tone, realization.arithmetic))
    if not (event := runner.first_overflow):
        return ""
    signal = realization.stages[event.stage].graph.nodes[event.node].name
    return f"overflows {signal} in section {event.stage + 1}"


def _biased(realization: Realization) -> str:
    """The name of a rounding mode in use whose errors all have one sign."""
    modes = {step.rounding for _, step in quantizers(realization)} or {realization.arithmetic.rounding}
    return next((str(mode) for mode in (Rounding.FLOOR, Rounding.CEIL) if mode in modes), "")


def _offset(realization: Realization, offset: float) -> str:
    assert realization.output
    lsb, mode = math.ldexp(offset, realization.output.frac_bits), _biased(realization)
    cause = (
        f"the offset of {mode}: each rounding is half an LSB off on average" if mode else "ties round upward"
    )
    size = f"{abs(lsb):,.0f}" if abs(lsb) >= 10 else f"{abs(lsb):.2g}"
    where = f"{size} LSB {'low' if lsb < 0 else 'high'} ({decibels(abs(offset)):.1f} dBFS)"
    return f"{cause}, which leaves a DC offset at the output, {where}"


def _dbfs(power: float) -> str:
    return f"{decibels(power) / 2:.1f} dBFS"
