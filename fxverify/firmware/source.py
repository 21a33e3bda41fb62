"""NAME.h and NAME.c. The text is the same for every processor."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fxverify.firmware.edges import Edge, edges_of
from fxverify.firmware.equations import ROUNDING_WORDS
from fxverify.firmware.floating_point import FLOAT_TYPES
from fxverify.firmware.integer_types import holding
from fxverify.firmware.operations import Op
from fxverify.firmware.program import Program, Routine, program_of
from fxverify.firmware.rendering import needed_helpers, render
from fxverify.model.realization import Realization

# The readers know an exported file by this.
SIGNATURE = "Written by fxverify export."
# Beyond these sizes, several samples in each turn of a loop are not worth their code.
_MOST_OPERATIONS_TO_UNROLL, _MOST_KERNELS_TO_UNROLL = 16, 6


class CSource(NamedTuple):
    header: str
    source: str


class End(NamedTuple):
    """The array that a loop reads or writes, and the function that converts its samples, if any."""

    c_type: str
    conversion: str = ""


@dataclass
class Kernel:
    """A function for one sample and a loop over it. Sections share one if only their gains differ."""

    name: str
    source: End
    sink: End
    routines: dict[int, Routine] = field(default_factory=dict)  # by place in the cascade

    @property
    def first(self) -> Routine:
        return next(iter(self.routines.values()))

    @property
    def is_in_registers(self) -> bool:
        return not any(state.is_array for state in self.first.shape.plan.states)

    @property
    def is_small(self) -> bool:
        operations = self.first.operations
        return (
            self.is_in_registers
            and operations.total() <= _MOST_OPERATIONS_TO_UNROLL
            and not operations[Op.LIMB]
        )


class Call(NamedTuple):
    """Of a kernel, for some sections in a row. The indexes are of the first one's gains and state."""

    kernel: Kernel
    number: int
    gains: int
    state: int
    sections: int


def c_source(realization: Realization, name: str = "lp", *, keep_limiters: bool = False) -> CSource:
    """`name` must be a C identifier."""
    return printed(program_of(realization, keep_limiters=keep_limiters), name)


def printed(program: Program, name: str, comment: str = "") -> CSource:
    """`comment` heads the header."""
    realization, arithmetic = program.realization, program.realization.arithmetic
    inlet, outlet = edges_of(realization)
    between = _type_between_sections(realization, outlet)
    kernels, calls = _kernels(program, inlet, between, outlet)
    values: dict[str, Any] = {
        "name": name,
        "signature": SIGNATURE,
        "arithmetic": arithmetic,
        "realization": realization,
        "shapes": program.shapes,
        "inlet": inlet,
        "outlet": outlet,
        "real": FLOAT_TYPES.get(arithmetic.format),
        "roundings": ROUNDING_WORDS,
        "limbs": program.limbs,
        "has_wide_state": any(shape.widest_state > 64 for shape in program.shapes),
    }
    body = render(
        "sections.c",
        kernels=kernels,
        calls=calls,
        turn=_samples_in_a_turn(kernels, arithmetic.is_fixed),
        work=between if between != outlet.c_type else None,
        **values,
    )
    parts = ("integer_helpers.c", "wide_helpers.c") if arithmetic.is_fixed else ("float_helpers.c", "fused.c")
    library = "\n\n".join(render(part, **values) for part in ("hints.c", *parts, "edges.c"))
    source = render("filter.c", helpers=needed_helpers(library, body), body=body, **values)
    return CSource(render("filter.h", comment=comment or f"/* {SIGNATURE} */", **values), source)


def _samples_in_a_turn(kernels: Sequence[Kernel], is_fixed: bool) -> int:
    """Two spare the moves along a biquad's delays. An FPU has the registers for four, and dearer loops."""
    if len(kernels) > _MOST_KERNELS_TO_UNROLL or not any(kernel.is_small for kernel in kernels):
        return 1
    return 2 if is_fixed else 4


def _type_between_sections(realization: Realization, outlet: Edge) -> str:
    """That of the output, if the output array can carry the signal from one section's loop to the next."""
    if len(realization.stages) == 1:
        return outlet.c_type
    if not realization.arithmetic.is_fixed:
        return FLOAT_TYPES[realization.arithmetic.format]
    bits = max(stage.steps[stage.graph.output].bits for stage in realization.stages[:-1])
    assert outlet.port is not None
    fits = not outlet.port.unsigned and bits <= holding(outlet.port.bits).bits
    return outlet.c_type if fits else str(holding(bits))


def _kernels(program: Program, inlet: Edge, between: str, outlet: Edge) -> tuple[list[Kernel], list[Call]]:
    kernels: dict[object, Kernel] = {}
    calls: list[Call] = []
    last = len(program.routines) - 1
    for number, routine in enumerate(program.routines):
        source = End(inlet.c_type, "signal_from" * inlet.is_converted) if number == 0 else End(between)
        sink = End(outlet.c_type, "sample_from" * outlet.is_converted) if number == last else End(between)
        members = tuple(gain.declaration for gain in routine.table.members)
        key = routine.shape, routine.takes, routine.body, members, routine.is_unlimited, source, sink
        kernel = kernels.setdefault(key, Kernel(f"section{number + 1}", source, sink))
        calls.append(Call(kernel, number, len(kernel.routines), routine.row, 1))
        kernel.routines[number] = routine
    return list(kernels.values()), _in_loops(calls, last)


def _in_loops(calls: Sequence[Call], last: int) -> list[Call]:
    """The first and the last section have arrays of their own, so they stay out of any loop."""
    runs = itertools.groupby(
        calls, key=lambda call: (call.kernel.name, call.number == 0, call.number == last)
    )
    return [run[0]._replace(sections=len(run)) for run in (list(group) for _, group in runs)]
