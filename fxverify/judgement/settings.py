"""How cases are measured."""

import math
from dataclasses import dataclass

from fxverify.ground.errors import InputError
from fxverify.machine.stimulus import Recorded

MAX_SAMPLES = 1 << 34


@dataclass(frozen=True)
class Settings:
    samples: int | None = None  # of the passband tones; by default enough for the slowest pole
    recording: Recorded | None = None  # replaces the tones
    stopband: tuple[float, float] | None = None  # in the filter's units: Hz if it has a sample rate
    thorough: bool = False  # exhaust cycle regions instead of stopping at a witness
    proofs: bool = True  # False leaves the verdicts empty

    def __post_init__(self) -> None:
        if self.samples is not None and not (
            isinstance(self.samples, int) and 16 <= self.samples <= MAX_SAMPLES
        ):
            raise InputError(
                f"samples must be a whole number from 16 to {MAX_SAMPLES:,}; got {self.samples!r}."
            )

    def stopband_radians(self, fs: float | None) -> tuple[float, float] | None:
        if self.stopband is None:
            return None
        (low, high), rate = self.stopband, fs or 1.0
        if not 0 <= low <= high <= rate / 2:
            raise InputError(
                f"The stopband {low:g} to {high:g} must rise, between 0 and Nyquist ({rate / 2:g})."
            )
        return 2 * math.pi * low / rate, 2 * math.pi * high / rate
