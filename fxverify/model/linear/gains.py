"""Rigorous upper bounds on the l1 gain between every two nodes of a stable network.

The computed impulse responses are the exact responses to the impulse plus two disturbances: the
round-off at each node, and whatever cancels the state left when the run stops. If E[i, k] bounds
the l1 norm of those at node k in the run from node i, the true gains G and the computed ones C
obey G <= C + E G, so G <= (I + E + E^2 + ...) C. That bounds the tail and the round-off at once.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.lazy import lazy
from fxverify.model.linear.feedforward import feedforward_gains
from fxverify.model.linear.impulse import ImpulseRun
from fxverify.model.linear.network import Network
from fxverify.model.linear.wiring import Recurrence, recurrence_of

Array = NDArray[np.float64]

# Multiply-adds for each eight nodes of a network. A biquad reaches it with poles about 2e-7 from the circle.
WORK_BUDGET = 1 << 30
_TIGHTNESS = 1e-7
_ROUND_OFF = 2.0**-53
_LARGEST_GAIN = 1e61
# Added to every gain. It covers all that a run can flush or underflow, times the largest weight and gain.
_TINY = 1e-100
_HISTORY_BYTES = 1 << 30
_DENSE_NODES = 1024


class Gains(Protocol):
    """Arrays have one entry for each row of the network. Row 0 is the input."""

    def ranges(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Proved bounds on every row, when anything from `low` <= 0 to `high` >= 0 is added at each.

        They hold from zero state for all time, and on every periodic orbit. Delay rows take no input.
        """

    def from_input(self) -> tuple[Array, Array]:
        """An upper bound on the l1 gain to each row, and the l2 gain."""

    def slack(self, row: int) -> float:
        """How much of the l1 bound from the input to `row` is allowance for the tail and for round-off."""

    def to_row(self, row: int) -> tuple[Array, Array]:
        """The DC gain and the squared l2 gain from each row."""


@dataclass(frozen=True)
class _DenseGains:
    nodes: NDArray[np.int_]  # the node of each row
    positive: Array  # [source, observer]
    negative: Array
    doubt: Array  # how much the tail and round-off may add to the two together
    energy: Array

    def ranges(self, low: Array, high: Array) -> tuple[Array, Array]:
        size = len(self.doubt)
        down, up = np.bincount(self.nodes, -low, size), np.bincount(self.nodes, high, size)
        allowance = np.maximum(down, up).dot(self.doubt)
        widen = 1 + 2 * (size + 4) * _ROUND_OFF
        below = (down.dot(self.positive) + up.dot(self.negative) + allowance) * -widen
        above = (up.dot(self.positive) + down.dot(self.negative) + allowance) * widen
        return below[self.nodes], above[self.nodes]

    def from_input(self) -> tuple[Array, Array]:
        return self._from_input

    @lazy
    def _from_input(self) -> tuple[Array, Array]:
        l1 = (self.positive[0] + self.negative[0] + self.doubt[0]) * (1 + 4 * _ROUND_OFF)
        return l1[self.nodes], np.sqrt(self.energy[0])[self.nodes]

    def slack(self, row: int) -> float:
        return float(self.doubt[0, self.nodes[row]])

    def to_row(self, row: int) -> tuple[Array, Array]:
        node = self.nodes[row]
        return (self.positive[:, node] - self.negative[:, node])[self.nodes], self.energy[self.nodes, node]


@lru_cache(maxsize=256)
def network_gains(network: Network, pole_radius: float, output: int = 0) -> Gains | None:
    """The caller must have proved the network stable. None if it rings for longer than the budget.

    `pole_radius` only sets how long the first try runs. Round-off is kept from loosening the gain
    from the input to row `output`, by running again in double-double if it must be.
    """
    if sum(not row.delayed for row in network) > 64 and (gains := feedforward_gains(network)):
        with np.errstate(all="ignore"):
            return gains if gains.from_input()[0].max() < _LARGEST_GAIN else None
    wiring, weights = recurrence = recurrence_of(network)
    if wiring.size > _DENSE_NODES or 32 * wiring.depth * wiring.size**2 > _HISTORY_BYTES:
        return None
    if np.abs(weights).max(initial=0) > _LARGEST_GAIN:
        return None
    most = WORK_BUDGET // (-(-wiring.size // 8) * (len(weights) + wiring.size))
    time_constant = 1 / max(1 - pole_radius, _ROUND_OFF)
    if 8 * time_constant > most:
        return None
    with np.errstate(all="ignore"):
        rough, limited_by_round_off = _bound(recurrence, output, time_constant, most, precise=False)
        if limited_by_round_off:
            return _bound(recurrence, output, time_constant, most, precise=True)[0] or rough
    return rough


def _bound(
    recurrence: Recurrence, output: int, time_constant: float, most: int, precise: bool
) -> tuple[Gains | None, bool]:
    table, weights = recurrence.wiring, np.abs(recurrence.weights)
    size, run = table.size, ImpulseRun(recurrence, table.sources, precise)
    magnitudes = np.zeros((size, size))
    np.add.at(magnitudes, (table.operands, table.targets), weights)
    operations = table.counts + 2.0  # one of the two to spare covers the spent sections that a run drops
    unit_error = 4 * (operations * _ROUND_OFF) ** 2 if precise else operations * _ROUND_OFF

    more = math.ceil(time_constant * (18 + 2 * math.log(time_constant))) + table.depth
    while True:
        run.advance(max(min(more, most - run.samples), 1))
        samples, block = run.samples, run.block
        # The run from any node is its source's, after the impulse has passed down a line of nodes to it.
        totals = run.totals.take(table.source_of_node, axis=1)
        totals[::2, table.passed[0], table.passed[1]] += 1
        totals *= 1 + 2 * (samples // block + block + 4) * _ROUND_OFF
        positive, negative, energy = totals
        computed = positive + negative
        if not computed.max() < _LARGEST_GAIN:
            return None, False
        round_off = (computed @ magnitudes + np.eye(size)) * unit_error
        recent = np.abs(run.recent).take(table.source_of_node, axis=2)
        # A term of lag k still has the last k values to read.
        unread = np.cumsum(recent[::-1], axis=0)[table.lags - 1, table.operands]
        leftover = np.zeros((size, size))
        np.add.at(leftover, table.targets, unread * (weights * (table.lags > 0))[:, None])

        from_round_off = round_off @ computed
        settled = (leftover.T @ computed <= _TIGHTNESS * computed + from_round_off).all()
        if settled or samples >= most:
            doubt = _series((round_off + leftover.T) * 1.001, computed)
            path = 0, table.node_of_row[output]
            loose = bool(from_round_off[path] > 4 * _TIGHTNESS * computed[path] or round_off.trace() > 1e-4)
            if doubt is None:
                return None, samples < most
            return _DenseGains(table.node_of_row, positive, negative, doubt, energy), loose
        more = samples // 3


def _series(disturbance: Array, computed: Array) -> Array | None:
    """(E + E^2 + ...) C, or None unless it plainly converges. No term is negative, so nothing cancels."""
    doubt, power = disturbance @ computed, disturbance
    for _ in range(16):
        if not power.any():
            return doubt * 1.001 + _TINY if doubt.max() < _LARGEST_GAIN else None
        doubt, power = doubt + power.dot(doubt), power.dot(power)
    return None


def impulse_response(network: Network, row: int, samples: int) -> Array:
    """From the input to `row`, in float64. It may overflow if the network is unstable."""
    wiring, _ = recurrence = recurrence_of(network)
    response = ImpulseRun(recurrence, [0], precise=False).advance(samples, int(wiring.node_of_row[row]))
    return np.concatenate([np.zeros(wiring.lag_of_row[row]), response])[:samples]
