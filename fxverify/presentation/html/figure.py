"""A figure as plain JSON for plotly.js. Building it by hand skips plotly.py's slow validation."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Json = dict[str, Any]
Array = NDArray[np.float64]

INK, GREY, BLUE, ORANGE, GREEN, RED = "#1c2430", "#9aa4b2", "#0072b2", "#d55e00", "#009e73", "#c9463d"
LEGEND_ABOVE = {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"}
_MOST_POINTS = 4000


@dataclass(frozen=True)
class Figure:
    """With no traces, `empty` is shown instead. `plane` holds the points that a z-plane must show."""

    title: str = ""
    traces: list[Json] = field(default_factory=list)
    x: Json = field(default_factory=dict)
    y: Json = field(default_factory=dict)
    layout: Json = field(default_factory=dict)
    empty: str = ""
    plane: list[tuple[float, float]] | None = None


def label(text: str) -> str:
    """Plotly reads a subset of HTML in names and ticks."""
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def numbers(values: ArrayLike, digits: int = 7) -> list[float | None]:
    """Short, and with a gap wherever a value is not finite."""
    listed = np.asarray(values, dtype=np.float64).tolist()
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in listed]


def curve(name: str, x: Array, y: Array, color: str, **line: Any) -> Json:
    kept = _extremes(y)
    return {
        "name": label(name),
        "x": numbers(x[kept], 10),
        "y": numbers(y[kept]),
        "mode": "lines",
        "line": {"color": color, "width": 1.6, **line},
    }


def _extremes(y: Array) -> NDArray[np.intp]:
    """The ends, and the least and greatest of each short stretch, so that thinning hides no peak."""
    if len(y) <= _MOST_POINTS:
        return np.arange(len(y))
    width = math.ceil(2 * len(y) / _MOST_POINTS)
    stretches = np.pad(y, (0, -len(y) % width), mode="edge").reshape(-1, width)
    starts, gaps = np.arange(0, len(y), width), np.isnan(stretches)
    lows = np.where(gaps, np.inf, stretches).argmin(axis=1)
    highs = np.where(gaps, -np.inf, stretches).argmax(axis=1)
    return np.unique(np.concatenate([starts + lows, starts + highs, [0, len(y) - 1]]))


def level(y: float, text: str = "", color: str = INK) -> Json:
    """A dotted line across the figure."""
    return {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "y0": y,
        "y1": y,
        "line": {"color": color, "width": 1, "dash": "dot"},
        "label": {"text": text, "textposition": "start", "yanchor": "bottom", "font": {"size": 11}},
    }


def frequency_axis(fs: float | None, *, logarithmic: bool) -> Json:
    return {
        "title": "frequency (Hz)" if fs else "f/fs (Nyquist is 0.5)",
        "type": "log" if logarithmic else "linear",
        "exponentformat": "SI" if fs else "none",
        **({"dtick": 1, "minor": {"dtick": "D1", "showgrid": True}} if logarithmic else {}),
    }
