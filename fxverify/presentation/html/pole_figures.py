"""The z-plane, and a zoom on each section's outermost pole."""

from collections.abc import Sequence

import numpy as np

from fxverify.judgement.curves import PoleZoom, Roots
from fxverify.presentation.html.figure import BLUE, GREY, INK, LEGEND_ABOVE, Figure, Json, numbers

_FINEST_VIEW = 1e-12  # a float64 near 1 has few digits left below this

_IDEAL = {"symbol": "x-thin", "size": 11, "line": {"width": 2, "color": INK}}
_QUANTIZED = {"color": BLUE, "size": 10, "opacity": 0.85}


def plane_figure(found: Roots) -> Figure:
    ideal, poles, zeros, _ = found
    if not ideal and not poles:
        return Figure(empty="An FIR has no poles to move, and is always stable.")
    traces = [
        _markers("quantized zero", zeros, {"symbol": "circle-open", "size": 12, "color": GREY}),
        _markers("quantized pole", poles, _QUANTIZED),
        _markers("ideal pole", ideal, _IDEAL),
    ]
    shown = [(-1.0, -1.0), (1.0, 1.0), *((pole.real, pole.imag) for pole in ideal + poles)]
    return Figure("The z-plane", [trace for trace in traces if trace["x"]], plane=shown)


def zoom_figure(zoom: PoleZoom) -> Figure:
    section, ideal, moved, possible, near, reach = zoom
    x, y = (_span([part(pole) for pole in (ideal, moved, *near)]) for part in (np.real, np.imag))
    traces = [_markers("quantized", [moved], _QUANTIZED), _markers("ideal", [ideal], _IDEAL)]
    title = f"Section {section + 1}: moved by {abs(moved - ideal):.2g}"
    if any(abs(pole - moved) > _FINEST_VIEW for pole in near):
        traces.insert(0, _markers(f"possible within {reach} LSB", possible, {"color": GREY, "size": 4}))
    elif abs(moved - ideal) < _FINEST_VIEW:
        return Figure(title, empty=f"{title}. The grid of this format is too fine to draw.")
    if not any(pole.imag for pole in (ideal, moved, *near)):
        y = [(x[0] - x[1]) / 2, (x[1] - x[0]) / 2]
    corners = list(zip(x, y, strict=True))
    axes = {"range": x, "nticks": 5}, {"range": y, "scaleanchor": False}
    return Figure(title, traces, *axes, {"legend": LEGEND_ABOVE, "margin": {"t": 56, "r": 40}}, plane=corners)


def _span(values: Sequence[float]) -> list[float]:
    margin = 0.1 * max(max(values) - min(values), 10 * _FINEST_VIEW * max(1, *map(abs, values)))
    return [float(min(values) - margin), float(max(values) + margin)]


def _markers(name: str, points: Sequence[complex], marker: Json) -> Json:
    return {
        "name": name,
        "x": numbers([point.real for point in points], 16),
        "y": numbers([point.imag for point in points], 16),
        "mode": "markers",
        "marker": marker,
        "hovertemplate": "%{x:.12~g} + %{y:.9~g}j",
    }
