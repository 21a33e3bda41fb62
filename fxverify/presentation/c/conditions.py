"""What each proof in an exported header supposes. A verdict without its conditions would mislead."""

import math

from fxverify.firmware.program import Program
from fxverify.judgement.measured import Measures
from fxverify.judgement.verdict import Verdict
from fxverify.model.modes import Overflow
from fxverify.model.realization import Realization


def overflow_condition(realization: Realization, measured: Measures, whose_words: str = "") -> str:
    peak, safe = realization.arithmetic.input_peak, measured.safe_input_peak
    if measured.overflow is Verdict.ABSENT:
        safe = max(safe or 0, peak)
    if not safe:
        return "Overflow is NOT proved absent for any input level."
    if safe >= 1:
        return (
            f"Overflow is absent for every input{' of the format' if realization.input else ' from -1 to 1'}."
        )
    steps = [stage.steps[word] for stage in realization.stages if stage.steps for word in stage.graph.words]
    wraps = any(step.overflow == Overflow.WRAP for step in steps)
    beyond = "may overflow" + (", and the signal then WRAPS AROUND" if wraps else "")
    stated = peak if measured.overflow is Verdict.ABSENT else safe
    text = f"Overflow is absent ONLY for inputs within {_level(realization, stated, whose_words)}."
    if _share(safe) != _share(stated):
        text += f" The proof reaches {_share(safe)}."
    return f"{text} A larger input {beyond}."


def conditions(program: Program, measured: Measures) -> list[str]:
    realization = program.realization
    peak = realization.arithmetic.input_peak
    within = "within full scale" if peak == 1 else f"within {peak:.12g} of full scale"
    lines = [overflow_condition(realization, measured)]
    if measured.output_clipping is Verdict.ABSENT:
        lines.append(f"The output never clips for inputs {within}.")
    if measured.roundoff_bound_dbfs is not None:
        lines.append(f"Any bound on the error holds for inputs {within}.")
    lines.append("Every proof about inputs starts from the cleared state that the init function gives.")
    if any(routine.is_unlimited for routine in program.routines):
        lines[-1] += (
            " The code has no limiter where no input can reach it, so load no state that it did not make:"
            " from a corrupt one it may overflow and oscillate, whatever the verdicts say. An export with"
            " --no-oscillation keeps every limiter."
        )
    if measured.limit_cycle or measured.overflow_oscillation:
        lines.append("Limit cycles and overflow oscillations are those that go on with zero input.")
    if measured.snr_db is not None or measured.sinad_db is not None:
        lines.append("SNR, SINAD and round-off are simulated on test signals; other signals may do worse.")
    return lines


def _share(peak: float) -> str:
    """Rounded inwards, so that what is printed is still proved."""
    if len(repr(peak)) <= 8:
        return repr(peak)
    digits = 3 - math.floor(math.log10(peak))
    return f"{math.floor(peak * 10**digits) / 10**digits:.4g}"


def _level(realization: Realization, peak: float, whose_words: str) -> str:
    share = _share(peak)
    if not (port := realization.input):
        return f"{share} of full scale"
    size = math.floor(math.ldexp(float(share), port.bits - 1))
    low, high = max(-size, port.range[0]) + port.offset, min(size, port.range[1]) + port.offset
    return f"{share} of full scale (the words {low} to {high}{whose_words})"
