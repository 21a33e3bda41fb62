"""Cut the function into sections in series, since the searches for cycles take one section at a time."""

from dataclasses import replace

from fxverify.model.graph.nodes import Kind
from fxverify.sources.lifting.writing.parts import Part, Parts, undelayed, upstream

_MOST_PARTS = 4000


def in_series(whole: Parts) -> list[Parts]:
    sections = []
    while cut := _first_cut(whole):
        section, whole = _cut_at(whole, cut)
        sections.append(section)
    return [*sections, whole]


def _first_cut(whole: Parts) -> Part | None:
    """The word that ends the first section: nothing later reads further back than it and its delays."""
    order = upstream([whole.output, *whole.watched])
    if len(order) > _MOST_PARTS:
        return None
    bit = {part: 1 << number for number, part in enumerate(order)}
    reads = {part: sum({bit[operand] for operand, _ in part.terms}) for part in order}
    behind, growing = dict(reads), True
    while growing:
        growing = False
        for part in order:
            before = behind[part]
            for operand, _ in part.terms:
                behind[part] |= behind[operand]
            growing |= behind[part] != before
    delays = sum(bit[part] for part in order if part.kind is Kind.DELAY)
    loops = sum(bit[part] for part in order if part.kind is Kind.DELAY and behind[part] & bit[part])
    cuts = []
    for part in order:
        inside = behind[part] | bit[part]
        narrow = part.limits is None or part.limits[1] - part.limits[0] < 1 << 64
        useful = inside & bit[whole.input] and inside & (delays if part.stored else loops) and loops & ~inside
        if part.kind is not Kind.WORD or not (useful and narrow and behind[whole.output] & bit[part]):
            continue
        line = sum(bit[each] for each in order if undelayed(each) is part)
        main = (behind[whole.output] | bit[whole.output]) & ~inside & ~line
        later = main
        for word in whole.watched:
            if (own := behind[word] | bit[word]) & main:
                later |= own & ~inside & ~line
        if not any(reads[each] & ~later & ~line for each in order if bit[each] & later):
            cuts.append((inside & loops, not part.origin.undefined or part.stored, inside.bit_count(), part))
    if not cuts:
        return None
    first = min(cuts, key=lambda cut: cut[0].bit_count())[0]
    return max((cut for cut in cuts if cut[0] == first), key=lambda cut: cut[1:3])[3]


def _cut_at(whole: Parts, cut: Part) -> tuple[Parts, Parts]:
    inside = set(upstream([cut]))
    order = upstream([whole.output, *whole.watched])
    line = {part for part in order if undelayed(part) is cut}
    main = set(upstream([whole.output])) - inside - line
    watched = [part for part in whole.watched if main.isdisjoint(upstream([part]))]
    later = [part for part in whole.watched if part not in watched]
    # The later sections get the cut word as their input, and delays of it of their own.
    copies = {part: replace(part) for part in line}
    copies[cut] = Part(Kind.INPUT, origin=cut.origin, limits=cut.limits, bits=cut.bits)
    for part in {*upstream([whole.output, *later])} - inside - line | {*copies.values()}:
        part.terms = [(copies.get(operand, operand), gain) for operand, gain in part.terms]
    return Parts(whole.input, cut, watched), Parts(copies[cut], whole.output, later)
