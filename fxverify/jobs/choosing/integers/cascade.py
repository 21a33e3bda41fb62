"""Integers for a cascade. One coefficient at a time is fixed, and all the others move to make up for it.

Denominators go first, the most resonant first. A numerator's scale is free until the last, so each takes
whichever scale makes its ratios come out best, and the last one sets the gain.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fxverify.ground.simplex import Array, Work
from fxverify.jobs.choosing.integers.beam import LOST, Attempt, Sections, beam, first_proved, outwards
from fxverify.model.filter import Section
from fxverify.model.modes import word_range
from fxverify.model.realize.coefficients import finest_point
from fxverify.options.mask import Bound
from fxverify.sources.designs.masks.factors import Climber, Factors
from fxverify.sources.designs.masks.grid import crowded_points, on_grid
from fxverify.sources.designs.masks.recursive import sections_of
from fxverify.sources.designs.norms import running_log_norms

_ROUNDS, _SCALES, _NUMERATORS_TRIED = 8, 48, 6
_NEARBY = np.array(list(itertools.product((0, -1, 1, -2, 2), repeat=3)))


class CascadeSearch:
    def __init__(self, bounds: Sequence[Bound], order: int, design: Factors, work: Work) -> None:
        self.bounds, self.work = bounds, work
        for tame in (True, False):
            self.climber = Climber(on_grid(bounds, crowded_points(bounds, 2 * order), tame=tame), work)
            self.root = self.climber.climb(design, _ROUNDS)
            if self.root.margin > 0:
                break
        values, count = self.climber.response(design)[0], design.count
        passing = np.abs(values[:, self.climber.grid.floor > 0])
        sensitivity = np.abs(design.terms).max(axis=1) / passing.min(axis=1)
        ranked = np.argsort(-sensitivity, kind="stable").tolist()
        self.rows = [row for row in ranked if row < count for _ in range(design.free[row])]
        self.rows += [row for row in ranked if row >= count]

    def attempt(self, bits: int, width: int) -> Attempt:
        def children(node: Factors, level: int) -> list[Iterator[Factors]]:
            if (row := self.rows[level]) < node.count:
                return self._denominators(node, row, bits)
            return [(self._last_numerators if row == self.rows[-1] else self._numerators)(node, row, bits)]

        leaves, complete = beam(self.root, len(self.rows), children, width)
        return first_proved((_spread(sections_of(leaf)) for leaf in leaves[:64]), self.bounds, complete)

    def _denominators(self, node: Factors, row: int, bits: int) -> list[Iterator[Factors]]:
        (_, a1, a2), free = node.terms[row].tolist(), node.free[row]
        # An a1 beyond 1 costs a fraction bit, and a2 shares its binary point.
        fine = abs(a1) < 1 + 2.0 ** (2 - bits) or (free == 1 and math.ldexp(a2, bits - 1) % 2 == 1)
        point = bits - 2 + fine

        def stream(values: range) -> Iterator[Factors]:
            for whole in values:
                value = math.ldexp(whole, -point)
                terms = (1, a1 + (value - a2) * a1 / (1 + a2), value) if free == 2 else (1, value, a2)
                child = self.climber.climb(node.holding(row, terms, free - 1), _ROUNDS, 0)
                if child.margin < 0:
                    return
                yield child

        wanted = math.ldexp(a2 if free == 2 else a1, point)
        return [stream(side) for side in outwards(wanted, *word_range(bits))]

    def _without(self, node: Factors, row: int, candidates: Array) -> Array:
        """The gain of the whole with each candidate in place of this numerator."""
        rest = self.climber.response(node.holding(row, (1, 0, 0), 0))[1]
        self.work.add(60 * len(candidates) * len(rest))
        gains: Array = np.abs(candidates @ self.climber.powers) * rest + 1e-150
        return gains

    def _numerators(self, node: Factors, row: int, bits: int) -> Iterator[Factors]:
        (low, high), terms, grid = word_range(bits), node.terms[row], self.climber.grid
        scales = np.linspace(high / 2, high + 1, _SCALES)[:, None] / np.abs(terms).max()
        rounded = np.rint(scales * terms)[:, None] + np.array([[0, 0, 0], [0, 1, 0], [0, -1, 0]])
        candidates = np.unique(np.clip(rounded.reshape(-1, 3), low, high), axis=0)
        gains = self._without(node, row, candidates)
        least, most = (grid.floor / gains).max(axis=1), (grid.ceiling / gains).min(axis=1)
        misses = 0
        for index in np.argsort(least / most, kind="stable")[:_NUMERATORS_TRIED]:
            child = self.climber.climb(
                self.climber.levelled(node.holding(row, candidates[index], 0)), _ROUNDS, 0
            )
            if child.margin >= 0:
                yield child
            elif (misses := misses + 1) == 2:
                return

    def _last_numerators(self, node: Factors, row: int, bits: int) -> Iterator[Factors]:
        wanted, pool = node.terms[row] * node.gain, []
        nearby = _NEARBY if wanted[2] else _NEARBY[_NEARBY[:, 2] == 0]
        finest = finest_point((0.9 * wanted).tolist(), bits, 1000)
        for point in {finest, finest_point(wanted.tolist(), bits, 1000)}:
            pool.append(
                np.ldexp(np.clip(np.rint(np.ldexp(wanted, point)) + nearby, *word_range(bits)), -point)
            )
        candidates, node = np.unique(np.vstack(pool), axis=0), replace(node, gain=1.0)
        margins = self.climber.grid.margins(self._without(node, row, candidates))
        for index in np.argsort(-margins, kind="stable")[:2]:
            if margins[index] >= LOST:
                yield replace(node.holding(row, candidates[index], 0), margin=margins[index])


def _spread(sections: Sections) -> Sections:
    """Powers of two move between the numerators, so that the gain after each is near that of the whole."""
    logs = running_log_norms(sections, "linf")
    shifts = [0, *(round((logs[-1] - log) / math.log(2)) for log in logs)]
    return tuple(
        Section(tuple(math.ldexp(term, after - before) for term in section.b), section.a)
        for section, (before, after) in zip(sections, itertools.pairwise(shifts), strict=True)
    )
