"""Poles before and after rounding, among those that the stored coefficients could have given."""

import itertools
import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from fxverify.judgement.assessment import Assessment
from fxverify.judgement.curves import PoleZoom, Roots
from fxverify.model.linear.model import linear_model
from fxverify.model.linear.poles import roots
from fxverify.model.linear.spectrum import has_located_roots
from fxverify.model.linear.transfer import Polynomial, node_transfers
from fxverify.model.realization import Stage

MOST_ZOOMS = 8
_MOST_GRID_POINTS = 450
_MOST_COEFFICIENTS = 32


def poles_and_zeros(one: Assessment) -> Roots:
    stored = linear_model(one.realization).transfers if one.realization else ()
    ideal = _all_roots(t.denominator for t in one.ideal.transfers)
    poles, zeros = _all_roots(t.denominator for t in stored), _all_roots(t.numerator for t in stored)
    return Roots(ideal, poles, zeros, _zooms(one))


def _zooms(one: Assessment) -> list[PoleZoom]:
    if not one.realization or not one.drift:
        return []
    outermost: dict[int, tuple[complex, complex]] = {}
    for section, ideal, moved in sorted(one.drift.pairs, key=lambda pair: (-abs(pair[1]), -pair[1].imag)):
        outermost.setdefault(section, (ideal, moved))
    format = one.realization.arithmetic.format
    return [
        _zoom(section, one.realization.stages[section], format, *poles)
        for section, poles in itertools.islice(outermost.items(), MOST_ZOOMS)
    ]


def _zoom(section: int, stage: Stage, format: str, ideal: complex, moved: complex) -> PoleZoom:
    grid, reach = pole_grid(stage, format)
    ideal, moved = (complex(pole.real, abs(pole.imag)) for pole in (ideal, moved))
    near = [
        min(poles, key=lambda pole: abs(pole - moved))
        for steps, poles in grid.items()
        if poles and max(map(abs, steps), default=0) <= max(reach // 3, 1)
    ]
    return PoleZoom(section, ideal, moved, [pole for poles in grid.values() for pole in poles], near, reach)


def pole_grid(stage: Stage, format: str) -> tuple[dict[tuple[int, ...], tuple[complex, ...]], int]:
    """The poles for each way to step the coefficients that move them, and how many LSB the steps reach."""
    if len(stage.values) > _MOST_COEFFICIENTS:
        return {}, 0
    if stage.words:
        lsbs = [math.ldexp(1, -word.frac_bits) for word in stage.words]
    else:
        lsbs = np.abs(np.spacing(np.array(stage.values, dtype=format))).tolist()

    def denominator(steps: Iterable[tuple[int, int]]) -> Polynomial:
        values = [Fraction(value) for value in stage.values]
        for slot, count in steps:
            values[slot] += count * Fraction(lsbs[slot])
        return node_transfers(stage.graph, values, (stage.graph.output,))[0].denominator

    slots = [slot for slot in range(len(lsbs)) if denominator([(slot, 1)]) != denominator([])]
    reach = min(int((_MOST_GRID_POINTS ** (1 / max(len(slots), 1)) - 1) / 2), 10)
    every = itertools.product(range(-reach, reach + 1), repeat=len(slots))
    return {steps: roots(denominator(zip(slots, steps, strict=True))) for steps in every}, reach


def _all_roots(polynomials: Iterable[Polynomial]) -> list[complex]:
    return [root for polynomial in polynomials if has_located_roots(polynomial) for root in roots(polynomial)]
