"""From H(s) to H(z), by zeros and poles. Time is in samples throughout, so T = 1."""

import math
from dataclasses import replace

import numpy as np

from fxverify.ground.errors import InputError, unknown_name
from fxverify.model.filter import Analog
from fxverify.sources.designs.pairing import Digital
from fxverify.sources.designs.sampling import map_root, sampled_transform

METHODS = ("tustin", "impulse", "zoh", "foh", "foh-delayed", "foh-predictive", "matched")


def discretize(
    analog: Analog, method: str = "tustin", *, prewarp: float = 0.0, passband: float | None = None
) -> Digital:
    """Discretize the whole prototype. Frequencies are in radians per sample.

    `tustin` is exact at `prewarp`. `matched` matches the gain at `passband` if there is none at DC.
    """
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    if len(analog.zeros) > len(analog.poles):
        raise InputError(
            f"H(s) is improper: its numerator has order {len(analog.zeros)} and its denominator only "
            f"{len(analog.poles)}, so its gain grows without limit. Add a pole; a derivative term, for "
            "one, needs a low-pass, as in kd s / (tau s + 1)."
        )
    match method:
        case "tustin":
            return _tustin(analog, prewarp)
        case "impulse":
            return _impulse(analog)
        case "zoh":
            return _delayed(_differenced(analog, 1), 1)
        case "foh":
            return _delayed(_differenced(analog, 2), 1)
        case "foh-delayed":
            return _delayed(_differenced(analog, 2), 2)
        case "foh-predictive":
            return _delayed(_differenced(replace(analog, zeros=(*analog.zeros, -1 + 0j)), 2), 2)
        case _:
            return _matched(analog, passband)


def _tustin(analog: Analog, prewarp: float) -> Digital:
    """s = c (z - 1) / (z + 1), so each (s - r) becomes ((c - r) z - (c + r)) / (z + 1)."""
    c = prewarp / math.tan(prewarp / 2) if prewarp > 1e-9 else 2.0
    if c in analog.poles:
        raise InputError(
            "Tustin's method sends a pole of this H(s) to infinity (unwarped, a pole at s = 2 fs). "
            "Change fs or prewarp, or use another method."
        )
    gain = math.prod((c - zero) or -2 * c for zero in analog.zeros) / math.prod(c - p for p in analog.poles)
    zeros = [(c + zero) / (c - zero) for zero in analog.zeros if zero != c]
    zeros += [-1 + 0j] * (len(analog.poles) - len(analog.zeros))
    poles = tuple((c + pole) / (c - pole) for pole in analog.poles)
    return Digital(tuple(zeros), poles, analog.gain * gain.real)


def _impulse(analog: Analog) -> Digital:
    if len(analog.zeros) == len(analog.poles):
        raise InputError(
            "method=impulse needs a strictly proper H(s), with more poles than zeros. This one has gain at "
            "infinite frequency, so its impulse response holds a Dirac impulse, which cannot be sampled. "
            "Use tustin, matched or one of the holds."
        )
    return sampled_transform(analog)


def _differenced(analog: Analog, times: int) -> Digital:
    """(z - 1)^times Z{H / s^times}, with the roots at z = 1 cancelled by counting, not by arithmetic."""
    zeros = list(analog.zeros)
    absorbed = min(times, zeros.count(0))
    for _ in range(absorbed):
        zeros.remove(0)
    sampled = sampled_transform(Analog(tuple(zeros), analog.poles + (0j,) * (times - absorbed), analog.gain))
    return Digital(sampled.zeros + (1 + 0j,) * absorbed, sampled.poles[: len(analog.poles)], sampled.gain)


def _delayed(system: Digital, samples: int) -> Digital:
    zeros, poles = list(system.zeros), list(system.poles)
    for _ in range(samples):
        if 0 in zeros:
            zeros.remove(0)
        else:
            poles.append(0j)
    return Digital(tuple(zeros), tuple(poles), system.gain)


def _matched(analog: Analog, passband: float | None) -> Digital:
    at_nyquist = max(0, len(analog.poles) - len(analog.zeros) - 1)
    zeros = (*map(map_root, analog.zeros), *(-1 + 0j,) * at_nyquist)
    poles = tuple(map(map_root, analog.poles))
    omega = _matching_frequency(analog, passband, at_nyquist > 0)
    gain = analog.gain / (2 * math.cos(omega / 2)) ** at_nyquist
    gain *= math.prod(_stretch(pole, omega) for pole in analog.poles)
    gain /= math.prod(_stretch(zero, omega) for zero in analog.zeros)
    return Digital(zeros, poles, gain)


def _stretch(root: complex, omega: float) -> float:
    """|z - e^root| / |s - root| at the frequency omega, or its limit where both vanish."""
    gap = root - 1j * omega
    if gap == 0:
        return 1.0
    stretch = float(abs(np.expm1(gap) / gap))
    if gap.real == 0 and stretch < 1e-12:
        raise InputError(
            "method=matched cannot set the gain, because a root of H(s) aliases onto the frequency at which "
            "the gain is matched. Raise fs or use another method."
        )
    return stretch


def _matching_frequency(analog: Analog, passband: float | None, null_at_nyquist: bool) -> float:
    # With an integrator the passband is the lowest frequencies, so the limit at DC is what to match.
    if analog.zeros.count(0) <= analog.poles.count(0):
        return 0.0
    if passband is not None:
        return passband
    top = math.pi / 2 if null_at_nyquist else math.pi
    lowest = min((abs(pole) for pole in analog.poles if pole), default=top)
    omega = np.geomspace(min(lowest, top) / 4, top, 1024)
    with np.errstate(divide="ignore", invalid="ignore"):
        level = np.log(np.abs(np.subtract.outer(1j * omega, analog.zeros))).sum(axis=1)
        level -= np.log(np.abs(np.subtract.outer(1j * omega, analog.poles))).sum(axis=1)
    return float(omega[np.nanargmax(level)])
