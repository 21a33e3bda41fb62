"""The comment at the top of an exported header: what the filter is, what it computes, what was verified."""

import itertools
from collections.abc import Sequence

from fxverify.firmware.equations import ROUNDING_WORDS, equations
from fxverify.firmware.program import Program
from fxverify.firmware.shapes import Shape
from fxverify.firmware.source import SIGNATURE
from fxverify.judgement.measured import Measures
from fxverify.model.formats import Port
from fxverify.model.graph.nodes import Kind
from fxverify.model.modes import Overflow, Rounding
from fxverify.model.realization import Realization, Stage, Step
from fxverify.presentation.c.conditions import conditions
from fxverify.sources.case import Case

# A library's table has a signature of its own, since it can be read back as it is.
LIBRARY_SIGNATURE = "from fxverify."


def failure_banner(failures: Sequence[str]) -> list[str]:
    if not failures:
        return []
    rule = "!" * 72
    return [rule, "WARNING: THIS REALIZATION FAILS ITS REQUIREMENTS.", *_indented(failures), rule, ""]


def describe(
    case: Case,
    program: Program,
    verdicts: Sequence[str],
    failures: Sequence[str],
    measured: Measures | None,
) -> list[str]:
    realization, shapes = program.realization, program.shapes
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
    if measured:
        lines += ["", "Conditions of the verdicts below:", *_indented(conditions(program, measured))]
    for shape in shapes:
        numbers = ", ".join(str(number + 1) for number in shape.numbers)
        lines += [
            "",
            f"Section{'s' * (len(shape.numbers) > 1)} {numbers}, {_span(shape)}:",
        ]
        lines += _indented(equations(shape.plan, realization.arithmetic.is_fixed))
    lines += ["", *_legend(realization, shapes)]
    if realization.arithmetic.is_fixed:
        lines += ["", "Formats, as bits/fraction bits; an integer n stands for n / 2^(fraction bits):"]
        placed = {n: (shape, s) for shape in shapes for n, s in zip(shape.numbers, shape.stages, strict=True)}
        lines += [f"  section {n + 1}:  {_formats(*placed[n], realization)}" for n in sorted(placed)]
    if realization.caveat:
        lines += ["", f"Scaling: {realization.caveat}"]
    return [*lines, "", "Verdicts:", *_indented(verdicts or ["none were given"])]


def _indented(lines: Sequence[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _span(shape: Shape) -> str:
    return f"from {shape.plan.signal(0)} to {shape.plan.signal(shape.plan.graph.output)}"


def _ends(realization: Realization) -> list[str]:
    floats = f"IEEE 754 {realization.arithmetic.format}"
    first, last = realization.input, realization.output
    if not first and not last:
        return [f"Samples:  {floats}, in and out"]
    lines = [f"Input:    {_word(first) if first else floats}", f"Output:   {_word(last) if last else floats}"]
    if first:
        lines[0] += f", from {first.range[0] + first.offset} to {first.range[1] + first.offset}"
    if first and last and last.bits - last.frac_bits != first.bits - first.frac_bits:
        lines[1] += f". NOT the input's scale: one step is 2^{first.frac_bits - last.frac_bits} input steps"
    return lines


def _word(port: Port) -> str:
    text = f"{port.bits} bits with {port.frac_bits} fraction bits"
    return f"{text}, unsigned with zero at {port.offset}" if port.unsigned else text


def _legend(realization: Realization, shapes: Sequence[Shape]) -> list[str]:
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
    usual = Step((), 0, 0, arithmetic.bits, 0, None, arithmetic.rounding, arithmetic.overflow)
    lines.append(f"Q {_quantizing(usual)}.")
    if any(node.double for node in nodes):
        lines.append(f"Q2 does the same at {2 * arithmetic.bits} bits.")
    exceptions: dict[str, dict[str, None]] = {}
    for shape in shapes:
        for stage, index in itertools.product(shape.stages, shape.plan.graph.words):
            node = stage.graph.nodes[index]
            text = _quantizing(stage.steps[index])
            if text != _quantizing(usual._replace(bits=arithmetic.bits * (1 + node.double))):
                exceptions.setdefault(text, {})[shape.plan.name_of(index)] = None
    lines += [f"For {', '.join(names)}, it {text}." for text, names in exceptions.items()]
    if any(node.kind is Kind.PRODUCT for node in nodes):
        lines.append("R rounds a product as the Q around it would, but never limits it.")
    if arithmetic.accumulator_bits:
        return [
            *lines,
            f"A sum of products wraps at {arithmetic.accumulator_bits} bits before it is rounded.",
        ]
    return [*lines, "Everything else is exact."]


def _quantizing(step: Step) -> str:
    limits = "saturates" if step.overflow == Overflow.SATURATE else "wraps"
    where = f"to {step.limits[0]}..{step.limits[1]}" if step.limits else f"at {step.bits} bits"
    return f"rounds {ROUNDING_WORDS[Rounding(step.rounding)]}, then {limits} {where}"


def _formats(shape: Shape, stage: Stage, realization: Realization) -> str:
    plan, widths = shape.plan, realization.coefficient_bits(stage)

    def of_coefficients(slots: Sequence[int]) -> str:
        return _format(max(widths[slot] for slot in slots), [stage.words[slot].frac_bits for slot in slots])

    def of_signals(nodes: Sequence[int]) -> str:
        points = [stage.steps[node].frac_bits for node in nodes]
        return _format(max(stage.steps[node].bits for node in nodes), points)

    named = [(field.name, of_coefficients(field.members)) for field in plan.coefficients]
    named += [(plan.signal(0), of_signals([0]))]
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
