"""Ways to spread gain over a cascade and to order and pair its sections, all with the same response."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

from fxverify.ground.errors import InputError, unknown_name
from fxverify.model.filter import Filter, Section, origin
from fxverify.model.linear.roots import polynomial_roots
from fxverify.options.building import UNFACTORED
from fxverify.sources.designs.norms import NORMS, running_log_norms
from fxverify.sources.designs.pairing import Digital, pair_sections, scale_section
from fxverify.sources.designs.unfactored import unfactored

Sections = tuple[Section, ...]


def spread_gain(sections: Sequence[Section], norm: str = "linf") -> Sections:
    """Rescale the numerators so that the response after each section has the norm of the whole.

    A cascade that is silent, or whose gain float64 cannot hold, comes back as it was.
    """
    if norm not in NORMS:
        raise unknown_name("norm", norm, NORMS)
    if len(sections) < 2 or not all(any(section.b) for section in sections):
        return tuple(sections)
    try:
        logs = running_log_norms(sections, norm)
        lifts = [0.0, *(logs[-1] - log for log in logs)]
        spread = tuple(
            scale_section(section, math.exp(lifts[index + 1] - lifts[index]))
            for index, section in enumerate(sections)
        )
    except (OverflowError, InputError):
        return tuple(sections)
    return spread if all(any(section.b) for section in spread) else tuple(sections)


def _as_given(sections: Sections) -> Sections:
    return sections


def _reversed(sections: Sections) -> Sections:
    return sections[::-1]


def _interleaved(sections: Sections) -> Sections:
    """The most damped section, then the most resonant, and so on inward: each peak meets a droop."""
    ranked = sorted(sections, key=lambda s: max(map(abs, polynomial_roots(s.a)), default=0.0))
    return tuple(ranked.pop(-(turn % 2)) for turn in range(len(sections)))


def _paired(sections: Sections) -> Sections:
    """Every pole pair with its nearest zeros, as a design has them."""
    if any(section.is_fir or not any(section.b) for section in sections):
        return sections
    gain = math.prod(next(filter(None, section.b)) for section in sections)
    try:
        zeros = tuple(zero for section in sections for zero in polynomial_roots(section.b))
        poles = tuple(pole for section in sections for pole in polynomial_roots(section.a))
        return pair_sections(Digital(zeros, poles, gain)) if abs(gain) > 1e-300 else sections
    except (OverflowError, InputError):  # a root or the gain is beyond float64
        return sections


def _split_zeros(sections: Sections) -> Sections:
    """A low-pass and a high-pass section trade a zero, so that both are band-passes."""

    def with_double_zero(root: int) -> list[int]:
        return [i for i, s in enumerate(sections) if s.b == (s.b[0], -2 * root * s.b[0], s.b[0])]

    result = list(sections)
    for pair in zip(with_double_zero(1), with_double_zero(-1), strict=False):
        for index in pair:
            gain = sections[index].b[0]
            result[index] = Section((gain, 0.0, -gain), sections[index].a)
    return tuple(result)


_RECIPES: dict[str, tuple[Callable[[Sections], Sections], str]] = {
    "spread-linf": (_as_given, "linf"),
    "spread-l1": (_as_given, "l1"),
    "spread-l2": (_as_given, "l2"),
    "reversed": (_reversed, "linf"),
    "interleaved": (_interleaved, "linf"),
    "paired": (_paired, "linf"),
    "split-zeros": (_split_zeros, "linf"),
}
ARRANGEMENTS = ("given", *_RECIPES, UNFACTORED)


def arrange(filter: Filter, name: str) -> Filter:
    """The same response from sections arranged in the named way."""
    if name not in ARRANGEMENTS:
        raise unknown_name("arrangement", name, ARRANGEMENTS)
    if name == "given":
        return filter
    if origin(filter).stored is not None:
        raise InputError(
            f"Integer coefficients are audited exactly as they are, so the arrangement '{name}' cannot "
            "apply. Leave it out, or start from the filter's floating-point design."
        )
    if len(filter.sections) == 1:
        return filter
    if name == UNFACTORED:
        return unfactored(filter)
    # `_source` stays: it and the arrangement's name together give this filter again.
    return replace(filter, sections=_arranged(filter.sections, name))


@lru_cache(maxsize=256)
def _arranged(sections: Sections, name: str) -> Sections:
    reorder, norm = _RECIPES[name]
    return spread_gain(reorder(sections), norm)


def arrangements(filter: Filter) -> dict[str, Filter]:
    """The arrangements of this filter that differ from one another, by name, with "given" first.

    "unfactored" is not among them: it is never the better choice, and is tried only when asked for.
    """
    distinct = {"given": filter}
    if origin(filter).stored is None:
        for name in _RECIPES:
            candidate = arrange(filter, name)
            if not any(_alike(candidate.sections, kept.sections) for kept in distinct.values()):
                distinct[name] = candidate
    return distinct


def _alike(first: Sections, second: Sections) -> bool:
    """Whether the cascades have the same roots in the same places, and gains within 1%."""

    def shape(section: Section) -> tuple[float, ...]:
        size = max(map(abs, section.b)) or 1.0
        return (*section.a, *(value / size for value in section.b))

    return len(first) == len(second) and all(
        (len(one.b), len(one.a)) == (len(other.b), len(other.a))
        and math.isclose(max(map(abs, one.b)), max(map(abs, other.b)), rel_tol=0.01)
        and math.dist(shape(one), shape(other)) < 1e-14
        for one, other in zip(first, second, strict=False)
    )
