"""Every type of design, the parameters it accepts, and `design` itself."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from fxverify.ground.errors import InputError, unknown_name
from fxverify.model.filter import Filter, with_origin
from fxverify.sources.designs import digital, from_analog
from fxverify.sources.designs.parameters import Parameters

_Entry = tuple[Callable[[Parameters], Filter], tuple[str, ...]]


def _specification(given: Parameters) -> Filter:
    from fxverify.sources.designs.specification import specification

    return specification(given)


_SAMPLED = ("fs", "method", "prewarp", "impulse_scale", "spread")
_CORNER, _BAND = ("f0",), ("f0", "q", "f1", "f2")
_SHAPES = {"lowpass": _CORNER, "highpass": _CORNER, "bandpass": _BAND, "bandstop": _BAND}
_FAMILIES = {
    "butter": (),
    "cheby1": ("ripple_db",),
    "cheby2": ("stop_db",),
    "ellip": ("ripple_db", "stop_db"),
    "bessel": (),
}
_CATALOG: dict[str, _Entry] = {
    **dict.fromkeys(("lowpass1", "highpass1"), (from_analog.first_order, ("f0", *_SAMPLED))),
    **dict.fromkeys(
        ("lowpass", "highpass", "bandpass", "notch", "allpass"), (from_analog.biquad, ("f0", "q", *_SAMPLED))
    ),
    "finite-notch": (from_analog.finite_notch, ("f0", "q", "alpha", "depth_db", *_SAMPLED)),
    **dict.fromkeys(
        ("series-bandpass", "parallel-bandstop"), (from_analog.composition, (*_BAND, "order", *_SAMPLED))
    ),
    **{
        f"{family}-{shape}": (from_analog.classical, (*placement, "order", *levels, *_SAMPLED))
        for family, levels in _FAMILIES.items()
        for shape, placement in _SHAPES.items()
    },
    **dict.fromkeys(
        ("peaking", "lowshelf", "highshelf"), (from_analog.equalizer, ("f0", "q", "gain_db", *_SAMPLED))
    ),
    "a-weighting": (from_analog.a_weighting, _SAMPLED),
    "analog": (from_analog.own_polynomials, ("num", "den", "f0", *_SAMPLED)),
    "leaky-integrator": (digital.leaky_integrator, ("alpha", "f0", "fs")),
    "section": (digital.given_section, ("b", "a", "fs")),
    "spec": (_specification, ("fpass", "fstop", "ripple_db", "stop_db", "order", "taps", "mask", "fs")),
    "fir": (digital.given_taps, ("taps", "frac_bits", "fs")),
    **{
        f"fir-{shape}": (digital.windowed, (*placement, "taps", "window", "fs"))
        for shape, placement in _SHAPES.items()
    },
}
TYPES = tuple(_CATALOG)

# Words from other tools, which spelling alone would not lead to the right name.
_OTHER_WORDS = {
    **dict.fromkeys(("fc", "f", "freq", "frequency", "cutoff", "corner", "wn"), "f0"),
    **dict.fromkeys(("sr", "rate", "sample_rate", "samplerate"), "fs"),
    "n": "order",
    "wp": "fpass",
    "ws": "fstop",
    **dict.fromkeys(("gpass", "apass"), "ripple_db"),
    **dict.fromkeys(("gstop", "astop"), "stop_db"),
    "rp": "ripple_db",
    "rs": "stop_db",
    "b": "num",
    "a": "den",
}


def parameters_of(type: str) -> tuple[str, ...]:
    """The names of the parameters that this type of design accepts."""
    if not isinstance(type, str) or type not in _CATALOG:
        raise unknown_name("filter type", type, TYPES)
    return _CATALOG[type][1]


def design(type: str, /, **parameters: object) -> Filter:
    """Design a filter, as in `design("butter-lowpass", order=4, f0=20, fs=48000)`.

    Frequencies are in Hz if `fs` is given and fractions of the sample rate if not, so that the Nyquist
    frequency is 0.5. An analog prototype is discretized by pre-warped Tustin unless `method` says
    otherwise. docs/filters.md lists the types, their parameters and the defaults.
    """
    accepted = parameters_of(type)
    given = Parameters(type, parameters)
    for name in given.given:
        if name not in accepted:
            raise _unknown_parameter(type, name, accepted)
    with within_float64():
        result = _CATALOG[type][0](given)
    return with_origin(result, parameters=tuple(sorted(given.resolved.items())), source=given.source())


@contextmanager
def within_float64() -> Iterator[None]:
    """Report numbers too large or small to compute with as the bad input that they are."""
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            yield
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        raise InputError(
            "The filter's gain or roots are beyond the range of float64. Check the coefficients and the "
            "units of the frequencies, or lower the order."
        ) from error


def _unknown_parameter(type: str, name: str, accepted: tuple[str, ...]) -> InputError:
    choices = f"Choose from: {', '.join(accepted)}."
    if (meant := _OTHER_WORDS.get(name.lower())) in accepted:
        return InputError(f"Unknown {type} parameter '{name}'. Did you mean '{meant}'? {choices}")
    if name == "order" and f"butter-{type}" in _CATALOG:
        return InputError(f"{type} is one biquad and has no order. For any order, use butter-{type}.")
    if any(name in names for _, names in _CATALOG.values()):
        return InputError(f"{type} takes no parameter '{name}'. {choices}")
    return unknown_name(f"{type} parameter", name, accepted)
