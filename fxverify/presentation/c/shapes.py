"""The sections of a cascade, grouped by graph. Each group becomes one C function with a table."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from fxverify.model.filter import Section
from fxverify.model.graph.nodes import Graph, Kind
from fxverify.model.realization import Realization
from fxverify.presentation.c.c_text import LINE_WIDTH, Scope, block_comment, for_loop
from fxverify.presentation.c.equations import equations, sum_equation
from fxverify.presentation.c.fixed_point import FixedPoint
from fxverify.presentation.c.floating_point import FloatingPoint
from fxverify.presentation.c.plan import Assignment, Field, Plan
from fxverify.presentation.c.table import Column, Table

_KINDS = {1: "fir", 2: "first_order", 3: "biquad"}  # by the length of the denominator


class Shape:
    """The sections with one graph. `numbers` are their places in the cascade, from 0."""

    def __init__(self, name: str, numbers: Sequence[int], realization: Realization) -> None:
        self.name, self.numbers = name, numbers
        self.stages = [realization.stages[number] for number in numbers]
        arithmetic = realization.arithmetic
        self._fixed = arithmetic.is_fixed
        self.plan = plan = Plan(self.stages[0].graph, arithmetic.fma)
        self.table = Table(plan.table)
        self.printer: FixedPoint | FloatingPoint = (
            FixedPoint(plan, self.stages, arithmetic, self.table)
            if self._fixed
            else FloatingPoint(plan, self.stages, arithmetic)
        )
        for field in plan.coefficients:
            c_type, values = self.printer.coefficient_column(field)
            self.table.columns.append(Column(c_type, field.name, values))
        self.equations = equations(plan, self._fixed)
        self.body = self._body()
        self.states = [
            f"{self.printer.signal_type(field.members[0])} {field.name}"
            + (f"[{len(field.members)}];" if field.is_array else ";")
            for field in plan.states
        ]

    def _body(self) -> list[str]:
        plan = self.plan
        graph = plan.graph
        read = {term.operand for node in graph.nodes if node.kind is not Kind.RESIDUE for term in node.terms}
        read.add(graph.output)
        used = {"c": bool(self.table.columns), "s": bool(plan.states), "x": 0 in read}
        lines = [f"(void){name};" for name, is_used in used.items() if not is_used]
        for assignment in plan.assignments:
            (node,) = assignment.nodes
            lines += self._comment(assignment) + self.printer.statements(assignment, node)
            if node not in read:
                lines.append(f"(void){assignment.target}; /* only its residue is used */")
            lines.append("")
        for field in plan.load_order():
            lines += self._load(field)
        return [*lines, f"return {plan.signal(graph.output)};"]

    def _load(self, field: Field) -> list[str]:
        plan, entry, lines = self.plan, field.members[0], []
        if chain := plan.chain_assignment(field):
            entry = field.members[-1]
            lines = self._comment(chain) + for_loop(len(chain.nodes), self.printer.statements(chain, entry))
        elif field.is_array:
            lines = [
                f"for (size_t k = {len(field.members) - 1}; k > 0; --k) {{",
                f"    s->{field.name}[k] = s->{field.name}[k - 1];",
                "}",
            ]
        return [*lines, f"{plan.signal(entry)} = {self.printer.copy(plan.source(entry), entry)};"]

    def _comment(self, assignment: Assignment) -> list[str]:
        text = sum_equation(self.plan, assignment, self._fixed)
        return [f"/* {text} */"] if len(text) + 10 <= LINE_WIDTH else block_comment([f" {text}"]).splitlines()


class Run(NamedTuple):
    """Neighbouring sections of one shape, which are rows `start` to `stop - 1` of its table."""

    shape: Shape
    start: int
    stop: int


def shapes_of(realization: Realization, sections: Sequence[Section]) -> list[Shape]:
    groups: dict[Graph, list[int]] = {}
    for number, stage in enumerate(realization.stages):
        groups.setdefault(stage.graph, []).append(number)
    names, shapes = Scope(), []
    for numbers in groups.values():
        kind = _KINDS[len(sections[numbers[0]].a)] if len(groups) > 1 else "section"
        shapes.append(Shape(names.claim(kind), numbers, realization))
    return shapes


def runs_of(shapes: Sequence[Shape]) -> list[Run]:
    places = sorted(
        (n, index, row) for index, shape in enumerate(shapes) for row, n in enumerate(shape.numbers)
    )
    runs = []
    for index, group in itertools.groupby(places, key=lambda place: place[1]):
        rows = [row for _, _, row in group]
        runs.append(Run(shapes[index], rows[0], rows[-1] + 1))
    return runs
