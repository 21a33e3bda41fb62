"""The requirements on a sweep's page: those that its rows were judged by, and those that a reader may try."""

import contextlib
import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fxverify.ground.errors import InputError
from fxverify.judgement.measured import Measures
from fxverify.judgement.requirements import REQUIREMENTS, Requirements
from fxverify.options.requirements import Absence, Limit
from fxverify.presentation.html.coded import Coded, coded, together

DEFAULT = Requirements()
LIMITS = {name: each.rule for name, each in REQUIREMENTS.items() if isinstance(each.rule, Limit)}


def page_rules(columns: Collection[str]) -> list[dict[str, Any]]:
    """What sweep_rows.js judges by: the defaults, and all that these columns decide."""
    rules = []
    entry: dict[str, Any]
    for name, each in REQUIREMENTS.items():
        rule, default = each.rule, getattr(DEFAULT, name)
        if isinstance(rule, Limit):
            entry = {"id": name.replace("_", "-"), "column": rule.measure, "wanted": None, "unit": rule.unit}
            entry |= {"title": rule.title, "isMinimum": rule.is_minimum}
        elif isinstance(rule, Absence):
            entry = {
                "id": f"need-{rule.measure}",
                "column": rule.measure,
                "wanted": "absent",
                "title": rule.title,
            }
        elif name == "stable":
            entry = {"id": "need-stable", "column": name, "wanted": True, "title": name}
        else:
            continue
        if entry["column"] in columns or name in DEFAULT.active():
            rules.append(entry | {"default": default})
    return rules


def stated_limits(descriptions: Sequence[str]) -> dict[str, float]:
    """The limit on each column, if all rows share them: each number that gives a phrase of theirs again."""
    found = {}
    for phrase in descriptions[0].split(", ")[: len(REQUIREMENTS)] if len(descriptions) == 1 else ():
        for number in map(float, re.findall(r"-?\d+\.?\d*(?:e[-+]\d+)?", phrase)[:1]):
            for name, limit in LIMITS.items():
                with contextlib.suppress(InputError):
                    finding = DEFAULT.changed(**{name: number}).finding(name, Measures())
                    if phrase.split() == [*finding.name.split(), *finding.wanted.split()]:
                        found[limit.measure] = number
    return found


def unmet_as_swept(frame: pd.DataFrame) -> Coded:
    """The requirements that each row fails, in words. Empty if it passes."""
    return together([coded(frame, "passed"), coded(frame, "failures")]).mapped(
        lambda both: (
            "not judged" if both[0] is None else "" if both[0] in (True, "True") else both[1] or "failed"
        )
    )


def unmet_by_default(frame: pd.DataFrame) -> Coded:
    error, snr, signal = (_numbers(frame, name) for name in ("response_error_db", "snr_db", "signal_dbfs"))
    exact = np.isnan(snr) & ~np.isnan(signal)  # a row holds no infinity
    names = ("stable", "response error", "overflow", "SNR")
    met = [
        coded(frame, "stable").mapped(lambda stable: stable in (True, "True")),
        _flag(error <= DEFAULT.max_response_error),
        coded(frame, "overflow").mapped(lambda verdict: verdict == "absent"),
        _flag((snr >= DEFAULT.min_snr) | exact),
    ]
    return together(met).mapped(lambda row: ", ".join(n for n, ok in zip(names, row, strict=True) if not ok))


def _numbers(frame: pd.DataFrame, name: str) -> Any:
    if name not in frame.columns:
        return np.full(len(frame), np.nan)
    return pd.to_numeric(frame[name], errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)


def _flag(truths: Any) -> Coded:
    return Coded(truths.astype(np.intp), [False, True])
