"""Where the case that was judged is not quite what the user wrote: a factored filter, or an idle option."""

from collections.abc import Iterator, Mapping
from typing import Any

from fxverify.ground.errors import UnrealizableError
from fxverify.model.arithmetic import unused_by
from fxverify.model.filter import HighOrderSection, origin
from fxverify.model.graph.nodes import Kind
from fxverify.model.linear.model import linear_model
from fxverify.model.realization import Realization
from fxverify.model.realize.build import diagrams
from fxverify.model.structures.catalog import FORMS
from fxverify.options.building import GIVEN, UNFACTORED
from fxverify.options.declaration import flag
from fxverify.sources.case import Case

_MOST_NAMES = 8
_JUDGES_IT = f"--arrangement {UNFACTORED} judges that."


def factoring_caution(case: Case) -> tuple[str, ...]:
    """Of a filter that was given as b and a, and that runs as sections."""
    written = origin(case.filter).written
    if not written or case.arrangement == UNFACTORED:
        return ()
    factored = f"This is for b and a factored into {len(case.cascade.sections)} sections."
    as_written = f"Run as written, as one direct form of order {max(len(written.a), len(written.b)) - 1},"
    format = case.arithmetic.format
    try:
        # The direct forms all store the same coefficients.
        model = linear_model(Case(case.filter, FORMS["df1"], case.arithmetic, UNFACTORED).coefficients())
    except UnrealizableError:
        return (f"{factored} {as_written} it is another realization, which was not judged.",)
    if model.stable:
        return (f"{factored} {as_written} it is stable in {format} but rounds otherwise: {_JUDGES_IT}",)
    radius = f"pole radius {model.pole_radius:.6g}"
    return (f"Warning: {factored} {as_written} it is not stable in {format} ({radius}): {_JUDGES_IT}",)


def realization_notes(case: Case, realization: Realization | None, asked: Mapping[str, Any]) -> list[str]:
    """`asked` holds the options as stated, since a case forgets those that its format cannot use."""
    notes = [f"Warning: {text}." for text in _idle_options(case, realization, asked)]
    whole = case.cascade.sections[0]
    if case.arrangement == UNFACTORED and isinstance(whole, HighOrderSection):
        how = "b and a run as written" if origin(case.filter).written else "The sections are multiplied out"
        notes.insert(0, f"{how}, as one direct form of order {max(len(whole.a), len(whole.b)) - 1}.")
    return notes


def _idle_options(case: Case, realization: Realization | None, asked: Mapping[str, Any]) -> Iterator[str]:
    arithmetic, form = case.arithmetic, case.form.name
    unused = unused_by(arithmetic.format, arithmetic.output_format).items()
    if names := [flag(name) for name, default in unused if asked.get(name) not in (None, default)]:
        yield f"{'Fixed' if arithmetic.is_fixed else 'Floating'} point does not use {', '.join(names)}"
    if case.arrangement not in (GIVEN, UNFACTORED) and len(case.filter.sections) == 1:
        yield "--arrangement does not apply to a filter of one section"
    if not realization or not arithmetic.is_fixed or case.target:
        return
    stages = realization.stages
    points = {(word.name, word.frac_bits) for stage in stages for word in stage.words}
    widths = {
        (word.name, bits)
        for stage in stages
        for word, bits in zip(stage.words, realization.coefficient_bits(stage), strict=True)
    }
    for name, found, what in (
        ("coefficient_frac_bits", points, "a binary point"),
        ("coefficient_bits", widths, "a width"),
    ):
        stated = getattr(arithmetic, name)
        if stated is not None and (others := sorted(pair for pair in found if pair[1] != stated)):
            listed = ", ".join(f"{word} has {bits}" for word, bits in others[:_MOST_NAMES])
            listed += ", ..." * (len(others) > _MOST_NAMES)
            yield f"{flag(name)} does not apply to coefficients whose group has {what} of its own: {listed}"
    if arithmetic.separate_numerator and not any("numerator" in stage.graph.groups for stage in stages):
        yield f'--separate-numerator does not apply: {form} has no coefficient group "numerator"'
    if arithmetic.accumulator_bits and not any(s.accumulator_bits for stage in stages for s in stage.steps):
        yield f"--accumulator-bits does not apply: no sum of {form} passes through an accumulator"
    if arithmetic.round_products and not points:
        yield f"--round-products does not apply: {form} has no coefficient to multiply by"
    nodes = (node for diagram in diagrams(case.cascade, case.form) for node in diagram.graph.nodes)
    if arithmetic.wide_states and not any(node.kind is Kind.STATE for node in nodes):
        yield f"--wide-states does not apply: {form} stores only words that are rounded already"
