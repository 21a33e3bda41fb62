"""Round a section's coefficients to their stored form. None is ever clipped."""

import math
from functools import lru_cache

import numpy as np

from fxverify.ground.errors import UnrealizableError
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.filter import Word
from fxverify.model.formats import Format
from fxverify.model.graph.nodes import Graph
from fxverify.model.graph.trace import Diagram
from fxverify.model.modes import Rounding, to_integer, word_range

# How far below the usual binary point a group with a point of its own may go.
_EXTRA_FRAC_BITS = 64

# The coefficients' names, and for each binary point its group, its format and its coefficients' places.
_Slots = tuple[tuple[str, ...], tuple[tuple[str, Format, tuple[int, ...]], ...]]


def quantize_coefficients(
    diagram: Diagram, arithmetic: Arithmetic
) -> tuple[tuple[float, ...], tuple[Word, ...]]:
    """The values as stored and, in fixed point, their integers. Rounding a float64 leaves a float64."""
    if arithmetic.is_fixed:
        bits = arithmetic.coefficient_bits or arithmetic.bits
        slots = _slots(diagram.graph, arithmetic.separate_numerator)
        return _fixed(slots, diagram.values, bits, arithmetic.coefficient_frac_bits)
    with np.errstate(over="ignore"):
        values = np.array(diagram.values).astype(arithmetic.format)
    if not np.isfinite(values).all():
        raise UnrealizableError(f"a coefficient is too large for {arithmetic.format}; spread the gain")
    return tuple(values.tolist()), ()


@lru_cache(maxsize=256)
def _slots(graph: Graph, separate_numerator: bool) -> _Slots:
    """Structures that store the same coefficients have equal ones, and so share their rounding."""
    groups: dict[tuple[str, Format], list[int]] = {}
    for slot, name in enumerate(graph.groups):
        shared = name == "numerator" and not separate_numerator
        groups.setdefault(("" if shared else name, graph.coefficient_format(slot)), []).append(slot)
    return graph.coefficients, tuple((*group, tuple(slots)) for group, slots in groups.items())


@lru_cache(maxsize=16384)
def _fixed(
    slots: _Slots, values: tuple[float, ...], bits: int, stated_point: int | None
) -> tuple[tuple[float, ...], tuple[Word, ...]]:
    (names, groups), found = slots, {}
    for name, stated, members in groups:
        point = _group_point([values[slot] for slot in members], name, stated, bits, stated_point)
        rounding = _rounding(stated)
        for slot in members:
            found[slot] = Word(names[slot], to_integer(values[slot], point, rounding), point)
    words = tuple([found[slot] for slot in range(len(names))])
    return tuple([math.ldexp(word.integer, -word.frac_bits) for word in words]), words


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
    bottom, top = word_range(bits)
    while math.ldexp(low, point) < bottom or math.ldexp(high, point) > top:
        if bottom <= to_integer(low, point, rounding) and to_integer(high, point, rounding) <= top:
            break
        point -= 1
    return point
