"""The coefficients as JSON and as CSV. Both hold the same facts, and `load` reads either."""

import csv
import io
import json
from typing import Any

from fxverify.firmware.c_text import printable
from fxverify.model.realization import Realization, Stage
from fxverify.model.realize.targets import post_shift_of
from fxverify.model.structures.catalog import FORMS
from fxverify.sources.case import Case

FILE_KIND, VERSION = "fxverify-coefficients", 1
_COLUMNS = ("record", "section", "name", "value", "integer", "bits", "frac_bits")


def coefficient_files(name: str, case: Case, realization: Realization) -> dict[str, str]:
    content = _content(case, realization)
    return {
        f"{name}_coefficients.json": json.dumps(content, indent=2, allow_nan=False) + "\n",
        f"{name}_coefficients.csv": _as_csv(content),
    }


def _content(case: Case, realization: Realization) -> dict[str, Any]:
    arithmetic = realization.arithmetic
    options = case.options()
    options.pop("arrangement", None)  # the sections are listed as arranged
    if not case.target and FORMS.get(case.form.name) != case.form:
        options["user_structure"] = options.pop("form")
    if case.target and case.target.has_post_shift:
        options["post_shift"] = post_shift_of(realization)
    return {
        "file": FILE_KIND,
        "version": VERSION,
        "filter": printable(case.filter.name),
        "fs": case.filter.fs,
        "options": options,
        "sections": [
            {
                "coefficients": _coefficients(stage, realization),
                "input": _signal(stage, 0, arithmetic.bits),
                "output": _signal(stage, stage.graph.output, arithmetic.bits),
                "ideal": {"b": section.b, "a": section.a},
            }
            for stage, section in zip(realization.stages, case.cascade.sections, strict=True)
        ],
    }


def _coefficients(stage: Stage, realization: Realization) -> list[dict[str, Any]]:
    widths = realization.coefficient_bits(stage)
    return [
        {
            "name": printable(name),
            "value": stage.values[slot],
            "integer": stage.words[slot].integer if stage.words else None,
            "bits": widths[slot] if stage.words else realization.arithmetic.bits,
            "frac_bits": stage.words[slot].frac_bits if stage.words else None,
        }
        for slot, name in enumerate(stage.graph.coefficients)
    ]


def _signal(stage: Stage, node: int, bits: int) -> dict[str, int | None]:
    if not stage.steps:
        return {"bits": bits, "frac_bits": None}
    return {"bits": stage.steps[node].bits, "frac_bits": stage.steps[node].frac_bits}


def _as_csv(content: dict[str, Any]) -> str:
    rows = [{"record": "file", "name": content["file"], "value": content["version"]}]
    rows += [{"record": "about", "name": key, "value": content[key]} for key in ("filter", "fs")]
    rows += [{"record": "option", "name": key, "value": value} for key, value in content["options"].items()]
    for number, section in enumerate(content["sections"], start=1):
        rows += [{"record": "coefficient", "section": number} | each for each in section["coefficients"]]
        rows += [{"record": "signal", "section": number, "name": e} | section[e] for e in ("input", "output")]
        rows += [
            {"record": "ideal", "section": number, "name": f"{side}{k}", "value": value}
            for side, values in section["ideal"].items()
            for k, value in enumerate(values)
        ]
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    writer.writerows({column: _cell(value) for column, value in row.items()} for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula, also after a semicolon in some locales."""
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return value
    pieces = printable(value).split(";")
    return ";".join(
        f"'{piece}" if piece.lstrip(' "').startswith(tuple("=+-@")) else piece for piece in pieces
    )
