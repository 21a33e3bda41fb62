"""Results as the plain values that `--json` prints."""

import math
from typing import Any

from fxverify.jobs.checking.check import Checked
from fxverify.jobs.checking.stored_filter import stored_filter
from fxverify.jobs.choosing.choice import Choice
from fxverify.options.building import UNFACTORED


def check_data(result: Checked) -> dict[str, Any]:
    case = result.assessment.case
    # Polynomials have no sos rows of their own, so the sections that they multiply out from stand for them.
    cascade = case.filter if case.arrangement == UNFACTORED else case.cascade
    biquads = all(max(len(section.b), len(section.a)) <= 3 for section in cascade.sections)
    first, *rest = cascade.sections
    return result.row | {
        "sos": cascade.sos.tolist() if biquads else None,
        "taps": list(first.b) if first.is_fir and not (biquads or rest) else None,
        **stored_filter(result.assessment.realization),
        "findings": [finding._asdict() for finding in result.findings],
        "remedies": [vars(remedy).copy() for remedy in result.remedies],
        "notes": list(result.notes),
        "command": result.command,
    }


def choice_data(choice: Choice) -> dict[str, Any]:
    detail = check_data(choice.detail)
    return {
        "recommended": choice.recommended,
        "by_form": choice.by_form,
        "command": choice.command,
        "export_command": choice.export_command,
        "trade_off": choice.trade_off
        and [
            {
                "instructions": point.instructions,
                "instructions_measured": point.measured,
                "quality_db": point.quality_db if math.isfinite(point.quality_db) else None,
                "passed": point.passes,
                "command": point.command,
            }
            for point in choice.trade_off.points
        ],
        "standard": choice.standard,
        "standard_command": choice.standard_command,
        "baseline_bits": choice.baseline_bits,
        "search": {
            form.name: {
                "command": form.command,
                "blocker": form.blocker or None,
                "passes": form.passes,
                "all_pass_from": form.all_pass_from,
                "leanest": form.lean,
                "leanest_command": form.lean_command,
            }
            for form in choice.forms
        },
        "integer_search": choice.integers
        and {k: v for k, v in choice.integers._asdict().items() if k != "sections"},
        "flaws": list(choice.flaws),
        "worst_setting": detail["source"] if choice.settings_tried > 1 else None,
        "nearest_miss": None if choice.recommended else detail,
        **stored_filter(choice.detail.assessment.realization if choice.recommended else None),
        "notes": detail["notes"],
    }
