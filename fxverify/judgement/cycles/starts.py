"""Starting states that are likely to end in a large cycle.

Only elementwise float64 arithmetic is used, so every machine picks the same states.
"""

import math
import operator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fxverify.judgement.cycles.loop import excited_nodes, loop_nodes
from fxverify.judgement.cycles.orbits import Orbits, States
from fxverify.model.graph.nodes import Graph, Kind
from fxverify.model.linear.gains import Array
from fxverify.model.linear.model import error_interval, linear_model
from fxverify.model.linear.network import section_network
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
        # The largest whole float64 that each delay holds.
        self._rails = np.array([float((1 << bits - 1) - (1 << max(bits - 54, 0))) for bits in widths])

    def dead_band(self, first: int, fractions: Array) -> States:
        """Parts of the way to the edges of the dead bands, with the sections before `first` at rest.

        An edge is where the linear model settles when every error is at its worst, either steadily
        or changing sign each sample. Where that is out of range, the rail stands in for it.
        """
        # Poles that all lean towards DC have little gain at the Nyquist frequency.
        leanings = (t.denominator[1:2] for t in linear_model(self._realization).transfers)
        places = (1.0,) if all(a1.numerator < 0 for found in leanings for a1 in found) else (1.0, -1.0)
        rails, edges = [max(rail, 1.0) for rail in self._rails.tolist()], []
        for edge in (edge for z in places for edge in self._edges(first, z)):
            reach = max(1.0, *map(abs, map(operator.truediv, edge, rails)))
            edges.append([value / reach * (1 + 2.0**-30) for value in edge])
        parts, cuts, is_cut = _cuts(fractions.tobytes())
        points = parts * np.array(edges) + cuts
        np.floor(points, out=points, where=is_cut)
        return self._states(points.reshape(-1, self._orbits.delays))

    def small(self, count: int, first: int = 0) -> States:
        """Scattered states of the loops, from a few LSB up."""
        graphs = tuple([stage.graph for stage in self._realization.stages])
        return self._states(_small(graphs, count, self._orbits.offsets[first]))

    def large(self, count: int) -> States:
        """Scattered states of the loops, up to the rails. Many delays are on a rail."""
        in_loop = _in_loop(tuple([stage.graph for stage in self._realization.stages]))
        return self._states(_scatter(count, self._orbits.delays) * 1.5 * self._rails * in_loop)

    def _edges(self, first: int, z: float) -> list[list[float]]:
        """The state at the positive and at the negative edge. In plain floats: NumPy is slower on so few."""
        stages, count = self._realization.stages, self._orbits.delays
        edges, signals = [[0.0] * self._orbits.offsets[first] for _ in range(2)], [0.0, 0.0]
        for number in range(first, len(stages)):
            stage, graph = stages[number], stages[number].graph
            if len(graph.nodes) > _MOST_SOLVED_NODES:
                break
            response = _steady_response(graph, stage.values, z)
            units = [math.ldexp(1.0, stage.steps[d].frac_bits) if stage.steps else 1.0 for d in graph.delays]
            errors = self._errors(stage, number > first)
            if z < 0:
                errors = [(node, (low - high) / 2, (high - low) / 2) for node, low, high in errors]
            # Each edge keeps the sign that it arrives with, so that this section adds to it.
            if response[0][-1] < 0:
                edges, signals = edges[::-1], signals[::-1]
            for side in range(2):
                values = [signals[side] * gain for gain in response[0]]
                places = range(len(values))
                for node, low, high in errors:
                    gains = response[node]
                    worst = low if (gains[-1] < 0) != side else high
                    for place in places:
                        values[place] += worst * gains[place]
                if max(values) > _LARGEST or min(values) < -_LARGEST:
                    values = [min(max(value, -_LARGEST), _LARGEST) for value in values]
                edges[side] += map(operator.mul, values, units)
                signals[side] = values[-1]
        return [edge + [0.0] * (count - len(edge)) for edge in edges]

    def _errors(self, stage: Stage, driven: bool) -> list[tuple[int, float, float]]:
        """Each node that rounds, with its least and most error in real units (in LSB for floats)."""
        graph, errors = stage.graph, []
        excited = excited_nodes(graph)
        for node in graph.computed:
            if not (driven or node in excited) or graph.nodes[node].kind is Kind.RESIDUE:
                continue
            if not stage.steps:
                # Among the subnormals sums are exact, and each product rounds to nearest.
                products = sum(
                    t.is_product and (driven or t.operand in excited) for t in graph.nodes[node].terms
                )
                errors.append((node, -products / 2, products / 2))
            elif (step := stage.steps[node]).shift:
                low, high = error_interval(step)
                errors.append((node, math.ldexp(low, -step.frac_bits), math.ldexp(high, -step.frac_bits)))
        return errors

    def _states(self, points: Array) -> States:
        whole: Array = np.trunc(np.minimum(np.maximum(points, -self._rails), self._rails))
        unit = self._orbits.datapath
        if not self._realization.arithmetic.is_fixed:
            # A subnormal's bits are its sign and its size in LSB.
            sizes = np.abs(whole).astype(f"i{unit.dtype.itemsize}").view(unit.dtype)
            return np.asarray(np.where(whole < 0, -sizes, sizes))
        if unit.value_size == 1:
            return whole.astype(np.int64)
        return self._orbits.pack([[int(value) for value in row] for row in whole.tolist()])


@lru_cache(maxsize=64)
def _in_loop(graphs: tuple[Graph, ...]) -> Array:
    return np.array([delay in loop_nodes(graph) for graph in graphs for delay in graph.delays], float)


@lru_cache(maxsize=64)
def _small(graphs: tuple[Graph, ...], count: int, resting: int) -> Array:
    sizes, in_loop = 2.0 ** (1 + np.arange(count) % min(count, 12)), _in_loop(graphs)
    points: Array = _scatter(count, len(in_loop)) * sizes[:, None] * in_loop
    points[:, :resting] = 0
    points += np.sign(points)
    return points


@lru_cache(maxsize=16)
def _cuts(packed_fractions: bytes) -> tuple[Array, Array, NDArray[np.bool_]]:
    """Which way each delay must round to be at rest depends on the structure, so the cut moves about."""
    fractions = np.frombuffer(packed_fractions)
    cuts = np.where(fractions == 1, 0, np.arange(len(fractions)) * 0.618 % 1)[:, None, None]
    return fractions[:, None, None], cuts, cuts != 0


@lru_cache(maxsize=64)
def _scatter(count: int, size: int) -> Array:
    """Points that fill the cube from -1 to 1 evenly, with no random generator to change under us."""
    strides = np.sqrt(np.arange(size) * 1.7 + 2)
    return np.asarray(2 * (np.arange(1, count + 1)[:, None] ** 2 * strides % 1) - 1, float)


@lru_cache(maxsize=1024)
def _steady_response(graph: Graph, values: tuple[float, ...], z: float) -> list[list[float]]:
    """From each node, the gains to the delays and then to the output, at `z`, which is 1 or -1.

    A pole there gives a huge gain, not an error.
    """
    network = section_network(graph, values, residues=True)
    size = len(network)
    rows = [{index: 1.0, size + index: 1.0} for index in range(size)]
    for row, (delayed, terms) in zip(rows, network, strict=True):
        for operand, weight in terms:
            row[operand] = row.get(operand, 0.0) - weight * (z if delayed else 1.0)
    # Gauss-Jordan elimination on sparse rows, with the identity on the right.
    for column in range(size):
        sizes = [abs(row[column]) if column in row else 0.0 for row in rows[column:]]
        best = column + sizes.index(max(sizes))
        rows[column], rows[best] = rows[best], rows[column]
        pivot = rows[column].pop(column, 0.0) or 2.0**-100
        rows[column] = lead = {index: value / pivot for index, value in rows[column].items()}
        for row in rows:
            if column in row and (factor := row.pop(column)):
                for index, value in lead.items():
                    row[index] = row.get(index, 0.0) - factor * value
    wanted = [rows[node] for node in (*graph.delays, graph.output)]
    inverse = [[row.get(size + source, 0.0) for row in wanted] for source in range(size)]
    gains: list[list[float]] = np.fmin(np.fmax(inverse, -1e50), 1e50).tolist()
    return gains
