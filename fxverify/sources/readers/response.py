"""A filter's response in a few words, by which its user can tell a misread file at a glance."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fxverify.model.filter import Section

_HALF_POWER = math.sqrt(0.5)
_STOPPED = 0.1  # of the passband's gain
_GRID = np.concatenate([np.linspace(0, np.pi, 513), np.geomspace(1e-6, np.pi, 384)])


def in_words(sections: Sequence[Section], fs: float | None) -> str:
    """Such as "low-pass, -3 dB at 1.2 kHz, DC gain 1.0"."""
    if (radius := _pole_radius(sections)) >= 1:
        return f"not stable, with a pole of radius {radius:.5g}"
    angles, gains = _sampled(sections)
    peak, least, dc, nyquist = gains.max(), gains.min(), gains[0], gains[-1]
    if not 0 < peak < 1e300:
        return "silent" if peak == 0 else "a gain too large to compute"

    def edges(level: float) -> list[str]:
        above = np.flatnonzero(gains >= level * _HALF_POWER)
        pairs = [(above[0], above[0] - 1), (above[-1], above[-1] + 1)]
        found = [_crossing(sections, angles[i], angles[o], level) for i, o in pairs if 0 <= o < len(angles)]
        return [frequency_in_words(angle, fs) for angle in found]

    high, low = max(dc, nyquist), min(dc, nyquist)
    top = f"{_db(peak)} at {frequency_in_words(angles[gains.argmax()], fs)}"
    bottom = frequency_in_words(angles[gains.argmin()], fs)
    if least > 0.99 * peak:
        shape = "flat"
    elif _is_band_pass(peak, high, low):
        shape = f"band-pass, -3 dB at {' and '.join(edges(peak))}, peak {top}"
    elif low < 0.25 * high or (low < 0.5 * high and least < _STOPPED * high):
        shape = f"{'low' if dc > nyquist else 'high'}-pass, -3 dB at {edges(high)[0]}"
        shape += f", peak {top}" * bool(peak > 1.06 * high)
    elif least < _STOPPED * low:
        shape = f"band-stop, deepest at {bottom}"
    else:
        shape = f"between {_db(least)} at {bottom} and {top}"
    at_nyquist = f", gain {_gain(nyquist, peak)} at Nyquist" * bool(nyquist > 0.05 * peak and shape != "flat")
    return f"{shape}, DC gain {_gain(dc, peak)}{at_nyquist}"


def _is_band_pass(peak: float, high: float, low: float) -> bool:
    """`high` and `low` are the gains at the two ends. A boost and a resonant low-pass peak inside too."""
    if high > max(30 * low, peak / 50) or abs(high - 1) < 0.1:
        return False
    return high < _STOPPED * peak or (high < 0.5 * peak and peak < 1.1)


def peak_gain(sections: Sequence[Section]) -> float:
    return float(_sampled(sections)[1].max())


def has_unit_gain(sections: Sequence[Section], tolerance: float = 0.02) -> bool:
    """Stable, with a gain of 1 at DC, at Nyquist or at its peak, as designs have and few misreadings."""
    if _pole_radius(sections) >= 1:
        return False
    gains = _sampled(sections)[1]
    return any(abs(gain - 1) <= tolerance for gain in (gains[0], gains[-1], gains.max()))


def _roots(polynomial: Sequence[float]) -> NDArray[np.complex128]:
    try:
        with np.errstate(all="ignore"):
            return np.roots(polynomial if len(polynomial) <= 33 else [1.0]).astype(np.complex128)
    except np.linalg.LinAlgError:
        return np.array([np.inf], dtype=np.complex128)


def _pole_radius(sections: Sequence[Section]) -> float:
    on_circle = any(not math.fsum(each.a) for each in sections if max(map(abs, each.a)) < 1e300)
    radius = max(float(np.abs(_roots(each.a)).max(initial=on_circle)) for each in sections)
    return 1.0 if abs(radius - 1) < 1e-12 else radius


def _sampled(sections: Sequence[Section]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """On a grid that holds the angle of every pole and zero of a biquad, so that it misses no resonance."""
    roots = [_roots(side) for each in sections for side in (each.b, each.a) if len(side) <= 3]
    angles = np.unique(np.concatenate([_GRID, *(np.abs(np.angle(each)) for each in roots)]))
    return angles, _gains(sections, angles)


def _gains(sections: Sequence[Section], angles: NDArray[np.float64]) -> NDArray[np.float64]:
    delay = np.exp(-1j * angles)
    with np.errstate(all="ignore"):
        ratios = [np.polyval(each.b[::-1], delay) / np.polyval(each.a[::-1], delay) for each in sections]
        gains: NDArray[np.float64] = np.nan_to_num(np.abs(np.prod(ratios, axis=0)))
    return gains


def _crossing(sections: Sequence[Section], inside: float, outside: float, level: float) -> float:
    for _ in range(2):
        angles = np.linspace(inside, outside, 33)
        last = min(int(np.flatnonzero(_gains(sections, angles) >= level * _HALF_POWER).max(initial=0)), 31)
        inside, outside = angles[last], angles[last + 1]
    return (inside + outside) / 2


def frequency_in_words(angle: float, fs: float | None) -> str:
    if angle < 1e-6 or angle > np.pi - 1e-9:
        return "DC" if angle < 1 else "Nyquist"
    value = float(f"{angle / (2 * np.pi) * (fs or 1):.3g}")
    if not fs:
        return f"{value:g} fs"
    return f"{value / 1000:g} kHz" if value >= 1000 else f"{value:g} Hz"


def _gain(gain: float, peak: float) -> str:
    text = f"{gain:.3g}"
    return "0" if gain < 1e-9 * peak else text + ".0" * (len(text) == 1)


def _db(gain: float) -> str:
    return f"{round(20 * math.log10(gain), 1) + 0.0:+.1f} dB"
