"""Cost against quality, for a choice for a processor."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fxverify.jobs.choosing.choice import Choice, TradeOff
from fxverify.presentation.html.figure import (
    BLUE,
    GREEN,
    GREY,
    INK,
    LEGEND_ABOVE,
    RED,
    Figure,
    Json,
    label,
    level,
)
from fxverify.presentation.text.choose_processor import cost_cells, words_of

_PLAIN_TICKS = {"exponentformat": "none", "minorloglabels": "complete"}


class Dot(NamedTuple):
    name: str
    instructions: float
    measured: bool
    quality_db: float


def cost_figure(choice: Choice, trade_off: TradeOff) -> Figure:
    quality = trade_off.quality
    front = [
        Dot(f"{point.name} {words_of(point.case)}", point.instructions, point.measured, point.quality_db)
        for point in trade_off.points
    ]
    others = [
        Dot(" ".join(cost_cells(form, trade_off)[:2]), row["instructions"], row["instructions_measured"], db)
        for form in choice.forms
        if (row := form.row) and (db := row[f"{quality.lower()}_db"]) is not None
    ]
    failing = sum(not point.passes for point in trade_off.points)
    traces = [
        _dots("too noisy", [Dot(name, cost, False, db) for name, cost, db in trade_off.too_noisy], GREY, 5),
        _dots("each structure's cheapest", [dot for dot in others if dot not in front], INK, 8),
        _dots("cheaper, but fails", front[:failing], RED, 9, "bottom right"),
        _dots("better, for more", front[failing + 1 :], BLUE, 9, "top left"),
        _dots("recommended", front[failing : failing + 1], GREEN, 14, "top left"),
    ]
    wanted = [] if trade_off.least_db is None else [level(trade_off.least_db, "required")]
    return Figure(
        "",
        [trace for trace in traces if trace["x"]],
        {"title": f"instructions a sample on {choice.detail.row['cpu']}", "type": "log", **_PLAIN_TICKS},
        {"title": f"{quality} (dB)"},
        {"legend": LEGEND_ABOVE | {"x": 0, "xanchor": "left"}, "shapes": wanted},
        f"No case has a finite {quality} to show.",
    )


def _dots(name: str, dots: Sequence[Dot], color: str, size: int, labels_at: str = "") -> Json:
    shown = [dot for dot in dots if math.isfinite(dot.quality_db)]
    symbols = ["circle" if dot.measured else "circle-open" for dot in shown]
    return {
        "name": name,
        "x": [dot.instructions for dot in shown],
        "y": [round(dot.quality_db, 1) for dot in shown],
        "text": [label(dot.name) for dot in shown],
        "mode": "markers+text" if labels_at else "markers",
        "textposition": labels_at or "top center",
        "cliponaxis": False,
        "marker": {"color": color, "size": size, "symbol": symbols},
    }
