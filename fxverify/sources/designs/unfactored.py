"""A filter as one numerator and one denominator, which is how `lfilter` and much firmware run it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, reduce

import numpy as np

from fxverify.ground.errors import UnrealizableError
from fxverify.model.filter import Filter, Section, exact_polynomials, origin, section_of, with_origin
from fxverify.model.linear.transfer import MAX_LOOPED_DELAYS


def factored_from(filter: Filter, b: Sequence[float | Fraction], a: Sequence[float | Fraction]) -> Filter:
    """`filter`, which remembers b and a if its sections had to be found from them."""
    if len(filter.sections) == 1:
        return filter
    return with_origin(filter, written=section_of(*([float(v / a[0]) for v in side] for side in (b, a))))


def unfactored(filter: Filter) -> Filter:
    """One section of the whole order: b and a as they were written, or else the sections multiplied out."""
    if len(filter.sections) == 1:
        return filter
    return replace(filter, sections=(_whole(filter.sections, origin(filter).written),))


@lru_cache(maxsize=64)
def _whole(sections: tuple[Section, ...], written: Section | None) -> Section:
    if (order := sum(len(section.a) - 1 for section in sections)) > MAX_LOOPED_DELAYS:
        raise UnrealizableError(
            f"one direct form of order {order} is past the limit of {MAX_LOOPED_DELAYS}; "
            "keep the filter in sections"
        )
    b, a = (
        reduce(np.convolve, (np.array(side) for side in sides)).tolist()
        for sides in zip(*map(exact_polynomials, sections), strict=True)
    )
    if written is None:
        return section_of(b, a)
    # A separate gain may have been multiplied into the sections since they were found.
    gain = float(next(filter(None, b), 0)) / next(filter(None, written.b), 1.0)
    if math.isclose(gain, 1, rel_tol=1e-12):
        return written
    return section_of([value * gain for value in written.b], written.a)
