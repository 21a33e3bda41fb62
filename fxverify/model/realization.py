"""The frozen values that describe a realized filter."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, NamedTuple, TypeVar

from fxverify.ground.lazy import lazy
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.filter import Word
from fxverify.model.formats import Port
from fxverify.model.graph.nodes import Graph
from fxverify.model.modes import Overflow, Rounding, word_range


class Step(NamedTuple):
    """One node in fixed point.

    Its sum is that of `multipliers` times the terms' operands, as integers. The sum wraps at
    `accumulator_bits` if that is set, and is rounded right by `shift`. A WORD then saturates or wraps
    to its `range`. For every node, `bits` is a two's complement width that always holds the value.
    """

    multipliers: tuple[int, ...]
    shift: int
    frac_bits: int
    bits: int
    sum_bits: int  # a width that holds the exact sum and every partial sum, whatever the words hold
    accumulator_bits: int | None = None
    rounding: str = Rounding.NEAREST
    overflow: str = Overflow.SATURATE
    limits: tuple[int, int] | None = None  # only where they are not those of `bits`

    @property
    def range(self) -> tuple[int, int]:
        return self.limits or word_range(self.bits)


@dataclass(frozen=True)
class Stage:
    """One realized section. In floating point, `words` and `steps` are empty."""

    graph: Graph
    ideal: tuple[float, ...]  # the structure's own coefficients, before rounding
    values: tuple[float, ...]  # the same, exactly as stored
    words: tuple[Word, ...]
    steps: tuple[Step, ...]  # one for each node
    initial: tuple[int, ...] | tuple[float, ...]  # one for each delay
    _derived: dict[object, Any] = field(default_factory=dict, init=False, repr=False, compare=False)


@dataclass(frozen=True)
class Realization:
    stages: tuple[Stage, ...]
    arithmetic: Arithmetic
    caveat: str = ""  # why the scaling asked for could not be applied in full
    # What readers have worked out from this value, by reader. It is too large to hash on every call.
    _derived: dict[object, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    @lazy
    def output_frac_bits(self) -> int:
        last = self.stages[-1]
        return last.steps[last.graph.output].frac_bits

    @lazy
    def input(self) -> Port | None:
        """None if the samples are floats."""
        stated = self.arithmetic.input_port
        offset = self.stages[0].graph.nodes[0].format.offset
        return _port(self.incoming, offset, stated) if self.arithmetic.is_fixed else stated

    @lazy
    def incoming(self) -> Step:
        """The word that the first section takes in fixed point. It is known before any other step."""
        if steps := self.stages[0].steps:
            return steps[0]
        stated = self.stages[0].graph.nodes[0].format
        bits = stated.bits or self.arithmetic.bits
        point = bits - 1 if stated.frac_bits is None else stated.frac_bits
        return Step((), 0, point, bits, bits, limits=stated.limits)

    @lazy
    def narrowest_float(self) -> str:
        mixed = any(node.format.single for stage in self.stages for node in stage.graph.nodes)
        return "float32" if mixed else self.arithmetic.format

    @property
    def full_scale(self) -> float:
        """The worth of the largest input. It is 1 unless the input word states another binary point."""
        return 2.0 ** (self.incoming.bits - 1 - self.incoming.frac_bits) if self.arithmetic.is_fixed else 1.0

    @lazy
    def output(self) -> Port | None:
        last, stated = self.stages[-1], self.arithmetic.output_port
        offset = last.graph.nodes[last.graph.output].format.offset
        return _port(last.steps[last.graph.output], offset, stated) if self.arithmetic.is_fixed else stated

    def coefficient_bits(self, stage: Stage) -> tuple[int, ...]:
        """The width of each of a stage's `words`."""
        usual = self.arithmetic.coefficient_bits or self.arithmetic.bits
        stated = tuple([each.bits or usual for each in stage.graph.formats[: len(stage.words)]])
        return stated or (usual,) * len(stage.words)


def _port(step: Step, offset: int, stated: Port | None) -> Port:
    # A word with limits of its own holds its raw samples as they are.
    unsigned = not step.limits and (bool(stated and stated.unsigned) or offset == 1 << step.bits - 1)
    return Port(step.bits, step.frac_bits, unsigned, step.limits, 0 if unsigned else offset)


_Value = TypeVar("_Value", Realization, Stage)
_Result = TypeVar("_Result")


def once_for_each(reader: Callable[[_Value], _Result]) -> Callable[[_Value], _Result]:
    """Keep the result for as long as the realization or stage lives. Callers must not change it."""

    @wraps(reader)
    def remembered(value: _Value) -> _Result:
        result: _Result = value._derived.get(reader, value)
        if result is value:
            result = value._derived[reader] = reader(value)
        return result

    return remembered
