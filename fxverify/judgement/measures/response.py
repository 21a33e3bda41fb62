"""The quantized frequency response against the ideal one, and the ideal against its analog prototype."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress, pairwise

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.lazy import lazy
from fxverify.model.filter import Analog, Section
from fxverify.model.linear.poles import is_stable, roots
from fxverify.model.linear.spectrum import (
    Array,
    Complex,
    Frequencies,
    exact_transfers,
    graded,
    has_located_roots,
    largest,
)
from fxverify.model.linear.transfer import Transfer
from fxverify.sources.designs.analog import analog_response

_STEP = 0.1
_ON_CIRCLE = 1e-15
BAND = 0.1  # 20 dB below the peak
_DIP = 0.5  # a dip in the ideal response counts as stopband from 6 dB down
_AT_DC = 1e-9  # a pole this near z = 1 is an integrator's, whatever float64 has made of its coefficients
_BELOW_CORNER = 1e-3  # an integrator's response is followed down to this share of its lowest corner


@dataclass(frozen=True, eq=False)
class IdealResponse:
    """Get one from `ideal_response`, so that the caches which it keys are shared."""

    sections: tuple[Section, ...]

    @lazy
    def transfers(self) -> tuple[Transfer, ...]:
        return exact_transfers(self.sections)

    @lazy
    def stable(self) -> bool:
        return all(is_stable(transfer.denominator) for transfer in self.transfers)

    @lazy
    def pole_radius(self) -> float:
        return max((abs(pole) for t in self.transfers for pole in roots(t.denominator)), default=0.0)

    @lazy
    def poles(self) -> list[complex]:
        """All but an integrator's."""
        return [pole for t in self.transfers for pole in roots(t.denominator) if abs(pole - 1) > _AT_DC]

    @lazy
    def integrates(self) -> bool:
        """It has a pole at DC, and no other on the unit circle or outside it."""
        order = sum(len(roots(t.denominator)) for t in self.transfers)
        return len(self.poles) < order and all(abs(pole) < 1 - _AT_DC for pole in self.poles)

    @lazy
    def corner(self) -> float:
        """The lowest natural frequency of a pole or, for an integrator, of a zero: a PI controller's."""
        short = (t.numerator for t in self.transfers if self.integrates and has_located_roots(t.numerator))
        places = [*self.poles, *(zero for numerator in short for zero in roots(numerator))]
        return min([math.pi, *(abs(cmath.log(z)) for z in places if z and abs(z - 1) > _AT_DC)])

    def comparable(self, stored_is_stable: bool, stored_radius: float) -> bool:
        """Whether a realization has a steady response to hold against this one."""
        if self.integrates:  # rounding may have put its pole just outside, where it runs away slowly
            return stored_radius < 1 + 1e-6
        return self.stable and stored_is_stable

    def magnitude(self, at: Frequencies) -> Array:
        return np.abs(at.response(self.transfers))

    @lazy
    def _coarse(self) -> tuple[Array, Array]:
        omega = graded((polynomial for transfer in self.transfers for polynomial in transfer), _STEP)
        if self.integrates:
            omega = omega[omega >= min(_BELOW_CORNER * self.corner, self.onset / 10 or math.pi)]
        return omega, self.magnitude(Frequencies(omega))

    @lazy
    def onset(self) -> float:
        """Below this an integrator's gain only climbs: its corner, or where the gain is down to 1."""
        if not self.integrates:
            return 0.0
        omega = np.geomspace(10 * _AT_DC, math.pi / 8, 512)
        magnitude = self.magnitude(Frequencies(omega))
        if magnitude[0] < 1.01 * magnitude[1]:
            return 0.0  # a zero hides the pole
        return float(min(self.corner, omega[-1], *omega[magnitude <= 1][:1]))

    @lazy
    def peak(self) -> float:
        """An integrator's is taken from its onset up."""
        if self.onset:
            return float(self._coarse[1][self._coarse[0] >= self.onset].max())
        return largest(self.magnitude, *self._coarse)[0]

    @lazy
    def grid(self) -> Frequencies:
        """Dense about every pole and zero, and holding each edge of the band, where errors often peak."""
        omega, magnitude = self._coarse
        inside = magnitude >= BAND * self.peak
        edges = np.flatnonzero(inside[1:] != inside[:-1])
        within, outside = omega[edges + ~inside[edges]], omega[edges + inside[edges]]
        for _ in range(4):
            between = np.linspace(within, outside, 33)
            kept = self.magnitude(Frequencies(between.ravel())).reshape(between.shape) >= BAND * self.peak
            last = np.clip(np.argmin(kept, axis=0) - 1, 0, 31)
            within, outside = (between[last + k, np.arange(len(edges))] for k in (0, 1))
        return Frequencies(np.union1d(omega, within))

    @lazy
    def values(self) -> Complex:
        return self.grid.response(self.transfers)

    @lazy
    def stopband(self) -> Frequencies:
        """Every dip, and each lobe beside a dip that stays as far down: a notch, or all ripples."""
        magnitude = np.abs(self.values)
        padded = np.concatenate([[np.inf], magnitude, [np.inf]])
        low = magnitude < _DIP * self.peak
        dips = np.flatnonzero(low & (magnitude <= padded[:-2]) & (magnitude <= padded[2:]))
        chosen = np.zeros(len(magnitude), dtype=bool)
        chosen[dips] = True
        stops = [0, *dips.tolist(), len(magnitude) - 1]
        for start, stop in pairwise(stops):
            chosen[start : stop + 1] |= low[start : stop + 1].all()
        return Frequencies(self.grid.omega[chosen])


@lru_cache(maxsize=64)
def ideal_response(sections: tuple[Section, ...]) -> IdealResponse:
    return IdealResponse(sections)


@dataclass(frozen=True)
class ResponseError:
    db: float  # signed: positive where the quantized filter is louder
    omega: float
    absolute: float | None
    dc_db: float | None
    depth_db: float | None


@lru_cache(maxsize=512)
def response_error(
    ideal: IdealResponse, quantized: tuple[Transfer, ...], stopband: tuple[float, float] | None
) -> ResponseError:
    """The filters must be comparable, and the ideal one not silent. `stopband` is in radians a sample."""
    # Rounding moves poles and zeros, and the narrow features move with them.
    moved = Frequencies(
        graded((p for t in quantized for p in t if len(p) <= 3 or p is t.denominator), 2.5 * _STEP)
    )
    if ideal.integrates:
        moved = Frequencies(moved.omega[moved.omega > ideal.grid.omega[0]])
    omega = np.concatenate([ideal.grid.omega, moved.omega])
    order = np.argsort(omega, kind="stable")
    omega = omega[order]
    wanted = np.concatenate([ideal.values, moved.response(ideal.transfers)])[order]
    got = np.concatenate([ideal.grid.response(quantized), moved.response(quantized)])[order]

    def both(at: Frequencies) -> tuple[Complex, Complex]:
        return at.response(ideal.transfers), at.response(quantized)

    db, where = _largest_ratio(both, omega, wanted, got, ideal.peak)
    if ideal.onset:  # its gain at DC is infinite
        return ResponseError(db, where, None, None, None)
    if (null := _null_in_band(ideal, quantized)) is not None:
        db, where = -math.inf, null  # what float64 gives there is only its own noise
    absolute = largest(lambda at: _gap(*both(at)), omega, _gap(wanted, got))[0]
    band = ideal.stopband
    if stopband:
        band = Frequencies(np.union1d(omega[(omega > stopband[0]) & (omega < stopband[1])], stopband))
    return ResponseError(
        db,
        where,
        absolute,
        decibels(abs(got[0]) / abs(wanted[0])) if abs(wanted[0]) >= BAND * ideal.peak else None,
        -decibels(np.abs(band.response(quantized)).max() / ideal.peak) if len(band.omega) else None,
    )


@lru_cache(maxsize=64)
def discretization_error(ideal: IdealResponse, analog: Analog) -> tuple[float | None, float | None]:
    """The errors in dB and absolute, as in `response_error`, of the ideal filter against the analog one."""

    def both(at: Frequencies) -> tuple[Complex, Complex]:
        return analog_response(analog, at.omega), at.response(ideal.transfers)

    omega = ideal.grid.omega if ideal.stable else np.geomspace(1e-6, math.pi, 2000)
    wanted, got = both(Frequencies(omega))
    finite = np.isfinite(wanted) & np.isfinite(got)
    if not finite.any() or not wanted[finite].any():
        return None, None
    # An integrator has no peak, so its whole band counts.
    peak = float(np.abs(wanted[finite]).max()) if ideal.stable else 0.0
    db = abs(_largest_ratio(both, omega[finite], wanted[finite], got[finite], peak)[0])
    return db, largest(lambda at: _gap(*both(at)), omega, _gap(wanted, got))[
        0
    ] if ideal.stable and finite.all() else None


@lru_cache(maxsize=512)
def tone_error_db(ideal: IdealResponse, quantized: tuple[Transfer, ...], omegas: tuple[float, ...]) -> float:
    """The steady error that the stored coefficients alone make on equal tones, over the ideal output."""
    at, wanted, level_db = _ideal_tones(ideal, omegas)
    return decibels(float(np.linalg.norm(at.response(quantized) - wanted))) - level_db


@lru_cache(maxsize=64)
def _ideal_tones(ideal: IdealResponse, omegas: tuple[float, ...]) -> tuple[Frequencies, Complex, float]:
    at = Frequencies(np.array(omegas))
    wanted = at.response(ideal.transfers)
    return at, wanted, decibels(float(np.linalg.norm(wanted)))


def _null_in_band(ideal: IdealResponse, quantized: tuple[Transfer, ...]) -> float | None:
    """Where rounding has put a zero on the unit circle, at a frequency that the ideal filter passes."""
    zeros = (zero for t in quantized if has_located_roots(t.numerator) for zero in roots(t.numerator))
    nulls = {abs(cmath.phase(zero)) for zero in zeros if abs(abs(zero) - 1) < _ON_CIRCLE}
    return _lowest_in_band(ideal, tuple(sorted(nulls))) if nulls else None


@lru_cache(maxsize=64)
def _lowest_in_band(ideal: IdealResponse, omegas: tuple[float, ...]) -> float | None:
    inside = ideal.magnitude(Frequencies(np.array(omegas))) >= BAND * ideal.peak
    return next(compress(omegas, inside), None)


def _gap(wanted: Complex, got: Complex) -> Array:
    gap: Array = np.abs(np.abs(got) - np.abs(wanted))
    return gap


def _largest_ratio(
    both: Callable[[Frequencies], tuple[Complex, Complex]],
    omega: Array,
    wanted: Complex,
    got: Complex,
    peak: float,
) -> tuple[float, float]:
    def in_band(wanted: Complex, got: Complex) -> NDArray[np.float64]:
        size = np.abs(wanted)
        ratio: Array = 20 * np.log10(np.abs(got) / size)
        ratio[~(size >= BAND * peak) | np.isnan(ratio)] = 0.0
        return ratio

    with np.errstate(all="ignore"):
        return largest(lambda at: in_band(*both(at)), omega, in_band(wanted, got))


def decibels(amplitude: float) -> float:
    return 20 * math.log10(amplitude) if amplitude else -math.inf
