"""The frozen values that describe a realized filter."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, NamedTuple, TypeVar

from fxverify.model.arithmetic import Arithmetic
from fxverify.model.filter import Word
from fxverify.model.graph.nodes import Graph


class Step(NamedTuple):
    """One node in fixed point.

    Its sum is that of `multipliers` times the terms' operands, as integers. The sum wraps at
    `accumulator_bits` if that is set, and is rounded right by `shift`. A WORD is then limited to
    `bits`; for other nodes `bits` is a width that always holds the value.
    """

    multipliers: tuple[int, ...]
    shift: int
    frac_bits: int
    bits: int
    sum_bits: int  # a width that holds the exact sum and every partial sum, whatever the words hold
    accumulator_bits: int | None = None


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

    @property
    def output_frac_bits(self) -> int:
        last = self.stages[-1]
        return last.steps[last.graph.output].frac_bits


_Value = TypeVar("_Value", Realization, Stage)
_Result = TypeVar("_Result")


def once_for_each(reader: Callable[[_Value], _Result]) -> Callable[[_Value], _Result]:
    """Keep the result for as long as the realization or stage lives. Callers must not change it."""

    @wraps(reader)
    def remembered(value: _Value) -> _Result:
        if reader not in value._derived:
            value._derived[reader] = reader(value)
        result: _Result = value._derived[reader]
        return result

    return remembered
