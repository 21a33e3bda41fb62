"""What is plotted of one case, as finished numbers."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxverify.judgement.verdict import Witness

Array = NDArray[np.float64]


class Responses(NamedTuple):
    """Magnitudes in dB. An error is NaN outside the band in which it is measured."""

    f_norm: Array
    logarithmic: bool  # whether the frequencies are spaced for a logarithmic axis
    ideal: Array
    ideal_is_stable: bool
    stored: Array | None  # None if the filter is silent or cannot be realized
    analog: Array | None
    quantization_error: Array | None
    discretization_error: Array | None
    mask_margin: Array | None  # of the stored coefficients


class PoleZoom(NamedTuple):
    """A section's outermost pole, in the upper half plane, among those that its format can represent."""

    section: int
    ideal: complex
    stored: complex
    possible: list[complex]  # within `reach` LSB of every coefficient
    nearest: list[complex]  # the same pole, a third as far
    reach: int


class Roots(NamedTuple):
    ideal_poles: list[complex]
    poles: list[complex]
    zeros: list[complex]
    zooms: list[PoleZoom]  # the sections nearest the unit circle first


class Spectrum(NamedTuple):
    """One-sided power for each unit of f/fs."""

    f_norm: Array
    power: Array


class Levels(NamedTuple):
    """Levels are those of the input tone's peak, in dBFS."""

    points: tuple[tuple[float, float], ...]  # the level and the worst SINAD, loudest first
    silent_dbfs: float | None  # the loudest level found, to 1 dB, at which some tone gives no output
    silent_f_norm: float | None


class Noise(NamedTuple):
    simulated: Spectrum | None
    predicted: Spectrum | None


class WitnessRun(NamedTuple):
    """Raw integers in fixed point. `signal` is the one in which the fault shows, if that is known."""

    witness: Witness
    explanation: str
    inputs: tuple[Any, ...]
    outputs: tuple[Any, ...]
    signal_name: str
    signal: tuple[Any, ...]
    spill: tuple[float, int] | None  # the exact sum that overflows, and what its word holds instead, in LSB
    errors: Array | None  # the output less the ideal one


class Curves(NamedTuple):
    responses: Responses
    roots: Roots
    noise: Noise | None  # None unless the filter is realized and stable
    witnesses: list[WitnessRun]
