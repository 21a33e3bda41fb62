"""The nodes of the whole function, before it is cut into sections and given binary points."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from fxverify.model.graph.nodes import Kind
from fxverify.model.modes import Overflow, Rounding
from fxverify.sources.lifting.places import Origin
from fxverify.sources.lifting.symbols.forms import Interval
from fxverify.sources.lifting.writing.recurrence import Past


@dataclass(eq=False, repr=False)
class Part:
    kind: Kind
    terms: list[tuple["Part", Any]] = field(default_factory=list)  # each with its integer or float gain
    origin: Origin = field(default_factory=Origin)
    shift: int = 0
    rounding: str = Rounding.FLOOR
    overflow: str = Overflow.WRAP
    limits: Interval | None = None  # None for a word that is given as many bits as it can need
    bits: int = 0  # of the C type that it is in, where that is known
    rounded_at: Origin | None = None
    # In the source's terms, which are what a reader is told: its divisor and mode, and its limits.
    divisor: int = 1
    mode: str = ""
    stated_limits: tuple[int | None, int | None] | None = None
    offset: int = 0  # of a delay: what its variable holds at rest
    edge: bool = False
    stored: bool = False
    past: Past | None = None  # of a delay
    initial: Any = 0


@dataclass
class Parts:
    input: Part
    output: Part
    watched: list[Part]  # words that nothing reads, which only show an overflow


def undelayed(part: Part) -> Part:
    while part.kind is Kind.DELAY:
        part = part.terms[0][0]
    return part


def upstream(roots: Iterable[Part]) -> list[Part]:
    """All that the roots read, each after its operands, except that a delay comes before what it holds."""
    done: dict[Part, None] = {}
    later = list(roots)
    for root in later:
        pending = [(root, False)]
        while pending:
            part, ready = pending.pop()
            if part in done:
                continue
            if ready or part.kind is Kind.DELAY:
                done[part] = None
                later += [part.terms[0][0]] if part.kind is Kind.DELAY else []
            else:
                pending += [(part, True), *((operand, False) for operand, _ in reversed(part.terms))]
    return list(done)


class DelayLines:
    """The delays behind each signal. They are made first, and joined to their signals last."""

    def __init__(self, leaves: dict[Any, Past]) -> None:
        self.delays: dict[Past, Part] = {}
        self._origins = {past: atom.origin for atom, past in leaves.items()}

    def delay(self, past: Past) -> Part:
        lag = past.lag
        while lag and (each := Past(past.signal, lag)) not in self.delays:
            self.delays[each] = Part(Kind.DELAY, origin=self._origins.get(each, Origin()), past=each)
            lag -= 1
        return self.delays[past]

    def close(self, signals: dict[int, Part], initial: dict[Past, Any], at_rest: dict[int, int]) -> None:
        for (signal, lag), delay in self.delays.items():
            delay.terms = [(self.delays[Past(signal, lag - 1)] if lag > 1 else signals[signal], 1)]
            delay.offset = at_rest.get(signal, 0)
            delay.initial = initial.get(Past(signal, lag), 0) - delay.offset
