"""How to add up a fixed-point sum in machine words: which terms go in before which shift, and how wide.

Two facts allow narrow words. Flooring in steps is exact: `(a + (b << n)) >> s` is `((a >> n) + b) >> s - n`,
so a coarse term can wait until the sum has been shifted to its level. And a sum that is known to end within
a word, or whose high bits get dropped, may wrap on the way.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from fxverify.firmware.integer_types import Value
from fxverify.firmware.operations import Code
from fxverify.ground.lazy import lazy
from fxverify.judgement.ranges import Interval
from fxverify.model.modes import bits_for

_MOST_TIERS = 4


@dataclass(frozen=True)
class Part:
    """The term `gain * operand << level`. In a loop, it has a gain for each k."""

    operand: Value | None  # None for a constant
    range: Interval  # of the operand
    gains: tuple[int, ...]
    level: int
    name: str = ""  # of the gain, if it belongs in the table
    is_summed: bool = False  # over k; otherwise each k has a sum of its own
    before: Code | None = None  # what makes the operand

    @lazy
    def reach(self) -> Interval:
        """The range of the term, before its shift. It holds zero, so it bounds partial sums too."""
        ends = [(gain * self.range[0], gain * self.range[1], 0) for gain in self.gains]
        lows, highs = list(map(min, ends)), list(map(max, ends))
        return (sum(lows), sum(highs)) if self.is_summed else (min(lows), max(highs))

    @lazy
    def gain_bits(self) -> int:
        return bits_for(min(self.gains), max(self.gains))

    @property
    def is_plain(self) -> bool:
        return not self.is_summed and set(self.gains) in ({1}, {-1})

    def at(self, level: int) -> "Part":
        """The same term, with its shift above `level` moved into the gain."""
        return replace(self, gains=tuple(gain << self.level - level for gain in self.gains), level=level)


def reach_of(parts: Sequence[Part], level: int = 0) -> Interval:
    low, high = (sum(part.reach[end] << part.level - level for part in parts) for end in (0, 1))
    return low, high


class Tier(NamedTuple):
    """The sum so far is shifted right to `level`, and then gets `parts`."""

    level: int
    width: int
    parts: tuple[Part, ...]
    range: Interval  # of its true value
    right_bits: float  # how many of its low bits are right; infinite if it holds the true value


class Need(NamedTuple):
    """What is wanted of a sum: its floor at `shift`."""

    shift: int
    low_bits: int | None = None  # if only so many bits of that matter
    known: Interval | None = None  # if it is proved to lie here
    with_rest: bool = False  # the bits that the shifts drop, too


def tiers_for(parts: Sequence[Part], need: Need) -> list[Tier] | None:
    """The cheapest way in words of 32 and 64 bits, if there is one. The last tier is at the shift."""
    levels = sorted({0, need.shift, *(n for n in (32, *(part.level for part in parts)) if n < need.shift)})
    best, least = None, math.inf

    def extend(tiers: list[Tier], cost: float, level: int) -> None:
        nonlocal best, least
        later = [n for n in levels if n > level][0 if len(tiers) + 2 < _MOST_TIERS else -1 :]
        for following in [*later] if later else (None,):
            for tier in _tiers_at(level, following, tiers[-1] if tiers else None, parts, need):
                total = cost + _cost(tier, tiers[-1] if tiers else None) + 2 * need.with_rest
                if total < least and following is not None:
                    extend([*tiers, tier], total, following)
                elif total < least and tier.right_bits >= (need.low_bits or math.inf):
                    best, least = [*tiers, tier], total

    extend([], 0, 0)
    return best


def _tiers_at(
    level: int, following: int | None, before: Tier | None, parts: Sequence[Part], need: Need
) -> Iterator[Tier]:
    waiting = [part for part in parts if following is not None and part.level >= following]
    own = tuple(p for p in parts if p.level >= level and (following is None or p.level < following))
    low, high = reach_of(own, level)
    inherited = math.inf
    if before:
        step = level - before.level
        low, high = low + (before.range[0] >> step), high + (before.range[1] >> step)
        inherited = before.right_bits - step
    if need.known:
        least, most = reach_of(waiting)
        low = max(low, ((need.known[0] << need.shift) - most) >> level)
        high = min(high, (((need.known[1] + 1) << need.shift) - 1 - least) >> level)
    for width in (32, 64):
        is_exact = bits_for(low, high) <= width <= inherited
        right_bits = math.inf if is_exact else min(width, inherited)
        is_enough = right_bits + level >= need.shift + (need.low_bits or math.inf)
        can_shift = following is None or following - level < width
        if is_enough and can_shift and all(part.gain_bits + part.level - level <= width for part in own):
            yield Tier(level, width, own, (low, high), right_bits)


def _cost(tier: Tier, before: Tier | None) -> float:
    """Roughly, instructions on a Cortex-M4. Smaller cores make 64 bits dearer, so ties go to 32."""
    cost = 0.0 if tier.width == 32 else 1.25
    if before and before.width == 32:
        cost += 0.75 if tier.width == 32 else 2
    elif before:
        step = tier.level - before.level
        cost += 3 if tier.width == 64 else 2 if step < 32 else 0.75 * (step > 32)
    for part in tier.parts:
        is_long = part.gain_bits + part.level - tier.level > 32 or bits_for(*part.range) > 32
        if tier.width == 32:
            each = 1.0
        elif part.is_plain:
            each = 0 if not before and len(tier.parts) == 1 else 2
        else:
            each = 6 if is_long else 1.25
        cost += each * (len(part.gains) if part.is_summed else 1)
    return cost
