"""What rounding the coefficients does to a filter's response, estimated for many cases at once."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fxverify.ground.lazy import lazy
from fxverify.judgement.measures.response import BAND, IdealResponse
from fxverify.model.graph.nodes import Graph
from fxverify.model.linear.spectrum import Array, Complex, Frequencies
from fxverify.model.linear.stacked import stacked_responses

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
        self._probe = probe
        self._numbers: dict[Graph, list[int]] = {}
        for number, graph in enumerate(graphs):
            self._numbers.setdefault(graph, []).append(number)
        self.doubt = math.inf  # how far any estimate may be out
        if max(len(graph.delays) for graph in graphs) <= _MOST_DELAYS:
            self._sections, self._below = self._responses([ideal])
            with np.errstate(all="ignore"):
                error = np.abs(self._sections.prod(axis=0) / probe.wanted - 1)[0, : probe.band.stop].max()
            self.doubt = _FLOAT64_DOUBT * (float(error) + 1e-14)

    @lazy
    def idle_errors(self) -> tuple[Array, Array]:
        """The squared error if one section were a plain gain, by section: on average, and at worst."""
        gains = self._sections[:, 0, self._probe.tones]
        errors = np.abs(1 - gains.mean(axis=1, keepdims=True) / gains) ** 2
        return errors.mean(axis=1), errors.max(axis=1)

    def drifts(self, stored: Sequence[Sequence[Sequence[float]]]) -> list[Drift]:
        """`stored` is [case, section, coefficient]. What cannot be told is NaN."""
        probe, (sections, below) = self._probe, self._responses(stored)
        with np.errstate(all="ignore"):
            got, wanted = sections.prod(axis=0), probe.wanted
            response = np.fmax.reduce(np.abs(np.log(np.abs(got[:, probe.band] / wanted[probe.band]))), axis=1)
            on_tones = np.linalg.norm((got - wanted)[:, probe.tones], axis=1)
            moved = np.maximum(
                np.abs(below * (1 / self._below) - 1).max(axis=(0, 2)),
                np.abs(sections[..., probe.band] * (1 / self._sections[..., probe.band]) - 1).max(
                    axis=(0, 2)
                ),
            )
        on_tones /= np.linalg.norm(wanted[probe.tones])
        return list(map(Drift, response.tolist(), on_tones.tolist(), moved.tolist()))

    def _responses(self, stored: Sequence[Sequence[Sequence[float]]]) -> tuple[Complex, Complex]:
        """Of each section and of its denominator: [section, case, frequency]."""
        shape = len(stored[0]), len(stored), len(self._probe.inverse_z)
        sections, below = np.empty(shape, np.complex128), np.empty(shape, np.complex128)
        with np.errstate(all="ignore"):
            for graph, numbers in self._numbers.items():
                values: Array = np.array([case[number] for number in numbers for case in stored])
                above, under = stacked_responses(graph, values, self._probe.inverse_z)
                sections[numbers] = (above / under).reshape(-1, *shape[1:])
                below[numbers] = under.reshape(-1, *shape[1:])
        return sections, below
