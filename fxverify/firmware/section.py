"""The statements of one section for one sample. Fixed and floating point each fill in their own."""

import copy
import itertools
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence

from fxverify.firmware.c_text import LINE_WIDTH, block_comment
from fxverify.firmware.equations import sum_equation
from fxverify.firmware.operations import Code, Gains
from fxverify.firmware.plan import Assignment, Field, Plan, Use
from fxverify.model.realization import Stage


class SectionPrinter(ABC):
    is_fixed: bool

    def __init__(self, plan: Plan, stage: Stage) -> None:
        self.plan, self.stage = plan, stage
        self.gains, self.code = Gains(), Code()
        self.names = copy.deepcopy(plan.locals)
        self.needed = self._needed()
        self._moved: set[Field] = set()
        self._readers = Counter(term.operand for node in plan.graph.nodes for term in node.terms)

    @abstractmethod
    def assign(self, assignment: Assignment) -> None:
        """Declare the node of `assignment`, and its residues."""

    @abstractmethod
    def load_chain(self, assignment: Assignment, field: Field) -> None:
        """Load all but the last state of a transposed line."""

    @abstractmethod
    def copied(self, source: int, delay: int) -> str:
        """The value of `source`, in the type of `delay`."""

    @abstractmethod
    def state_type(self, delay: int) -> str: ...

    def write(self) -> None:
        plan, code = self.plan, self.code
        for assignment in plan.assignments:
            if self.needed.intersection([*assignment.nodes, *assignment.residues]):
                self._comment(assignment)
                self.assign(assignment)
                code.add("")
        for field in plan.load_order():
            self._load(field)
        self.gains.put_in_order(plan.graph.coefficients, code)

    def moving(self, uses: Sequence[Use], before: Code) -> str | None:
        """If a loop over `uses` is all that reads a delay line, it moves the line along as it goes.

        Then this writes the move into `before`, the loop's start, and returns the name of the tap.
        """
        delays = tuple(use.operand for use in uses)
        field = next((field for field in self.plan.states if field.members == delays), None)
        if (
            not field
            or delays in self.plan.chains
            or sum(self._readers[d] for d in delays) >= 2 * len(delays)
        ):
            return None
        return self._move(field, before)

    def _move(self, field: Field, body: Code) -> str:
        """Passing each word on by hand keeps compilers from calling memmove, which may go byte by byte."""
        self._moved.add(field)
        kind, cell = self.state_type(field.members[0]), self.plan.signal(field.members[0], stepping=True)
        tap, newer = self.names.claim("tap"), self.names.claim("newer")
        self.code.add(f"{kind} {newer} = s->{field.name}[0];")
        body.lines += [f"const {kind} {tap} = {cell};", f"{cell} = {newer};", f"{newer} = {tap};"]
        return tap

    def _needed(self) -> set[int]:
        """The nodes that reach the output or a state. In fixed point a gain of zero passes nothing on."""
        graph, steps = self.stage.graph, self.stage.steps
        needed = {graph.output, *map(self.plan.source, graph.delays)}
        for index in reversed(graph.computed):
            multipliers = itertools.chain(steps[index].multipliers if steps else (), itertools.repeat(1))
            if index in needed:
                needed |= {
                    t.operand for t, m in zip(graph.nodes[index].terms, multipliers, strict=False) if m
                }
        return needed

    def _load(self, field: Field) -> None:
        plan, entry = self.plan, field.members[0]
        if chain := plan.chain_assignment(field):
            entry = field.members[-1]
            self._comment(chain)
            self.load_chain(chain, field)
        elif field.is_array and field not in self._moved:
            body = Code()
            self._move(field, body)
            self.code.loop(len(field.members), body)
        self.code.add(f"{plan.signal(entry)} = {self.copied(plan.source(entry), entry)};")

    def _comment(self, assignment: Assignment) -> None:
        text = sum_equation(self.plan, assignment, self.is_fixed)
        is_short = len(text) + 10 <= LINE_WIDTH
        self.code.lines += [f"/* {text} */"] if is_short else block_comment([f" {text}"]).splitlines()

    def coefficient_name(self, uses: Sequence[Use]) -> str:
        slot = uses[0].slot
        assert slot is not None
        name = self.stage.graph.coefficients[slot]
        return name if uses[-1].slot == slot else f"from_{name}"
