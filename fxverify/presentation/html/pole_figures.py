"""Poles before and after rounding, among those that the stored coefficients could have given."""

import itertools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from fxverify.judgement.assessment import Assessment
from fxverify.model.linear.model import linear_model
from fxverify.model.linear.poles import roots
from fxverify.model.linear.spectrum import SHORT
from fxverify.model.linear.transfer import Polynomial, node_transfers
from fxverify.model.realization import Stage
from fxverify.presentation.html.figure import BLUE, GREY, INK, LEGEND_ABOVE, Figure, Json, numbers

MOST_ZOOMS = 8
_MOST_GRID_POINTS = 450
_MOST_COEFFICIENTS = 32
_FINEST_VIEW = 1e-12  # a float64 near 1 has few digits left below this

_IDEAL = {"symbol": "x-thin", "size": 11, "line": {"width": 2, "color": INK}}
_QUANTIZED = {"color": BLUE, "size": 10, "opacity": 0.85}


def plane_figure(one: Assessment) -> Figure:
    stored = linear_model(one.realization).transfers if one.realization else ()
    ideal = _all_roots(t.denominator for t in one.ideal.transfers)
    poles, zeros = _all_roots(t.denominator for t in stored), _all_roots(t.numerator for t in stored)
    if not ideal and not poles:
        return Figure(empty="An FIR has no poles to move, and is always stable.")
    traces = [
        _markers("quantized zero", zeros, {"symbol": "circle-open", "size": 12, "color": GREY}),
        _markers("quantized pole", poles, _QUANTIZED),
        _markers("ideal pole", ideal, _IDEAL),
    ]
    shown = [(-1.0, -1.0), (1.0, 1.0), *((pole.real, pole.imag) for pole in ideal + poles)]
    return Figure("The z-plane", [trace for trace in traces if trace["x"]], plane=shown)


def zoom_figures(one: Assessment) -> list[Figure]:
    """One for each section, those nearest the unit circle first."""
    if not one.realization or not one.drift:
        return []
    outermost: dict[int, tuple[complex, complex]] = {}
    for section, ideal, moved in sorted(one.drift.pairs, key=lambda pair: (-abs(pair[1]), -pair[1].imag)):
        outermost.setdefault(section, (ideal, moved))
    format = one.realization.arithmetic.format
    return [
        _zoom(section, one.realization.stages[section], format, *poles)
        for section, poles in itertools.islice(outermost.items(), MOST_ZOOMS)
    ]


def _zoom(section: int, stage: Stage, format: str, ideal: complex, moved: complex) -> Figure:
    grid, reach = pole_grid(stage, format)
    ideal, moved = (complex(pole.real, abs(pole.imag)) for pole in (ideal, moved))
    near = [
        min(poles, key=lambda pole: abs(pole - moved))
        for steps, poles in grid.items()
        if poles and max(map(abs, steps), default=0) <= max(reach // 3, 1)
    ]
    x, y = (_span([part(pole) for pole in (ideal, moved, *near)]) for part in (np.real, np.imag))
    traces = [_markers("quantized", [moved], _QUANTIZED), _markers("ideal", [ideal], _IDEAL)]
    title = f"Section {section + 1}: moved by {abs(moved - ideal):.2g}"
    if any(abs(pole - moved) > _FINEST_VIEW for pole in near):
        others = [pole for poles in grid.values() for pole in poles]
        traces.insert(0, _markers(f"possible within {reach} LSB", others, {"color": GREY, "size": 4}))
    elif abs(moved - ideal) < _FINEST_VIEW:
        return Figure(title, empty=f"{title}. The grid of this format is too fine to draw.")
    if not any(pole.imag for pole in (ideal, moved, *near)):
        y = [(x[0] - x[1]) / 2, (x[1] - x[0]) / 2]
    corners = list(zip(x, y, strict=True))
    axes = {"range": x, "nticks": 5}, {"range": y, "scaleanchor": False}
    return Figure(title, traces, *axes, {"legend": LEGEND_ABOVE, "margin": {"t": 56, "r": 40}}, plane=corners)


def pole_grid(stage: Stage, format: str) -> tuple[dict[tuple[int, ...], tuple[complex, ...]], int]:
    """The poles for each way to step the coefficients that move them, and how many LSB the steps reach."""
    if len(stage.values) > _MOST_COEFFICIENTS:
        return {}, 0
    if stage.words:
        lsbs = [math.ldexp(1, -word.frac_bits) for word in stage.words]
    else:
        lsbs = np.abs(np.spacing(np.array(stage.values, dtype=format))).tolist()

    def denominator(steps: Iterable[tuple[int, int]]) -> Polynomial:
        values = [Fraction(value) for value in stage.values]
        for slot, count in steps:
            values[slot] += count * Fraction(lsbs[slot])
        return node_transfers(stage.graph, values, (stage.graph.output,))[0].denominator

    slots = [slot for slot in range(len(lsbs)) if denominator([(slot, 1)]) != denominator([])]
    reach = min(int((_MOST_GRID_POINTS ** (1 / max(len(slots), 1)) - 1) / 2), 10)
    every = itertools.product(range(-reach, reach + 1), repeat=len(slots))
    return {steps: roots(denominator(zip(slots, steps, strict=True))) for steps in every}, reach


def _all_roots(polynomials: Iterable[Polynomial]) -> list[complex]:
    return [root for polynomial in polynomials if len(polynomial) <= SHORT for root in roots(polynomial)]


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
