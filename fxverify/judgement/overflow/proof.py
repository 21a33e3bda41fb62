"""The overflow verdict, over every input within the input peak, from zero state."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

from fxverify.judgement.overflow.intervals import intervals_hold
from fxverify.judgement.overflow.search import Aim, find_overflow, worst_case_input
from fxverify.judgement.verdict import Verdict, Witness
from fxverify.model.linear.model import error_interval, error_ranges, linear_model, signal_ranges
from fxverify.model.modes import bits_for, word_range
from fxverify.model.realization import Realization, Step
from fxverify.model.realize.scaling import word_bounds


class Headroom(NamedTuple):
    """The proved range of one word, and the range that it may take, in its own LSB."""

    stage: int
    node: int
    row: int
    low: int
    high: int
    allowed: tuple[int, int]

    @property
    def fits(self) -> bool:
        return self.allowed[0] <= self.low and self.high <= self.allowed[1]

    @property
    def use(self) -> float:
        """The share of the allowed range that the bound takes. Above 1, it does not fit."""
        return max(self.low / min(self.allowed[0], -1), self.high / max(self.allowed[1], 1))


@dataclass(frozen=True)
class OverflowResult:
    verdict: Verdict
    headroom: tuple[Headroom, ...]  # empty where there is no bound
    witness: Witness | None = None


def overflows(realization: Realization, *, thorough: bool, search: bool = True) -> OverflowResult:
    """Without `search` no witness is sought, so the verdict is never `found`."""
    words = headroom(realization, realization.arithmetic.input_peak)
    if words and all(word.fits for word in words):
        return OverflowResult(Verdict.ABSENT, words)
    witness = find_overflow(realization, aims(realization, words), thorough) if search else None
    if witness:
        return OverflowResult(Verdict.FOUND, words, witness)
    proved = intervals_hold(realization, {(w.stage, w.node): (w.low, w.high) for w in words})
    return OverflowResult(Verdict.ABSENT if proved else Verdict.UNKNOWN, words)


def headroom(realization: Realization, peak: float) -> tuple[Headroom, ...]:
    ranges = signal_ranges(realization, peak)
    if ranges is None:
        return ()
    low, high = ranges[0].tolist(), ranges[1].tolist()
    found = []
    for stage, node, row in _counted(realization):
        step = realization.stages[stage].steps[node]
        bounds = word_bounds(low[row], high[row], step.frac_bits)
        found.append(Headroom(stage, node, row, *bounds, allowed_range(step)))
    return tuple(found)


def _counted(realization: Realization) -> list[tuple[int, int, int]]:
    """The stage, node and row of each word that can overflow. One at an edge clips instead."""
    stages = realization.stages
    return [word for word in linear_model(realization).words if not stages[word[0]].graph.nodes[word[1]].edge]


def allowed_range(step: Step) -> tuple[int, int]:
    """The rounded values at which neither the word nor the accumulator before it can have overflowed."""
    low, high = step.range
    if step.accumulator_bits is None or step.sum_bits <= step.accumulator_bits:
        return low, high
    least, most = (error.as_integer_ratio() for error in error_interval(step))
    bottom, top = word_range(step.accumulator_bits)
    # The sum is the rounded value less its error.
    bottom -= (-most[0] << step.shift) // most[1]
    top += (least[0] << step.shift) // least[1]
    return max(low, -(-bottom >> step.shift)), min(high, top >> step.shift)


def aims(realization: Realization, words: tuple[Headroom, ...]) -> list[Aim]:
    """Where to push, most promising first: each word that may not fit, or else the fullest."""
    if words:
        ranked = sorted(words, key=lambda word: -word.use)
        chosen = [(w.stage, w.node, w.row) for w in ranked if not w.fits or w is ranked[0]]
    else:
        model = linear_model(realization)
        chosen = [word for word in reversed(_counted(realization)) if model.live[word[2]]]
    found = []
    for stage, node, row in chosen[:4]:
        step = realization.stages[stage].steps[node]
        low, high = allowed_range(step)
        found.append(Aim(row, math.ldexp(low, -step.frac_bits), math.ldexp(high, -step.frac_bits)))
    return found


def stressing_input(realization: Realization, longest: int) -> NDArray[Any]:
    """The worst-case input for the fullest signal, encoded, for use as a test vector."""
    row = linear_model(realization).output
    if realization.arithmetic.is_fixed:
        fullest = aims(realization, headroom(realization, realization.arithmetic.input_peak))
        row = fullest[0].row if fullest else row
    return worst_case_input(realization, row, longest)


def guard_bits(realization: Realization, result: OverflowResult) -> int | None:
    """Integer bits that the worst signal needs, where the input has none."""
    needs = []
    for word in result.headroom:
        step = realization.stages[word.stage].steps[word.node]
        bits = bits_for(word.low, word.high)
        if word.low or word.high:
            needs.append(
                (min(bits, step.bits) if result.verdict is Verdict.ABSENT else bits) - 1 - step.frac_bits
            )
    return max([0, *needs]) if result.headroom else None


def safe_input_peak(realization: Realization, result: OverflowResult) -> float | None:
    """The largest input peak, up to full scale, at which the bound fits with these binary points."""
    arithmetic, model = realization.arithmetic, linear_model(realization)
    known = arithmetic.input_peak if result.verdict is Verdict.ABSENT else None
    if known == 1.0 or model.gains is None or (ranges := error_ranges(realization)) is None:
        return known
    below, above, gains = ranges[0].tolist(), ranges[1].tolist(), model.gains.from_input()[0].tolist()
    peak, full_scale = 1.0, realization.full_scale
    for stage, node, row, _, _, (bottom, top) in result.headroom:
        lsb = 2.0 ** -realization.stages[stage].steps[node].frac_bits
        room = min(below[row] - (bottom - 1) * lsb, (top + 1) * lsb - above[row])
        if room < peak * gains[row] * full_scale:
            peak = room / (gains[row] * full_scale) if room > 0 else 0.0
    if peak <= 0:
        return known
    # On the input's own grid, and then proved like any other peak.
    point = realization.incoming.bits - 1
    peak = math.ldexp(math.floor(math.ldexp(peak * (1 - 1e-9), point)), -point)
    proved = peak > (known or 0) and all(word.fits for word in headroom(realization, peak))
    return peak if proved else known
