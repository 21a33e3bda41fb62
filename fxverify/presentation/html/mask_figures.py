"""A mask drawn about the response, the passbands magnified, and the margin at each frequency."""

import math
from dataclasses import replace

import numpy as np

from fxverify.judgement.assessment import Assessment
from fxverify.judgement.curves import Responses
from fxverify.options.mask import Bound, bounds
from fxverify.presentation.html.figure import (
    BLUE,
    INK,
    LEGEND_ABOVE,
    RED,
    Figure,
    Json,
    curve,
    frequency_axis,
    level,
)

_FORBIDDEN, _FAR_DB = "rgba(201, 70, 61, 0.10)", 2000


def mask_figures(one: Assessment, found: Responses, response: Figure) -> dict[str, Figure]:
    """`response` comes back too, with the mask on it."""
    if not one.mask:
        return {}
    fs, limits = one.case.filter.fs, bounds(one.mask, one.case.filter.fs)
    rate, levels = fs or 1, [float(bound.db) for bound in limits]
    drawn = [trace for bound in limits for trace in _limit(bound, rate, float(found.f_norm[0]))]
    drawn[1]["showlegend"] = True
    low, high = response.y["range"]
    view = [min(low, min(levels) - 10), max(high, max(levels) + 1)]
    masked = replace(response, traces=[*drawn, *response.traces], y=response.y | {"range": view})
    return {
        "response": masked,
        "passband": _passband(masked, found, limits, rate),
        "margin": _margin(one, found, masked),
    }


def _limit(bound: Bound, rate: float, lowest: float) -> list[Json]:
    """What is forbidden, shaded, and its edge."""
    x, db = [max(float(edge), lowest) * rate for edge in bound[:2]], float(bound.db)
    far = db + (_FAR_DB if bound.is_upper else -_FAR_DB)
    shared = {"name": "mask", "legendgroup": "mask", "showlegend": False}
    shade = {"fill": "toself", "fillcolor": _FORBIDDEN, "mode": "none", "hoverinfo": "skip"}
    edge = {"mode": "lines" if x[0] < x[1] else "markers", "line": {"color": RED, "width": 1.4}}
    return [
        shared | shade | {"x": [*x, *x[::-1]], "y": [db, db, far, far]},
        shared | edge | {"x": x, "y": [db, db]},
    ]


def _passband(masked: Figure, found: Responses, limits: tuple[Bound, ...], rate: float) -> Figure:
    floors = [bound for bound in limits if not bound.is_upper]
    if not floors:
        return Figure(empty="The mask sets no least gain, so it has no passband.")
    start, stop = float(min(b.low for b in floors)), float(max(b.high for b in floors))
    inside = [float(b.db) for b in limits if any(b.low <= f.high and f.low <= b.high for f in floors)]
    room = 0.4 * (max(inside) - min(inside)) or 3.0
    beside = 0.08 * (stop - start) or 0.1 * start or 0.01
    x = frequency_axis(None if rate == 1 else rate, logarithmic=False)
    x["range"] = [max(start - beside, float(found.f_norm[0])) * rate, min(stop + beside, 0.5) * rate]
    low, high = min(inside) - room, max(inside) + room
    if found.stored is not None:
        passing = np.any(
            [(found.f_norm >= float(b.low)) & (found.f_norm <= float(b.high)) for b in floors], 0
        )
        shown = np.clip(found.stored[passing], low - 8 * room, high + 8 * room)
        low, high = float(shown.min(initial=low)), float(shown.max(initial=high))
    y = masked.y | {"range": [low - room / 8, high + room / 8]}
    return Figure("Passband", masked.traces, x, y, {"legend": LEGEND_ABOVE})


def _margin(one: Assessment, found: Responses, masked: Figure) -> Figure:
    least, where, rate = one.measured.mask_margin_db, one.measured.mask_f_norm, one.case.filter.fs or 1
    if found.mask_margin is None or least is None or where is None or not math.isfinite(least):
        return Figure(
            empty="No margin can be drawn: the quantized filter is silent, has a null or is not stable."
        )
    # A stopband's margin is endless at each zero, so the view holds only the least of each band.
    bands = np.split(found.mask_margin, np.flatnonzero(np.isnan(found.mask_margin)))
    lows = [float(np.nanmin(band)) for band in bands if np.isfinite(band).any()]
    top = max(1.5 * min(max(lows, default=0), 40), 3 * abs(least), 1e-3)
    spot = {
        "x": [max(where, float(found.f_norm[0])) * rate],
        "y": [least],
        "name": "least",
        "mode": "markers",
    }
    traces = [
        curve("margin", found.f_norm * rate, np.minimum(found.mask_margin, _FAR_DB), BLUE),
        spot | {"marker": {"color": INK if least >= 0 else RED, "size": 8}, "cliponaxis": False},
    ]
    y = {"title": "margin (dB)", "range": [min(1.2 * least, 0) - 0.05 * top, top]}
    title = f"Margin to the mask: {least:.3g} dB at its least"
    return Figure(title, traces, masked.x, y, {"showlegend": False, "shapes": [level(0, color=RED)]})
