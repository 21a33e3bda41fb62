"""A second opinion: run the graph on fxpmath, which does its own aligning, rounding and limiting."""

from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from fxverify.ground.progress import working
from fxverify.machine.runner import Runner
from fxverify.model.graph.nodes import Kind
from fxverify.model.modes import confine
from fxverify.model.realization import Realization, Stage, Step

# fxpmath narrows through float64, so it cannot be trusted with a wider sum.
_TRUSTED_BITS = 53
_TERMS_IN_ALL = 1500
_ROUNDING = {
    "nearest": "nearest_posinf",
    "floor": "floor",
    "ceil": "ceil",
    "toward-zero": "fix",
    "nearest-away": "nearest_away",
    "nearest-even": "around",
}


@dataclass(frozen=True)
class CrossCheck:
    agrees: bool | None  # None if it could not be run
    text: str


@working("Replaying on fxpmath")
def cross_check(realization: Realization) -> CrossCheck:
    arithmetic = realization.arithmetic
    if not arithmetic.is_fixed:
        return CrossCheck(None, "Cross-check not run: fxpmath has no floating point.")
    widest = max(max(step.sum_bits, step.bits) for stage in realization.stages for step in stage.steps)
    if widest > _TRUSTED_BITS:
        return CrossCheck(
            None,
            f"Cross-check not run: sums need {widest} bits, and fxpmath is exact only to {_TRUSTED_BITS}.",
        )
    terms = sum(len(node.terms) for s in realization.stages for node in s.graph.nodes[s.graph.delays.stop :])
    length = min(max(_TERMS_IN_ALL // terms, 4), 96)
    # Quiet first, for the rounding; then full scale, for the overflow mode.
    taken = realization.incoming
    samples = np.random.default_rng(0).integers(*taken.range, length, endpoint=True)
    samples[: length // 2] >>= min(6, taken.bits // 2)
    samples[-length // 4 :] = max(taken.range, key=abs)
    ours, theirs = Runner(realization).process(samples).tolist(), samples.tolist()
    for stage in realization.stages:
        theirs = _on_fxpmath(stage, theirs)
    for number, (our, their) in enumerate(zip(ours, theirs, strict=True), start=1):
        if our != their:
            return CrossCheck(
                False, f"Cross-check FAILED: sample {number} is {our} here and {their} on fxpmath."
            )
    return CrossCheck(True, f"Cross-check: every bit of {length} samples agrees with fxpmath.")


def _on_fxpmath(stage: Stage, samples: list[int]) -> list[int]:
    from fxpmath import Fxp

    graph, steps = stage.graph, stage.steps

    def exactly(integer: int, frac_bits: int) -> Any:
        return Fxp(integer, True, integer.bit_length() + 2, frac_bits, raw=True)

    def tidied(value: Any) -> Any:
        """The same number in a short word: fxpmath lengthens its words at every operation."""
        return exactly(int(value.raw()), value.n_frac)

    def narrowed(value: Any, to: Step) -> Any:
        modes = {"rounding": _ROUNDING[to.rounding], "overflow": str(to.overflow)}
        if not to.limits:
            return tidied(Fxp(value.get_val(), True, to.bits, to.frac_bits, **modes))
        # fxpmath has no other limits than a width's, so it only rounds.
        whole = int(Fxp(value.get_val(), True, 60, to.frac_bits, **modes).raw())
        return exactly(confine(whole, to.limits, to.overflow), to.frac_bits)

    coefficients = [exactly(word.integer, word.frac_bits) for word in stage.words]
    held = zip(stage.initial, graph.delays, strict=True)
    state, output = [exactly(int(value), steps[index].frac_bits) for value, index in held], []
    for sample in samples:
        values = [exactly(sample, steps[0].frac_bits), *state]
        sums: dict[int, Any] = {}
        for index in graph.computed:
            node, step = graph.nodes[index], steps[index]
            if node.kind is Kind.RESIDUE:
                word = node.terms[0].operand
                values.append(
                    tidied(sums[word] - narrowed(sums[word], steps[word]._replace(bits=60, limits=None)))
                )
                continue
            products = (
                tidied(exactly(factor, 0) * (values[i] if slot is None else coefficients[slot] * values[i]))
                for i, factor, slot in node.terms
            )
            total = reduce(lambda a, b: tidied(add(a, b)), products)
            if step.accumulator_bits and step.accumulator_bits < step.sum_bits:
                total = narrowed(
                    total, Step((), 0, step.frac_bits + step.shift, step.accumulator_bits, 0, overflow="wrap")
                )
            sums[index] = total
            values.append(total if node.kind is Kind.SUM else narrowed(total, step))
        state = [values[graph.nodes[index].terms[0].operand] for index in graph.delays]
        output.append(int(values[graph.output].raw()))
    return output
