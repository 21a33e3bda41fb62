"""The columns that say which case a row is, and what it costs."""

from typing import Any

from fxverify.model.arithmetic import OPTIONS, Arithmetic
from fxverify.model.filter import origin
from fxverify.model.graph.nodes import Kind
from fxverify.model.realization import Realization
from fxverify.sources.case import Case

_FIXED_ONLY = set(OPTIONS) - {"format", "scaling", "input_peak", "fma"}


def identity_columns(case: Case) -> dict[str, Any]:
    filter, parameters = case.filter, dict(origin(case.filter).parameters)
    return {
        "filter": filter.name,
        "source": origin(filter).source,
        "reading": dict(origin(filter).reading) or None,
        "f0_norm": filter.f0_norm,
        "fs": filter.fs,
        "f0_hz": parameters.get("f0", filter.f0_norm * filter.fs) if filter.f0_norm and filter.fs else None,
        **{name: parameters.get(name) for name in ("q", "order", "gain_db", "method")},
        "sections": len(case.cascade.sections),
        "arrangement": case.arrangement,
        "form": case.form.name,
        "target": case.target and case.target.name,
        **_arithmetic_columns(case.arithmetic),
    }


def _arithmetic_columns(arithmetic: Arithmetic) -> dict[str, Any]:
    skipped = {"fma"} if arithmetic.is_fixed else _FIXED_ONLY
    columns = {name: getattr(arithmetic, name) for name in OPTIONS if name not in skipped}
    columns["overflow_mode"] = columns.pop("overflow", None)
    return columns | {"bits": arithmetic.bits}


def cost_columns(case: Case, realization: Realization) -> dict[str, Any]:
    """Stored bits are states and coefficients. A product with a double-width word counts as two."""
    arithmetic, stored, multiplies, accumulator = realization.arithmetic, 0, 0, 0
    for stage in realization.stages:
        graph, steps = stage.graph, stage.steps
        widths = [step.bits for step in steps] or [arithmetic.bits] * len(graph.nodes)
        stored += sum(widths[i] for i in graph.delays)
        stored += len(stage.values) * (arithmetic.coefficient_bits or arithmetic.bits)
        multiplies += sum(
            1 + (widths[term.operand] >= 2 * arithmetic.bits)
            for node in graph.nodes
            for term in node.terms
            if term.coefficient is not None
        )
        sums = (
            step.sum_bits
            for step, node in zip(steps, graph.nodes, strict=False)
            if node.kind is not Kind.DELAY
        )
        accumulator = max(accumulator, max(sums, default=0))
    columns = {"stored_bits": stored, "multiplies": multiplies, **_arithmetic_columns(arithmetic)}
    if arithmetic.is_fixed:
        columns |= {"accumulator_bits_needed": accumulator, "output_frac_bits": realization.output_frac_bits}
        if case.target and arithmetic.coefficient_frac_bits is not None:
            columns["post_shift"] = arithmetic.bits - 1 - arithmetic.coefficient_frac_bits
    return columns
