"""A linear-phase FIR's amplitude is linear in its taps, so a mask is a linear program."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fxverify.ground.simplex import Array, Basis, Program, Work
from fxverify.model.filter import Section
from fxverify.options.mask import Bound
from fxverify.sources.designs.masks.grid import THIN, Grid, even_points, highest_db, on_grid

_MOST_SIGNED_BANDS = 5
# Where the mask sets no ceiling, no filter counts whose gain is this many times its highest limit.
LARGEST_OVERSHOOT = 1000


class Shape(NamedTuple):
    """One symmetry, and one sign for each passband: `rows @ half + margin <= limits`."""

    taps: int
    symmetry: int  # 1, or -1 for antisymmetric taps
    rows: Array
    limits: Array
    alternation: Basis  # rows that start the simplex method as a reference starts Remez's

    def margin(self, half: Array) -> float:
        return float((self.limits - self.rows @ half).min())

    def section(self, half: Array) -> Section:
        """`half` runs from the first tap to the middle."""
        outer = half[: self.taps // 2]
        middle = (half[-1:] if self.symmetry > 0 else [0.0]) if self.taps % 2 else []
        return Section(tuple(np.concatenate([outer, middle, self.symmetry * outer[::-1]]) + 0.0), (1.0,))


class Shapes(NamedTuple):
    each: list[Shape]
    complete: bool  # every linear-phase filter of this length, or its negative, has one of them


def shapes(bounds: Sequence[Bound], taps: int, *, tame: bool, density: int = 1) -> Shapes:
    grid = on_grid(bounds, even_points(bounds, density * taps), tame=tame)
    loudest = LARGEST_OVERSHOOT * 10 ** (highest_db(bounds) / 20)
    grid, passing = grid._replace(ceiling=np.minimum(grid.ceiling, loudest)), grid.floor > 0
    band = np.cumsum(np.diff(passing, prepend=False) & passing) - 1
    free = int(band.max())
    complete = free < _MOST_SIGNED_BANDS and taps * free < 400
    patterns = list(itertools.product((1, -1), repeat=free)) if complete else [(1,) * free]
    found = [
        _shape(grid, taps, symmetry, np.array([1, *pattern])[band])
        for symmetry in (1, -1)[: 1 + (taps > 1)]
        for pattern in patterns
    ]
    return Shapes(found, complete)


def _shape(grid: Grid, taps: int, symmetry: int, signs: Array) -> Shape:
    lags = (taps - 1) / 2 - np.arange((taps + (symmetry > 0)) // 2)
    waves = (np.cos if symmetry > 0 else np.sin)(np.outer(grid.omega, lags)) * np.where(lags, 2, 1)
    waves *= (signs / grid.width)[:, None]
    lowest = np.where(grid.floor > 0, grid.floor, -grid.ceiling)
    limits = np.concatenate([grid.ceiling / grid.width, -lowest / grid.width])
    turns = np.arange(len(lags) + 1)
    points = np.searchsorted(grid.omega, (turns + 0.5) * math.pi / len(turns))
    alternation = points + len(waves) * (signs[points] * (-1) ** turns < 0)
    return Shape(taps, symmetry, np.vstack([waves, -waves]), limits, alternation)


class Optimum(NamedTuple):
    half: Array
    margin: float
    bound: float  # on the margin of any filter of this shape, if it is negative


def optimum(shape: Shape, work: Work, cutoff: float = -math.inf) -> Optimum:
    # With taps to spare the program is degenerate, and least squares leaves little to gain.
    waves, (upper, lower) = shape.rows[: len(shape.rows) // 2], np.split(shape.limits, 2)
    spans = np.maximum(upper + lower, 1e-3)
    fitted = np.linalg.lstsq(waves / spans[:, None], (upper - lower) / 2 / spans)[0].astype(np.float64)
    plain = Optimum(fitted, shape.margin(fitted), math.inf)
    if plain.margin > 0.9:
        return plain
    orthogonal, triangle = np.linalg.qr(shape.rows)
    count, radius = len(triangle), 4 * float(np.linalg.norm(shape.limits)) + 1e6
    box = np.full(count + 1, radius)
    program = Program(np.column_stack([orthogonal, np.ones(len(orthogonal))]), work)
    solution = program.solve(shape.limits, -box, box, program.basis_of(shape.alternation), cutoff=cutoff)
    half = np.asarray(np.linalg.solve(triangle, solution.x[:-1]), dtype=np.float64)
    best = Optimum(half, shape.margin(half), solution.bound)
    return best if best.margin > plain.margin else plain._replace(bound=solution.bound)


def widest_margin(bounds: Sequence[Bound], taps: int, density: int = 1) -> tuple[Section, float, bool]:
    """The design, its margin, and whether it is shown that no such filter meets the mask."""
    best: tuple[Optimum, Shape] | None = None
    for tame in (True, False):
        candidates, impossible = shapes(bounds, taps, tame=tame, density=density)
        for shape in candidates:
            # Another symmetry or sign, or an overshoot, must gain something to be worth it.
            wanted = best[0].margin if best else -math.inf
            wanted = wanted + 0.05 if wanted > 0 else wanted if tame else 0.0
            found = optimum(shape, Work(), wanted)
            impossible &= found.bound < 0
            if best is None or found.margin > wanted:
                best = found, shape
        if best and best[0].margin > 0:
            break
    assert best
    if 0 < best[0].margin < THIN and density == 1:
        return widest_margin(bounds, taps, 4)
    return best[1].section(best[0].half), best[0].margin, impossible
