"""The linear model of a whole realization, and the errors that its quantizers add to it."""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from operator import or_

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.lazy import lazy
from fxverify.model.graph.nodes import Graph
from fxverify.model.linear.gains import Array, Gains, network_gains
from fxverify.model.linear.network import Network, join, reachable, section_network
from fxverify.model.linear.poles import is_stable, roots
from fxverify.model.linear.transfer import Transfer, section_transfer
from fxverify.model.modes import Rounding, to_integer
from fxverify.model.realization import Realization, Stage, Step, once_for_each


@dataclass(frozen=True)
class LinearModel:
    """Node `i` of stage `k` is row `offsets[k] + i` of the network. Binary points play no part."""

    sections: tuple[tuple[Graph, tuple[float, ...]], ...]

    @lazy
    def transfers(self) -> tuple[Transfer, ...]:
        return tuple(section_transfer(graph, values) for graph, values in self.sections)

    @lazy
    def stable(self) -> bool:
        return all(is_stable(transfer.denominator) for transfer in self.transfers)

    @lazy
    def silent(self) -> bool:
        return any(not any(transfer.numerator) for transfer in self.transfers)

    @lazy
    def pole_radius(self) -> float:
        return max((abs(pole) for t in self.transfers for pole in roots(t.denominator)), default=0.0)

    @lazy
    def network(self) -> Network:
        return join((section_network(g, values, residues=True), g.output) for g, values in self.sections)

    @lazy
    def offsets(self) -> tuple[int, ...]:
        return (0, *itertools.accumulate(len(graph.nodes) for graph, _ in self.sections[:-1]))

    @lazy
    def output(self) -> int:
        return self.offsets[-1] + self.sections[-1][0].output

    @lazy
    def words(self) -> tuple[tuple[int, int, int], ...]:
        """The stage, node and row of every WORD."""
        return tuple(
            (stage, node, self.offsets[stage] + node)
            for stage, (graph, _) in enumerate(self.sections)
            for node in graph.words
        )

    @lazy
    def live(self) -> NDArray[np.bool_]:
        return np.array(reachable(self.network))

    @lazy
    def is_all_live(self) -> bool:
        return all(self.live.tolist())

    @lazy
    def gains(self) -> Gains | None:
        """None if a section is unstable, or rings for longer than the budget."""
        return network_gains(self.network, self.pole_radius, self.output) if self.stable else None


@once_for_each
def linear_model(realization: Realization) -> LinearModel:
    return _shared(tuple([(stage.graph, stage.values) for stage in realization.stages]))


_shared = lru_cache(maxsize=1024)(LinearModel)


def dropped_bits(step: Step) -> int:
    """How many of the bits that a node shifts out can be other than zero."""
    pattern = reduce(or_, step.multipliers, 1 << step.shift)
    return step.shift - ((pattern & -pattern).bit_length() - 1)


def error_interval(step: Step) -> tuple[float, float]:
    """The least and most that rounding adds at a node, in its LSB."""
    dropped = dropped_bits(step)
    if dropped == 0:
        return 0.0, 0.0
    finest = 2.0**-dropped if dropped < 53 else 0.0
    match step.rounding:
        case Rounding.NEAREST:
            return finest - 0.5, 0.5
        case Rounding.FLOOR:
            return finest - 1, 0.0
        case Rounding.CEIL:
            return 0.0, 1 - finest
        case Rounding.TOWARD_ZERO:
            return finest - 1, 1 - finest
    return -0.5, 0.5


def error_ends(step: Step) -> tuple[Fraction, Fraction]:
    low, high = error_interval(step)
    return Fraction(low), Fraction(high)


@once_for_each
def quantizers(realization: Realization) -> list[tuple[int, Step]]:
    """The row and step of every node that rounds."""
    steps = [step for stage in realization.stages for step in stage.steps]
    return [(row, step) for row, step in enumerate(steps) if step.shift]


@once_for_each
def stage_errors(stage: Stage) -> list[tuple[int, float, float]]:
    """Each node that rounds, with the least and most that it adds, in real units."""
    found = []
    for node, step in enumerate(stage.steps):
        if step.shift:
            low, high = error_interval(step)
            found.append((node, math.ldexp(low, -step.frac_bits), math.ldexp(high, -step.frac_bits)))
    return found


@once_for_each
def rounding_errors(realization: Realization) -> Array:
    """The least and most that rounding adds at each row, in real units: [2, row]."""
    low: list[float] = []
    high: list[float] = []
    for stage in realization.stages:
        offset, zeros = len(low), [0.0] * len(stage.steps)
        low += zeros
        high += zeros
        for node, least, most in stage_errors(stage):
            low[offset + node], high[offset + node] = least, most
    first = realization.stages[0]
    if (entry := first.graph.entry) is not None:
        # The largest inputs round up past the top of the word, and are clipped back to it.
        low[entry] = -math.ldexp(1.0, -first.steps[entry].frac_bits) * bool(first.steps[entry].shift)
    errors = np.array((low, high))
    errors.setflags(write=False)
    return errors


def live_errors(realization: Realization) -> Array:
    """A copy of `rounding_errors` with none at the rows that the input cannot reach."""
    model, errors = linear_model(realization), rounding_errors(realization)
    return errors.copy() if model.is_all_live else errors * model.live


@once_for_each
def error_ranges(realization: Realization) -> tuple[Array, Array] | None:
    """Proved bounds on what rounding adds to every row, from zero state until the first overflow."""
    gains, errors = linear_model(realization).gains, live_errors(realization)
    return gains.ranges(errors[0], errors[1]) if gains else None


@lru_cache(maxsize=256)
def input_range(word: Step, peak: float) -> tuple[int, int]:
    """The words that a converter makes of inputs within `peak`, which is a share of the word's range."""
    low, high = word.range
    size = to_integer(peak, word.bits - 1, Rounding.NEAREST)
    return max(-size, low), min(size, high)


def input_bounds(realization: Realization, peak: float) -> tuple[float, float]:
    """The same in real units. A 64-bit word may be rounded inwards, by less than any bound is widened."""
    word = realization.incoming
    low, high = input_range(word, peak)
    return math.ldexp(low, -word.frac_bits), math.ldexp(high, -word.frac_bits)


def signal_ranges(
    realization: Realization, peak: float, *, errors: bool = True
) -> tuple[Array, Array] | None:
    """Proved bounds on every row, from zero state until the first overflow, for inputs within `peak`."""
    model, known = linear_model(realization), _known_signal_ranges(realization)
    if model.gains and (peak, errors) not in known:
        added = live_errors(realization) if errors else np.zeros((2, len(model.network)))
        added[0, 0], added[1, 0] = input_bounds(realization, peak)
        known[peak, errors] = model.gains.ranges(added[0], added[1])
    return known.get((peak, errors))


@once_for_each
def _known_signal_ranges(realization: Realization) -> dict[tuple[float, bool], tuple[Array, Array]]:
    """Scaling and the overflow proof ask for the same ones."""
    return {}
