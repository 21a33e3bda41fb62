"""The band that a bench would measure in, and tones that span it."""

import math
from functools import lru_cache

import numpy as np

from fxverify.judgement.measures.response import IdealResponse
from fxverify.model.linear.spectrum import Array, Frequencies

Band = tuple[tuple[float, float], ...]  # ranges, in cycles a sample

_EDGE = 10 ** (-3 / 20)
_TONES = 8
# Where the band reaches DC or Nyquist, its last tone is this share of the nearest corner away.
_REACH = 1 / 10
# Irrational, so that no tone has a short period: its rounding errors would repeat and depend on its phase.
_NUDGE = (math.sqrt(5) - 1) / 200


@lru_cache(maxsize=64)
def natural_band(ideal: IdealResponse) -> Band:
    """Wherever the gain is no more than 3 dB below the smaller of its peak and 1."""
    omega, floor = ideal.grid.omega, _EDGE * (1 if ideal.onset else min(ideal.peak, 1))
    inside = np.abs(ideal.values) >= floor
    changes = np.flatnonzero(inside[1:] != inside[:-1])
    within, outside = omega[changes + ~inside[changes]], omega[changes + inside[changes]]
    for _ in range(10):
        middle = (within + outside) / 2
        kept = ideal.magnitude(Frequencies(middle)) >= floor
        within, outside = np.where(kept, middle, within), np.where(kept, outside, middle)
    ends = [*[ideal.onset] * int(inside[0]), *within.tolist(), *[math.pi] * int(inside[-1])]
    return tuple((low / math.tau, high / math.tau) for low, high in zip(ends[::2], ends[1::2], strict=True))


@lru_cache(maxsize=64)
def band_tones(ideal: IdealResponse, band: Band) -> tuple[float, ...]:
    """In cycles a sample: first those at which a filter does worst, then each into the widest gap left.

    Noise hardly depends on the tone, so SINAD is least where the gain is. The slowest tone meets the
    dead band, and the loudest overflows first and makes most of a float's rounding.
    """
    points = np.concatenate([_candidates(ideal, math.tau * low, math.tau * high) for low, high in band])
    gain, place = ideal.magnitude(Frequencies(points)), np.log(points)
    count = _TONES * (1 + (len(ideal.poles) > 4))
    chosen = dict.fromkeys(int(k) for k in (gain.argmin(), place.argmin(), gain.argmax(), place.argmax()))
    # A resonance amplifies a float's rounding, and the third harmonic of rounding toward zero.
    sharpest = [abs(np.angle(pole)) for pole in sorted(ideal.poles, key=abs, reverse=True) if pole.imag > 0]
    for omega in [*sharpest[: count // 4], *(omega / 3 for omega in sharpest[:1])]:
        chosen[int(np.abs(points - omega).argmin())] = None
    while len(chosen) < min(count, len(points)):
        gaps = np.abs(place[:, None] - place[list(chosen)]).min(axis=1)
        if not gaps.any():
            break
        chosen[int(gaps.argmax())] = None
    # Rounded, so that the last bit of a library's sine cannot change the stimulus.
    return tuple(sorted({float(f"{points[k] / math.tau:.10g}") for k in chosen}))


def _candidates(ideal: IdealResponse, low: float, high: float) -> Array:
    """The ideal response's grid between two ends, with each point nudged toward the middle."""
    if low == high:
        return np.array([low])
    low = low or ideal.onset * (ideal.onset < high) or _REACH * min(ideal.corner, high)
    if high >= math.pi:
        high = math.pi - _REACH * min(math.pi - low, 0.5, *(abs(pole + 1) for pole in ideal.poles))
    grid = ideal.grid.omega
    sharp = [abs(np.angle(pole)) / k for pole in ideal.poles for k in (1, 3)]
    inner = np.concatenate([grid, sharp])
    points = np.union1d(np.geomspace(low, high, 33), inner[(inner > low) & (inner < high)])
    # Small against the distance to the nearest root, which is ten steps of the grid or more.
    features = np.interp(points, grid[2:-2], 10 * (grid[4:] - grid[:-4]) / 4)
    room = np.minimum(np.minimum(points, math.pi - points), np.minimum(features, high - low))
    nudged: Array = points + _NUDGE * room * np.where(points < (low + high) / 2, 1, -1)
    return nudged
