"""How cases are measured."""

import math
from dataclasses import dataclass, replace
from typing import Self

from fxverify.ground.errors import InputError
from fxverify.machine.stimulus import Recorded
from fxverify.options.mask import Mask
from fxverify.options.measuring import DEFAULT_LEVEL, MeasuringOptions
from fxverify.options.requirements import RequirementOptions


@dataclass(frozen=True, kw_only=True)
class Settings(MeasuringOptions):
    recording: Recorded | None = None  # replaces the tones; `input` is its path, if it has one
    mask: Mask = ()  # that of the requirements
    thorough: bool = False  # exhaust cycle regions instead of stopping at a witness
    # Oscillations are ruled out from every state, so C that must have none keeps even its idle limiters.
    keep_limiters: bool = False
    proofs: bool = True  # False leaves the verdicts empty

    def under(self, requirements: RequirementOptions) -> Self:
        """With what follows from these requirements in every job."""
        return replace(self, mask=requirements.mask or (), keep_limiters=bool(requirements.no_oscillation))

    def stopband_radians(self, fs: float | None) -> tuple[float, float] | None:
        if self.stopband is None:
            return None
        (low, high), rate = self.stopband, fs or 1.0
        if not 0 <= low <= high <= rate / 2:
            raise InputError(
                f"The stopband {low:g} to {high:g} must rise, between 0 and Nyquist ({rate / 2:g})."
            )
        return 2 * math.pi * low / rate, 2 * math.pi * high / rate

    def band_ranges(self, fs: float | None) -> tuple[tuple[float, float], ...]:
        """In cycles a sample. Empty if the ideal response is to decide."""
        if self.band is None:
            return ()
        (low, high), rate = self.band, fs or 1.0
        if not (0 <= low < rate / 2 and 0 < high <= rate / 2):
            unit = "Hz" if fs else "cycles a sample; for hertz, give --fs"
            raise InputError(
                f"The band {low:g} to {high:g} must hold a tone between 0 and Nyquist ({rate / 2:g} {unit})."
            )
        return ((low / rate, high / rate),)

    def tone_dbfs(self, input_peak: float) -> float:
        """The peak of the tone that SINAD is measured with."""
        return 20 * math.log10(input_peak) - (DEFAULT_LEVEL if self.level is None else self.level)
