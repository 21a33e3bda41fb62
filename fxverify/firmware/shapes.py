"""The sections of a cascade, grouped by graph. Each group has one type of state."""

from collections.abc import Sequence
from functools import cache

from fxverify.firmware.c_text import Scope
from fxverify.firmware.floating_point import FLOAT_TYPES
from fxverify.firmware.integer_types import IntegerType, holding
from fxverify.firmware.plan import Plan
from fxverify.model.formats import UNSTATED
from fxverify.model.graph.nodes import Graph
from fxverify.model.realization import Realization

_KINDS = ("fir", "first_order", "biquad")  # by the order of the denominator


class Shape:
    """The sections with one graph. `numbers` are their places in the cascade, from 0."""

    def __init__(self, name: str, numbers: Sequence[int], realization: Realization) -> None:
        self.name, self.numbers = name, numbers
        self.stages = [realization.stages[number] for number in numbers]
        self.plan = Plan(self.stages[0].graph, realization.arithmetic.fma)
        self._float_type = FLOAT_TYPES.get(realization.arithmetic.format)
        self._bits = cache(self._bits_of)

    def stored(self, delay: int) -> IntegerType:
        """A lone state takes a whole register, or compilers extend its sign again for each sample."""
        members = self.plan.stored_with(delay)
        return holding(self._bits(members[0]), at_least=32 if len(members) == 1 else 8)

    @property
    def widest_state(self) -> int:
        return 0 if self._float_type else max((self._bits(f.members[0]) for f in self.plan.states), default=0)

    @property
    def states(self) -> list[str]:
        return [
            f"{self._float_type or self.stored(field.members[0])} {field.name}"
            + (f"[{len(field.members)}];" if field.is_array else ";")
            for field in self.plan.states
        ]

    def _bits_of(self, delay: int) -> int:
        return max(stage.steps[index].bits for stage in self.stages for index in self.plan.stored_with(delay))


def shapes_of(realization: Realization, orders: Sequence[int] = ()) -> list[Shape]:
    groups: dict[Graph, list[int]] = {}
    for number, stage in enumerate(realization.stages):
        groups.setdefault(stage.graph, []).append(number)
    names, shapes = Scope(), []
    for graph, numbers in groups.items():
        is_named = len(groups) > 1 and orders and orders[numbers[0]] < len(_KINDS)
        kind = _KINDS[orders[numbers[0]]] if is_named else "section"
        if len(groups) > 1 and (graph.nodes[0].format != UNSTATED or graph.nodes[graph.output].edge):
            kind = "last" if numbers[0] else "first"
        shapes.append(Shape(names.claim(kind), numbers, realization))
    return shapes
