"""What a measurement feeds the filter. Both kinds are real-valued, with full scale at 1.0."""

from dataclasses import dataclass

from fxverify.ground.long_arrays import Samples

TONE_COUNT = 4


@dataclass(frozen=True)
class Tones:
    """`amplitude * sum(sin(omega * n + phase))` over TONE_COUNT tones, with omega in radians a sample.

    It runs for `samples` in all. Powers are measured after the first `settle`; overflows from the start.
    """

    omegas: tuple[float, ...]
    phases: tuple[float, ...]
    amplitude: float
    samples: int
    settle: int


@dataclass(frozen=True, eq=False)
class Recorded:
    """A user's recording, measured from its first sample to its last."""

    values: Samples


Stimulus = Tones | Recorded
