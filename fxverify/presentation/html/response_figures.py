"""The frequency response, with quantization error and discretization error each in its own figure."""

import math

import numpy as np

from fxverify.judgement.assessment import Assessment
from fxverify.judgement.curves import Responses
from fxverify.presentation.html.figure import (
    BLUE,
    GREEN,
    GREY,
    LEGEND_ABOVE,
    Array,
    Figure,
    Json,
    curve,
    frequency_axis,
)

_DEPTH_DB = 140


def response_figures(one: Assessment, found: Responses) -> dict[str, Figure]:
    fs, measured = one.case.filter.fs, one.measured
    x, top = found.f_norm * (fs or 1), _peak(found.ideal)
    axis = frequency_axis(fs, logarithmic=found.logarithmic)
    axis["range"] = [math.log10(end) if found.logarithmic else float(end) for end in (x[0], x[-1])]
    shown = [("ideal" + _caveat(found.ideal_is_stable), found.ideal, GREY, 5.0, "solid")]
    if found.stored is not None:
        shown.append(("quantized" + _caveat(bool(measured.stable)), found.stored, BLUE, 1.6, "solid"))
    if found.analog is not None:
        shown.append(("analog prototype", found.analog, GREEN, 1.4, "dash"))
    traces = [
        curve(name, x, np.maximum(db, top - 3 * _DEPTH_DB), color, width=width, dash=dash)
        for name, db, color, width, dash in shown
    ]
    y = {"title": "magnitude (dB)", "range": _view(np.concatenate([entry[1] for entry in shown]), top)}
    figures = {
        "response": Figure("Response", traces, axis, y, {"legend": LEGEND_ABOVE}),
        "quantization": Figure(empty=f"No quantization error can be drawn: {_obstacle(one, found)}."),
        "discretization": Figure(empty="There is no analog prototype, so no discretization error."),
    }
    if found.quantization_error is not None:
        title = f"Quantization error, quantized less ideal: {_size(measured.response_error_db or 0)}"
        figures["quantization"] = _error(title, x, found.quantization_error, BLUE, axis)
    if found.discretization_error is not None:
        title = f"Discretization error, ideal less analog: {_size(measured.discretization_error_db or 0)}"
        figures["discretization"] = _error(title, x, found.discretization_error, GREEN, axis)
    return figures


def _error(title: str, x: Array, error: Array, color: str, axis: Json) -> Figure:
    y = {"title": "error (dB)", "rangemode": "tozero", "zeroline": True, "exponentformat": "e"}
    return Figure(title, [curve("error", x, error, color)], axis, y, {"showlegend": False})


def _view(db: Array, top: float) -> list[float]:
    """Curves leave through the foot of the figure, so that the view never looks like a noise floor."""
    low, high = max(-_peak(-db), top - _DEPTH_DB), max(_peak(db), top)
    margin = 0.05 * max(high - low, 1)
    return [low - margin, high + margin]


def _peak(db: Array) -> float:
    finite = db[np.isfinite(db)]
    return float(finite.max()) if len(finite) else 0.0


def _size(db: float) -> str:
    return f"up to {db:.3g} dB" if math.isfinite(db) else "infinite"


def _caveat(stable: bool) -> str:
    return "" if stable else " (not stable: formula only)"


def _obstacle(one: Assessment, found: Responses) -> str:
    if not one.realization:
        return "the filter cannot be realized this way"
    if not found.ideal_is_stable:
        return "the ideal filter is not stable"
    return "the quantized filter is " + ("silent" if one.measured.stable else "not stable")
