"""A choice on one screen."""

from fxverify.jobs.checking.wording import frequency
from fxverify.jobs.choosing.choice import TIE_RULE, Choice, FormChoice
from fxverify.judgement.columns import Row
from fxverify.presentation.text.check import (
    aligned,
    check_text,
    heading,
    leading_notes,
    moved_output,
    wrapped,
)
from fxverify.presentation.text.choose_processor import processor_tables, recommendation_lines
from fxverify.presentation.text.mask import mask_lines


def choice_text(choice: Choice) -> str:
    detail = choice.detail
    lines = [heading(detail.assessment.case), *wrapped(leading_notes(detail), "")]
    lines += wrapped([f"Required: {choice.requirements}."], "")
    lines += mask_lines(choice)
    if not (choice.forms or choice.recommended):
        return "\n".join([*lines, "", "Nothing can pass. Widen those words, or ask for less."])
    if choice.settings_tried > 1:
        lines.append(f"Tried at {choice.settings_tried} settings. The worst is {detail.row['source']}")
    table = processor_tables if choice.trade_off else _lowest_table if choice.lowest else _width_table
    lines += ["", *table(choice), ""]
    row = choice.recommended
    if row is None:
        nothing = "Nothing passes. The nearest miss:"
        if detail.passed:
            nothing = (
                "Nothing passes without an overflow oscillation, and with --cpu no case that has one is "
                "recommended. If the input can never exceed its peak, this one meets every requirement:"
            )
        usable = _command(detail.command) if detail.passed else []
        return "\n".join([*lines, *wrapped([nothing], ""), *usable, "", check_text(detail)])
    if choice.lowest:
        lines.append(f"Lowest usable f0: {frequency(row['f0_norm'], row['fs'])}, with {_name(row)}.")
        lines += recommendation_lines(choice) if detail.assessment.settings.cpu else []
        return "\n".join([*lines, *_command(choice.command), *flaw_lines(choice)])
    saving = ""
    if choice.baseline_bits and row["format"].startswith("fixed") and choice.baseline_bits > row["bits"]:
        saved = choice.baseline_bits - row["bits"]
        saving = f", {saved} fewer than the {choice.baseline_bits} of plain df1 with l1 scaling"
    lines.append(f"Recommended: {_name(row)}{saving}.")
    lines += wrapped([", ".join(f"{found.name} {found.measured}" for found in detail.findings)], "  ")
    if moved := moved_output(detail.assessment):
        lines.append(f"  Scaled: {moved}.")
    if choice.trade_off:
        lines += [*recommendation_lines(choice), *_command(choice.command), *_command(choice.export_command)]
        return "\n".join([*lines, *flaw_lines(choice)])
    lines += [*_command(choice.command), f"  Rule: {TIE_RULE}.", *flaw_lines(choice)]
    if choice.standard and not row["target"]:
        lines.append(f"Smallest of 16, 24, 32 bits and float32: {_name(choice.standard)}.")
        lines += _command(choice.standard_command)
    elif not row["target"]:
        lines.append("None of 16, 24, 32 bits and float32 that was tried passes.")
    return "\n".join(lines)


def flaw_lines(choice: Choice) -> list[str]:
    flaws = wrapped(choice.flaws, "  ")
    return [*wrapped(choice.detail.cautions, ""), *["What it still does wrong:"] * bool(flaws), *flaws]


def _name(row: Row) -> str:
    if row["target"]:
        return str(row["target"])
    return f"{row['form']} in " + (
        f"{row['bits']} bits" if row["format"].startswith("fixed") else row["format"]
    )


def _command(command: str | None) -> list[str]:
    return [f"  {command}"] if command else []


def _width_table(choice: Choice) -> list[str]:
    rows: list[tuple[str, ...]] = [
        ("", "fewest", "all pass", "stored", "multi-", "leanest split:", "fails one bit below"),
        ("structure", "bits", "from", "bits", "plies", "signal/coef (stored)", ""),
    ]
    rows += [(form.name, *_widths(form)) for form in choice.forms if form.row]
    best_of = ["  Each row has its own best scaling and arrangement; --json gives its command."]
    searched = any(form.options for form in choice.forms) and len(rows) > 3
    others = ", ".join(choice.also_tried)
    notes = wrapped([f"These save no bit: {others}."] if others else [], "  ") + (best_of if searched else [])
    return [*(aligned(rows) if len(rows) > 2 else []), *_blocked(choice), *notes]


def _widths(form: FormChoice) -> tuple[str, ...]:
    row, lean = form.row or {}, form.lean
    split = lean and f"{lean['bits']}/{lean['coefficient_bits']} ({lean['stored_bits']})"
    bits = row["bits"] if row["format"].startswith("fixed") else row["format"]
    cells = bits, form.all_pass_from, row["stored_bits"], row["multiplies"], split, form.blocker
    return tuple(str(cell or "-") for cell in cells)


def _lowest_table(choice: Choice) -> list[str]:
    rows = [("structure", "lowest f0", "fails a sixth of an octave below")]
    rows += [
        (form.name, frequency(form.row["f0_norm"], form.row["fs"]), form.blocker or "the search stops here")
        for form in choice.forms
        if form.row
    ]
    return [*(aligned(rows) if len(rows) > 1 else []), *_blocked(choice)]


def _blocked(choice: Choice) -> list[str]:
    return wrapped(
        [f"{form.name} does not pass: {form.blocker}" for form in choice.forms if not form.row], "  "
    )
