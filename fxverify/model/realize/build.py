"""Apply a structure and an arithmetic to a filter."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import zip_longest

import numpy as np

from fxverify.ground.errors import InputError, UnrealizableError
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.filter import Filter, HighOrderSection, Section
from fxverify.model.graph.nodes import lower
from fxverify.model.graph.trace import Diagram, trace
from fxverify.model.linear.transfer import looped_delays, section_transfer
from fxverify.model.modes import Scaling
from fxverify.model.realization import Realization, Stage
from fxverify.model.realize.coefficients import quantize_coefficients
from fxverify.model.realize.edges import with_edges
from fxverify.model.realize.scaling import place_points
from fxverify.model.structures.catalog import Form

_LARGEST_GAIN = 1e60
_BIQUADS_ONLY = "it takes biquads, and this section is of higher order; use a direct form"


def diagrams(filter: Filter, form: Form) -> tuple[Diagram, ...]:
    if math.prod(max(1.0, *map(abs, section.b + section.a)) for section in filter.sections) > _LARGEST_GAIN:
        raise UnrealizableError(
            f"the sections' largest coefficients multiply to over {_LARGEST_GAIN:g}; scale them down"
        )
    found = []
    for number, section in enumerate(filter.sections, start=1):
        try:
            found.append(_diagram(form, section))
        except UnrealizableError as error:
            raise UnrealizableError(f"{form.name} cannot realize section {number}: {error}") from error
    return tuple(found)


@dataclass(frozen=True, eq=False)
class _Traced(Form):
    made: Mapping[Section, Diagram | InputError]

    def __reduce__(self) -> tuple[Callable[..., Form], tuple[object, ...]]:
        return _Traced, (self.name, None, self.made)


def traced(form: Form, sections: Iterable[Section]) -> Form:
    """The form for these sections alone. It goes to another process without the user's function."""
    made: dict[Section, Diagram | InputError] = {}
    for section in sections:
        try:
            made[section] = _diagram(form, section)
        except InputError as error:
            made[section] = error
    return _Traced(form.name, form.structure, made)


@lru_cache(maxsize=1024)
def _diagram(form: Form, section: Section) -> Diagram:
    if isinstance(form, _Traced):
        if isinstance(made := form.made[section], InputError):
            raise made
        return made
    try:
        diagram = trace(lambda x: form.structure(x, section))
    except Exception as error:
        if type(error) is InputError:
            raise
        if isinstance(section, HighOrderSection) and isinstance(error, ValueError | IndexError):
            raise UnrealizableError(_BIQUADS_ONLY) from error
        if isinstance(error, ArithmeticError | ValueError):
            raise UnrealizableError(str(error)) from error
        raise InputError(
            f"The structure '{form.name}' failed with {type(error).__name__}: {error}. "
            "It must take a signal and a section, and return a signal."
        ) from error
    if any(diagram.initial):
        raise UnrealizableError("sections start from zero state, but a delay has an initial value")
    if max(map(abs, diagram.values), default=0) > _LARGEST_GAIN:
        raise UnrealizableError(f"it needs a coefficient above {_LARGEST_GAIN:g}")
    if diagram.graph.flow_order is None:
        looped_delays(diagram.graph)
    if isinstance(section, HighOrderSection) and not _computes(diagram, section):
        raise UnrealizableError(_BIQUADS_ONLY)
    return diagram


def _computes(diagram: Diagram, section: Section) -> bool:
    """A structure that was written for biquads may leave out the further coefficients without an error."""
    return all(
        abs(got - wanted) <= 1e-6 * max(map(abs, given))
        for found, given in zip(
            section_transfer(diagram.graph, diagram.values), (section.b, section.a), strict=True
        )
        for got, wanted in zip_longest(map(float, found), given, fillvalue=0.0)
    )


def with_coefficients(cascade: Sequence[Diagram], arithmetic: Arithmetic) -> Realization:
    """The first half: enough for poles and responses, and cheap. It cannot run until `completed`."""
    stages = []
    for number, diagram in enumerate(cascade):
        graph = lower(diagram.graph, arithmetic.wide_states, arithmetic.round_products)
        graph = with_edges(graph, arithmetic, first=number == 0, last=number == len(cascade) - 1)
        stages.append(
            Stage(graph, diagram.values, *quantize_coefficients(diagram, arithmetic), (), diagram.initial)
        )
    return Realization(tuple(stages), arithmetic)


def completed(started: Realization) -> Realization:
    """The second half: every binary point, shift and width, and the starting state in its format."""
    arithmetic, stages = started.arithmetic, []
    if arithmetic.scaling != Scaling.NONE and any(any(stage.initial) for stage in started.stages):
        raise InputError("Scaling assumes zero state, but a delay has an initial value. Use scaling 'none'.")
    if arithmetic.is_fixed:
        return place_points(started)
    for stage in started.stages:
        stages.append(
            replace(stage, initial=tuple(np.array(stage.initial, dtype=arithmetic.format).tolist()))
        )
    return replace(started, stages=tuple(stages))
