"""What the analog prototype does, to set beside the digital filter."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fxverify.ground.errors import InputError, unknown_name
from fxverify.model.filter import Analog, Filter, Section, origin
from fxverify.sources.designs.cascade import spread_gain
from fxverify.sources.designs.catalog import within_float64
from fxverify.sources.designs.discretize import discretize
from fxverify.sources.designs.pairing import Digital, pair_sections
from fxverify.sources.designs.sampling import sampled_transform

KINDS = ("impulse", "step", "ramp")
MAX_SAMPLES = 1 << 24


@dataclass(frozen=True, eq=False)
class TimeResponse:
    """The ideal digital filter's response, and its prototype's at the same instants."""

    kind: str
    time: NDArray[np.float64]  # in seconds, or in samples if the filter has no sample rate
    digital: NDArray[np.float64]
    analog: NDArray[np.float64] | None  # None if the filter has no prototype


def analog_response(analog: Analog, omega: ArrayLike) -> NDArray[np.complex128]:
    """H(j omega), with omega in radians per sample. It is infinite at a pole."""
    s = 1j * np.asarray(omega, dtype=np.float64)
    zeros, poles = list(analog.zeros), []
    for pole in analog.poles:
        if pole in zeros:
            zeros.remove(pole)
        else:
            poles.append(pole)
    response = np.full(s.shape, analog.gain, dtype=np.complex128)
    at_pole = np.zeros(s.shape, dtype=bool)
    # Taking zeros and poles in turn keeps the running product in range at high orders.
    for index in range(max(len(zeros), len(poles))):
        if index < len(poles):
            at_pole |= s == poles[index]
            response /= np.where(at_pole, 1, s - poles[index])
        if index < len(zeros):
            response *= s - zeros[index]
    response[at_pole] = np.inf
    return response


def time_response(filter: Filter, kind: str = "step", samples: int = 256) -> TimeResponse:
    """The "impulse", "step" or "ramp" response before any rounding, beside the analog prototype's.

    The inputs are 1, 0, 0, ...; 1, 1, 1, ...; and 0, 1, 2, ... The analog impulse has the area of that
    first sample, T (or 1, with `impulse_scale` off). If H(s) passes a part of it straight through, that
    part is added to sample 0.
    """
    if not isinstance(filter, Filter):
        raise InputError(
            f"Expected a Filter; got a {type(filter).__name__}. Use load, design or to_filter first."
        )
    if not isinstance(kind, str) or kind not in KINDS:
        raise unknown_name("kind of response", kind, KINDS)
    if not isinstance(samples, int | np.integer) or not 1 <= samples <= MAX_SAMPLES:
        raise InputError(f"samples must be a whole number from 1 to {MAX_SAMPLES:,}; got {samples!r:.60}.")
    index = np.arange(samples, dtype=np.float64)
    signal = index if kind == "ramp" else np.ones(samples) if kind == "step" else np.eye(1, samples)[0]
    analog = None
    if (prototype := origin(filter).analog) is not None:
        analog = _analog_samples(prototype, kind, signal)
        if kind == "impulse" and dict(origin(filter).parameters).get("impulse_scale") is False:
            analog *= filter.fs or 1.0
    return TimeResponse(kind, index / (filter.fs or 1.0), _run(filter.sections, signal), analog)


def _analog_samples(analog: Analog, kind: str, signal: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each of the three inputs has a discretization that is exact for it at the sampling instants."""
    exact: Digital
    with within_float64():
        if kind == "impulse":
            exact = sampled_transform(analog)
        else:
            exact = discretize(analog, "zoh" if kind == "step" else "foh")
        sections = spread_gain(pair_sections(exact))
    response = _run(sections, signal)
    if kind == "impulse" and len(analog.zeros) == len(analog.poles):
        response[0] += analog.gain
    return response


def _run(sections: tuple[Section, ...], signal: NDArray[np.float64]) -> NDArray[np.float64]:
    from scipy.signal import lfilter

    for section in sections:
        signal = np.asarray(lfilter(section.b, section.a, signal), dtype=np.float64)
    return signal
