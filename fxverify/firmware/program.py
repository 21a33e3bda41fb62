"""A realization as routines: for each section, the statements of one sample and the gains that they read."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from fxverify.firmware.fixed_point import FixedPoint
from fxverify.firmware.floating_point import FLOAT_TYPES, FloatingPoint
from fxverify.firmware.integer_types import LIMB_BITS
from fxverify.firmware.operations import Gains, Op
from fxverify.firmware.proved import Ranges, proved_ranges
from fxverify.firmware.section import SectionPrinter
from fxverify.firmware.shapes import Shape, shapes_of
from fxverify.model.realization import Realization

_DECLARED = re.compile(r"(?:const )?\w+ (\w+) = ")


@dataclass(frozen=True)
class Routine:
    shape: Shape
    row: int  # of its state, among the shape's
    takes: str  # C types
    returns: str
    body: tuple[str, ...]
    table: Gains
    operations: Counter[Op]  # for one sample
    is_unlimited: bool = False  # whether it leaves out limiters, on the strength of a proof
    wide_bits: int = 0  # what the multi-word type must hold; 0 if it is not used

    @property
    def gains(self) -> int:
        """How many constants its loop keeps in registers."""
        return sum(len(gain.literals) == 1 for gain in self.table.members)

    @property
    def states(self) -> int:
        return sum(not field.is_array for field in self.shape.plan.states)


@dataclass(frozen=True)
class Program:
    realization: Realization
    shapes: Sequence[Shape]
    routines: Sequence[Routine]  # one for each section, in order

    @property
    def limbs(self) -> int:
        states = [shape.widest_state for shape in self.shapes if shape.widest_state > 64]
        return -(-max([*states, *(routine.wide_bits for routine in self.routines)]) // LIMB_BITS)


def program_of(
    realization: Realization, orders: Sequence[int] = (), *, keep_limiters: bool = False
) -> Program:
    """The `orders` of the sections' denominators only name the types of their states.

    With `keep_limiters` the code gives the engine's bits from any state, reachable or not.
    """
    shapes = shapes_of(realization, orders)
    ranges = proved_ranges(realization, keep_limiters) if realization.arithmetic.is_fixed else []
    routines = {
        number: _fixed(shape, row, ranges[number]) if ranges else _floating(shape, row, realization)
        for shape in shapes
        for row, number in enumerate(shape.numbers)
    }
    return Program(realization, shapes, [routines[number] for number in sorted(routines)])


def _fixed(shape: Shape, row: int, ranges: Ranges) -> Routine:
    stage = shape.stages[row]
    printer = FixedPoint(shape.plan, stage, ranges, shape.stored)
    body = _body(printer)
    takes, returns = (str(printer.signal(index).type) for index in (0, stage.graph.output))
    wide_bits = printer.quantizer.wide_bits
    if any("wide_" in line for line in body):
        wide_bits = max(wide_bits, *(step.bits for step in stage.steps))
    return Routine(
        shape, row, takes, returns, body, printer.gains, printer.code.operations, bool(ranges.idle), wide_bits
    )


def _floating(shape: Shape, row: int, realization: Realization) -> Routine:
    printer = FloatingPoint(shape.plan, shape.stages[row], realization.arithmetic)
    kind = FLOAT_TYPES[realization.arithmetic.format]
    return Routine(shape, row, kind, kind, _body(printer), printer.gains, printer.code.operations)


def _body(printer: SectionPrinter) -> tuple[str, ...]:
    """With whatever is never read cast to void, since compilers warn of it."""
    printer.write()
    lines = printer.code.lines
    ending = f"return {printer.plan.signal(printer.stage.graph.output)};"
    statements = [line for line in [*lines, ending] if not line.lstrip().startswith(("/*", "*"))]
    mentions = Counter(re.findall(r"(?<!->)\b\w+", "\n".join(statements)))
    declared = [found[1] for line in statements if (found := _DECLARED.match(line))]
    unread = [name for name in ("s", printer.plan.signal(0)) if not mentions[name]] + [
        n for n in declared if mentions[n] == 1
    ]
    return (*lines, *(f"(void){name};" for name in unread), ending)
