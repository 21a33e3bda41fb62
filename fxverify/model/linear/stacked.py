"""Transfer functions of one graph with many sets of coefficients, at once and in plain float64.

They lose digits where poles crowd z = 1. So they are for forecasts, and never for a verdict.
"""

import numpy as np

from fxverify.model.graph.nodes import Graph, Kind
from fxverify.model.linear.spectrum import Array


def stacked_transfers(graph: Graph, values: Array) -> Array:
    """[numerator or denominator, set, power of 1/z], from `values`, [set, coefficient]."""
    sets, order = len(values), len(graph.delays)
    # Each node as a weighted sum of the input and the delays.
    sums = np.zeros((len(graph.nodes), sets, order + 1))
    for index in range(order + 1):
        sums[index, :, index] = 1
    for index in graph.computed:
        if graph.nodes[index].kind is not Kind.RESIDUE:
            for operand, factor, slot in graph.nodes[index].terms:
                sums[index] += sums[operand] * (factor if slot is None else factor * values[:, slot, None])
    loads = sums[list(graph.loads)].swapaxes(0, 1)
    a, b, c, d = loads[:, :, 1:], loads[:, :, :1], sums[graph.output, :, None, 1:], sums[graph.output, :, 0]

    # Faddeev and LeVerrier's recurrence gives the determinant of zI - a and its adjugate together.
    above, below, adjugate = [d], [np.ones(sets)], np.eye(order)
    for k in range(1, order + 1):
        product = a @ adjugate
        below.append(-np.trace(product, axis1=1, axis2=2) / k)
        above.append((c @ adjugate @ b)[:, 0, 0] + d * below[-1])
        adjugate = product + below[-1][:, None, None] * np.eye(order)
    return np.array([above, below]).swapaxes(1, 2)
