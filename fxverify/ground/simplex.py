"""Small dense linear programs, by the dual simplex method.

A search solves thousands that differ by a bound or two. From the last basis each takes a few pivots, where a
call to a general solver costs milliseconds before it starts.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Basis = NDArray[np.intp]

_FEASIBLE, _PIVOT = 1e-8, 1e-9
_PIVOTS_AN_INVERSE = 40


@dataclass
class Work:
    """A count of steps, where a step is about one small pivot. Unlike a clock, it is the same each time."""

    done: float = 0.0

    def add(self, numbers: int) -> None:
        """One step that reads this many numbers."""
        self.done += 1 + numbers / 120_000


class Solution(NamedTuple):
    x: Array
    bound: float  # no feasible point does better: it follows from the multipliers, whatever their accuracy
    basis: Basis


class Program:
    """Maximize `objective @ x`, by default the last of x, with `rows @ x <= limits` and x in a box."""

    def __init__(self, rows: Array, work: Work) -> None:
        self.size, self.work = rows.shape[1], work
        # Rows of like size keep one tolerance meaningful.
        self._scales = 1 / np.maximum(np.abs(rows).max(axis=1), 1e-300)
        self._rows = np.vstack([np.eye(self.size), -np.eye(self.size), rows * self._scales[:, None]])

    def basis_of(self, rows: Basis) -> Basis:
        """A start at which these rows hold with equality."""
        return np.asarray(rows + 2 * self.size, dtype=np.intp)

    def solve(
        self,
        limits: Array,
        low: Array,
        high: Array,
        start: Basis | None = None,
        objective: Array | None = None,
        cutoff: float = -math.inf,
    ) -> Solution:
        """It stops early once the bound is below `cutoff`. `start` is the basis of a like program."""
        size, rows = self.size, self._rows
        wanted = rows[size - 1] if objective is None else objective
        right = np.concatenate([high, -low, limits * self._scales])
        basis, inverse, multipliers = self._dual_feasible(start, wanted)
        for count in range(1, 40 * size + 100):
            self.work.add(rows.size + 8 * size * size)
            x = inverse @ right[basis]
            if wanted @ x < cutoff - 1e-5:
                break
            excess = rows @ x - right
            excess[basis] = 0
            if excess[entering := excess.argmax()] < _FEASIBLE:
                break
            along = rows[entering] @ inverse
            ratios = multipliers / np.maximum(along, _PIVOT)
            ratios[along <= _PIVOT] = math.inf
            if (ratio := ratios[leaving := ratios.argmin()]) == math.inf:
                ray = np.append(np.maximum(-along, 0), 1.0)
                if self._bound(np.append(basis, entering), ray, right, np.zeros(size)) < 0:
                    return Solution(x, -math.inf, basis)
                break
            multipliers = np.maximum(multipliers - ratio * along, 1e-14)
            multipliers[leaving], basis[leaving] = ratio, entering
            column = inverse[:, leaving] / along[leaving]
            inverse -= column[:, None] * along
            inverse[:, leaving] = column
            if count % _PIVOTS_AN_INVERSE == 0:
                inverse = _inverse(rows[basis], inverse)
        return Solution(x, self._bound(basis, np.maximum(wanted @ inverse, 0), right, wanted), basis)

    def _bound(self, basis: Basis, multipliers: Array, right: Array, wanted: Array) -> float:
        """Weak duality, with the box paying for what the multipliers miss."""
        missed = wanted - multipliers @ self._rows[basis]
        high, low = right[: self.size], -right[self.size : 2 * self.size]
        return float(multipliers @ right[basis] + np.maximum(missed * low, missed * high).sum())

    def _dual_feasible(self, start: Basis | None, wanted: Array) -> tuple[Basis, Array, Array]:
        # Multipliers a little above zero, and all different, keep the pivots from cycling.
        least = 1e-11 * (2 + np.cos(np.arange(self.size)))
        if start is not None:
            self.work.add(self.size**3)
            inverse = _inverse(self._rows[start], np.full((self.size, self.size), math.nan))
            if (multipliers := wanted @ inverse).min() > -1e-6:
                return start.copy(), inverse, np.maximum(multipliers, least)
        basis = np.arange(self.size) + self.size * (wanted < 0)
        return basis, self._rows[basis], np.abs(wanted) + least


def _inverse(matrix: Array, otherwise: Array) -> Array:
    try:
        return np.asarray(np.linalg.inv(matrix), dtype=np.float64)
    except np.linalg.LinAlgError:
        return otherwise
