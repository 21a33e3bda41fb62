"""Rigorous upper bounds on the l1 gain between every two nodes of a stable network.

The computed impulse responses are the exact responses to the impulse plus two disturbances: the
round-off at each node, and whatever cancels the state left when the run stops. If E[i, k] bounds
the l1 norm of those at node k in the run from node i, the true gains G and the computed ones C
obey G <= C + E G, so G <= (I + E + E^2 + ...) C. That bounds the tail and the round-off at once.
"""

import math
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.lazy import lazy
from fxverify.model.linear.feedforward import feedforward_gains
from fxverify.model.linear.impulse import ImpulseRun
from fxverify.model.linear.network import Network
from fxverify.model.linear.wiring import Recurrence, Wiring, recurrence_of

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


class _DenseGains:
    def __init__(self, wiring: Wiring, table: Array, energy: Array) -> None:
        """`table` is [part, source, observer]: the positive part, the negative part, and the doubt.

        The doubt is how much the tail and round-off may add to the other two together.
        """
        self._nodes, self._table, self._energy = wiring.node_of_row, table, energy
        self._places, self._stacked = _places(wiring), table.reshape(-1, wiring.size)

    def ranges(self, low: Array, high: Array) -> tuple[Array, Array]:
        down, terms = -low, len(self._stacked)
        either = np.maximum(down, high)
        added = np.bincount(self._places, np.concatenate((down, high, either, high, down, either)), 2 * terms)
        reach = added.reshape(2, terms).dot(self._stacked).take(self._nodes, 1)
        widen = 1 + 2 * (terms + 4) * _ROUND_OFF
        return reach[0] * -widen, reach[1] * widen

    def from_input(self) -> tuple[Array, Array]:
        return self._from_input

    @lazy
    def _from_input(self) -> tuple[Array, Array]:
        positive, negative, doubt = self._table[:, 0]
        l1 = (positive + negative + doubt) * (1 + 4 * _ROUND_OFF)
        return l1[self._nodes], np.sqrt(self._energy[0])[self._nodes]

    def slack(self, row: int) -> float:
        return self._table.item(2, 0, self._nodes.item(row))

    def to_row(self, row: int) -> tuple[Array, Array]:
        node = self._nodes.item(row)
        dc = self._table[0, :, node] - self._table[1, :, node]
        return dc[self._nodes], self._energy[:, node][self._nodes]


@lru_cache(maxsize=256)
def _places(wiring: Wiring) -> NDArray[np.intp]:
    """Each row's node, in each of six lists of nodes that stand end to end."""
    return np.concatenate([wiring.node_of_row + k * wiring.size for k in range(6)])


@lru_cache(maxsize=256)
def network_gains(network: Network, pole_radius: float, output: int = 0) -> Gains | None:
    """The caller must have proved the network stable. None if it rings for longer than the budget.

    `pole_radius` only sets how long the first try runs. Round-off is kept from loosening the gain
    from the input to row `output`, by running again in double-double if it must be.
    """
    is_long = len(network) > 64 and sum(not row.delayed for row in network) > 64
    if is_long and (gains := feedforward_gains(network)):
        with np.errstate(all="ignore"):
            return gains if gains.from_input()[0].max() < _LARGEST_GAIN else None
    wiring, weights = recurrence = recurrence_of(network)
    if wiring.size > _DENSE_NODES or 32 * wiring.depth * wiring.size**2 > _HISTORY_BYTES:
        return None
    if max(map(abs, weights.tolist()), default=0) > _LARGEST_GAIN:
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
    wiring, weights = recurrence.wiring, np.abs(recurrence.weights)
    size, sources, fixed = wiring.size, wiring.sources, _tables(wiring, precise)
    run = ImpulseRun(recurrence, sources.nodes, precise)
    magnitudes = np.bincount(fixed.links, weights, size * size).reshape(size, size)

    more = math.ceil(time_constant * (18 + 2 * math.log(time_constant))) + wiring.depth
    while True:
        run.advance(max(min(more, most - run.samples), 1))
        samples, block = run.samples, run.block
        # The run from any node is its source's, after the impulse has passed down a line of nodes to it.
        totals = run.totals.take(sources.of_node, 1)
        totals += fixed.passed
        totals *= 1 + 2 * (samples // block + block + 4) * _ROUND_OFF
        computed = totals[0] + totals[1]
        if np.count_nonzero(computed < _LARGEST_GAIN) < computed.size:
            return None, False
        round_off = (computed.dot(magnitudes) + fixed.impulses) * fixed.unit_error
        # A term of lag k still has the last k values to read.
        unread = np.add.accumulate(np.abs(run.recent[::-1]))[fixed.ages, wiring.operands]
        leftover = (fixed.readers * weights).dot(unread).T.take(sources.of_node, 0)

        from_round_off = round_off.dot(computed)
        unsettled = np.count_nonzero(leftover.dot(computed) > _TIGHTNESS * computed + from_round_off)
        if not unsettled or samples >= most:
            doubt = _series((round_off + leftover) * 1.001, computed)
            if doubt is None:
                return None, samples < most
            path = 0, wiring.node_of_row.item(output)
            loose = from_round_off.item(path) > 4 * _TIGHTNESS * computed.item(path)
            energy, totals[2] = totals[2].copy(), doubt
            return _DenseGains(wiring, totals, energy), loose or sum(round_off.diagonal().tolist()) > 1e-4
        more = samples // 3


class _Tables(NamedTuple):
    """All that `_bound` needs of a wiring, whatever its weights."""

    links: NDArray[np.int64]  # each term's place in a matrix of [operand, target]
    passed: Array  # what an impulse adds to the totals on the way to its source
    impulses: Array
    unit_error: Array  # of each node's sum
    ages: NDArray[np.int64]  # each term's lag, less one
    readers: Array  # [target, term]: 1 where a term reads an earlier sample


@lru_cache(maxsize=64)
def _tables(wiring: Wiring, precise: bool) -> _Tables:
    size = wiring.size
    passed = np.zeros((3, size, size))
    starts, on_the_way = wiring.sources.passed
    passed[::2, starts, on_the_way] = 1
    operations = wiring.counts + 2.0  # one of the two to spare covers the spent sections that a run drops
    return _Tables(
        wiring.operands * size + wiring.targets,
        passed,
        np.eye(size),
        4 * (operations * _ROUND_OFF) ** 2 if precise else operations * _ROUND_OFF,
        wiring.lags - 1,
        ((np.arange(size)[:, None] == wiring.targets) & (wiring.lags > 0)).astype(float),
    )


def _series(disturbance: Array, computed: Array) -> Array | None:
    """(E + E^2 + ...) C, or None unless it plainly converges. No term is negative, so nothing cancels."""
    doubt, power = disturbance.dot(computed), disturbance
    for _ in range(16):
        if not np.count_nonzero(power):
            return doubt * 1.001 + _TINY if np.count_nonzero(doubt < _LARGEST_GAIN) == doubt.size else None
        doubt += power.dot(doubt)
        power = power.dot(power)
    return None


def impulse_response(network: Network, row: int, samples: int) -> Array:
    """From the input to `row`, in float64. It may overflow if the network is unstable."""
    wiring, _ = recurrence = recurrence_of(network)
    response = ImpulseRun(recurrence, [0], precise=False).advance(samples, int(wiring.node_of_row[row]))
    lag = wiring.lag_of_row[row]
    return (np.concatenate([np.zeros(lag), response]) if lag else response)[:samples]
