"""Gains of a long network with no loop, such as a transposed FIR, without a matrix of every pair."""

import graphlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.lazy import lazy
from fxverify.model.linear.network import Network, Row

Array = NDArray[np.float64]


@dataclass(frozen=True)
class FeedforwardGains:
    network: Network
    order: tuple[int, ...]

    def ranges(self, low: Array, high: Array) -> tuple[Array, Array]:
        """The input goes by its impulse responses; what other rows add goes path by path."""
        below, above = self._spread([0.0, *(-low[1:]).tolist()], [0.0, *high[1:].tolist()])
        positive, negative, _ = self._totals
        widen = 1 + self._round_off
        return (
            -(below - low[0] * positive + high[0] * negative + 1e-100) * widen,
            (above + high[0] * positive - low[0] * negative + 1e-100) * widen,
        )

    def from_input(self) -> tuple[Array, Array]:
        positive, negative, energy = self._totals
        return (positive + negative) * (1 + self._round_off), np.sqrt(energy)

    def slack(self, row: int) -> float:
        return float(2 * self._allowance[row])

    def to_row(self, row: int) -> tuple[Array, Array]:
        readers: list[list[tuple[int, float]]] = [[] for _ in self.network]
        for index, (_, terms) in enumerate(self.network):
            for operand, weight in terms:
                readers[operand].append((index, weight))
        transposed = tuple(
            Row(r.delayed, tuple(terms)) for r, terms in zip(self.network, readers, strict=True)
        )
        gains = np.zeros((2, len(self.network)))
        for index, taps in responses(transposed, self.order[::-1], row):
            gains[:, index] = taps.sum(), taps @ taps
        return gains[0], gains[1]

    @lazy
    def _round_off(self) -> float:
        """No value has been through more roundings than there are terms and rows."""
        return 2.0**-51 * sum(len(row.terms) + 1 for row in self.network)

    @lazy
    def _totals(self) -> Array:
        totals = np.zeros((3, len(self.network)))
        for index, taps in responses(self.network, self.order, 0):
            totals[:, index] = np.maximum(taps, 0).sum(), np.maximum(-taps, 0).sum(), taps @ taps
        totals[:2] += self._allowance
        return totals

    @lazy
    def _allowance(self) -> Array:
        """For round-off along every path from the input, and for underflow."""
        unit = [1.0] + [0.0] * (len(self.network) - 1)
        return self._round_off * self._spread(unit, unit.copy())[0] + 1e-100

    def _spread(self, below: list[float], above: list[float]) -> tuple[Array, Array]:
        for index in self.order:
            for operand, weight in self.network[index].terms:
                down, up = (
                    (below[operand], above[operand]) if weight > 0 else (above[operand], below[operand])
                )
                below[index] += abs(weight) * down
                above[index] += abs(weight) * up
        return np.array(below), np.array(above)


def feedforward_gains(network: Network) -> FeedforwardGains | None:
    """None if the network has a loop."""
    reads = {index: [operand for operand, _ in row.terms] for index, row in enumerate(network)}
    try:
        return FeedforwardGains(network, tuple(graphlib.TopologicalSorter(reads).static_order()))
    except graphlib.CycleError:
        return None


def responses(network: Network, order: tuple[int, ...], source: int) -> Iterator[tuple[int, Array]]:
    """Each row's response to an impulse at `source`, without its leading zeros."""
    readers = Counter(operand for row in network for operand, _ in row.terms)
    known: dict[int, tuple[int, Array]] = {}
    for index in order:
        delayed, terms = network[index]
        parts = [(*known[operand], weight) for operand, weight in terms if operand in known]
        if index == source:
            parts.append((0, np.ones(1), 1.0))
        if parts:
            first = min(start for start, _, _ in parts)
            taps = np.zeros(max(start + len(part) for start, part, _ in parts) - first)
            for start, part, weight in parts:
                taps[start - first : start - first + len(part)] += weight * part
            known[index] = (first + delayed, taps)
            yield index, taps
        for operand, _ in terms:
            readers[operand] -= 1
            if not readers[operand]:
                known.pop(operand, None)
