"""The designs that have no H(s): the leaky integrator and FIR filters."""

import math
from typing import Any

from fxverify.ground.errors import InputError, unknown_name
from fxverify.model.filter import MAX_TAPS, Filter, Section
from fxverify.sources.designs.from_analog import upper_edge
from fxverify.sources.designs.parameters import Parameters

WINDOWS = (
    "hamming",
    "hann",
    "blackman",
    "blackmanharris",
    "nuttall",
    "flattop",
    "bartlett",
    "boxcar",
    "kaiser",
)


def leaky_integrator(given: Parameters) -> Filter:
    """y[n] = u[n] + alpha y[n-1]."""
    f0 = None
    if "f0" in given:
        given.refuse("alpha", "f0 already sets it")
        f0 = given.frequency("f0")
        alpha = given.resolved["alpha"] = math.exp(-math.tau * f0)
    else:
        alpha = given.number("alpha", None, -2, 2)
    return Filter((Section((1.0, 0.0), (1.0, 0.0 - alpha)),), given.type, given.fs, f0)


def given_taps(given: Parameters) -> Filter:
    if isinstance(given.given.get("taps"), int):
        raise InputError(
            "fir takes the coefficients themselves, as in fir:taps=[0.25,0.5,0.25]. To design a filter with "
            "a number of taps, use fir-lowpass, fir-highpass, fir-bandpass or fir-bandstop."
        )
    point = given.number("frac_bits", None, -128, 128) if "frac_bits" in given else 0.0
    if not point.is_integer():
        raise InputError(f"frac_bits must be a whole number; got {point:g}.")
    taps = tuple(math.ldexp(tap, -int(point)) for tap in given.numbers("taps"))
    return Filter((Section(taps, (1.0,)),), given.type, given.fs)


def given_section(given: Parameters) -> Filter:
    """One first-order section or biquad, with SciPy's signs."""
    b, a = given.numbers("b"), given.numbers("a")
    if max(len(b), len(a)) > 3 or len(a) < 2 or a[0] != 1:
        raise InputError(
            "A section has up to three values in b, and two or three in a, of which the first is 1, as in "
            "section:b=[0.25,0.5,0.25],a=[1,-0.5,0.25]. Join several with +."
        )
    length = max(len(b), len(a))
    return Filter((Section((*b, 0.0, 0.0)[:length], (*a, 0.0)[:length]),), given.type, given.fs)


def windowed(given: Parameters) -> Filter:
    from scipy.signal import firwin

    shape = given.type.removeprefix("fir-")
    taps = given.count("taps", 63, MAX_TAPS)
    if taps % 2 == 0 and shape in ("highpass", "bandstop"):
        raise InputError(
            f"{given.type} needs an odd number of taps, because an even number forces a null at the Nyquist "
            f"frequency. Use taps={taps - 1}."
        )
    if taps < 3:
        raise InputError(f"{given.type} needs at least 3 taps; got {taps}.")
    f0, cutoffs = _cutoffs(given, shape)
    b = firwin(taps, cutoffs, window=_window(given), pass_zero=shape in ("lowpass", "bandstop"), fs=1.0)
    # Exact symmetry, and with it linear phase, survives any rounding of the taps.
    return Filter((Section(tuple((b + b[::-1]) / 2), (1.0,)),), given.type, given.fs, f0)


def _cutoffs(given: Parameters, shape: str) -> tuple[float, list[float]]:
    edges = given.edges()
    if edges:
        given.refuse("q", "f1 and f2 already set the width")
        return sum(edges) / 2, list(edges)
    f0 = given.frequency("f0")
    if not shape.startswith("band"):
        return f0, [f0]
    # The edges of the recursive designs, which stay below the Nyquist frequency for any f0 and q.
    edge, centre = upper_edge(given), math.tan(math.pi * f0)
    return f0, [math.atan(centre / edge) / math.pi, math.atan(centre * edge) / math.pi]


def _window(given: Parameters) -> Any:
    """A name, or `kaiser-BETA`."""
    text = str(given.given.get("window", "hamming")).lower()
    given.resolved["window"] = text
    name, _, beta = text.partition("-")
    if name not in WINDOWS or (beta and name != "kaiser"):
        raise unknown_name("window", text, WINDOWS)
    if name != "kaiser":
        return name
    if not (beta.replace(".", "", 1).isdecimal() and float(beta) <= 100):
        raise InputError(
            f"The Kaiser window needs a beta from 0 to 100, as in window=kaiser-8.6; got {text}."
        )
    return name, float(beta)
