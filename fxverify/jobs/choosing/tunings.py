"""The settings of a filter that is retuned at run time."""

from typing import Any

import numpy as np

from fxverify.ground.errors import InputError
from fxverify.model.filter import Filter, origin
from fxverify.sources.designs.catalog import design
from fxverify.sources.designs.text import looks_like_design, split_design

F0_POINTS, Q_POINTS = 9, 3


def design_of(filter: Any, fs: float | None) -> tuple[str, dict[str, Any]]:
    """The type and parameters behind a design string or a designed Filter."""
    text = origin(filter).source if isinstance(filter, Filter) else filter
    if not (isinstance(text, str) and looks_like_design(text)):
        raise InputError("Only a design can be retuned, not coefficients. Give one such as lowpass:fs=48000.")
    type, parameters = split_design(text)
    if fs is not None and parameters.setdefault("fs", fs) != fs:
        raise InputError(
            f"The design says fs={parameters['fs']}, but the sample rate given is {fs:g}. Keep one."
        )
    return type, parameters


def tunings(
    filter: Any, fs: float | None, f0_range: tuple[float, float] | None, q_range: tuple[float, float] | None
) -> list[Filter]:
    """A grid, even on a log scale and holding the ends of both ranges. The usual worst comes first."""
    type, parameters = design_of(filter, fs)
    corners = [{"f0": f0} for f0 in _steps("f0", f0_range, F0_POINTS)] if f0_range else [{}]
    sharpness = [{"q": q} for q in reversed(_steps("Q", q_range, Q_POINTS))] if q_range else [{}]
    return [design(type, **(parameters | corner | q)) for corner in corners for q in sharpness]


def _steps(name: str, span: tuple[float, float], count: int) -> list[float]:
    if span[0] <= 0:
        raise InputError(f"The range of {name} must be above 0; got {span[0]:g}:{span[1]:g}.")
    inner = (float(f"{value:.4g}") for value in np.geomspace(*span, count)[1:-1])
    return sorted({*span, *(value for value in inner if span[0] < value < span[1])})
