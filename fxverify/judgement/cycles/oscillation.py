"""Overflow oscillations: with zero input, is there a cycle that does overflow?

Sections are cleared in order. Once the earlier ones are known never to overflow on a cycle, they
still may have limit cycles, so the next one is proved for every input that those can give it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fxverify.judgement.cycles.contraction import loop_contracts
from fxverify.judgement.cycles.enumeration import enumerate_limit_cycles, enumerate_oscillations
from fxverify.judgement.cycles.loop import loop_nodes
from fxverify.judgement.cycles.orbits import States, orbits_of
from fxverify.judgement.cycles.periodic import PeriodicBounds
from fxverify.judgement.cycles.saturation import loop_never_saturates
from fxverify.judgement.cycles.spill import possible_spill
from fxverify.judgement.cycles.starts import Starts
from fxverify.judgement.ranges import Interval, within
from fxverify.judgement.verdict import Verdict, Witness
from fxverify.model.modes import bits_for
from fxverify.model.realization import Realization, Step

NO_LOOP = "no feedback"
RANGES = "word ranges"
SATURATION = "saturation criterion"
CONTRACTION = "contraction"
EXHAUSTION = "exhaustive search"


@dataclass(frozen=True)
class Oscillations:
    verdict: Verdict
    period: int | None = None
    proof: str | None = None  # with `absent`, the arguments used
    witness: Witness | None = None


class _Effort(NamedTuple):
    starts: int
    samples: int  # for each
    work: int
    states: int  # to enumerate


_QUICK = _Effort(24, 1 << 10, 1 << 14, 1 << 12)
_THOROUGH = _Effort(2048, 1 << 18, 1 << 23, 1 << 26)


def overflow_oscillations(realization: Realization, *, thorough: bool) -> Oscillations:
    stages, effort = realization.stages, _THOROUGH if thorough else _QUICK
    looped = [number for number, stage in enumerate(stages) if loop_nodes(stage.graph)]
    if not looped:
        return Oscillations(Verdict.ABSENT, proof=NO_LOOP)
    if not realization.arithmetic.is_fixed:
        return Oscillations(Verdict.UNKNOWN)

    bounds, proofs = PeriodicBounds(realization), []
    first, searched, budget = looped[0], False, effort.states  # section `first` is proved to have zero input
    for number in range(first, len(stages)):
        proof = _argument(bounds, first, number)
        if proof is None and not searched:
            searched = True
            if found := _sampled(realization, looped, effort):
                return found
        if proof is None and first < number:
            while first < number and (upstream := enumerate_limit_cycles(bounds, first, budget)).quiet:
                first, budget = first + 1, budget - upstream.visited
            proof = _argument(bounds, first, number)
        if proof is None:
            # With the earlier sections at rest, any of these is the cascade's too.
            enumeration = enumerate_oscillations(
                realization, number, effort.states if first == number else budget
            )
            if enumeration.examples:
                starts = orbits_of(realization).placed(number, enumeration.examples)
                return _reached(realization, starts, 1 << 21, 64 * effort.work) or Oscillations(
                    Verdict.UNKNOWN
                )
            if not (enumeration.complete and first == number):
                return Oscillations(Verdict.UNKNOWN)
            proof = EXHAUSTION
        proofs.append(proof)
    return Oscillations(Verdict.ABSENT, proof=", ".join(dict.fromkeys(proofs)))


def _argument(bounds: PeriodicBounds, first: int, number: int) -> str | None:
    """What proves that section `number` never overflows on a cycle, given that no earlier one does."""
    stage = bounds.realization.stages[number]
    linear = bounds.nodes(first, number)
    inflow = (0, 0) if first == number else stage.steps[0].range
    if linear:
        inflow = max(inflow[0], linear[0][0]), min(inflow[1], linear[0][1])
    spill, inside = possible_spill(stage, inflow), loop_nodes(stage.graph)
    # Outside the loop, the first word to overflow would be fed by words that do not: it is linear.
    if not all(linear and _fits(linear[word], stage.steps[word]) for word in spill.wanted.keys() - inside):
        return None
    if inside.isdisjoint(spill.wanted):
        return RANGES
    if loop_never_saturates(bounds, first, number, spill):
        return SATURATION
    return CONTRACTION if loop_contracts(stage, spill) else None


def _fits(value: Interval, step: Step) -> bool:
    exact = (value[0] - 1) << step.shift, (value[1] + 1) << step.shift
    held = step.accumulator_bits is None or bits_for(*exact) <= step.accumulator_bits
    return held and within(value, step.range)


def _sampled(realization: Realization, looped: list[int], effort: _Effort) -> Oscillations | None:
    starts = Starts(orbits_of(realization))
    large = starts.large(effort.starts)
    # A limit cycle that is harmless in its loop may overflow a signal further on.
    edges = starts.dead_band(looped[0], np.array([1.0, 0.9, 0.7, 0.5]))
    return (
        _reached(realization, np.concatenate([large, edges]), 32, effort.work)
        or _reached(realization, large, effort.samples, effort.work)
        or _reached(realization, edges, effort.samples // 4, effort.work // 4)
    )


def _reached(realization: Realization, starts: States, samples: int, work: int) -> Oscillations | None:
    orbits = orbits_of(realization)
    ends = orbits.follow(starts, samples, work)
    if not len(runs := ends.oscillations()):
        return None
    witness = orbits.witness(ends, int(ends.ranked(runs)[0]))
    return Oscillations(Verdict.FOUND, witness.samples, witness=witness)
