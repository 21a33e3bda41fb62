"""`spec:`, a mask and any filter that meets it."""

from itertools import pairwise

from fxverify.ground.errors import InputError
from fxverify.model.filter import Filter, origin, with_origin
from fxverify.options.mask import Band, Mask, as_mask, bounds
from fxverify.sources.designs.masks.design import MAX_ORDER, MAX_TAPS, MaskDesign, design_for
from fxverify.sources.designs.parameters import Parameters

_CLASSICAL = ("fpass", "fstop", "ripple_db", "stop_db")
_EXAMPLE = "spec:fpass=1000,fstop=1500,ripple_db=0.5,stop_db=60,fs=16000"


def specification(given: Parameters) -> Filter:
    """The floating-point design with the most margin or, if there is none, the nearest miss."""
    own = _classical(given) if any(name in given for name in _CLASSICAL) else ()
    extra = [band for band in as_mask(given.given.get("mask")) if band not in own]
    given.words("mask", tuple(map(str, extra)))
    if not (mask := as_mask([*own, *extra])):
        raise InputError(
            f"A spec needs a mask. Give its edges, as in {_EXAMPLE}, or add --mask LOW:HIGH:MIN_DB:MAX_DB."
        )
    taps = order = None
    if "taps" in given:
        given.refuse("order", "taps already sets the length of an FIR")
        taps = given.count("taps", 1, MAX_TAPS)
    elif "order" in given:
        order = given.count("order", 1, MAX_ORDER)
    found = design_for(bounds(mask, given.fs), order, taps)
    if not taps:
        given.resolved["order"] = found.order
    notes = _notes(found, taps, chosen=not (order or taps))
    return with_origin(Filter(found.sections, given.type, given.fs, notes=notes), mask=mask)


def mask_design(filter: Filter) -> MaskDesign:
    """What `specification` made this filter from."""
    known = origin(filter)
    order, taps = (dict(known.parameters).get(name) for name in ("order", "taps"))
    return design_for(bounds(known.mask, filter.fs), int(order or 0) or None, int(taps or 0) or None)


def _classical(given: Parameters) -> Mask:
    if missing := [name for name in _CLASSICAL if name not in given]:
        raise InputError(f"spec needs {' and '.join(missing)} too, as in {_EXAMPLE}.")
    passes, stops = given.frequencies("fpass"), given.frequencies("fstop")
    ripple, depth = given.number("ripple_db", None, 1e-5, 40), given.number("stop_db", None, 0.1, 200)
    if depth <= ripple:
        raise InputError(f"stop_db must be more than ripple_db; got {depth:g} and {ripple:g}.")
    edges = sorted([*((f, "p") for f in passes), *((f, "s") for f in stops)])
    kinds = "".join(kind for _, kind in edges)
    if kinds not in ("ps", "sp", "spps", "pssp") or len({*passes, *stops}) < len(edges):
        raise InputError(
            "fpass and fstop need one edge each, or two each with one pair inside the other, and a gap at "
            "every transition: fpass=[300,3400],fstop=[200,4000] is a band-pass."
        )
    corners = [(0.0, kinds[0]), *edges, ((given.fs or 1.0) / 2, kinds[-1])]
    return tuple(
        Band(low, high, -ripple, 0.0) if kind == "p" else Band(low, high, None, -depth)
        for (low, kind), (high, _) in list(pairwise(corners))[::2]
    )


def _notes(found: MaskDesign, taps: int | None, *, chosen: bool) -> tuple[str, ...]:
    kind = f"linear-phase FIR of {taps} taps" if taps else f"filter of order {found.order}"
    if found.meets:
        return (f"Order {found.order} is the least that was found to meet the mask.",) if chosen else ()
    verdict = (
        f"No {kind} meets this mask" if found.impossible else f"No {kind} was found that meets this mask"
    )
    mend = "Add taps" if taps else "Raise the order, or leave it out to get the least that will do"
    return (f"Warning: {verdict}, even with exact coefficients. This is the nearest miss. {mend}.",)
