"""The designs that start from H(s): from their parameters to a prototype, and from that to a filter."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from fxverify.ground.errors import InputError
from fxverify.model.filter import Analog, Filter, Origin, Section, with_origin
from fxverify.sources.designs import prototypes
from fxverify.sources.designs.cascade import spread_gain
from fxverify.sources.designs.discretize import METHODS, discretize
from fxverify.sources.designs.norms import NORMS
from fxverify.sources.designs.pairing import pair_sections
from fxverify.sources.designs.parameters import Parameters

MAX_ORDER = 24
MAX_ANALOG_ORDER = 2 * MAX_ORDER
FLAT_Q = math.sqrt(0.5)
OCTAVE_Q = math.sqrt(2)


@dataclass(frozen=True)
class Prototype:
    """H(s) in radians per sample, and the frequencies (fractions of fs) that its discretization needs."""

    analog: Analog
    f0_norm: float | None = None
    exact_at: float = 0.0  # where Tustin is pre-warped by default
    passband: float | None = None  # where `matched` sets the gain when DC is blocked


def realize(prototype: Prototype, given: Parameters) -> Filter:
    """Discretize by the given method, pair into sections and spread the gain."""
    method = given.choice("method", "tustin", METHODS)
    if method != "tustin":
        given.refuse("prewarp", f"only tustin is pre-warped, and the method is {method}")
    if method != "impulse":
        given.refuse("impulse_scale", f"it belongs to method=impulse, and the method is {method}")
    exact_at = given.frequency("prewarp", zero_allowed=True) if "prewarp" in given else prototype.exact_at
    passband = None if prototype.passband is None else math.tau * prototype.passband
    digital = discretize(prototype.analog, method, prewarp=math.tau * exact_at, passband=passband)
    if method == "impulse" and not given.switch("impulse_scale", True):
        digital = replace(digital, gain=digital.gain * (given.fs or 1.0))
    if not 1e-300 < abs(digital.gain) < 1e300:
        raise OverflowError("the gain is out of range")
    sections = pair_sections(digital)
    norm = given.choice("spread", "linf", (*NORMS, "none"))
    if norm != "none":
        sections = spread_gain(sections, norm)
    return Filter(
        sections,
        given.type,
        given.fs,
        prototype.f0_norm,
        Origin(prototype.analog),
        notes=_lost_stability(prototype.analog, sections),
    )


def _lost_stability(analog: Analog, sections: tuple[Section, ...]) -> tuple[str, ...]:
    def stable(section: Section) -> bool:
        a1, a2 = (*section.a, 0.0, 0.0)[1:3]
        return a2 < 1 and math.fsum((1, -abs(a1), a2)) > 0

    if all(map(stable, sections)) or any(pole.real >= 0 for pole in analog.poles):
        return ()
    return (
        "H(s) is stable, but a pole is so near the unit circle that float64 rounds it onto the circle. "
        "Lower the order, the Q or the sample rate.",
    )


def first_order(given: Parameters) -> Filter:
    lowpass = prototypes.butterworth(1)
    return _at_corner(lowpass if given.type == "lowpass1" else prototypes.to_highpass(lowpass), given)


def biquad(given: Parameters) -> Filter:
    result = _at_corner(prototypes.second_order(given.type, quality(given, FLAT_Q)), given)
    if given.type == "allpass" and given.resolved["method"] == "tustin":
        # Mirrored coefficients stay an all-pass however they are rounded.
        a = result.sections[0].a
        return replace(result, sections=(Section(a[::-1], a),))
    return result


def equalizer(given: Parameters) -> Filter:
    gain_db = given.number("gain_db", 6.0, -120, 120)
    return _at_corner(prototypes.second_order(given.type, quality(given, FLAT_Q), gain_db), given)


def finite_notch(given: Parameters) -> Filter:
    alpha = given.number("alpha", 1.0, 1e-3, 1e3)
    # The gain at the centre is 1 / (q (alpha + 1/alpha)), so either of q and the depth sets the other.
    if "q" in given:
        given.refuse("depth_db", "q and alpha already set the depth")
        q = quality(given, FLAT_Q)
        given.resolved["depth_db"] = 20 * math.log10(q * (alpha + 1 / alpha))
    else:
        q = 10 ** (given.number("depth_db", 20.0, 0, 200) / 20) / (alpha + 1 / alpha)
        given.resolved["q"] = q
    return _at_corner(prototypes.finite_notch(q, alpha), given)


def composition(given: Parameters) -> Filter:
    order = given.count("order", 2, 2)
    if order == 1:
        given.refuse("q", "first-order parts have no Q")
    q = quality(given, FLAT_Q) if order == 2 else FLAT_Q
    parallel = given.type == "parallel-bandstop"
    return _at_band(lambda edge: prototypes.composed(parallel, order, q, edge), given, lambda: 2.0)


def classical(given: Parameters) -> Filter:
    family, shape = given.type.split("-")
    is_band = shape.startswith("band")
    prototype = _family_lowpass(family, given.count("order", 2 if is_band else 4, MAX_ORDER), given)
    if shape in ("highpass", "bandstop"):
        prototype = prototypes.to_highpass(prototype)
    if not is_band:
        return _at_corner(prototype, given)
    if given.edges():
        given.refuse("q", "f1 and f2 already set the width")
    return _at_band(
        lambda edge: prototypes.to_band(prototype, edge - 1 / edge), given, lambda: upper_edge(given)
    )


def a_weighting(given: Parameters) -> Filter:
    if given.fs is None or not 2000 < given.fs <= 1e8:
        raise InputError(
            "a-weighting is defined in Hz, so it needs a sample rate above 2000 Hz and up to 1e8 Hz, as in "
            "a-weighting:fs=48000."
        )
    reference = 1000 / given.fs
    analog = prototypes.move_corner(prototypes.a_weighting(), math.tau * reference)
    return realize(Prototype(analog, None, reference, reference), given)


def own_polynomials(given: Parameters) -> Filter:
    return own_prototype(checked_prototype(given.numbers("num"), given.numbers("den")), given)


def checked_prototype(num: prototypes.Polynomial, den: prototypes.Polynomial) -> Analog:
    for name, polynomial in (("num", num), ("den", den)):
        if not any(polynomial):
            raise InputError(f"{name} is all zeros. Give its coefficients, highest power of s first.")
        _check_order(len(polynomial) - 1)
    return prototypes.from_polynomials(num, den)


def own_prototype(analog: Analog, given: Parameters) -> Filter:
    """The user's H(s), with s in radians per second."""
    _check_order(len(analog.poles))
    f0 = given.frequency("f0") if "f0" in given else None
    return realize(Prototype(prototypes.move_corner(analog, 1 / (given.fs or 1.0)), f0, f0 or 0.0), given)


def quality(given: Parameters, default: float) -> float:
    return given.number("q", default, 1e-3, 1e6)


def upper_edge(given: Parameters) -> float:
    """The upper edge of a band centred on 1 whose width is 1/q. The lower edge is its reciprocal."""
    half_width = 0.5 / quality(given, OCTAVE_Q)
    return half_width + math.hypot(1, half_width)


def _check_order(order: int) -> None:
    if order > MAX_ANALOG_ORDER:
        raise InputError(f"H(s) has order {order}; the limit is {MAX_ANALOG_ORDER}. Verify it in parts.")


def _family_lowpass(family: str, order: int, given: Parameters) -> Analog:
    if family == "butter":
        return prototypes.butterworth(order)
    if family == "bessel":
        return prototypes.bessel(order)
    if family == "cheby1":
        return prototypes.chebyshev1(order, given.number("ripple_db", 1.0, 1e-6, 40))
    stop_db = given.number("stop_db", 60.0, 1, 300)
    if family == "cheby2":
        return prototypes.chebyshev2(order, stop_db)
    ripple_db = given.number("ripple_db", 1.0, 1e-6, 40)
    if stop_db <= ripple_db:
        raise InputError(f"stop_db must be more than ripple_db; got {stop_db:g} and {ripple_db:g}.")
    return prototypes.elliptic(order, ripple_db, stop_db)


def _at_corner(unit: Analog, given: Parameters) -> Filter:
    f0 = given.frequency("f0")
    return realize(_placed(unit, f0, given), given)


def _placed(unit: Analog, f0: float, given: Parameters) -> Prototype:
    passband = 0.5 if "highpass" in given.type else f0
    return Prototype(prototypes.move_corner(unit, math.tau * f0), f0, f0, passband)


def _at_band(unit: Callable[[float], Analog], given: Parameters, default_edge: Callable[[], float]) -> Filter:
    """`unit(edge)` is the prototype centred on 1, with its edges at 1 / edge and edge."""
    edges = given.edges()
    if edges is None:
        return _at_corner(unit(default_edge()), given)
    low, high = edges
    nominal = _placed(unit(math.sqrt(high / low)), math.sqrt(low * high), given)
    if given.choice("method", "tustin", METHODS) != "tustin" or "prewarp" in given:
        return realize(nominal, given)
    # Pre-warping one frequency would miss both edges, so each is pre-warped, as SciPy does.
    low, high = math.tan(math.pi * low), math.tan(math.pi * high)
    warped = _placed(unit(math.sqrt(high / low)), math.atan(math.sqrt(low * high)) / math.pi, given)
    return with_origin(realize(warped, given), analog=nominal.analog)
