"""The page on a sweep. The rows go in once, as compact columns, and the browser draws from them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fxverify.ground.progress import working
from fxverify.judgement.columns import COLUMNS
from fxverify.presentation.html.axes import Axes, sweep_axes
from fxverify.presentation.html.coded import Coded, Codes, coded, packed, row_codes, together
from fxverify.presentation.html.commands import filter_arguments, option_flags
from fxverify.presentation.html.page import render
from fxverify.presentation.html.rules import (
    DEFAULT,
    LIMITS,
    page_rules,
    stated_limits,
    unmet_as_swept,
    unmet_by_default,
)

# plotly.js takes about 5 MB of the 15 that the page may have.
MOST_DATA_BYTES = 9_000_000
MOST_DETAILED_ROWS = 200_000

_DIGITS = 5
# Compared with a limit, told apart near z = 1, or part of what the case is.
_IN_FULL = {
    *(limit.measure for limit in LIMITS.values()),
    "f0_norm",
    "f0_hz",
    "fs",
    "q",
    "gain_db",
    "input_peak",
} | {
    "pole_radius",
    "pole_re",
    "pole_im",
    "ideal_pole_re",
    "ideal_pole_im",
}


@working("Drawing the report")
def sweep_html(frame: pd.DataFrame) -> str:
    """One offline HTML file for the rows of a sweep, whatever columns they have."""
    frame = frame.loc[:, ~frame.columns.duplicated()]
    axes, passed = sweep_axes(frame), coded(frame, "passed")
    own = any(value is not None for value in passed.values)
    unmet = unmet_as_swept(frame) if own else unmet_by_default(frame)
    core = {
        "_family": axes.family,
        "_frequency": axes.frequency,
        "_structure": axes.structure,
        "_options": axes.options,
        "_format": axes.format,
        "_unmet": unmet,
        "_argument": filter_arguments(frame),
        "_flags": option_flags(frame),
    }
    tables = _tables(frame, axes, core)
    stated = [str(text) for text in coded(frame, "requirements").values if text] if own else []
    requirements = (stated or ["not recorded"]) if own else [DEFAULT.description]
    rules = page_rules({column["name"] for column in tables["detail"]["columns"]})
    judging = {"rules": rules, "limits": stated_limits(requirements), "ownRequirements": own}
    return render(
        "sweep.html",
        data=tables | judging | {"hasDiscretization": "discretization_error_db" in frame.columns},
        rows=len(frame),
        detailed=tables["detail"]["length"],
        filters=len(together([axes.family, axes.frequency]).values),
        structures=axes.structure.values,
        formats=len(axes.format.values),
        passing=unmet.count(""),
        unstable=coded(frame, "stable").count(False),
        silent=coded(frame, "silent").count(True),
        unrealized=together([coded(frame, "stable"), coded(frame, "reason").mapped(bool)]).count(
            (None, True)
        ),
        own=own,
        requirements=requirements,
        rules=rules,
        has_rate=any(fs for _, fs in axes.family.values),
        numbered=axes.numbered,
    )


def _tables(frame: pd.DataFrame, axes: Axes, core: Mapping[str, Coded]) -> dict[str, Any]:
    """`detail` has every column. If it cannot have every row too, `all` has what the answer needs of each."""
    everything, room, wanted = None, MOST_DATA_BYTES, min(len(frame), MOST_DETAILED_ROWS)
    while True:
        if wanted < len(frame) and everything is None:
            everything = {"length": len(frame), "columns": packed(core)}
            room -= _size(everything["columns"])
        rows = _whole_filters(axes, wanted) if everything else np.arange(len(frame))
        part = frame.iloc[rows] if everything else frame
        columns = {name: column.taken(rows) for name, column in core.items()}
        for name in part.columns:
            if COLUMNS.get(name) is not dict and name not in core:
                whole = name in _IN_FULL or COLUMNS.get(name) is int
                column = coded(part, name, None if whole else _DIGITS)
                if column.values != [None]:
                    columns[str(name)] = column
        entries = packed(columns)
        if _size(entries) <= room or len(rows) <= 1:
            return {"all": everything, "detail": {"length": len(rows), "columns": entries}}
        wanted = max(int(0.85 * len(rows) * room / _size(entries)), 1)


def _size(entries: Any) -> int:
    return sum(len(entry["values"]) + len(entry["codes"]) for entry in entries)


def _whole_filters(axes: Axes, most: int) -> Codes:
    """At most `most` rows: all those of evenly spaced filters, so that no line has gaps."""
    filters = row_codes([axes.family.codes, axes.frequency.codes])
    sizes, first = np.bincount(filters), np.unique(filters, return_index=True)[1]
    frequencies = np.array([f if isinstance(f, float) else -1.0 for f in axes.frequency.values])
    ranked = np.lexsort((frequencies[axes.frequency.codes[first]], axes.family.codes[first]))
    count = min(max(most // int(sizes.max()), 1), len(sizes))
    kept = ranked[np.linspace(0, len(sizes) - 1, count).round().astype(np.intp)]
    return np.flatnonzero(np.isin(filters, kept))[:most]
