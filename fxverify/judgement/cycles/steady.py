"""What a section settles to under an error that is steady, or that changes sign each sample."""

from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.jit import F64, I64, Code, Kernel
from fxverify.model.graph.nodes import Graph
from fxverify.model.linear.network import section_network

_LARGEST = 1e50


@lru_cache(maxsize=1024)
def steady_response(graph: Graph, values: tuple[float, ...], z: float) -> list[list[float]]:
    """From each node, the gains to the delays and then to the output, at `z`, which is 1 or -1.

    A pole there gives a huge gain, not an error.
    """
    identities, wanted = _layout(graph)
    rows, size = identities.copy(), len(graph.nodes)
    for row, (delayed, terms) in enumerate(section_network(graph, values, residues=True)):
        for operand, weight in terms:
            rows[row, operand] -= weight * z if delayed else weight
    _elimination()(rows, size)
    gains: list[list[float]] = np.fmin(np.fmax(rows.take(wanted), -_LARGEST), _LARGEST).tolist()
    return gains


@lru_cache(maxsize=64)
def _layout(graph: Graph) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """Two identities side by side, and the places in them of the gains that are wanted."""
    size = len(graph.nodes)
    places = np.arange(2 * size * size).reshape(size, -1)
    return np.tile(np.eye(size), 2), places[[*graph.delays, graph.output], size:].T.copy()


@cache
def _elimination() -> Kernel:
    """Gauss and Jordan's, in place. LAPACK's would differ from machine to machine, and stop at a pole."""
    code = Code(np.float64, int)
    rows, size = code.args
    width = code.add(size, size)

    def place(row: Any, column: Any) -> Any:
        return code.add(code.mul(row, width), column)

    def entry(row: Any, column: Any) -> Any:
        return code.read(rows, place(row, column), F64)

    with code.loop(size) as lead:
        best = code.variable(lead)
        with code.loop(size, lead) as row:
            sizes = (code.intrinsic("fabs", entry(each, lead)) for each in (row, code.load(best)))
            code.store(code.select(code.fcmp_ordered(">", *sizes), row, code.load(best)), best)
        pivot = entry(code.load(best), lead)
        pivot = code.select(code.fcmp_ordered("==", pivot, F64(0)), F64(2.0**-100), pivot)
        with code.loop(width, lead) as column:
            scaled = code.fdiv(entry(code.load(best), column), pivot)
            code.write(rows, place(code.load(best), column), entry(lead, column))
            code.write(rows, place(lead, column), scaled)
        with code.loop(size) as row:
            factor = entry(row, lead)
            moves = code.and_(code.icmp_signed("!=", row, lead), code.fcmp_unordered("!=", factor, F64(0)))
            with code.if_then(moves), code.loop(width, code.add(lead, I64(1))) as column:
                less = code.fsub(entry(row, column), code.fmul(factor, entry(lead, column)))
                code.write(rows, place(row, column), less)
    return code.compile()
