"""One sample of a small graph as straight-line code, with every value in a register."""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from fxverify.ground.jit import Code
from fxverify.machine.kernels.datapath import Datapath, Result, Value, Values
from fxverify.model.graph.nodes import Graph, Kind


class Sample(NamedTuple):
    output: Value
    state: list[Value]  # for the next sample, one for each delay
    values: list[Value]  # one for each node
    overflows: dict[int, Value]  # an i1 for each node that can overflow, in node order


class Unrolled:
    """Reads the stage's numbers at the place in the code where it is made.

    `numbers` is the kernel's array argument, or a function from an index to a constant.
    """

    def __init__(
        self, code: Code, datapath: Datapath, graph: Graph, numbers: Value | Callable[[int], Value]
    ) -> None:
        self._code, self._datapath, self._graph = code, datapath, graph
        indices = count()

        def read(size: int) -> Values:
            taken = [next(indices) for _ in range(size)]
            return [numbers(i) if callable(numbers) else datapath.number(code, numbers, i) for i in taken]

        self.heads = datapath.share_heads(
            graph, {index: read(datapath.head_size) for index in graph.computed}
        )
        self._terms = {
            index: [(term, read(datapath.term_size)) for term in datapath.terms(graph.nodes[index])]
            for index in graph.computed
            if graph.nodes[index].kind is not Kind.RESIDUE
        }
        if datapath.exact:
            for terms in self._terms.values():
                terms.sort(key=lambda entry: _lateness(graph, entry[0].operand))

    def step(self, sample: Value, state: Values) -> Sample:
        """All values have the type `datapath.value_type`."""
        code, datapath, graph = self._code, self._datapath, self._graph
        values = [sample, *state]
        results: dict[int, Result] = {}
        for index in graph.computed:
            node = graph.nodes[index]
            if node.kind is Kind.RESIDUE:
                values.append(results[node.terms[0].operand].residue)
                continue
            total = datapath.begin(code, self.heads[index], node)
            for term, numbers in self._terms[index]:
                total = datapath.add(code, total, numbers, values[term.operand], term)
            results[index] = datapath.finish(code, total, self.heads[index], node)
            values.append(results[index].value)
        return Sample(
            values[graph.output],
            [values[graph.nodes[index].terms[0].operand] for index in graph.delays],
            values,
            {index: result.overflowed for index, result in results.items() if result.overflowed is not None},
        )


def _lateness(graph: Graph, index: int) -> tuple[bool, int, int]:
    """Adding the newest operand last keeps the path around the feedback loop short."""
    age = 0
    while index in graph.delays and age <= len(graph.delays):
        index, age = graph.nodes[index].terms[0].operand, age + 1
    return index != 0, -age, index
