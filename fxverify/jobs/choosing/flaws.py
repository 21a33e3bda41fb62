"""What a case that passes still does wrong, with the flag that rules it out or the inputs that avoid it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fxverify.jobs.checking.remedies import unclipped_peak
from fxverify.jobs.checking.wording import frequency
from fxverify.judgement.assessment import Assessment
from fxverify.judgement.measures.response import decibels
from fxverify.judgement.overflow.clipping import output_clipping
from fxverify.judgement.verdict import Fault, Verdict, Witness
from fxverify.machine.runner import Runner
from fxverify.model.filter import origin

# A tone this many dB above the input's last bit ought to be heard.
_AUDIBLE_DB = 6


def flaws(one: Assessment, *, retuned: bool) -> tuple[str, ...]:
    """If it is `retuned`, this is one setting of several."""
    return (*_in_silence(one), *_on_small_signals(one), *_on_large_signals(one, retuned))


def _in_silence(one: Assessment) -> Iterator[str]:
    measured, witness = one.measured, one.witnesses.get(Fault.LIMIT_CYCLE)
    if not witness or not measured.limit_cycle_lsb or measured.floating or measured.integrates:
        return
    level = f"{measured.limit_cycle_dbfs:.1f} dBFS ({measured.limit_cycle_lsb:,} LSB)"
    pitch = _pitch(witness)
    fault = f"hum at {frequency(pitch, one.case.filter.fs)}, at {level}" if pitch else f"stick at {level}"
    yield f"In silence its output can {fault}: a limit cycle. --max-limit-cycle sets a ceiling."


def _pitch(cycle: Witness) -> float:
    """The strongest frequency of a cycle's output, in cycles a sample."""
    output = Runner(cycle.realization, cycle.state).process(np.zeros(cycle.samples, np.int64))
    return int(np.abs(np.fft.rfft(output.astype(np.float64))).argmax()) / cycle.samples


def _on_small_signals(one: Assessment) -> Iterator[str]:
    measured, levels, word = one.measured, one.levels, one.realization and one.realization.input
    symptoms = []
    silent = levels.silent_dbfs if levels else None
    if word and levels and silent is not None and silent > _AUDIBLE_DB - decibels(2.0**word.frac_bits):
        tone = frequency(levels.silent_f_norm or 0, one.case.filter.fs)
        symptoms.append(f"a tone of {tone} at {silent:.0f} dBFS")
    if measured.dead_zone_lsb:
        symptoms.append(f"a step of up to {measured.dead_zone_lsb:,} LSB")
    if symptoms:
        yield f"It has a dead zone: {' or '.join(symptoms)} gives no output. --max-dead-zone sets a ceiling."
    if (offset := measured.dc_offset_lsb or 0) >= 1:
        yield f"It has a DC offset of {offset:,.0f} LSB. --max-dc-offset sets a ceiling."
    if drift := measured.drift_lsb:
        rate = f"by {drift:+.3g} LSB a sample" if math.isfinite(drift) else "ever faster"
        yield f"Its output drifts {rate}, since rounding errors are integrated."


def _on_large_signals(one: Assessment, retuned: bool) -> Iterator[str]:
    measured, arithmetic = one.measured, one.case.arithmetic
    if measured.output_clipping not in (None, "absent"):
        surely = "clips" if measured.output_clipping == "found" else "may clip"
        gain = (
            f", since its worst-case gain is {measured.peak_gain_bound:.3g}"
            if measured.peak_gain_bound
            else ""
        )
        yield f"Its output word {surely} on some inputs{gain}." + ("" if retuned else _never_clipping(one))
    if measured.floating:
        return
    verb = "clips" if arithmetic.overflow == "saturate" else "wraps"
    safe = measured.safe_input_peak
    scope = f" That is for {origin(one.case.filter).source}; another setting may allow less." * retuned
    if measured.overflow != "absent":
        proved = f"only up to an input peak of {safe:.3g}" if safe else "at no input level"
        yield f"It {verb} on some inputs, or may: overflow is ruled out {proved}.{scope if safe else ''}"
    elif safe and safe < 1:
        yield f"An input above {safe:.3g} of full scale may overflow, and then it {verb}.{scope}"


def _never_clipping(one: Assessment) -> str:
    """Proved of this very realization. --input-peak would lower the test tone too, and so the SINAD."""
    if not (one.started and (peak := unclipped_peak(one))):
        return ""
    quieter = replace(one.started, arithmetic=one.started.arithmetic.changed(input_peak=peak))
    found = output_clipping(quieter, thorough=False)
    is_proved = found and found.verdict is Verdict.ABSENT
    return f" It never does on those within {peak:g} of full scale." if is_proved else ""
