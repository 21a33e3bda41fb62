"""Every integer biquad of one width, at every binary point.

A box of denominators bounds the squared numerator at each frequency, which is linear in three unknowns. A box
that no numerator suits is dropped whole. For one denominator, the integer numerators are listed.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from fxverify.ground.simplex import Array, Basis, Program, Work
from fxverify.jobs.choosing.integers.beam import LOST, Attempt, Sections, first_proved
from fxverify.model.filter import Section
from fxverify.model.modes import word_range
from fxverify.options.mask import Bound
from fxverify.sources.designs.masks.grid import crowded_points, on_grid

Box = tuple[int, int, int, int]  # the least and most a1, and the same for a2
_SLACK = 1e-9
_FINER_POINTS, _MOST_SHIFTS, _MOST_LISTED = 16, 24, 100_000
# The squared gain at 0 and at the Nyquist frequency, and its mean, from the three unknowns.
_FIGURES = np.array([[1, 0, 0], [0, 0, 1], [3 / 8, 1 / 8, 3 / 8]])


class _TooManyError(Exception):
    pass


def exhaust(bounds: Sequence[Bound], design: Section, bits: int, work: Work) -> Attempt:
    """Filters that overshoot in a transition are tried only when the others are exhausted."""
    for tame in (True, False):
        try:
            tried = first_proved(_Biquads(bounds, design, bits, tame, work).every(), bounds, True)
        except _TooManyError:
            return Attempt()
        if not tried.exhausted:
            break
    return tried


class _Biquads:
    def __init__(self, bounds: Sequence[Bound], design: Section, bits: int, tame: bool, work: Work) -> None:
        self.bits, self.order, self.work = bits, len(design.a) - 1, work
        self.grid = grid = on_grid(bounds, crowded_points(bounds, 4), tame=tame).limited()
        self.upper = np.isfinite(grid.ceiling)
        if self.upper.sum() < 3:
            raise _TooManyError
        self.cos2, self.sin2 = np.cos(grid.omega / 2) ** 2, np.sin(grid.omega / 2) ** 2
        # The design's own denominator sets the scale of each row.
        self.weights = (
            np.abs(np.polyval(design.a, np.exp(1j * grid.omega))) * (grid.floor + grid.width)
        ) ** -2
        rows = np.column_stack([self.cos2**2, self.cos2 * self.sin2, self.sin2**2]) * self.weights[:, None]
        unknowns = np.linalg.inv(np.linalg.qr(rows[self.upper]).R)
        rows = np.vstack([rows[self.upper], -rows]) @ unknowns
        self.program = Program(np.column_stack([rows, np.ones(len(rows))]), work)
        self.figures = np.column_stack([_FIGURES @ unknowns, np.zeros(3)])
        self._starts: dict[tuple[int, int], Basis] = {}

    def every(self) -> Iterator[Sections | None]:
        low, high = word_range(self.bits)
        whole = (low, high, low, high) if self.order == 2 else (low, high, 0, 0)
        # A stable a1 is below 2, so no coarser point adds anything.
        for point in range(self.bits - 2, self.bits + _FINER_POINTS):
            if point >= self.bits and self._has_no_numerator(whole, point):
                return
            yield from self._within(whole, point)
        yield None

    def _has_no_numerator(self, box: Box, point: int) -> bool:
        """The box about zero holds those of all finer points."""
        try:
            return next(self._numerators(*self._allowed(box, point)), None) is None
        except _TooManyError:
            return False

    def _within(self, whole: Box, point: int) -> Iterator[Sections]:
        one, boxes = 1 << point, [whole]
        while boxes:
            box = a1, top1, a2, top2 = boxes.pop()
            if a2 >= one or max(a1, -top1, 0) >= one + top2:
                continue
            least, most = self._allowed(box, point)
            if (a1, a2) == (top1, top2):
                a = (1.0, a1 / one, a2 / one)[: self.order + 1]
                yield from ((Section(b[: self.order + 1], a),) for b in self._numerators(least, most))
            elif self._extreme(least, most, -1, 1) >= LOST:
                boxes += [(*first, *second) for first in _halves(a1, top1) for second in _halves(a2, top2)]

    def _allowed(self, box: Box, point: int) -> tuple[Array, Array]:
        """The least and most that the squared numerator may be, for some denominator in the box."""
        a1, top1, a2, top2 = (math.ldexp(end, -point) for end in box)
        cosine, middle = self.cos2 - self.sin2, (a2 + top2) / 2
        real = np.abs((1 + middle) * cosine + (a1 + top1) / 2)
        reach = (top1 - a1 + (top2 - a2) * np.abs(cosine)) / 2 + 1e-15
        sine2 = 4 * self.cos2 * self.sin2
        least = np.maximum(real - reach, 0) ** 2 + max(1 - top2, 0) ** 2 * sine2
        most = (real + reach) ** 2 + (1 - a2) ** 2 * sine2
        self.work.add(200 * len(real))
        return least * self.grid.floor**2 * (1 - _SLACK), most * self.grid.ceiling**2 * (1 + _SLACK)

    def _extreme(self, least: Array, most: Array, figure: int, sign: int) -> float:
        """A bound on `sign` times one of the figures or, for -1, on the margin."""
        ceilings = (most * self.weights)[self.upper]
        high = np.append(np.full(3, 2 * np.linalg.norm(ceilings)), 1.0 if figure < 0 else 0.0)
        objective = None if figure < 0 else sign * self.figures[figure]
        size = 1.0 if objective is None else float(np.abs(objective).max())
        _, bound, self._starts[figure, sign] = self.program.solve(
            np.concatenate([ceilings, -least * self.weights]),
            -high,
            high,
            self._starts.get((figure, sign)),
            None if objective is None else objective / size,
        )
        return (bound + _SLACK * (figure >= 0)) * size

    def _numerators(self, least: Array, most: Array) -> Iterator[tuple[float, ...]]:
        if self._extreme(least, most, -1, 1) < LOST:
            return
        dc, nyquist, mean = (
            [math.sqrt(max(sign * self._extreme(least, most, figure, sign), 0)) for sign in (-1, 1)]
            for figure in range(3)
        )
        # The largest term is between these. Doubling costs nothing while it fills under half the word.
        smallest, largest = math.sqrt(least.max()) / 3, mean[1]
        if not largest:
            return
        if not smallest * 2**_MOST_SHIFTS > largest:
            raise _TooManyError
        top = self.bits - 1
        for shift in range(
            math.floor(top - math.log2(smallest)), math.floor(top - 1 - math.log2(largest)) - 1, -1
        ):
            ends = [[min(math.ldexp(end, shift), 3 * 2**top + 1) for end in pair] for pair in (dc, nyquist)]
            sums, differences = (range(math.ceil(low), math.floor(high) + 1) for low, high in ends)
            if len(sums) * len(differences) > _MOST_LISTED:
                raise _TooManyError
            for terms in self._listed(
                sums, differences, np.ldexp(least, 2 * shift), np.ldexp(most, 2 * shift)
            ):
                yield tuple(math.ldexp(term, -shift) for term in terms)

    def _listed(
        self, sums: range, differences: range, least: Array, most: Array
    ) -> Iterator[tuple[int, ...]]:
        """With u = b0 + b1 + b2, v = b1 - b0 - b2 and d = b0 - b2, the squared numerator is
        (u cos2 + v sin2)^2 + 4 d^2 cos2 sin2."""
        low, high = word_range(self.bits)
        signed = np.array([*differences, *(-v for v in differences if v)], dtype=np.int64)
        spread = np.maximum(4 * self.cos2 * self.sin2, 1e-30)
        for u in sums:
            vs = signed[(signed + u) % 2 == 0]
            self.work.add(20 * len(vs) * len(least) + 60_000)
            known = (u * self.cos2 + vs[:, None] * self.sin2) ** 2
            bottoms, tops = (
                ((least - known) / spread).max(axis=1),
                ((most + 1e-9 - known) / spread).min(axis=1),
            )
            for index in np.flatnonzero(np.maximum(bottoms, 0) <= tops):
                v = int(vs[index])
                outer, b1 = (u - v) // 2, (u + v) // 2
                first = math.ceil(math.sqrt(max(bottoms[index] - 1e-6, 0)))
                ds = range(
                    first + (first + outer) % 2, math.isqrt(int(min(tops[index] + 1e-6, 4 * low**2))) + 1, 2
                )
                for d in ds if self.order == 2 else [outer] * (abs(outer) in ds):
                    # A d of either sign has the same gain; this one has its zeros inside the circle.
                    d = d if outer >= 0 or self.order == 1 else -d
                    terms = (outer + d) // 2, b1, (outer - d) // 2
                    both = (terms, tuple(-term for term in terms))
                    yield from itertools.islice((t for t in both if low <= min(t) and max(t) <= high), 1)


def _halves(low: int, high: int) -> list[tuple[int, int]]:
    middle = (low + high) // 2
    return [(low, high)] if low == high else [(low, middle), (middle + 1, high)]
