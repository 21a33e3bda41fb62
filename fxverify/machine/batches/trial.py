"""What `measure` takes and what it gives."""

from typing import NamedTuple

from fxverify.machine.stimulus import Stimulus
from fxverify.model.filter import Section
from fxverify.model.realization import Realization


class Trial(NamedTuple):
    realization: Realization
    stimulus: Stimulus
    ideal: tuple[Section, ...]


class Measurement(NamedTuple):
    """Mean squares over the measured part, with full scale at 1.0. An unstable filter may give inf or nan."""

    signal_power: float  # of the ideal filter's output
    error_power: float  # of the output less that
    noise_power: float  # of the output less that of the stored coefficients on the rounded input
    overflow_count: int  # from the first sample
