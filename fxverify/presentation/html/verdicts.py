"""What the templates need to state the result of a check or of a choice."""

from typing import Any

from fxverify.ground.shell import shell_line
from fxverify.jobs.checking.check import Checked
from fxverify.jobs.checking.wording import frequency
from fxverify.jobs.choosing.choice import TIE_RULE, Choice
from fxverify.judgement.columns import Row
from fxverify.options.flags import flags
from fxverify.presentation.text.check import heading, observations
from fxverify.presentation.text.choose_processor import cost_cells


def check_values(result: Checked) -> dict[str, Any]:
    one = result.assessment
    return {
        "result": result,
        "heading": heading(one.case),
        "name": _name(result.row),
        "options": shell_line(flags(one.case.options())),
        "failed": sum(not finding.met for finding in result.findings),
        "observations": list(observations(one, " ".join(finding.cause for finding in result.findings))),
    }


def choice_values(choice: Choice) -> dict[str, Any]:
    row, baseline = choice.recommended, choice.baseline_bits
    tried = {format for form in choice.forms if len(form.passes) > 1 for format in form.passes}
    return {
        "result": choice,
        "heading": heading(choice.detail.assessment.case),
        "requirements": choice.requirements,
        "forms": choice.forms,
        "formats": sorted(tried, key=lambda format: (not format.startswith("fixed"), len(format), format)),
        "recommended": row and _name(row),
        "chosen": row and (row["target"] or row["form"]),
        "standard": choice.standard and _name(choice.standard),
        "saving": baseline - row["bits"] if baseline and row and row["format"].startswith("fixed") else 0,
        "rule": TIE_RULE,
        "costs": [
            cost_cells(form, choice.trade_off) for form in choice.forms if form.row and choice.trade_off
        ],
        "lowest": choice.lowest,
        "settings": choice.settings_tried,
        "frequency": frequency,
    }


def _name(row: Row) -> str:
    width = f"{row['bits']} bits" if row["format"].startswith("fixed") else row["format"]
    return str(row["target"] or f"{row['form']} in {width}")
