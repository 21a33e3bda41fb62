"""The frequency response, with quantization error and discretization error each in its own figure."""

import cmath
import math

import numpy as np

from fxverify.judgement.assessment import Assessment
from fxverify.model.filter import origin
from fxverify.model.linear.model import linear_model
from fxverify.model.linear.poles import roots
from fxverify.model.linear.spectrum import SHORT, Complex, Frequencies, graded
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
from fxverify.sources.designs.analog import analog_response

_BAND_DB = 20
_DEPTH_DB = 140


def response_figures(one: Assessment) -> dict[str, Figure]:
    filter, model = one.case.filter, one.realization and linear_model(one.realization)
    stored = model.transfers if model else ()
    logarithmic = not all(section.is_fir for section in filter.sections)
    omega = graded((p for t in (*one.ideal.transfers, *stored) for p in t), 0.04 if logarithmic else 0.25)
    if logarithmic:
        lowest = _lowest_corner(one) / 30
        omega = np.union1d(omega[omega > lowest], np.geomspace(lowest, math.pi, 600))
    else:
        omega = np.union1d(omega, np.linspace(0, math.pi, 600))
    at, x = Frequencies(omega), omega / (2 * math.pi) * (filter.fs or 1)
    axis = frequency_axis(filter.fs, logarithmic=logarithmic)
    axis["range"] = [math.log10(end) if logarithmic else float(end) for end in (x[0], x[-1])]

    with np.errstate(all="ignore"):
        ideal = _decibels(at.response(one.ideal.transfers))
        analog = (
            _decibels(analog_response(prototype, omega)) if (prototype := origin(filter).analog) else None
        )
        quantized = _decibels(at.response(stored)) if model and not model.silent else None
        top = _peak(ideal)
        shown = [("ideal" + _caveat(one.ideal.stable), ideal, GREY, 5.0, "solid")]
        if model and quantized is not None:
            shown.append(("quantized" + _caveat(model.stable), quantized, BLUE, 1.6, "solid"))
        if analog is not None:
            shown.append(("analog prototype", analog, GREEN, 1.4, "dash"))
        traces = [
            curve(name, x, np.maximum(db, top - 3 * _DEPTH_DB), color, width=width, dash=dash)
            for name, db, color, width, dash in shown
        ]
        figures = {
            "response": Figure(
                "Response",
                traces,
                axis,
                {
                    "title": "magnitude (dB)",
                    "range": _view(np.concatenate([entry[1] for entry in shown]), top),
                },
                {"legend": LEGEND_ABOVE},
            ),
            "quantization": Figure(empty=f"No quantization error can be drawn: {_obstacle(one)}."),
            "discretization": Figure(empty="There is no analog prototype, so no discretization error."),
        }
        if quantized is not None and one.measured.response_error_db is not None:
            size = _size(one.measured.response_error_db)
            title = f"Quantization error, quantized less ideal: {size}"
            figures["quantization"] = _error(title, x, quantized, ideal, _BAND_DB, BLUE, axis)
        if analog is not None and one.measured.discretization_error_db is not None:
            title = f"Discretization error, ideal less analog: {_size(one.measured.discretization_error_db)}"
            band = _BAND_DB if one.ideal.stable else math.inf  # an integrator has no peak
            figures["discretization"] = _error(title, x, ideal, analog, band, GREEN, axis)
    return figures


def _error(title: str, x: Array, got: Array, wanted: Array, band: float, color: str, axis: Json) -> Figure:
    error = np.where(wanted >= _peak(wanted) - band, got - wanted, np.nan)
    y = {"title": "error (dB)", "rangemode": "tozero", "zeroline": True, "exponentformat": "e"}
    return Figure(title, [curve("error", x, error, color)], axis, y, {"showlegend": False})


def _view(db: Array, top: float) -> list[float]:
    """Curves leave through the foot of the figure, so that the view never looks like a noise floor."""
    low, high = max(-_peak(-db), top - _DEPTH_DB), max(_peak(db), top)
    margin = 0.05 * max(high - low, 1)
    return [low - margin, high + margin]


def _lowest_corner(one: Assessment) -> float:
    polynomials = (p for transfer in one.ideal.transfers for p in transfer if len(p) <= SHORT)
    corners = (abs(cmath.log(root)) for polynomial in polynomials for root in roots(polynomial) if root)
    # Rounding splits a double zero at z = 1 by about 1e-8, which is no corner.
    return min([corner for corner in corners if corner > 1e-7] + [0.3])


def _decibels(response: Complex) -> Array:
    db: Array = 20 * np.log10(np.abs(response))
    return db


def _peak(db: Array) -> float:
    finite = db[np.isfinite(db)]
    return float(finite.max()) if len(finite) else 0.0


def _size(db: float) -> str:
    return f"up to {db:.3g} dB" if math.isfinite(db) else "infinite"


def _caveat(stable: bool) -> str:
    return "" if stable else " (not stable: formula only)"


def _obstacle(one: Assessment) -> str:
    if not one.realization:
        return "the filter cannot be realized this way"
    if not one.ideal.stable:
        return "the ideal filter is not stable"
    return "the quantized filter is " + ("silent" if one.measured.stable else "not stable")
