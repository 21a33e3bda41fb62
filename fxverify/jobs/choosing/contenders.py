"""`choose --cpu`, family by family: the cheapest cases of each that pass. The families share the cores."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from fxverify.ground.workers import Workers
from fxverify.jobs.choosing.cheapest import DOUBT, Known, Search
from fxverify.jobs.choosing.machine_words import neighbours
from fxverify.jobs.choosing.space import Family, helpers_for
from fxverify.sources.case import Case

_RIVALRY = 1.15
_MOST_REFINED = 2  # of each structure's pairs of widths; the leading structure gets three times as many


@dataclass
class _Entrant:
    """The search of one family so far. It goes to another process and back in one piece."""

    family: Family
    known: Known = field(default_factory=Known)
    last_resort: bool = False
    queue: list[Case] = field(default_factory=list)  # from the first that passes
    found: list[Case] = field(default_factory=list)
    instructions: float = math.inf  # of the first found
    most_refined: int = _MOST_REFINED


def contenders(search: Search, space: Sequence[Family]) -> dict[str, list[Case]]:
    """For each family, its cheapest cases that pass. Only one that may win gets more than one."""
    entrants = [_Entrant(family) for family in space]
    with Workers(search, helpers_for(space)) as workers:
        entrants = workers.map(_opened, entrants, "Trying each structure")
        if not any(each.found for each in entrants):
            wider = [replace(each, last_resort=True) for each in entrants]
            entrants = workers.map(_opened, wider, "Trying wider words")
        least = min(each.instructions for each in entrants)
        close = [
            replace(each, most_refined=_MOST_REFINED * (3 if each.instructions == least else 1))
            for each in entrants
            if each.found and each.instructions <= least * DOUBT
        ]
        entrants += workers.map(_pursued, close, "Refining the cheapest")
    latest = {each.family.name: each for each in entrants}
    for each in latest.values():
        search.known.add(each.known)
    return {name: each.found for name, each in latest.items()}


def _opened(shared: Search, entrant: _Entrant) -> _Entrant:
    search, family = replace(shared, known=entrant.known), entrant.family
    queue = search.candidates(family, last_resort=entrant.last_resort)
    if not (first := search.first_passing(queue)):
        return entrant
    best, queue = search.refined(first, family), queue[queue.index(first) :]
    return replace(entrant, queue=queue, found=[best], instructions=search.instructions(best))


def _pursued(shared: Search, entrant: _Entrant) -> _Entrant:
    search, family, (first, *rest) = replace(shared, known=entrant.known), entrant.family, entrant.queue

    def at_best(case: Case) -> float:
        """With floor, if that is open. What rounding costs differs from one width to the next."""
        is_open = search.options.get("rounding") is None and not case.target
        return search.instructions(case.changed(rounding="floor") if is_open else case)

    limit = at_best(first) * DOUBT
    later = sorted((case for case in rest if at_best(case) <= limit), key=at_best)
    # Estimates cannot tell near neighbours apart, so whole machine words get their own turn.
    turns = later, [case for case in later if case.arithmetic.bits in (16, 32)]
    good = (filter(lambda case: search.first_passing([case]), turn) for turn in turns)
    more = [search.refined(c, family) for each in good for c in itertools.islice(each, entrant.most_refined)]
    kept = dict.fromkeys(entrant.found + more)
    kept |= dict.fromkeys(_rivals(search, min(kept, key=search.rank), family))
    return replace(entrant, queue=[], found=sorted(kept, key=search.rank))


def _rivals(search: Search, case: Case, family: Family) -> Iterator[Case]:
    """Cases one change away that only a count can tell from this one. Nearest wins a tie with floor."""
    if case.target:
        return
    others = [c for c in neighbours(case, family, search.options) if c.arrangement == case.arrangement]
    if search.options.get("rounding") is None:
        others.append(case.changed(rounding="nearest"))
    own = search.instructions(case)
    for other in others:
        if own != search.instructions(other) <= own * _RIVALRY and search.passes(other):
            yield other
