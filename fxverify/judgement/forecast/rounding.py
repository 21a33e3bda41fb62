"""What rounding the coefficients does to a filter's response, estimated for many cases at once."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fxverify.ground.lazy import lazy
from fxverify.judgement.measures.response import BAND, IdealResponse
from fxverify.model.graph.nodes import Graph
from fxverify.model.linear.spectrum import Array, Complex, Frequencies
from fxverify.model.linear.stacked import stacked_transfers

_POINTS_A_SECTION = 24
_MOST_DELAYS = 12
# Estimates are taken to be out by this many times what float64 makes of the ideal coefficients.
_FLOAT64_DOUBT = 100


class Drift(NamedTuple):
    """Each is a share of the ideal."""

    response: float  # the largest error of the gain in the band, in nepers
    tones: float  # the RMS error on the tones
    sections: float  # the largest change in one section's denominator, or in its response in the band


class Probe:
    """The tones, and a sample of the ideal response's grid that keeps the edges of the band."""

    def __init__(self, ideal: IdealResponse, tones: Sequence[float]) -> None:
        inside = np.abs(ideal.values) >= BAND * ideal.peak * (1 + 1e-9)
        kept = np.zeros(len(inside), dtype=bool)
        kept[:: max(len(inside) // (_POINTS_A_SECTION * (len(ideal.sections) + 2)), 1)] = kept[-1] = True
        edges = np.flatnonzero(inside[1:] != inside[:-1])
        kept[edges + inside[edges + 1]] = True
        omega = np.concatenate([tones, ideal.grid.omega[kept & inside], ideal.grid.omega[kept & ~inside]])
        self.inverse_z = np.exp(-1j * omega)
        self.tones, self.band = slice(len(tones)), slice(len(tones), len(tones) + sum(kept & inside))
        self.wanted = Frequencies(omega).response(ideal.transfers)


class Cascade:
    """One structure and arrangement of a filter, against which sets of rounded coefficients are held."""

    def __init__(self, graphs: Sequence[Graph], ideal: Sequence[Sequence[float]], probe: Probe) -> None:
        self._probe, self._terms = probe, 1 + max(len(graph.delays) for graph in graphs)
        self._numbers: dict[Graph, list[int]] = {}
        for number, graph in enumerate(graphs):
            self._numbers.setdefault(graph, []).append(number)
        self.doubt = math.inf  # how far any estimate may be out
        if self._terms <= 1 + _MOST_DELAYS:
            self._ideal, powers = self._transfers([ideal]), probe.inverse_z ** np.arange(self._terms)[:, None]
            with np.errstate(all="ignore"):
                values = self._ideal @ powers
                # The share that a change in a term adds to its polynomial: [2, section, term, frequency].
                self._shares = powers / values
                self._sections: Complex = (values[0] / values[1])[:, 0, : probe.band.stop]
                error = np.abs(self._sections.prod(axis=0) / probe.wanted[: probe.band.stop] - 1).max()
            self.doubt = _FLOAT64_DOUBT * (float(error) + 1e-14)

    @lazy
    def idle_errors(self) -> tuple[Array, Array]:
        """The squared error if one section were a plain gain, by section: on average, and at worst."""
        gains = self._sections[:, self._probe.tones]
        errors = np.abs(1 - gains.mean(axis=1, keepdims=True) / gains) ** 2
        return errors.mean(axis=1), errors.max(axis=1)

    def drifts(
        self, stored: Sequence[Sequence[Sequence[float]]], fatal: Callable[[Drift], bool]
    ) -> list[Drift]:
        """`stored` is [case, section, coefficient]. What cannot be told is NaN.

        The tones are few, so they come first. A drift that is `fatal` on them alone is left at that.
        """
        probe, changes = self._probe, self._transfers(stored) - self._ideal
        with np.errstate(all="ignore"):
            above, below = 1 + changes @ self._shares[..., probe.tones]
            ratios, wanted = (above / below).prod(axis=0), probe.wanted[probe.tones]
            on_tones = np.linalg.norm((ratios - 1) * wanted, axis=1) / np.linalg.norm(wanted)
            found = [Drift(*pair, math.nan) for pair in zip(_nepers(ratios), on_tones.tolist(), strict=True)]
            for case in [case for case, drift in enumerate(found) if not fatal(drift)]:
                above, below = (changes[:, :, case, None] @ self._shares.view(np.float64)).view(np.complex128)
                moved = (above - below)[..., probe.band] / (1 + below[..., probe.band])
                sections = np.maximum(np.abs(below).max(), np.abs(moved).max())
                found[case] = Drift(_nepers((1 + moved).prod(axis=0))[0], found[case].tones, float(sections))
        return found

    def _transfers(self, stored: Sequence[Sequence[Sequence[float]]]) -> Array:
        """[numerator or denominator, section, case, term]."""
        found = np.zeros((2, len(stored[0]), len(stored), self._terms))
        with np.errstate(all="ignore"):
            for graph, numbers in self._numbers.items():
                own = stacked_transfers(graph, np.array([case[n] for n in numbers for case in stored]))
                found[:, numbers, :, : own.shape[2]] = own.reshape(2, len(numbers), len(stored), -1)
        return found


def _nepers(ratios: Complex) -> list[float]:
    """The furthest of each row from a gain of 1."""
    sizes = np.abs(ratios)
    return list(
        np.fmax(np.log(np.fmax.reduce(sizes, axis=1)), -np.log(np.fmin.reduce(sizes, axis=1))).tolist()
    )
