"""The ideal, stored and analog frequency responses, on one grid that misses no narrow feature."""

import cmath
import math

import numpy as np

from fxverify.judgement.assessment import Assessment
from fxverify.judgement.curves import Array, Responses
from fxverify.model.filter import origin
from fxverify.model.linear.model import linear_model
from fxverify.model.linear.poles import roots
from fxverify.model.linear.spectrum import Complex, Frequencies, graded, has_located_roots
from fxverify.options.mask import Bound, bounds
from fxverify.sources.designs.analog import analog_response

_BAND_DB = 20


def responses(one: Assessment) -> Responses:
    filter, model = one.case.filter, one.realization and linear_model(one.realization)
    transfers = model.transfers if model else ()
    logarithmic = not all(section.is_fir for section in filter.sections)
    omega = graded((p for t in (*one.ideal.transfers, *transfers) for p in t), 0.04 if logarithmic else 0.25)
    if logarithmic:
        lowest = _lowest_corner(one) / 30
        omega = np.union1d(omega[omega > lowest], np.geomspace(lowest, math.pi, 600))
    else:
        omega = np.union1d(omega, np.linspace(0, math.pi, 600))
    limits = bounds(one.mask, filter.fs)
    marks = [*(float(edge) for bound in limits for edge in bound[:2]), one.measured.mask_f_norm or 0]
    omega = np.union1d(omega, [math.tau * f for f in marks if math.tau * f > omega[0]])
    at, prototype = Frequencies(omega), origin(filter).analog
    quantization = discretization = None
    with np.errstate(all="ignore"):
        ideal = _decibels(at.response(one.ideal.transfers))
        analog = _decibels(analog_response(prototype, omega)) if prototype else None
        stored = _decibels(at.response(transfers)) if model and not model.silent else None
        band = _BAND_DB if one.ideal.stable else math.inf  # an integrator has no peak
        if stored is not None and one.measured.response_error_db is not None:
            quantization = _error(stored, ideal, band)
        if analog is not None and one.measured.discretization_error_db is not None:
            discretization = _error(ideal, analog, band)
    f_norm = omega / (2 * math.pi)
    margin = _margin(stored, omega, limits) if limits and stored is not None else None
    return Responses(
        f_norm, logarithmic, ideal, one.ideal.stable, stored, analog, quantization, discretization, margin
    )


def _error(got: Array, wanted: Array, band: float) -> Array:
    peak = wanted[np.isfinite(wanted)].max(initial=-math.inf)
    return np.where(wanted >= peak - band, got - wanted, np.nan)


def _margin(db: Array, omega: Array, limits: tuple[Bound, ...]) -> Array:
    least = np.full(len(omega), np.nan)
    for bound in limits:
        inside = (omega >= math.tau * bound.low) & (omega <= math.tau * bound.high)
        room = (float(bound.db) - db) * (1 if bound.is_upper else -1)
        least[inside] = np.fmin(least, room)[inside]
    return least


def _lowest_corner(one: Assessment) -> float:
    polynomials = (p for transfer in one.ideal.transfers for p in transfer if has_located_roots(p))
    corners = (abs(cmath.log(root)) for polynomial in polynomials for root in roots(polynomial) if root)
    # Rounding splits a double zero at z = 1 by about 1e-8, which is no corner.
    return min([corner for corner in corners if corner > 1e-7] + [0.3])


def _decibels(response: Complex) -> Array:
    db: Array = 20 * np.log10(np.abs(response))
    return db
