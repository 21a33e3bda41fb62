"""What was found, for the reader: each section's transfer function, and by line each rounding and limit."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from fxverify.model.graph.nodes import Kind
from fxverify.model.linear.transfer import Transfer
from fxverify.model.modes import Overflow, Rounding
from fxverify.sources.lifting.places import Place
from fxverify.sources.lifting.writing.diagrams import variable_of
from fxverify.sources.lifting.writing.parts import Part, Parts, upstream

_SHOWN_TAPS, _SHOWN_NAMES = 7, 3
KEPT_REMAINDER = "keeps the low bits of a value whose high bits go on too: a rounding error, and no wrap"


def listing(
    sections: Sequence[Parts], transfers: Sequence[Transfer], remainders: Sequence[Place]
) -> tuple[tuple[str, str], ...]:
    lines = []
    events: dict[tuple[Place, str], dict[str, None]] = {}
    for number, (section, transfer) in enumerate(zip(sections, transfers, strict=True), start=1):
        parts = upstream([section.output, *section.watched])
        lines.append((f"section {number}", ", ".join(_traits(section, parts, transfer))))
        lines.append(("", f"b = {_numbers(transfer.numerator)}"))
        lines += [("", f"a = {_numbers(transfer.denominator)}")] * (len(transfer.denominator) > 1)
        for part in parts:
            for place, text in _events(part):
                names = events.setdefault((place._replace(column=0), text), {})
                names[variable_of(part).path] = None
    events |= {(place._replace(column=0), KEPT_REMAINDER): {} for place in remainders}
    for (place, text), names in sorted(events.items(), key=lambda event: event[0][0]):
        shown = [f"`{name}`" for name in names if name]
        named = ", ".join(shown[:_SHOWN_NAMES]) + ", ..." * (len(shown) > _SHOWN_NAMES)
        lines.append((str(place), f"{text} ({named})" if named else text))
    return tuple(lines)


def _events(part: Part) -> Iterator[tuple[Place, str]]:
    if part.rounded_at:
        shift = part.divisor.bit_length() - 1
        what = (
            f"divides by {part.divisor}"
            if part.divisor != 1 << shift
            else f"drops {shift} bit{'s' * (shift > 1)}"
        )
        yield part.rounded_at.place, f"{what}, rounding {_ROUNDINGS[part.mode]}"
    if part.kind is Kind.RESIDUE:
        yield part.origin.place, "keeps the bits that rounding drops"
    if part.kind is Kind.WORD and part.stated_limits:
        low, high = part.stated_limits
        if part.overflow == Overflow.SATURATE:
            ends = " and ".join(f"{end:,}" for end in (low, high) if end is not None)
            yield part.origin.place, f"saturates at {ends}"
        elif part.origin.undefined:
            yield part.origin.place, f"signed arithmetic in {part.bits} bits, undefined if it overflows"
        else:
            yield part.origin.place, f"wraps to {part.bits} bits"
    elif part.kind is Kind.WORD and part.limits is None and part.bits:
        yield part.origin.place, "rounds to float"


_ROUNDINGS: dict[str, str] = {
    Rounding.FLOOR: "down (floor)",
    Rounding.CEIL: "up (ceil)",
    Rounding.NEAREST: "to nearest",
    Rounding.TOWARD_ZERO: "toward zero",
    Rounding.NEAREST_AWAY: "to nearest, ties away from zero",
    Rounding.NEAREST_EVEN: "to nearest, ties to even",
    "": "with a bias",
}


def _traits(section: Parts, parts: list[Part], transfer: Transfer) -> Iterator[str]:
    order = len(transfer.denominator) - 1
    while order and not transfer.denominator[order]:
        order -= 1
    if not order:
        yield f"FIR of {len(transfer.numerator)} taps" if len(transfer.numerator) > 1 else "a gain"
        return
    yield f"one pole at {_pole(-transfer.denominator[1])}" if order == 1 else f"{order} poles"
    if order > 1 and (direct := direct_form(section)):
        yield direct.name
        if direct.frac_bits:
            yield from (f"{direct.frac_bits} fraction bits", direct.rounding or "biased", direct.overflow)
    if any(part.kind is Kind.RESIDUE for part in _delayed(parts)):
        yield "error feedback"


class DirectForm(NamedTuple):
    name: str
    frac_bits: int | None
    rounding: str
    overflow: str


def direct_form(section: Parts) -> DirectForm | None:
    """If one word is all that the section stores, besides its input."""
    delayed = _delayed(upstream([section.output]))
    words = [
        part for part in delayed if part.kind is Kind.WORD and part in upstream(o for o, _ in part.terms)
    ]
    if len(words) != 1:
        return None
    word = rounder = words[0]
    while not rounder.rounded_at and len(rounder.terms) == 1 and rounder.terms[0][0].kind is Kind.WORD:
        rounder = rounder.terms[0][0]
    name = "df1" if section.input in delayed or word is section.output else "df2"
    shift = rounder.divisor.bit_length() - 1
    frac_bits = shift if shift and rounder.divisor == 1 << shift else None
    return DirectForm(name, frac_bits, rounder.mode, str(word.overflow))


def _delayed(parts: list[Part]) -> set[Part]:
    return {part.terms[0][0] for part in parts if part.past and part.past.lag == 1}


def _pole(value: Fraction) -> str:
    return f"{value} = {float(value):.7g}" if 1 < value.denominator <= 1 << 16 else f"{float(value):.7g}"


def _numbers(values: Sequence[Fraction]) -> str:
    values = list(values)
    while len(values) > 1 and not values[-1]:
        values.pop()
    shown = ", ".join(f"{float(value):.9g}" for value in values[:_SHOWN_TAPS])
    return shown + ", ..." * (len(values) > _SHOWN_TAPS)
