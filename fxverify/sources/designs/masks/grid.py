"""A mask as limits on the amplitude at a finite set of frequencies."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fxverify.ground.simplex import Array
from fxverify.options.mask import Bound

OVERSHOOT_DB = 1.0
# A design with less margin than this may cross a limit between two points, so it gets a finer grid.
THIN = 0.05


class Grid(NamedTuple):
    """A margin here is in units of `width`: 0 on a limit, and 1 midway between floor and ceiling."""

    omega: Array
    floor: Array  # 0 where there is none
    ceiling: Array  # infinite where there is none
    width: Array

    def margins(self, gain: Array) -> Array:
        """The least along the last axis."""
        above_floor = np.where(self.floor > 0, gain - self.floor, math.inf)
        least: Array = (np.minimum(self.ceiling - gain, above_floor) / self.width).min(axis=-1)
        return least

    def limited(self) -> "Grid":
        """Without the points that nothing bounds."""
        kept = (self.floor > 0) | np.isfinite(self.ceiling)
        return Grid(*(values[kept] for values in self))


def highest_db(bounds: Sequence[Bound]) -> float:
    return float(max(bound.db for bound in bounds))


def _edges(bounds: Sequence[Bound]) -> list[float]:
    return sorted({0.0, math.pi, *(math.tau * edge for bound in bounds for edge in bound[:2])})


def even_points(bounds: Sequence[Bound], taps: int) -> Array:
    """For an FIR, whose ripples are about evenly spaced, and narrower beside an edge."""
    pieces = []
    for low, high in pairwise(_edges(bounds)):
        even = np.linspace(0, 1, math.ceil((high - low) * taps * 3) + 8)
        pieces.append(np.interp(even - 0.6 * np.sin(math.tau * even) / math.tau, (0, 1), (low, high)))
    return np.unique(np.concatenate(pieces))


def crowded_points(bounds: Sequence[Bound], order: int) -> Array:
    """For an IIR, whose ripples crowd towards each edge on the scale of the transition there."""
    edges, step = _edges(bounds), min(0.6 / order, 0.15)
    pieces, gaps = [np.array(edges)], np.diff(edges)
    for index, gap in enumerate(gaps):
        for edge, side, beside in (
            (index, 1, gaps[max(index - 1, 0)]),
            (index + 1, -1, gaps[index:][:2][-1]),
        ):
            scale = min(gap, beside) / 2
            offsets = scale * (np.cosh(np.arange(step, math.acosh(1 + gap / scale / 2), step)) - 1)
            pieces.append(edges[edge] + side * offsets)
        pieces.append(np.array([edges[index] + gap / 2]))
    return np.unique(np.concatenate(pieces))


def on_grid(bounds: Sequence[Bound], omega: Array, *, tame: bool = False) -> Grid:
    """`tame` adds a ceiling where the mask has none, so that no resonance hides in a transition."""
    floor, ceiling = np.zeros(len(omega)), np.full(len(omega), math.inf)
    for bound in bounds:
        inside = (omega >= math.tau * bound.low) & (omega <= math.tau * bound.high)
        if bound.is_upper:
            ceiling[inside] = np.minimum(ceiling[inside], 10 ** float(bound.db / 20))
        else:
            floor[inside] = np.maximum(floor[inside], 10 ** float(bound.db / 20))
    top, unbounded = min(10 ** (highest_db(bounds) / 20), 4 * floor.max()), np.isinf(ceiling)
    width = np.where(floor > 0, np.clip((ceiling - floor) / 2, 1e-7 * floor, floor), np.minimum(ceiling, top))
    room = 10 ** (OVERSHOOT_DB / 20) - 1
    width[unbounded] = room * np.where(floor > 0, floor, top)[unbounded]
    if tame:
        ceiling = np.minimum(ceiling, top * (1 + room))
    return Grid(omega, floor, ceiling, width)
