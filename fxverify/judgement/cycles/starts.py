"""Starting states that are likely to end in a large cycle.

Only elementwise float64 arithmetic is used, so every machine picks the same states.
"""

import operator
from functools import lru_cache

import numpy as np

from fxverify.judgement.cycles.loop import excited_nodes, loop_nodes
from fxverify.judgement.cycles.orbits import Orbits, States
from fxverify.judgement.cycles.steady import steady_response
from fxverify.model.graph.nodes import Graph, Kind
from fxverify.model.linear.gains import Array
from fxverify.model.linear.model import linear_model, stage_errors
from fxverify.model.realization import Stage

_MOST_SOLVED_NODES = 64
_LARGEST = 1e150


class Starts:
    """Sizes are in each delay's own LSB. For floats that is the smallest subnormal."""

    def __init__(self, orbits: Orbits) -> None:
        self._orbits, self._realization = orbits, orbits.realization
        arithmetic, stages = self._realization.arithmetic, self._realization.stages
        if arithmetic.is_fixed:
            widths = [stage.steps[delay].bits for stage in stages for delay in stage.graph.delays]
        else:
            widths = [np.finfo(arithmetic.format).nmant + 1] * orbits.delays
        self._bottom, self._top, self._sizes = _rails(tuple(widths))

    def dead_band(self, first: int, fractions: Array) -> States:
        """Parts of the way to the edges of the dead bands, with the sections before `first` at rest.

        An edge is where the linear model settles when every error is at its worst, either steadily
        or changing sign each sample. Where that is out of range, the rail stands in for it.
        """
        # Poles that all lean towards DC have little gain at the Nyquist frequency.
        leanings = [
            a1 for t in linear_model(self._realization).transfers for a1 in t.denominator.whole[0][1:2]
        ]
        edges = []
        for z in (1.0,) if max(leanings, default=-1) < 0 else (1.0, -1.0):
            for edge in self._edges(first, z):
                reach = max(1.0, *map(abs, map(operator.truediv, edge, self._sizes)))
                edges.append([value / reach * (1 + 2.0**-30) for value in edge])
        cuts, uncut = _cuts(fractions.tobytes())
        points = np.array(edges).T[:, :, None] * fractions
        points += cuts
        whole = np.floor(points)
        for place in uncut:
            whole[:, :, place] = points[:, :, place]
        return self._states(whole)

    def small(self, count: int, first: int = 0) -> States:
        """Scattered states of the loops, from a few LSB up."""
        graphs = tuple([stage.graph for stage in self._realization.stages])
        return self._states(_small(graphs, count, self._orbits.offsets[first]))

    def large(self, count: int) -> States:
        """Scattered states of the loops, up to the rails. Many delays are on a rail."""
        in_loop = _in_loop(tuple([stage.graph for stage in self._realization.stages]))
        return self._states(_scatter(count, self._orbits.delays) * 1.5 * self._top * in_loop)

    def _edges(self, first: int, z: float) -> tuple[list[float], list[float]]:
        """The state at the positive and at the negative edge. In plain floats: NumPy is slower on so few."""
        resting, stages = [0.0] * self._orbits.offsets[first], self._realization.stages
        upper, lower, above, below = resting, resting.copy(), 0.0, 0.0
        for number in range(first, len(stages)):
            stage, graph = stages[number], stages[number].graph
            if len(graph.nodes) > _MOST_SOLVED_NODES:
                break
            response = steady_response(graph, stage.values, z)
            # Each edge keeps the sign that it arrives with, so that this section adds to it.
            if response[0][-1] < 0:
                upper, lower, above, below = lower, upper, below, above
            raised, lowered = [above * gain for gain in response[0]], [below * gain for gain in response[0]]
            for node, low, high in _errors(stage, number > first):
                if z < 0:
                    low, high = (low - high) / 2, (high - low) / 2
                if response[node][-1] < 0:
                    low, high = high, low
                for place, gain in enumerate(response[node]):
                    raised[place] += high * gain
                    lowered[place] += low * gain
            if max(map(abs, raised + lowered)) > _LARGEST:
                raised, lowered = np.clip([raised, lowered], -_LARGEST, _LARGEST).tolist()
            above, below = raised.pop(), lowered.pop()
            points = [stage.steps[d].frac_bits for d in graph.delays] if stage.steps else [0] * len(raised)
            units = [2.0**point for point in points]
            upper += map(operator.mul, raised, units)
            lower += map(operator.mul, lowered, units)
        unsolved = [0.0] * (self._orbits.delays - len(upper))
        return upper + unsolved, lower + unsolved

    def _states(self, points: Array) -> States:
        """`points` are [delay, ...], so that NumPy's inner loop is the long one. They are rounded inwards."""
        held = np.minimum(np.maximum(points, self._bottom), self._top).T.reshape(-1, self._orbits.delays)
        unit = self._orbits.datapath
        if not self._realization.arithmetic.is_fixed:
            # A subnormal's bits are its sign and its size in LSB.
            sizes = np.abs(held).astype(f"i{unit.dtype.itemsize}").view(unit.dtype)
            return np.asarray(np.where(held <= -1, -sizes, sizes))
        if unit.value_size == 1:
            return held.astype(np.int64)
        return self._orbits.pack([[int(value) for value in row] for row in held.tolist()])


def _errors(stage: Stage, driven: bool) -> list[tuple[int, float, float]]:
    """Each node that rounds, with its least and most error in real units (in LSB for floats)."""
    if not stage.steps:
        return _subnormal_errors(stage.graph, driven)
    errors, excited = stage_errors(stage), excited_nodes(stage.graph)
    return errors if driven else [error for error in errors if error[0] in excited]


@lru_cache(maxsize=64)
def _subnormal_errors(graph: Graph, driven: bool) -> list[tuple[int, float, float]]:
    """Among the subnormals sums are exact, and each product rounds to nearest."""
    moving, errors = range(len(graph.nodes)) if driven else excited_nodes(graph), []
    for node in graph.computed:
        if node in moving and graph.nodes[node].kind is not Kind.RESIDUE:
            products = sum(term.is_product and term.operand in moving for term in graph.nodes[node].terms)
            errors.append((node, -products / 2, products / 2))
    return errors


@lru_cache(maxsize=256)
def _rails(widths: tuple[int, ...]) -> tuple[Array, Array, list[float]]:
    """The largest whole float64 that each delay holds: negated, as it is, and raised to at least 1."""
    rails = [float((1 << bits - 1) - (1 << max(bits - 54, 0))) for bits in widths]
    top = np.array(rails).reshape(-1, 1, 1)
    return -top, top, [max(rail, 1.0) for rail in rails]


@lru_cache(maxsize=64)
def _in_loop(graphs: tuple[Graph, ...]) -> Array:
    inside = [delay in loop_nodes(graph) for graph in graphs for delay in graph.delays]
    return np.array(inside, float).reshape(-1, 1, 1)


@lru_cache(maxsize=64)
def _small(graphs: tuple[Graph, ...], count: int, resting: int) -> Array:
    sizes, in_loop = 2.0 ** (1 + np.arange(count) % min(count, 12)), _in_loop(graphs)
    points: Array = _scatter(count, len(in_loop)) * sizes * in_loop
    points[:resting] = 0
    points += np.sign(points)
    return points


@lru_cache(maxsize=16)
def _cuts(packed_fractions: bytes) -> tuple[Array, list[int]]:
    """Which way each delay must round to be at rest depends on the structure, so the cut moves about.

    The list has the places with no cut, which are rounded inwards.
    """
    fractions = np.frombuffer(packed_fractions)
    cuts = np.where(fractions == 1, 0, np.arange(len(fractions)) * 0.618 % 1)
    return cuts, np.flatnonzero(cuts == 0).tolist()


@lru_cache(maxsize=64)
def _scatter(count: int, size: int) -> Array:
    """Points that fill the cube from -1 to 1 evenly, with no random generator to change under us."""
    strides = np.sqrt(np.arange(size) * 1.7 + 2).reshape(-1, 1, 1)
    return np.asarray(2 * (np.arange(1, count + 1) ** 2 * strides % 1) - 1, float)
