"""Round a section's coefficients to their stored form. None is ever clipped."""

import math
from functools import lru_cache

import numpy as np

from fxverify.ground.errors import UnrealizableError
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.filter import Word
from fxverify.model.formats import Format
from fxverify.model.graph.trace import Diagram
from fxverify.model.modes import Rounding, bits_for, to_integer

# How far below the usual binary point a group with a point of its own may go.
_EXTRA_FRAC_BITS = 64


def quantize_coefficients(
    diagram: Diagram, arithmetic: Arithmetic
) -> tuple[tuple[float, ...], tuple[Word, ...]]:
    """The values as stored and, in fixed point, their integers. Rounding a float64 leaves a float64."""
    if arithmetic.is_fixed:
        bits = arithmetic.coefficient_bits or arithmetic.bits
        return _fixed(diagram, bits, arithmetic.coefficient_frac_bits, arithmetic.separate_numerator)
    with np.errstate(over="ignore"):
        values = np.array(diagram.values).astype(arithmetic.format)
    if not np.isfinite(values).all():
        raise UnrealizableError(f"a coefficient is too large for {arithmetic.format}; spread the gain")
    return tuple(values.tolist()), ()


@lru_cache(maxsize=1024)
def _fixed(
    diagram: Diagram, bits: int, stated_point: int | None, separate_numerator: bool
) -> tuple[tuple[float, ...], tuple[Word, ...]]:
    graph = diagram.graph
    groups = [
        ("" if name == "numerator" and not separate_numerator else name, graph.coefficient_format(slot))
        for slot, name in enumerate(graph.groups)
    ]
    points = {}
    for group in dict.fromkeys(groups):
        members = [value for value, g in zip(diagram.values, groups, strict=True) if g == group]
        points[group] = _group_point(members, *group, bits, stated_point)
    words = tuple(
        Word(name, to_integer(value, points[group], _rounding(group[1])), points[group])
        for name, value, group in zip(graph.coefficients, diagram.values, groups, strict=True)
    )
    return tuple(math.ldexp(word.integer, -word.frac_bits) for word in words), words


def _rounding(stated: Format) -> str:
    return stated.rounding or Rounding.NEAREST_AWAY


def _group_point(members: list[float], name: str, stated: Format, bits: int, usual_point: int | None) -> int:
    bits, point, rounding = stated.bits or bits, stated.frac_bits, _rounding(stated)
    if point is None and not name and not stated.bits:
        point = usual_point
    if point is None:
        return finest_point(members, bits, bits - 1 + (_EXTRA_FRAC_BITS if name else 0), rounding)
    if (fits := finest_point(members, bits, point, rounding)) == point or not any(members):
        return point
    raise UnrealizableError(
        f"the coefficient {max(members, key=abs):.9g} does not fit {bits} bits with {point} "
        f"fraction bits; state {fits} or fewer"
    )


def finest_point(values: list[float], bits: int, at_most: int, rounding: str = Rounding.NEAREST_AWAY) -> int:
    """The most fraction bits at which all of `values` fit `bits` after rounding."""
    low, high = min(values), max(values)
    if low == high == 0:
        return min(at_most, bits - 1)
    point = min(at_most, bits - math.frexp(max(-low, high))[1])
    while bits_for(*(to_integer(value, point, rounding) for value in (low, high))) > bits:
        point -= 1
    return point
