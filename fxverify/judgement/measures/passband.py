"""The seeded stimulus: a few tones spread over the ideal filter's passband."""

import cmath
import math
import random
from functools import lru_cache

import numpy as np

from fxverify.judgement.measures.response import IdealResponse
from fxverify.machine.stimulus import TONE_COUNT, Tones
from fxverify.model.linear.poles import roots

# The tones together peak at this share of the input peak, which leaves room for their onset.
LEVEL = 0.5
_SHORTEST, _LONGEST = 1 << 13, 1 << 21
_PASSBAND = 0.7


@lru_cache(maxsize=256)
def passband_tones(ideal: IdealResponse, input_peak: float, samples: int | None) -> Tones:
    # The standard library promises this sequence for good, so rows do not change with NumPy's version.
    seeded = random.Random(20)
    shares = [(k + 0.3 + 0.4 * seeded.random()) / TONE_COUNT for k in range(TONE_COUNT)]
    phases = tuple(2 * math.pi * seeded.random() for _ in shares)
    omegas = _spread(ideal, shares) or tuple(0.01 * 100**share for share in shares)
    taps = sum(len(section.b) for section in ideal.sections)
    ringing = 32 / max(1 - ideal.pole_radius, 1e-9) if ideal.stable and not ideal.integrates else 0
    wanted = max(_SHORTEST, ringing, 4 * taps, 4 * 2 * math.pi / min(omegas))
    natural = min(1 << math.ceil(math.log2(wanted)), _LONGEST)
    length = samples or natural
    return Tones(omegas, phases, LEVEL * input_peak / TONE_COUNT, length, min(natural, length) // 4)


def _spread(ideal: IdealResponse, shares: list[float]) -> tuple[float, ...]:
    """Frequencies at these shares of the passband, on a log scale that starts below the lowest corner."""
    if not ideal.stable or ideal.integrates or not ideal.peak:
        return ()
    omega, passing = ideal.grid.omega, np.abs(ideal.values) >= _PASSBAND * ideal.peak
    corners = [abs(cmath.log(pole)) for t in ideal.transfers for pole in roots(t.denominator) if pole]
    lowest = min(*corners, omega[passing][-1], math.pi) / 8
    scale = np.log(np.maximum(omega, max(lowest, 1e-12)))
    covered = np.concatenate([[0], np.cumsum(np.diff(scale) * (passing[1:] & passing[:-1]))])
    if not covered[-1]:
        return ()
    # Rounded, so that the last bit of a library's sine cannot change the stimulus.
    return tuple(
        float(f"{math.exp(at):.12g}") for at in np.interp(np.array(shares) * covered[-1], covered, scale)
    )
