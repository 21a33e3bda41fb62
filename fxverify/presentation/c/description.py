"""The comment at the top of an exported header: what the filter is, what it computes, what was verified."""

import itertools
from collections.abc import Sequence

from fxverify.firmware.equations import ROUNDING_WORDS, equations
from fxverify.firmware.shapes import Shape
from fxverify.firmware.source import SIGNATURE
from fxverify.model.graph.nodes import Kind
from fxverify.model.modes import Overflow, Rounding, word_range
from fxverify.model.realization import Realization, Stage
from fxverify.sources.case import Case

# The CMSIS-DSP table has a signature of its own, since it can be read back as it is.
CMSIS_SIGNATURE = "from fxverify."


def failure_banner(failures: Sequence[str]) -> list[str]:
    if not failures:
        return []
    rule = "!" * 72
    return [rule, "WARNING: THIS REALIZATION FAILS ITS REQUIREMENTS.", *_indented(failures), rule, ""]


def describe(
    case: Case,
    realization: Realization,
    shapes: Sequence[Shape],
    verdicts: Sequence[str],
    failures: Sequence[str],
) -> list[str]:
    rate = f", sampled at {case.filter.fs:.12g} Hz" if case.filter.fs else ""
    flags = (
        f"--{name.replace('_', '-')}" + ("" if value is True else f" {value}")
        for name, value in case.options().items()
    )
    lines = [
        f"{SIGNATURE} To change the filter, export it again: the C types are",
        "chosen for these coefficients, and the verdicts hold only for them.",
        "",
        *failure_banner(failures),
        f"Filter:   {case.filter.name}{rate}",
        f"Options:  {' '.join(flags)}",
        *_ends(realization),
    ]
    for shape in shapes:
        numbers = ", ".join(str(number + 1) for number in shape.numbers)
        lines += ["", f"Section{'s' * (len(shape.numbers) > 1)} {numbers}, from x to {_output(shape)}:"]
        lines += _indented(equations(shape.plan, realization.arithmetic.is_fixed))
    lines += ["", *_legend(realization)]
    if realization.arithmetic.is_fixed:
        lines += ["", "Formats, as bits/fraction bits; an integer n stands for n / 2^(fraction bits):"]
        placed = {n: (shape, s) for shape in shapes for n, s in zip(shape.numbers, shape.stages, strict=True)}
        bits = realization.arithmetic.coefficient_bits or realization.arithmetic.bits
        lines += [f"  section {number + 1}:  {_formats(*placed[number], bits)}" for number in sorted(placed)]
    if realization.caveat:
        lines += ["", f"Scaling: {realization.caveat}"]
    return [*lines, "", "Verdicts:", *_indented(verdicts or ["none were given"])]


def _indented(lines: Sequence[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _output(shape: Shape) -> str:
    return shape.plan.signal(shape.plan.graph.output)


def _ends(realization: Realization) -> list[str]:
    arithmetic = realization.arithmetic
    if not arithmetic.is_fixed:
        return [f"Samples:  IEEE 754 {arithmetic.format}, in and out"]
    bits, point = arithmetic.bits, realization.output_frac_bits
    low, high = word_range(bits)
    lines = [
        f"Input:    {bits} bits with {bits - 1} fraction bits, from {low} to {high}",
        f"Output:   {bits} bits with {point} fraction bits",
    ]
    if point != bits - 1:
        lines[-1] += f". NOT the input's scale: one step is 2^{bits - 1 - point} input steps"
    return lines


def _legend(realization: Realization) -> list[str]:
    arithmetic = realization.arithmetic
    nodes = [node for stage in realization.stages for node in stage.graph.nodes]
    lines = ["Sections run in order, from zero state. After each sample, all states load (<-) at once."]
    if not arithmetic.is_fixed:
        if arithmetic.fma:
            return [
                *lines,
                "Sums run left to right. Each product after the first term is fused with its sum.",
            ]
        return [*lines, "Sums run left to right. Every product and every sum is rounded, and none is fused."]
    rounds = f"rounds {ROUNDING_WORDS[Rounding(arithmetic.rounding)]}"
    limits = "saturates" if arithmetic.overflow == Overflow.SATURATE else "wraps"
    lines.append(f"Q {rounds}, then {limits} at {arithmetic.bits} bits.")
    if any(node.double for node in nodes):
        lines.append(f"Q2 does the same at {2 * arithmetic.bits} bits.")
    if any(node.kind is Kind.PRODUCT for node in nodes):
        lines.append(f"R {rounds}.")
    if arithmetic.accumulator_bits:
        return [
            *lines,
            f"A sum of products wraps at {arithmetic.accumulator_bits} bits before it is rounded.",
        ]
    return [*lines, "Everything else is exact."]


def _formats(shape: Shape, stage: Stage, coefficient_bits: int) -> str:
    plan = shape.plan

    def of_signals(nodes: Sequence[int]) -> str:
        points = [stage.steps[node].frac_bits for node in nodes]
        return _format(max(stage.steps[node].bits for node in nodes), points)

    named = [
        (field.name, _format(coefficient_bits, [stage.words[slot].frac_bits for slot in field.members]))
        for field in plan.coefficients
    ]
    named += [("x", of_signals([0]))]
    for assignment in plan.assignments:
        named += [
            (plan.signal(node), of_signals([node])) for node in (*assignment.nodes, *assignment.residues)
        ]
    named += [
        (field.name, of_signals(field.members)) for field in plan.states if field.members in plan.chains
    ]
    groups = itertools.groupby(named, key=lambda pair: pair[1])
    return ";  ".join(f"{', '.join(name for name, _ in group)} {format}" for format, group in groups)


def _format(bits: int, points: Sequence[int]) -> str:
    low, high = min(points), max(points)
    return f"{bits}/{low}" if low == high else f"{bits}/{low}..{high}"
