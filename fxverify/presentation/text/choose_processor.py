"""A choice for a processor: each structure's cheapest case, and cost against quality."""

import math

from fxverify.jobs.choosing.choice import Choice, FormChoice, TradeOff
from fxverify.presentation.text.check import aligned, wrapped
from fxverify.presentation.text.processor import cost_observations, instructions
from fxverify.sources.case import Case

_MOST_ROWS = 8


def words_of(case: Case) -> str:
    """Such as `24/32` for signals and coefficients."""
    arithmetic = case.arithmetic
    if not arithmetic.is_fixed:
        return arithmetic.format
    return f"{arithmetic.bits}/{arithmetic.coefficient_bits or arithmetic.bits}"


def decibels(quality: float | None) -> str:
    return "-" if quality is None or math.isinf(quality) else f"{quality:.1f} dB"


def cost_cells(form: FormChoice, trade_off: TradeOff) -> tuple[str, ...]:
    row = form.row or {}
    mark = "" if row["instructions_measured"] else "~"
    is_fixed = row["format"].startswith("fixed")
    return (
        form.name,
        f"{row['bits']}/{row['coefficient_bits'] or row['bits']}" if is_fixed else row["format"],
        instructions(row["instructions"], row["instructions_measured"]),
        f"{mark}{row['code_bytes']:,}",
        f"{mark}{row['ram_bytes']:,}",
        decibels(row[f"{trade_off.quality.lower()}_db"]),
        form.options,
    )


def processor_tables(choice: Choice) -> list[str]:
    trade_off = choice.trade_off
    assert trade_off
    rows, lines = [cost_cells(form, trade_off) for form in choice.forms if form.row], []
    if rows:
        header = [
            ("", "bits: signal/", "instructions", "code", "RAM", "", ""),
            ("structure", "coefficient", "a sample", "bytes", "bytes", trade_off.quality, "options"),
        ]
        lines.append(f"The cheapest case of each structure that passes, on {choice.detail.row['cpu']}")
        lines += aligned(header + rows[:_MOST_ROWS])
    dearer = ", ".join(f"{row[0]} {row[2]}" for row in rows[_MOST_ROWS:])
    notes = [f"Dearer still: {dearer}."] if dearer else []
    blocked: dict[str, list[str]] = {}
    for form in choice.forms[len(rows) :]:
        blocked.setdefault(form.blocker, []).append(form.name)
    for why, names in blocked.items():
        notes.append(f"{', '.join(names)} {'do' if names[1:] else 'does'} not pass: {why}")
    lines += wrapped(notes, "  ")
    if len(trade_off.points) > 1:
        lines += ["", "Cost against quality", *_points(trade_off)]
    if any("~" in line for line in lines):
        lines.append("  ~ marks an estimate from the graph. --json gives each row's command.")
    return lines


def recommendation_lines(choice: Choice) -> list[str]:
    one = choice.detail.assessment
    lines = [f"{title}: {text}" if title else text for title, text in cost_observations(one)]
    if choice.settings_tried > 1:
        lines.append("The count and the export are for this one setting, with its coefficients as constants.")
    port = one.realization.input if one.realization and not one.case.arithmetic.input_format else None
    if port and port.bits not in (8, 16, 32, 64):
        lines.append(f"Its samples have {port.bits} bits. --input-format and --output-format keep your own.")
    return wrapped(lines, "  ")


def _points(trade_off: TradeOff) -> list[str]:
    best = next((point for point in trade_off.points if point.passes), None)
    rows = [("instructions", trade_off.quality, "structure", "bits", "")]
    for point in trade_off.points:
        verdict = "recommended" if point is best else "passes" if point.passes else "fails"
        cost = instructions(point.instructions, point.measured)
        rows.append((cost, decibels(point.quality_db), point.name, words_of(point.case), verdict))
    return aligned(rows)
