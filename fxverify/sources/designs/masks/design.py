"""The floating-point design for a mask: an IIR of a given or the least order, or an FIR of a given length."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fxverify.ground.errors import InputError
from fxverify.ground.progress import working
from fxverify.model.filter import Section
from fxverify.options.mask import Bound
from fxverify.sources.designs.cascade import spread_gain
from fxverify.sources.designs.masks import linear_phase, recursive
from fxverify.sources.designs.masks.factors import Factors
from fxverify.sources.designs.pairing import scale_section

MAX_ORDER, MAX_TAPS = 24, 512
# An order that leaves less of the mask's width than this has nothing to spend on rounding.
_LEAST_MARGIN = 0.005


class MaskDesign(NamedTuple):
    bounds: tuple[Bound, ...]
    sections: tuple[Section, ...]
    order: int
    factors: Factors | None  # of an IIR
    meets: bool  # on the design's grid; if not, this is the nearest miss
    impossible: bool  # shown for every filter of this order


@lru_cache(maxsize=32)
@np.errstate(all="ignore")
@working("Designing for the mask")
def design_for(bounds: tuple[Bound, ...], order: int | None, taps: int | None) -> MaskDesign:
    if all(bound.is_upper for bound in bounds):
        raise InputError(
            "The mask sets no least gain, so silence meets it. Add a passband, such as --mask 0:0.1:-0.5:0."
        )
    if taps:
        section, margin, impossible = linear_phase.widest_margin(bounds, taps)
        return MaskDesign(bounds, (section,), taps - 1, None, margin > 0, impossible)
    if order:
        factors, impossible = recursive.widest_margin(bounds, order)
        first, *rest = recursive.sections_of(factors)
        sections = spread_gain([scale_section(first, factors.gain), *rest])
        return MaskDesign(bounds, sections, order, factors, factors.margin > 0, impossible)
    least = recursive.least_order(bounds)
    for order in range(least, MAX_ORDER + 1):
        found = design_for(bounds, order, None)
        if found.factors and found.factors.margin > _LEAST_MARGIN:
            return found
    needs = f"needs an order of at least {least}" if least > MAX_ORDER else "was met by no design"
    raise InputError(
        f"The mask {needs}; the limit is order {MAX_ORDER}. Widen a transition, or relax a limit."
    )
