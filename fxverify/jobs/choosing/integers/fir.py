"""Integer taps for a linear-phase FIR, by branch and bound in a reduced basis of the lattice.

The filters that meet a mask form a long thin polytope. After LLL reduction each coordinate crosses it in
few steps, so the tree is far smaller than that of the taps themselves.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpz_mat

from fxverify.ground.lazy import lazy
from fxverify.ground.simplex import Array, Basis, Program, Work
from fxverify.jobs.choosing.integers.beam import LOST, Attempt, Sections, beam, first_proved, outwards
from fxverify.model.filter import Section
from fxverify.model.realize.coefficients import finest_point
from fxverify.options.mask import Bound
from fxverify.sources.designs.masks.grid import highest_db
from fxverify.sources.designs.masks.linear_phase import LARGEST_OVERSHOOT, Shape, optimum, shapes

_FINER_POINTS, _NEAREST = 8, 1000


class _Node(NamedTuple):
    margin: float
    x: Array
    basis: Basis
    low: Array
    high: Array


class _Lattice:
    """The taps of one shape that are multiples of 2**-point, and at most `largest` of those in size."""

    def __init__(self, shape: Shape, design: Array, point: int, largest: float, work: Work) -> None:
        self.shape, self.point, count = shape, point, shape.rows.shape[1]
        rows = np.ldexp(shape.rows, -point)
        upper, lower = np.split(shape.limits, 2)
        spans = np.maximum(upper + lower, 1e-3)[:, None] / 2
        triangle = np.linalg.qr(np.vstack([rows[: len(spans)] / spans, np.eye(count) / largest])).R
        scaled = triangle.T * (2.0**16 / np.abs(np.diag(triangle)).min())
        work.add(300 * count**3)
        _, transform = fmpz_mat([[round(value) for value in row] for row in scaled.tolist()]).lll(True)
        self.steps = np.array([[float(value) for value in row] for row in transform.tolist()]).T
        self.triangle = np.linalg.qr(triangle @ self.steps).R
        self.work = work
        weights = np.repeat([1.0, 0.0], [len(rows), 2 * count])
        self.program = Program(
            np.column_stack([np.vstack([rows @ self.steps, self.steps, -self.steps]), weights]), work
        )
        self.limits = np.concatenate([shape.limits, np.full(2 * count, largest)])
        box = np.append(np.ceil(largest * np.abs(np.linalg.inv(self.steps)).sum(axis=1)) + 1, 1e6)
        self._box, self._design = box, np.ldexp(design, point)

    @lazy
    def root(self) -> _Node | None:
        return self._solved(-self._box, self._box, self.program.basis_of(self.shape.alternation))

    @property
    def holds_design(self) -> bool:
        return bool(np.abs(self._design).max() <= self.limits[-1])

    def _solved(self, low: Array, high: Array, start: Basis) -> _Node | None:
        x, bound, basis = self.program.solve(self.limits, low, high, start, cutoff=LOST)
        return None if bound < LOST else _Node(x[-1], x, basis, low, high)

    def _children(self, node: _Node, level: int) -> list[Iterator[_Node]]:
        index = len(self.steps) - 1 - level

        def stream(values: range) -> Iterator[_Node]:
            basis = node.basis
            for value in values:
                low, high = node.low.copy(), node.high.copy()
                # First with this value as a bound: if that fails, so does every value beyond it.
                (low if values.step > 0 else high)[index] = value
                child = self._solved(low, high, basis)
                if child is None:
                    return
                low[index] = high[index] = value
                basis = child.basis
                if abs(child.x[index] - value) < 1e-6 or (child := self._solved(low, high, basis)):
                    yield child

        return [stream(side) for side in outwards(node.x[index], int(node.low[index]), int(node.high[index]))]

    def _nearest(self, centre: Array) -> list[Array]:
        """Of the points nearest the centre by least squares, those that meet the grid."""
        count = len(centre)
        offsets, costs = np.zeros((1, count)), np.zeros(1)
        for index in reversed(range(count)):
            self.work.add(20 * offsets.size + 200_000)
            scale = self.triangle[index, index]
            ideal = centre[index] - offsets @ self.triangle[index] / scale
            values = np.rint(ideal)[:, None] + (0, -1, 1)
            tried = (costs[:, None] + (scale * (values - ideal[:, None])) ** 2).ravel()
            kept = np.argsort(tried, kind="stable")[:_NEAREST]
            offsets, costs = offsets[kept // 3], tried[kept]
            offsets[:, index] = values.ravel()[kept] - centre[index]
        halves = np.rint(offsets + centre) @ self.steps.T
        self.work.add(len(halves) * self.shape.rows.size // 2)
        margins = (self.shape.limits - np.ldexp(halves, -self.point) @ self.shape.rows.T).min(axis=1)
        return [halves[k] for k in np.argsort(-margins, kind="stable") if margins[k] >= LOST]

    def leaves(self, width: int) -> tuple[list[Array], bool]:
        if self.holds_design and not width:
            return self._nearest(np.linalg.solve(self.steps, self._design).astype(np.float64)), False
        if self.root and not width:
            return self._nearest(self.root.x[:-1]), False
        nodes, complete = beam(self.root, len(self.steps), self._children, width) if self.root else ([], True)
        return [self.steps @ node.low[:-1] for node in nodes], complete

    def stored(self, half: Array, bits: int) -> Sections | None:
        """Two's complement has one more negative value, so a filter may fit only upside down."""
        taps, top = np.array(self.shape.section(half).b), 2 ** (bits - 1)
        for signed in (taps, 0.0 - taps):
            if -top <= signed.min() and signed.max() < top:
                return (Section(tuple(np.ldexp(signed, -self.point)), (1.0,)),)
        return None


class FirSearch:
    def __init__(self, bounds: Sequence[Bound], taps: int, work: Work) -> None:
        self.bounds, self.taps, self.work = bounds, taps, work
        self._feasible: dict[bool, tuple[list[tuple[Shape, Array]], bool]] = {}
        self._lattices: dict[tuple[int, int, float], _Lattice] = {}

    def attempt(self, bits: int, width: int) -> Attempt:
        """Filters that overshoot in a transition are tried only when the others are exhausted."""
        tame = self._attempt(bits, width, True)
        return self._attempt(bits, width, False) if tame.exhausted else tame

    def _attempt(self, bits: int, width: int, tame: bool) -> Attempt:
        candidates, complete = self._shapes(tame)
        complete, top = complete or tame, 2.0 ** (bits - 1)
        for shape, half in candidates:
            usual = finest_point(half.tolist(), bits, 1000)
            for point in range(usual, usual + _FINER_POINTS):
                lattice = self._lattice(shape, half, point, top)
                if (tried := self._searched(lattice, bits, width)).found:
                    return tried
                complete &= tried.exhausted
                if not (lattice.holds_design or lattice.root):
                    break
            else:
                complete = False
            if complete and not tame:
                # With no limit on the taps, the next coarser lattice holds every coarser one.
                loudest = 2 * LARGEST_OVERSHOOT * 10 ** (highest_db(self.bounds) / 20)
                coarse = self._lattice(shape, half, usual - 1, math.ldexp(loudest, usual))
                tried = self._searched(coarse, bits, width)
                if tried.found:
                    return tried
                complete = tried.exhausted
        return Attempt(None, complete)

    def _searched(self, lattice: _Lattice, bits: int, width: int) -> Attempt:
        leaves, complete = lattice.leaves(width)
        top, stored = 2 ** (bits - 1), ((half, lattice.stored(half, bits)) for half in leaves)
        # A leaf that is too large may have a coarser point, which leaves the proof open.
        open_or_stored = (s for half, s in stored if s or np.abs(half).max() > top)
        return first_proved(itertools.islice(open_or_stored, 64), self.bounds, complete and len(leaves) <= 64)

    def _shapes(self, tame: bool) -> tuple[list[tuple[Shape, Array]], bool]:
        if tame not in self._feasible:
            each, complete = shapes(self.bounds, self.taps, tame=tame)
            solved = sorted(
                ((optimum(s, self.work, LOST), s) for s in each), key=lambda pair: -pair[0].margin
            )
            self._feasible[tame] = [(s, best.half) for best, s in solved if best.bound >= LOST], complete
        return self._feasible[tame]

    def _lattice(self, shape: Shape, design: Array, point: int, largest: float) -> _Lattice:
        key = id(shape), point, largest
        if key not in self._lattices:
            self._lattices[key] = _Lattice(shape, design, point, largest, self.work)
        return self._lattices[key]
