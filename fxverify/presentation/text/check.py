"""A check on one screen."""

import math
import re
import textwrap
from collections.abc import Iterator, Sequence

from fxverify.ground.shell import shell_line
from fxverify.ground.wording import counted
from fxverify.jobs.checking.causes import describe_cycle, sentence
from fxverify.jobs.checking.check import Checked
from fxverify.jobs.checking.wording import frequency
from fxverify.judgement.assessment import Assessment
from fxverify.model.filter import HighOrderSection, origin
from fxverify.options.flags import flags
from fxverify.presentation.text.bench import bench_observations
from fxverify.presentation.text.mask import mask_observations
from fxverify.presentation.text.processor import cost_observations
from fxverify.presentation.text.words import word_rows
from fxverify.sources.case import Case

WIDTH = 100


def check_text(result: Checked) -> str:
    one = result.assessment
    code, options = origin(one.case.filter).code, shell_line(flags(one.case.options()))
    lines = [heading(one.case), *[options] * bool(options), *wrapped(leading_notes(result), "")]
    if code:
        lines += ["", "Found in the source", *aligned(code.listing)]
    rows = [("pass" if f.met else "FAIL", f.name, f.measured, f"wanted: {f.wanted}") for f in result.findings]
    lines.append("")
    told = set()
    for finding, line in zip(result.findings, aligned(rows), strict=True):
        lines.append(line)
        if finding.cause and finding.cause not in told:
            told.add(finding.cause)
            lines += wrapped([finding.cause], "        ")
    if also := list(observations(one, " ".join(told))):
        lines += ["", "Also measured", *aligned(also)]
    if result.remedies:
        lines += ["", "Remedies, each run and seen to work"]
        lines += [
            textwrap.fill(
                r.text, WIDTH, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False
            )
            + (f":  {r.flags}" if r.flags else f":\n    {r.command}" if r.command else "")
            for r in result.remedies
        ]
    elif not result.passed:
        lines += ["", "None of the usual changes mends this."]
    if result.worth_a_search and not (result.remedies and result.remedies[0].text.startswith("safe")):
        lines.append("  `fxverify choose` searches structures and widths together.")
    failed = sum(not finding.met for finding in result.findings)
    verdict = f"FAIL: {failed} of {len(result.findings)} requirements not met." if failed else "FAIL"
    lines += ["", "PASS: every requirement is met." if result.passed else verdict]
    return "\n".join([*lines, *wrapped(result.cautions, "")])


def leading_notes(result: Checked) -> list[str]:
    return [note for note in result.notes if note not in result.cautions]


def verdict_lines(result: Checked) -> list[str]:
    """All that is known of a case, for an exported header."""
    lines = [f"{f.name}: {f.measured} (wanted: {f.wanted})" for f in result.findings]
    if not any(finding.name == "overflow" for finding in result.findings):
        lines.append(f"overflow: {result.row['overflow']}")
    return [
        *lines,
        *(f"{title}: {text}" if title else f"  {text}" for title, text in observations(result.assessment)),
        *result.cautions,
    ]


def heading(case: Case) -> str:
    filter, (first, *others) = case.filter, case.cascade.sections
    if first.is_fir and not others:
        parts = [counted(len(first.b), "tap")]
    elif isinstance(first, HighOrderSection) and not others:
        parts = [f"order {max(len(first.a), len(first.b)) - 1}, unfactored"]
    else:
        parts = [counted(1 + len(others), "section")]
    if filter.f0_norm:
        parts.append(f"f0/fs = {filter.f0_norm:.4g}")
    if filter.fs:
        corner = f"{frequency(filter.f0_norm, filter.fs)} at " if filter.f0_norm else "fs = "
        parts.append(f"{corner}{filter.fs:g} Hz")
    return f"{filter.name}: {', '.join(parts)}"


def observations(one: Assessment, already_said: str = "") -> Iterator[tuple[str, str]]:
    """What an engineer should know even where no requirement asks."""
    measured = one.measured
    for reason in one.reasons:
        if (
            reason.partition(": ")[2].partition(";")[0].lower() not in already_said.lower()
            or ":" not in reason
        ):
            yield "note", sentence(reason)
    known = origin(one.case.filter)
    if known.stored and not known.intended and measured.response_error_db == 0:
        text = "The integers stand for the design too, so the response error cannot show a wrong one."
        yield "note", f"{text} Name it with --intended."
    yield from cost_observations(one)
    yield from mask_observations(one)
    if measured.pole_radius is not None:
        hertz = f" ({measured.pole_drift_hz:.2g} Hz)" if measured.pole_drift_hz else ""
        moved = f", moved by up to {measured.pole_drift:.2g}{hertz}" if measured.pole_drift else ""
        yield "poles", f"radius {measured.pole_radius:.9g}{moved}"
    if measured.discretization_error_db is not None and measured.response_error_db is not None:
        yield (
            "response error",
            f"{_db(measured.response_error_db)} from quantization; "
            f"{_db(measured.discretization_error_db)} from "
            "discretization (against the analog filter)",
        )
    if measured.accumulator_bits_needed:
        gain = (
            f"worst-case gain {measured.peak_gain_bound:.4g}; "
            if measured.peak_gain_bound is not None
            else ""
        )
        formats = f"output has {measured.output_frac_bits} fraction bits"
        yield "range", f"{gain}sums need {measured.accumulator_bits_needed} bits; {formats}"
    if moved := moved_output(one):
        yield "output scale", moved
    yield from word_rows(one)
    if measured.noise_dbfs is not None and math.isfinite(measured.noise_dbfs):
        predicted = measured.predicted_noise_dbfs
        expected = f", {predicted:.1f} predicted" if predicted is not None else ""
        yield "round-off", f"{measured.noise_dbfs:.1f} dBFS simulated{expected}"
    yield from bench_observations(one)
    if measured.limit_cycle:
        text, bound = str(measured.limit_cycle), measured.limit_cycle_bound_lsb
        if text == "found":
            text += f": {describe_cycle(one)}"
        if measured.limit_cycle != "absent" and bound is not None and one.case.arithmetic.is_fixed:
            text += (
                "; none is larger" if bound == measured.limit_cycle_lsb else f"; proved at most {bound:,} LSB"
            )
        if measured.floating and measured.limit_cycle != "absent":
            ceiling = measured.limit_cycle_bound_dbfs
            text += (
                "; the figure covers only those"
                if ceiling is None
                else f"; no cycle passes {ceiling:.0f} dBFS"
            )
        yield "limit cycle", text
    if measured.overflow_oscillation:
        yield "overflow oscillation", str(measured.overflow_oscillation)
    if measured.dead_zone_lsb:
        yield "dead zone", f"a step of up to {measured.dead_zone_lsb:,} LSB gives no output"
    if (measured.settle_error_lsb or 0) >= 1:
        proved = f"; proved at most {measured.settle_bound_lsb:,.0f}" if measured.settle_bound_lsb else ""
        yield "settling", f"a step can settle {measured.settle_error_lsb:,.0f} LSB from its target{proved}"
    if measured.float_stick:
        yield "settling", f"a step can stick {measured.float_stick:.2g} of its size from its target"


def moved_output(one: Assessment) -> str:
    """Empty unless scaling has moved the output's binary point away from the input's."""
    point = one.measured.output_frac_bits
    if point is None or not (realization := one.realization) or realization.arithmetic.output_format:
        return ""
    if not (moved := realization.incoming.frac_bits - point):
        return ""
    way = "down" if moved > 0 else "up"
    return f"an output LSB is worth 2^{moved} input LSB, so the integers are {6.02 * abs(moved):.0f} dB {way}"


def _db(value: float | None) -> str:
    return f"{value:.{2 if value < 10 else 3}g} dB" if value is not None and value < 200 else "infinite"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def wrapped(paragraphs: Sequence[str], indent: str) -> list[str]:
    wrapper = textwrap.TextWrapper(WIDTH, indent, indent, break_long_words=False, break_on_hyphens=False)
    # What a reader should not miss in the note on a file starts a line of its own.
    pieces = (
        piece
        for each in paragraphs
        for piece in re.split(r"(?<=\.) (?=Response:|Judged |The file says)", each)
    )
    return [line for piece in pieces for line in wrapper.wrap(piece)]
