"""Filters from SciPy's and python-control's descriptions, recognized by shape so that neither is imported."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fxverify.ground.errors import InputError
from fxverify.model.filter import Analog, Filter, Section, sections_from_sos, with_origin
from fxverify.model.linear.roots import conjugate_pairs, exact_polynomial
from fxverify.sources.designs import from_analog
from fxverify.sources.designs.cascade import spread_gain
from fxverify.sources.designs.catalog import design, within_float64
from fxverify.sources.designs.factor import Polynomial, check_order, factor
from fxverify.sources.designs.pairing import Digital, pair_sections
from fxverify.sources.designs.parameters import Parameters, as_number, as_numbers, as_sample_rate
from fxverify.sources.designs.unfactored import factored_from

MAX_STATES = 24


def sections_from_ba(b: ArrayLike, a: ArrayLike) -> tuple[tuple[Section, ...], tuple[str, ...]]:
    """Sections for b / a (in powers of 1/z, as `lfilter` has them), and warnings in plain words.

    An FIR or a single biquad keeps its coefficients. Anything longer is factored and has its gain spread.
    """
    with within_float64():
        return factor(as_numbers("b", b), as_numbers("a", a))


def to_filter(
    system: object, *, fs: float | None = None, method: str | None = None, prewarp: float | None = None
) -> Filter:
    """A `Filter` from an `sos` array, `(b, a)`, `(z, p, k)`, or a SciPy or python-control system.

    A continuous system needs `fs`, and is discretized by `method` (Tustin by default, pre-warped at
    `prewarp` Hz if that is given). `(b, a)` and `(z, p, k)` are digital, unless `method` is given: then
    they are H(s). The rows of an `sos` array stay exactly as they are.
    """
    options = Parameters("analog", {"fs": fs, "method": method, "prewarp": prewarp})
    if isinstance(system, str | os.PathLike):
        raise InputError(
            f"to_filter takes coefficients. For a file or a design such as {system!r:.60}, use load."
        )
    with within_float64():
        if isinstance(system, Filter):
            return _with_rate(system, options)
        if hasattr(system, "dt"):
            return _from_object(system, options)
        if isinstance(system, tuple | list) and not _is_sos(system):
            if len(system) == 2:
                b, a = as_numbers("b", system[0]), as_numbers("a", system[1])
                return (
                    _from_polynomials_in_s(b, a, options) if method is not None else _from_ba(b, a, options)
                )
            if len(system) == 3 and isinstance(system[0], Sequence | np.ndarray):
                result = _from_roots(system[0], system[1], system[2], method is not None, options)
                return result if method is not None else _with_doubt_of_dt(result, *system)
        return _with_rate(Filter(sections_from_sos(_sos_rows(system))), options)


def _with_doubt_of_dt(result: Filter, zeros: Any, poles: Any, gain: Any) -> Filter:
    """SciPy's `(num, den, dt)` looks the same. A denominator starts with 1, and a stable pole is smaller."""
    if (
        np.iscomplexobj(zeros)
        or np.iscomplexobj(poles)
        or np.abs(poles).max(initial=0) < 1
        or float(gain) <= 0
    ):
        return result
    doubt = (
        "Warning: The three values were read as zeros, poles and gain, and one pole is not inside the unit "
        "circle. If they are SciPy's (num, den, dt), pass scipy.signal.dlti(num, den, dt=dt) instead."
    )
    return replace(result, notes=(*result.notes, doubt))


def _is_sos(rows: Sequence[Any]) -> bool:
    """Two rows of six could also be b and a of order 5, so there the values of a0 decide."""
    if not all(isinstance(row, Sequence | np.ndarray) and np.iterable(row) and len(row) == 6 for row in rows):
        return False
    if len(rows) != 2 or all(as_numbers("a row", row)[3] == 1 for row in rows):
        return True
    if isinstance(rows, tuple):
        return False
    raise InputError(
        "A list of two rows of six numbers could be two sections, or b and a. Pass a NumPy array for "
        "sections, or the tuple (b, a)."
    )


def _sos_rows(system: object) -> NDArray[np.float64]:
    try:
        rows = np.asarray(system)
    except ValueError:
        rows = np.asarray(None)
    one_row = rows.shape == (6,) and rows[3] == 1
    if rows.dtype.kind not in "iuf" or not (rows.ndim == 2 or one_row):
        raise InputError(
            f"Cannot make a filter from {system!r:.60}. Give real sos rows, (b, a), (z, p, k), or a SciPy or "
            "python-control system. For FIR taps give (taps, 1)."
        )
    return rows.astype(np.float64)


def _with_rate(filter: Filter, options: Parameters) -> Filter:
    """A filter that is digital already, at the sample rate asked for."""
    for name in ("method", "prewarp"):
        options.refuse(name, "the filter is digital already")
    if options.fs is None or options.fs == filter.fs:
        return filter
    if filter.fs is not None:
        raise InputError(f"The filter's sample rate is {filter.fs:g}, but fs = {options.fs:g}. Leave fs out.")
    # Frequencies in the design string were fractions of the sample rate, and would now read as Hz.
    return with_origin(replace(filter, fs=options.fs), source=None, reading=())


def _from_ba(b: Polynomial, a: Polynomial, options: Parameters) -> Filter:
    sections, warnings = factor(b, a)
    return _with_rate(factored_from(Filter(sections, notes=warnings), b, a), options)


def _from_polynomials_in_s(num: Sequence[float], den: Sequence[float], options: Parameters) -> Filter:
    _need_rate(options)
    return design("analog", num=num, den=den, **options.given)


def _from_prototype(analog: Analog, options: Parameters) -> Filter:
    _need_rate(options)
    result = from_analog.own_prototype(analog, options)
    return with_origin(result, parameters=tuple(sorted(options.resolved.items())))


def _need_rate(options: Parameters) -> None:
    if options.fs is None:
        raise InputError("A continuous system needs a sample rate. Give fs, in Hz.")


def _from_roots(z: object, p: object, k: object, continuous: bool, options: Parameters) -> Filter:
    zeros, poles, gain = _roots("zeros", z), _roots("poles", p), as_number("The gain k", k)
    if continuous:
        return _from_prototype(Analog(zeros, poles, gain), options)
    if not any(poles):
        delay = [0.0] * (len(poles) - len(zeros))
        return _from_ba([*delay, *exact_polynomial(zeros, gain)], [1.0], options)
    # SciPy's tf2zpk leaves out the poles at the origin of a filter whose b is longer than its a.
    poles += (0j,) * (len(zeros) - len(poles))
    return _with_rate(Filter(spread_gain(pair_sections(Digital(zeros, poles, gain)))), options)


def _roots(name: str, values: object) -> tuple[complex, ...]:
    try:
        roots = np.atleast_1d(np.asarray(values, dtype=np.complex128))
    except (TypeError, ValueError):
        roots = np.array([math.nan], dtype=np.complex128)
    if roots.ndim != 1 or not np.isfinite(roots).all():
        raise InputError(f"The {name} must be a flat list of finite numbers; got {values!r:.60}.")
    check_order(len(roots))
    return conjugate_pairs(roots)


def _from_object(system: Any, options: Parameters) -> Filter:
    """`dt` is None or 0 for a continuous system, and True for a discrete one with no stated rate."""
    continuous = not system.dt
    if not continuous and system.dt is not True:
        options = _at_own_rate(system.dt, options)
    if any(getattr(system, name, 1) != 1 for name in ("inputs", "outputs", "ninputs", "noutputs")):
        raise InputError("The system has several inputs or outputs. Verify one channel at a time.")
    num: Polynomial
    den: Polynomial
    if hasattr(system, "gain") and hasattr(system, "zeros"):
        if not continuous:
            _need_causal(len(system.zeros), len(system.poles))
        return _from_roots(system.zeros, system.poles, system.gain, continuous, options)
    if hasattr(system, "num") and hasattr(system, "den"):
        num, den = as_numbers("num", np.ravel(system.num)), as_numbers("den", np.ravel(system.den))
        if continuous:
            return _from_polynomials_in_s(num, den, options)
    elif all(hasattr(system, name) for name in "ABCD"):
        num, den = _state_space_polynomials(system)
        if continuous:
            return _from_prototype(from_analog.checked_prototype(num, den), options)
    else:
        raise InputError(f"Cannot make a filter from a {type(system).__name__}. Give a transfer function.")
    # These are in powers of z, so a shorter numerator means a delay.
    _need_causal(len(num), len(den))
    return _from_ba([*[0] * (len(den) - len(num)), *num], den, options)


def _at_own_rate(dt: object, options: Parameters) -> Parameters:
    period = as_number("dt", dt)
    rate = 1 / period
    if 1 / (round(rate) or 1) == period:
        rate = round(rate)
    if options.fs is not None and not math.isclose(options.fs, rate, rel_tol=1e-9):
        raise InputError(
            f"The system's dt means a sample rate of {rate:g}, but fs = {options.fs:g}. Leave fs out."
        )
    return Parameters(options.type, {"fs": as_sample_rate(rate), **options.given})


def _need_causal(numerator_length: int, denominator_length: int) -> None:
    if numerator_length > denominator_length:
        raise InputError(
            "H(z) has more zeros than poles, so its output would depend on future input. Multiply its "
            f"denominator by z^{numerator_length - denominator_length}."
        )


def _state_space_polynomials(system: Any) -> tuple[list[Fraction], list[Fraction]]:
    """Faddeev and LeVerrier's recursion, in exact arithmetic: `ss2tf` loses poles that lie close together."""
    states = len(system.A)
    if states > MAX_STATES:
        raise InputError(f"The system has {states} states; the limit is {MAX_STATES}. Give zeros and poles.")
    direct = Fraction(as_numbers("D", np.ravel(system.D))[0])
    num, den = [direct], [Fraction(1)]
    if states == 0:
        return num, den
    a, b, c = (
        np.array([Fraction(value) for value in as_numbers(name, np.ravel(getattr(system, name)))])
        for name in "ABC"
    )
    # Products of integers are far quicker than those of fractions.
    scale = max(value.denominator for value in a)
    whole = np.array([int(value * scale) for value in a], dtype=object).reshape(states, states)
    adjugate = identity = np.identity(states, dtype=object)
    for power in range(1, states + 1):
        product = whole @ adjugate
        coefficient = -product.trace() // power
        den.append(Fraction(coefficient, scale**power))
        num.append(c @ adjugate @ b / scale ** (power - 1) + direct * den[-1])
        adjugate = product + coefficient * identity
    return num, den
