"""Frequency responses that stay accurate near z = 1 and z = -1, and grids that miss no narrow feature."""

import cmath
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.lazy import lazy
from fxverify.model.filter import Section, exact_polynomials
from fxverify.model.linear.poles import roots
from fxverify.model.linear.transfer import HighOrder, Polynomial, Transfer, transfer_of

Array = NDArray[np.float64]
Complex = NDArray[np.complex128]

# Longer polynomials are tapped lines, which have no clustered roots to protect.
SHORT = 12
_NARROWEST = 1e-13
_STEPS = np.arange(65.0)  # across the neighbours of a maximum


class Frequencies:
    """Points on the unit circle, in radians a sample from 0 to pi."""

    def __init__(self, omega: Array) -> None:
        self.omega = omega

    @lazy
    def _offsets(self) -> tuple[NDArray[np.intp], Complex]:
        """Which points are nearer z = -1, and how far 1/z is from the nearer of 1 and -1."""
        upper = self.omega > math.pi / 2
        angle = self.omega - math.pi * upper
        sign, half, offset = upper * 2.0 - 1, np.sin(angle / 2), np.empty(len(angle), np.complex128)
        offset.real, offset.imag = 2 * half * half * sign, np.sin(angle) * sign
        return upper.astype(np.intp), offset

    def polynomial(self, polynomial: Polynomial) -> Complex:
        value: Complex = self.polynomials((polynomial,))[0]
        return value

    def polynomials(self, polynomials: tuple[Polynomial, ...]) -> Complex:
        """One row for each."""
        if (recentred := _recentred(*polynomials)) is None:
            return np.array([self._alone(each) for each in polynomials])
        upper, offset = self._offsets
        terms = recentred.take(upper, 2)
        value: Complex = terms[0]
        for power in range(1, len(terms)):
            value *= offset
            value += terms[power]
        return value

    def _alone(self, polynomial: Polynomial) -> Complex:
        if isinstance(polynomial, HighOrder):
            return _from_roots(polynomial, self.omega)
        return (
            _tapped_line(polynomial, self.omega) if len(polynomial) > SHORT else self.polynomial(polynomial)
        )

    @np.errstate(all="ignore")
    def response(self, cascade: Iterable[Transfer]) -> Complex:
        sections, value = tuple(cascade), np.empty(len(self.omega), np.complex128)
        value.fill(1)
        # In pairs: NumPy's calls cost more than their work, and a long cascade would not fit the cache.
        for first in range(0, len(sections), 2):
            values = self.polynomials(sum(sections[first : first + 2], ()))
            for row in range(0, len(values), 2):
                value *= values[row] / values[row + 1]
        return value


@lru_cache(maxsize=1024, typed=True)
def _recentred(*polynomials: Polynomial) -> Complex | None:
    """Exact Taylor coefficients about 1/z = 1 and -1, where the cancellation happens.

    They are [power, polynomial, centre], highest power first. None unless all the polynomials are short.
    """
    longest = max(1, *map(len, polynomials))
    if longest > SHORT or any(isinstance(each, HighOrder) for each in polynomials):
        return None
    table = [[(0.0, 0.0)] * (longest - len(each)) + _about_the_ends(each) for each in polynomials]
    return np.array(list(zip(*table, strict=True)), np.complex128)


@lru_cache(maxsize=1024)
def _about_the_ends(polynomial: Polynomial) -> list[tuple[float, float]]:
    whole, scale = polynomial.whole
    above, below = list(whole[::-1]), list(whole[::-1])
    for stop in range(len(whole), 1, -1):  # Horner's scheme, again on each quotient
        for k in range(1, stop):
            above[k] += above[k - 1]
            below[k] -= below[k - 1]
    return [(a / scale, b / scale) for a, b in zip(above, below, strict=True)]


def _from_roots(polynomial: HighOrder, omega: Array) -> Complex:
    delay = next((power for power, term in enumerate(polynomial) if term), 0)
    value: Complex = float(polynomial[delay]) * np.exp(-1j * delay * omega)
    inverse_z = np.exp(-1j * omega)
    for root in roots(polynomial):
        value *= 1 - root * inverse_z
    return value


def has_located_roots(polynomial: Polynomial) -> bool:
    """Whether its roots are worth finding. Those of a long tapped line are not."""
    return len(polynomial) <= SHORT or isinstance(polynomial, HighOrder)


def _tapped_line(polynomial: Polynomial, omega: Array) -> Complex:
    """An FFT, and a Taylor series from its nearest bin to each frequency."""
    taps = np.array([float(tap) for tap in polynomial])
    size = 1 << (8 * len(taps)).bit_length()
    bins = np.rint(omega * size / (2 * math.pi)).astype(np.int64)
    away = -1j * (omega - bins * (2 * math.pi / size)) * len(taps)
    ramp = np.arange(len(taps)) / len(taps)
    value, factor = np.zeros(len(omega), dtype=np.complex128), np.ones(len(omega), dtype=np.complex128)
    for power in range(1, 15):
        value += factor * np.fft.rfft(taps, size)[bins]
        taps, factor = taps * ramp, factor * away / power
    return value


def exact_transfers(sections: Iterable[Section]) -> tuple[Transfer, ...]:
    return tuple(transfer_of(*exact_polynomials(section)) for section in sections)


def graded(polynomials: Iterable[Polynomial], step: float) -> Array:
    """Sorted frequencies whose spacing is `step` times the distance to the nearest root."""
    distinct = set(polynomials)
    longest = max(map(len, distinct), default=0)
    pieces = [piece for each in distinct if has_located_roots(each) for piece in _about_roots(each, step)]
    omega = np.concatenate([_even(math.ceil(max(8, longest) / step) + 1), *pieces])
    omega = omega[(omega >= 0) & (omega <= math.pi)]
    omega.sort()
    return np.concatenate((omega[:1], omega[1:][omega[1:] != omega[:-1]]))


@lru_cache(maxsize=64)
def _even(count: int) -> Array:
    return np.linspace(0, math.pi, count)


def _about_roots(polynomial: Polynomial, step: float) -> Iterator[Array]:
    for root in roots(polynomial):
        width = max(abs(1 - abs(root)), _NARROWEST)
        if root.imag >= 0 and width < 0.5:
            offsets = width * np.sinh(np.arange(0, math.asinh(1 / width), step))
            yield abs(cmath.phase(root)) + offsets
            yield abs(cmath.phase(root)) - offsets


def quadrature(polynomials: Iterable[Polynomial]) -> tuple[Frequencies, Array]:
    """Points and weights that average over the circle anything with these denominators."""
    edges = graded(polynomials, 0.7)
    points, weights = _gauss_legendre()
    half = np.diff(edges)[:, None] / 2
    return Frequencies((edges[:-1, None] + half * (1 + points)).ravel()), (half * weights).ravel() / math.pi


@lru_cache(maxsize=1)
def _gauss_legendre() -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(8)


def largest(function: Callable[[Frequencies], Array], omega: Array, values: Array) -> tuple[float, float]:
    """The value of `function` that is largest in size, and where, refined from its `values` at `omega`."""
    best = int(np.abs(values).argmax())
    start, stop = omega.item(max(best - 1, 0)), omega.item(min(best + 1, len(omega) - 1))
    around = _STEPS * ((stop - start) / _STEPS.item(-1)) + start
    around[-1] = stop
    finer = function(Frequencies(around))
    closer = int(np.abs(finer).argmax())
    if abs(finer.item(closer)) > abs(values.item(best)):
        return finer.item(closer), around.item(closer)
    return values.item(best), omega.item(best)


def peak_gain(cascade: Sequence[Transfer]) -> float:
    """The largest magnitude of a stable cascade's response."""
    omega = graded((p for t in cascade for p in t if p is t.denominator or len(p) > SHORT), 0.1)

    def magnitude(at: Frequencies) -> Array:
        return np.abs(at.response(cascade))

    return largest(magnitude, omega, magnitude(Frequencies(omega)))[0]
