"""The IIR of a given order with the most margin, and the least order that a mask can have."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fxverify.ground.simplex import Work
from fxverify.model.filter import Section
from fxverify.model.linear.roots import polynomial_roots
from fxverify.options.mask import Bound
from fxverify.sources.designs.masks.factors import Climber, Factors
from fxverify.sources.designs.masks.grid import THIN, Grid, crowded_points, on_grid
from fxverify.sources.designs.masks.squared_gain import fit
from fxverify.sources.designs.pairing import Digital, pair_sections

_ROUNDS = 150
_SHAPES = {"ps": "lowpass", "sp": "highpass", "sps": "bandpass", "psp": "bandstop"}


def least_order(bounds: Sequence[Bound]) -> int:
    """No lower order meets the mask: on one passband and one stopband, the elliptic filter is the best."""
    from scipy.special import ellipk, ellipkm1

    def nome(m: float) -> float:
        return float(ellipkm1(m) / ellipk(m))

    needed, ceilings = 1.0, [bound for bound in bounds if bound.is_upper]
    for floor in (bound for bound in bounds if not bound.is_upper):
        roof = min((c.db for c in ceilings if c.low <= floor.low and floor.high <= c.high), default=None)
        for stop in ceilings:
            if (
                roof is not None
                and stop.db < floor.db < roof
                and stop.low < stop.high
                and floor.low < floor.high
            ):
                ripple, depth = (
                    math.expm1(float(roof - db) * math.log(10) / 10) for db in (floor.db, stop.db)
                )
                a, b, c, d = (math.sin(math.pi * f) ** 2 for f in sorted((*floor[:2], *stop[:2])))
                if 0 < (selectivity := (b - a) * (d - c) / ((c - a) * (d - b))) < 1:
                    needed = max(needed, nome(ripple / depth) / nome(selectivity))
    return math.ceil(needed - 1e-6)


def widest_margin(bounds: Sequence[Bound], order: int) -> tuple[Factors, bool]:
    """The design, and whether it is shown that no filter of this order meets the mask."""
    points, impossible, best = crowded_points(bounds, order), order < least_order(bounds), None
    for tame in (True, False):
        grid = on_grid(bounds, points, tame=tame)
        fitted, climber = fit(grid, order), Climber(grid, Work())
        starts = [*_elliptic(on_grid(bounds, points), order), fitted[:2]]
        for zeros, poles in starts:
            found = climber.climb(climber.levelled(factored(zeros, poles)), _ROUNDS)
            if best is None or found.margin > (best.margin + 0.02 * (best.margin > 0) if tame else 0):
                best = found
        assert best
        if best.margin > 0 or impossible:
            break
        impossible = fitted.impossible and not tame
    assert best
    if 0 < best.margin < THIN:
        grid = on_grid(bounds, crowded_points(bounds, 8 * max(order, 4)), tame=tame)
        best = Climber(grid, Work()).climb(best, _ROUNDS)
    return best, impossible


def _elliptic(grid: Grid, order: int) -> Iterator[tuple[list[complex], list[complex]]]:
    """A start for the four classical shapes, which holds at orders and depths that no fit resolves."""
    from scipy.signal import ellip

    floor = grid.floor[grid.floor > 0].min()
    kinds = np.where(grid.floor > 0, "p", np.where(grid.ceiling < floor, "s", ""))
    runs = [
        (kind, [omega for _, omega in run])
        for kind, run in itertools.groupby(
            (pair for pair in zip(kinds.tolist(), grid.omega.tolist(), strict=True) if pair[0]),
            lambda p: p[0],
        )
    ]
    shape: Any = _SHAPES.get("".join(kind for kind, _ in runs))
    edges = [left[-1] if kind == "p" else right[0] for (kind, left), (_, right) in itertools.pairwise(runs)]
    if (
        not shape
        or order < len(edges)
        or not all(0 < edge < math.pi for edge in edges)
        or len(set(edges)) < len(edges)
    ):
        return
    passing = kinds == "p"
    ripple = min(max(20 * math.log10((grid.ceiling[passing] / grid.floor[passing]).min()), 1e-4), 3)
    depth = min(ripple + 20 * math.log10(floor / grid.ceiling[kinds == "s"].min()), 250)
    corners = np.squeeze(edges) / math.pi
    zeros, poles, _ = ellip(order // len(edges), 0.8 * ripple, depth + 1, corners, shape, output="zpk")
    spare = [0j] * (order - len(poles))
    yield [*zeros.tolist(), *spare], [*poles.tolist(), *spare]


def factored(zeros: Sequence[complex], poles: Sequence[complex]) -> Factors:
    sections = pair_sections(Digital(tuple(zeros), tuple(poles), 1.0))
    polynomials = [*(s.a for s in sections), *(s.b for s in sections)]
    # Zeros on the unit circle stay on it: to first order, leaving it changes nothing.
    free = [
        1 if len(p) == 2 or (k >= len(sections) and abs(p[2] - 1) < 1e-9) else 2
        for k, p in enumerate(polynomials)
    ]
    return Factors(np.array([(*p, 0.0)[:3] for p in polynomials]), 1.0, tuple(free))


def sections_of(factors: Factors) -> tuple[Section, ...]:
    """Each denominator with the numerator whose zeros are nearest, and the most resonant last.

    The gain is left out.
    """
    count, orders = factors.count, np.where(factors.terms[:, 2] == 0, 1, 2)
    roots = [polynomial_roots(tuple(terms)) or (0j,) for terms in factors.terms.tolist()]
    left, sections = list(range(count, 2 * count)), []
    for row in sorted(range(count), key=lambda row: -max(map(abs, roots[row]))):
        pole = max(roots[row], key=abs)
        mate = min(left, key=lambda k: (orders[k] != orders[row], min(abs(zero - pole) for zero in roots[k])))
        left.remove(mate)
        length = 1 + max(orders[row], orders[mate])
        sections.append(
            Section(tuple(factors.terms[mate, :length] + 0.0), tuple(factors.terms[row, :length] + 0.0))
        )
    return tuple(sections[::-1])
