"""A cascade as a gain and its polynomials, and the climb to the most margin with some of them held."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.simplex import Array, Basis, Program, Work
from fxverify.sources.designs.masks.grid import Grid

Complex = NDArray[np.complex128]
_BETTER_BY = 0.004


@dataclass(frozen=True)
class Factors:
    """The rows of `terms` are the denominators and then the numerators, each of three terms in 1/z."""

    terms: Array
    gain: float
    free: tuple[int, ...]  # how many of each row's terms may still move: the second, then the third
    margin: float = -math.inf

    @property
    def count(self) -> int:
        return len(self.terms) // 2

    def holding(self, row: int, terms: Array | tuple[float, ...], free: int) -> "Factors":
        changed = self.terms.copy()
        changed[row] = terms
        return Factors(changed, self.gain, (*self.free[:row], free, *self.free[row + 1 :]))

    def stable(self) -> bool:
        return all(abs(a2) < 1 and abs(a1) < 1 + a2 for _, a1, a2 in self.terms[: self.count].tolist())


class Climber:
    """Sequential linear programming, within a trust region that is scaled to each polynomial."""

    def __init__(self, grid: Grid, work: Work) -> None:
        self.grid, self.work = grid.limited(), work
        self.powers: Complex = np.exp(-1j * np.outer(np.arange(3), self.grid.omega))
        self._upper, self._lower = np.isfinite(self.grid.ceiling), self.grid.floor > 0

    def response(self, factors: Factors) -> tuple[Complex, Array]:
        """Each polynomial's values, and the gain of the whole."""
        self.work.add(40 * self.powers.size * factors.count)
        values = factors.terms @ self.powers + 1e-150
        sizes = np.abs(values)
        return values, factors.gain * (sizes[factors.count :] / sizes[: factors.count]).prod(axis=0)

    def levelled(self, factors: Factors) -> Factors:
        """With the gain that centres the passbands between their limits."""
        gain, both = self.response(factors)[1][self._lower], self._lower
        least, most = (self.grid.floor[both] / gain).max(), (self.grid.ceiling[both] / gain).min()
        return replace(factors, gain=factors.gain * (math.sqrt(least * most) if most < math.inf else least))

    def climb(self, factors: Factors, rounds: int, cutoff: float = -math.inf) -> Factors:
        """It gives up once the margin cannot be expected to reach `cutoff`."""
        if not factors.stable():
            return factors
        values, gain = self.response(factors)
        best, reach = replace(factors, margin=float(self.grid.margins(gain))), 0.25
        basis: Basis | None = None
        program = None
        for _ in range(rounds):
            if program is None:
                owners, directions, program, limits = self._linearized(best, values, gain)
            box = np.full(len(owners) + 2, reach)
            low, high = np.append(-box[1:], min(best.margin, 0) - 1), np.append(box[1:], 1.0)
            x, _, basis = program.solve(limits, low, high, basis)
            promised = x[-1] - best.margin
            if not promised > _BETTER_BY * max(abs(best.margin), 0.05):
                break
            if x[-1] + (promised if np.abs(x[:-1]).max() > 0.99 * reach else 0) < cutoff:
                break
            terms = best.terms.copy()
            np.add.at(terms, owners, directions * x[:-2, None])
            tried, margin = Factors(terms, best.gain * math.exp(x[-2]), best.free), -math.inf
            if tried.stable():
                moved = self.response(tried)
                margin = float(self.grid.margins(moved[1]))
            if (share := (margin - best.margin) / promised) > 0:
                best, (values, gain), program = replace(tried, margin=margin), moved, None
            reach = min(2 * reach, 0.5) if share > 0.7 else reach if share > 0.2 else np.abs(x[:-1]).max() / 3
        return best

    def _linearized(
        self, factors: Factors, values: Complex, gain: Array
    ) -> tuple[list[int], Array, Program, Array]:
        grid, count = self.grid, factors.count
        moves = [
            (row, direction)
            for row, (terms, free) in enumerate(zip(factors.terms.tolist(), factors.free, strict=True))
            for direction in (_pole_moves if row < count else _zero_moves)(terms[1], terms[2], free)
        ]
        self.work.add(40 * len(gain) * len(moves) + 300_000)
        owners = [row for row, _ in moves]
        directions = np.array([direction for _, direction in moves]).reshape(-1, 3)
        relative = (directions @ self.powers) / values[owners]
        of_zeros = np.array(owners) >= count
        # A unit move of a zero may change the gain by as much as itself, or as the room that it has.
        sizes = (np.abs(relative) * (gain / np.maximum(gain, grid.width))).max(axis=1)
        scales = np.where(of_zeros, 1 / np.maximum(sizes, 1e-9), 1.0)[:, None]
        slopes = np.vstack([relative.real * np.where(of_zeros[:, None], scales, -1.0), np.ones(len(gain))])
        slopes = (slopes * (gain / grid.width)).T
        rows = np.vstack([slopes[self._upper], -slopes[self._lower]])
        above, below = (grid.ceiling - gain) / grid.width, (gain - grid.floor) / grid.width
        limits = np.concatenate([above[self._upper], below[self._lower]])
        program = Program(np.column_stack([rows, np.ones(len(rows))]), self.work)
        return owners, directions * scales, program, limits


def _pole_moves(a1: float, a2: float, free: int) -> list[tuple[float, float, float]]:
    """Moves that each change the denominator by about its own size, where it is least."""
    at_dc, at_nyquist = (min((1 - a2) * math.sqrt(end), end) / 2 for end in (1 + a1 + a2, 1 - a1 + a2))
    if free == 2:
        return [(0, at_dc, at_dc), (0, at_nyquist, -at_nyquist)]
    return [(0, 2 * min(at_dc, at_nyquist), 0)] * free


def _zero_moves(b1: float, b2: float, free: int) -> list[tuple[float, float, float]]:
    return [(0, 1, 1), (0, 1, -1)] if free == 2 else [(0, 1, 0)] * free
