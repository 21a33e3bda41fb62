"""Any mask, as a linear program in the two polynomials of the squared gain, P(cos w) / Q(cos w).

Differential correction finds the best of all filters of one order. Each round takes polynomials that are
orthogonal under the last round's 1/Q, since Q may span many decades.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.simplex import Array, Program, Work
from fxverify.sources.designs.masks.grid import Grid

Roots = NDArray[np.complex128]
_ROUNDS = 100


class Fit(NamedTuple):
    zeros: list[complex]
    poles: list[complex]
    impossible: bool  # no filter of this order meets the grid


def fit(grid: Grid, order: int) -> Fit:
    x, upper, lower = np.cos(grid.omega), np.isfinite(grid.ceiling), grid.floor > 0
    floor, ceiling = grid.floor**2, np.where(upper, grid.ceiling, grid.floor.max()) ** 2
    # An excess of e moves each limit outwards by a factor of exp(e * give).
    give = np.minimum(2 * grid.width / np.maximum(grid.floor, grid.width), 1.0)

    def solved(weights: Array, excess: float, least: float) -> tuple[Array, Array, float, Roots, Roots]:
        top, bottom = ceiling * np.exp(excess * give), floor * np.exp(-excess * give)
        ps, p_steps = _orthogonal(x, weights / top, order)
        qs, q_steps = _orthogonal(x, weights, order)
        share, zeros, slack = (bottom / top)[:, None], np.zeros_like(ps), give[:, None]
        rows = [
            np.hstack([ps, -qs, slack])[upper],
            np.hstack([-ps, share * qs, share * slack])[lower],
            np.hstack([-ps, zeros, 0 * slack]),
            np.hstack([zeros, -qs, 0 * slack]),
            np.hstack([zeros[0], -qs.mean(axis=0), 0])[None],
        ]
        limits = np.zeros(sum(map(len, rows)))
        limits[-1 - len(x) : -1], limits[-1] = -least, -1 / np.sqrt(len(x))
        box = np.repeat([1e6, 1.0, 1e3], [order + 1, order + 1, 1])
        found = Program(np.vstack(rows), Work()).solve(limits, -box, box)
        p, q = found.x[: order + 1], found.x[order + 1 : -1]
        return top * (ps @ p), qs @ q, found.bound, _roots(p, p_steps), _roots(q, q_steps)

    def excess_of(gain: Array) -> float:
        logs = np.log(np.maximum(gain, 1e-300))
        over, under = logs - np.log(ceiling), np.log(np.maximum(floor, 1e-300)) - logs
        return float(max((over / give)[upper].max(initial=-1), (under / give)[lower].max()))

    weights, excess = _first_weights(grid, order), min(excess_of(np.full(len(x), floor.max())) + 1, 300)
    zeros = poles = np.full(order, 1e9 + 0j)
    for _ in range(_ROUNDS):
        p, q, _, new_zeros, new_poles = solved(weights, excess, 1e-4)
        if not (q.min() > 0 and (reached := excess_of(p / q)) < excess - 1e-4):
            break
        weights, excess, zeros, poles = weights / q / (weights / q).max(), reached, new_zeros, new_poles
        if excess < -0.9:
            break
    impossible = excess > 0 and solved(weights, 0.0, 0.0)[2] < -1e-7
    return Fit(_in_z(zeros, 1.0), _in_z(poles, 0.999), impossible)


def _first_weights(grid: Grid, order: int) -> Array:
    """1/Q for poles beside the transitions, where the best filter will have them."""
    x, stated = np.cos(grid.omega), np.flatnonzero((grid.floor > 0) | (grid.ceiling < grid.floor.max()))
    jumps = np.flatnonzero(np.diff(grid.floor[stated]))
    logs = np.zeros(len(x))
    for k in range(order if len(jumps) else 0):
        left, right = x[stated[jumps[k // 2 % len(jumps)] + np.arange(2)]]
        width = (left - right) * 2.0 ** (k // 2 // len(jumps))
        logs -= np.log(np.hypot(x - (left + right) / 2, width) + 1e-14)
    weights: Array = np.exp(logs - logs.max())
    return weights


def _orthogonal(x: Array, weights: Array, order: int) -> tuple[Array, Array]:
    """Arnoldi's process: the weighted polynomials at x, each of unit mean square, and their recurrence."""
    columns, steps = np.zeros((len(x), order + 1)), np.zeros((order + 1, order))
    columns[:, 0] = weights / np.linalg.norm(weights)
    for k in range(order):
        column = x * columns[:, k]
        for _ in range(2):
            parts = column @ columns
            column, steps[:, k] = column - columns @ parts, steps[:, k] + parts
        steps[k + 1, k] = np.linalg.norm(column)
        columns[:, k + 1] = column / steps[k + 1, k]
    return columns * np.sqrt(len(x)), steps


def _roots(series: Array, steps: Array) -> Roots:
    comrade = steps[:-1].copy()
    leading = series[-1] if abs(series[-1]) > 1e-13 else 1e-13
    comrade[:, -1] -= steps[-1, -1] * series[:-1] / leading
    return np.linalg.eigvals(comrade).astype(np.complex128)


def _in_z(roots: Roots, radius: float) -> list[complex]:
    """The roots inside the circle. A double root on it comes as two real ones, a little apart."""
    on_circle = (roots.imag == 0) & (np.abs(roots.real) <= 1)
    off = roots[~on_circle]
    found = list(1 / (off + np.sqrt(off - 1) * np.sqrt(off + 1)))
    angles = sorted(np.arccos(roots[on_circle].real))
    # A single root is that of z = 1 or z = -1: leave out whichever ends make the closest pairs of the rest.
    ends = [(first, last) for first in (0, 1) for last in (0, 1) if first + last <= len(angles)]

    def spread(first: int, last: int) -> float:
        rest = [0.0] * first + angles + [np.pi] * last
        return float(np.diff(rest)[::2].sum()) if len(rest) % 2 == 0 else np.inf

    first, last = min(ends, key=lambda pair: spread(*pair))
    found += [radius] * first + [-radius] * last
    for angle in np.reshape(angles[first : len(angles) - last], (-1, 2)).mean(axis=1):
        found += [radius * np.exp(1j * angle), radius * np.exp(-1j * angle)]
    return [complex(root) for root in found]
