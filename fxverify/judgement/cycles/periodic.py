"""Proved bounds on the signals of a cycle that never overflows.

On such a cycle the filter is linear, and its only inputs are the rounding errors.
"""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from fxverify.judgement.cycles.loop import excited_nodes
from fxverify.judgement.ranges import Interval
from fxverify.model.graph.nodes import Graph
from fxverify.model.linear.gains import Array, network_gains
from fxverify.model.linear.model import LinearModel, linear_model, rounding_errors
from fxverify.model.linear.network import Row
from fxverify.model.realization import Realization, once_for_each
from fxverify.model.realize.scaling import word_bounds

_NOTHING: Mapping[int, Interval] = {}
_Ends = tuple[list[float], list[float]]  # the least and the most of each node, in real units


class PeriodicBounds:
    """Each method looks at section `last`, given that section `first` has zero input."""

    def __init__(self, realization: Realization) -> None:
        self.realization = realization
        self._model = linear_model(realization)

    def nodes(self, first: int, last: int, added: Mapping[int, Interval] = _NOTHING) -> list[Interval] | None:
        """The range of each node in its own LSB. `added` is a further error at some of them."""
        if (found := self._ranges(first, last, added, (0, 0))) is None:
            return None
        steps = self.realization.stages[last].steps
        return [word_bounds(a, b, step.frac_bits) for a, b, step in zip(*found, steps, strict=True)]

    def output(self, first: int, inflow: Interval = (0, 0)) -> int | None:
        """The largest output of the cascade, when the input of section `first` stays within `inflow`."""
        stages = self.realization.stages
        if (found := self._ranges(first, len(stages) - 1, _NOTHING, inflow)) is None:
            return None
        step = stages[-1].steps[node := stages[-1].graph.output]
        least, most = word_bounds(found[0][node], found[1][node], step.frac_bits)
        return min(max(-least, most), 1 << step.bits - 1)

    def _ranges(self, first: int, last: int, added: Mapping[int, Interval], inflow: Interval) -> _Ends | None:
        known, key = _known_ranges(self.realization), (first, last, inflow, *added.items())
        if key not in known:
            model, offset, errors = self._sources(first, last, added, inflow)
            known[key], rows = None, slice(offset, offset + len(self.realization.stages[last].steps))
            if model.gains is not None:
                low, high = model.gains.ranges(errors[0], errors[1])
                known[key] = low[rows].tolist(), high[rows].tolist()
        return known[key]

    def change(
        self, first: int, last: int, added: Mapping[int, Interval], node: int, weight: float
    ) -> Interval | None:
        """The range of `node` less `weight` times its value a sample ago, rounded inwards."""
        model, offset, errors = self._sources(first, last, added, alone=True)
        if model.gains is None:
            return None
        row, size = offset + node, len(model.network)
        observer = Row(True, ((row, 1.0),)), Row(False, ((row, 1.0), (size, -weight)))
        gains = network_gains((*model.network, *observer), model.pole_radius)
        if gains is None:
            return None
        low, high = gains.ranges(*np.concatenate([errors, np.zeros((2, 2))], axis=1))
        return word_bounds(low[-1], high[-1], self.realization.stages[last].steps[node].frac_bits)

    def _sources(
        self,
        first: int,
        last: int,
        added: Mapping[int, Interval],
        inflow: Interval = (0, 0),
        *,
        alone: bool = False,
    ) -> tuple[LinearModel, int, Array]:
        """A model that holds the sections, the first row of `last` in it, and what is added at each row."""
        stages, offsets = self.realization.stages, self._model.offsets
        start, stop = offsets[first], offsets[last] + len(stages[last].steps)
        graphs = tuple([stage.graph for stage in stages])
        errors = rounding_errors(self.realization) * _moving(graphs, first, last, any(inflow))
        if any(inflow):
            errors[:, start] = _real(inflow, stages[first].steps[0].frac_bits)
        for node, interval in added.items():
            low, high = _real(interval, stages[last].steps[node].frac_bits)
            errors[0, offsets[last] + node] += low
            errors[1, offsets[last] + node] += high
        if not alone and self._model.gains is not None:
            return self._model, offsets[last], errors
        # A section elsewhere in the cascade may be the unstable one, or the one that rings longest.
        part = linear_model(Realization(stages[first : last + 1], self.realization.arithmetic))
        return part, offsets[last] - start, errors[:, start:stop]


@lru_cache(maxsize=256)
def _moving(graphs: tuple[Graph, ...], first: int, last: int, driven: bool) -> Array:
    """1 at each row of these sections that can be other than zero on a cycle: [2, row]."""
    flags = []
    for number, graph in enumerate(graphs):
        chosen, excited = first <= number <= last, excited_nodes(graph)
        flags += [chosen and (driven or index in excited) for index in range(len(graph.nodes))]
        driven |= chosen and bool(excited)
    return np.array([flags, flags], float)


@once_for_each
def _known_ranges(realization: Realization) -> dict[tuple[object, ...], _Ends | None]:
    """The searches for limit cycles and for oscillations ask for the same ones."""
    return {}


def _real(interval: Interval, frac_bits: int) -> tuple[float, float]:
    """Widened to hold zero, and by more than float64 can lose here."""
    low, high = (math.ldexp(end * (1 + 2.0**-40), -frac_bits) for end in interval)
    return min(low, 0.0), max(high, 0.0)
