"""A graph as a program: C names for its signals, arrays and loops for what repeats, and an order.

Nothing here depends on numbers, so all sections of one shape share a plan.
"""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fxverify.firmware.c_text import Scope
from fxverify.model.graph.nodes import Graph, Kind

SHORTEST_LOOP = 6


class Use(NamedTuple):
    """One term of `node`. If the product is rounded on its own, `product` is the node that does it."""

    node: int
    operand: int
    factor: int
    slot: int | None
    product: int | None


class Field(NamedTuple):
    """A member of a struct: one delay or coefficient, or an array of them."""

    name: str
    members: tuple[int, ...]

    @property
    def is_array(self) -> bool:
        return len(self.members) > 1


@dataclass(frozen=True)
class Addend:
    """A term as C writes it. Inside a loop it stands for one use for each k."""

    uses: tuple[Use, ...]
    operand: str
    gain: str | None
    is_loop: bool = False

    @property
    def factor(self) -> int:
        return self.uses[0].factor


@dataclass(frozen=True)
class Assignment:
    """One sum. With several nodes it is the body of a loop over k, which loads an array of states."""

    name: str
    target: str
    nodes: tuple[int, ...]
    addends: tuple[Addend, ...]
    residues: tuple[int, ...] = ()


class Plan:
    def __init__(self, graph: Graph, fma: bool) -> None:
        self.graph = graph
        self.locals = Scope("c", "s", "k", "add", "subtract", "multiply", "fused")  # those of the templates
        self.table = Scope()
        self._uses = {
            index: _uses(graph, index, fma)
            for index in graph.computed
            if graph.nodes[index].kind not in (Kind.PRODUCT, Kind.RESIDUE)
        }
        self.coefficients = self._coefficient_fields()
        self._slots = _positions(self.coefficients)
        self.chains = self._transposed_chains()
        self._local = {0: self.locals.claim(graph.nodes[0].name)}
        self.states = self._state_fields()
        self.ages = self._ages()
        self._delays = _positions(self.states)
        in_chains = {self.source(delay) for chain in self.chains for delay in chain[:-1]}
        for index in graph.computed:
            if index not in in_chains and graph.nodes[index].kind is not Kind.PRODUCT:
                self._local[index] = self.locals.claim(graph.nodes[index].name)
        self.assignments = [self._assignment(index) for index in self._uses if index not in in_chains]

    def source(self, delay: int) -> int:
        return self.graph.nodes[delay].terms[0].operand

    def signal(self, index: int, stepping: bool = False) -> str:
        return self._local.get(index) or _member("s", *self._delays[index], stepping)

    def name_of(self, index: int) -> str:
        """Of any word, even one that goes straight into a transposed line."""
        return self._local.get(index) or self.graph.nodes[index].name

    def stored_with(self, index: int) -> tuple[int, ...]:
        """The nodes that share this one's C type, because they are in one array."""
        return self._delays[index][0].members if index in self._delays else (index,)

    def chain_assignment(self, field: Field) -> Assignment | None:
        """How all but the last state of a transposed line are loaded. None for any other field."""
        if field.members not in self.chains:
            return None
        nodes = tuple(self.source(delay) for delay in field.members[:-1])
        addends = tuple(self._addend(uses) for uses in zip(*(self._uses[n] for n in nodes), strict=True))
        return Assignment(field.name, self.signal(field.members[0], stepping=True), nodes, addends)

    def load_order(self) -> list[Field]:
        """The states, each before any state that it copies, so that none needs a temporary."""
        return sorted(self.states, key=lambda field: -self.ages[field.members[0]])

    def _ages(self) -> dict[int, int]:
        """For each delay, how many delays its value has passed."""
        ages: dict[int, int] = {}
        for index in self.graph.delays:
            path: dict[int, None] = {}
            while index in self.graph.delays and index not in ages and index not in path:
                path[index] = None
                index = self.source(index)
            ages |= zip(reversed(path), itertools.count(ages.get(index, 0) + 1))
        return ages

    def _coefficient_fields(self) -> list[Field]:
        names = self.graph.coefficients
        fields = []
        for stem, run in itertools.groupby(range(len(names)), key=lambda slot: _stem(names[slot])):
            slots = tuple(run)
            if len(slots) >= SHORTEST_LOOP:
                fields.append(Field(self.table.claim(stem), slots))
            else:
                fields += [Field(self.table.claim(names[slot]), (slot,)) for slot in slots]
        return fields

    def _state_fields(self) -> list[Field]:
        chained = {delay for chain in self.chains for delay in chain}
        free = [delay for delay in self.graph.delays if delay not in chained]
        follower = {self.source(delay): delay for delay in free if self.source(delay) not in chained}
        followers = {after for before, after in follower.items() if before in self.graph.delays}
        arrays = list(self.chains)
        for head in (delay for delay in free if delay not in followers):
            line = [head]
            while line[-1] in follower:
                line.append(follower[line[-1]])
            if len(line) >= SHORTEST_LOOP:
                arrays.append(tuple(line))
        in_arrays = {delay for array in arrays for delay in array}
        nodes = self.graph.nodes
        return [Field(self.locals.claim(f"{_stem(nodes[a[0]].name)}_line"), a) for a in arrays] + [
            Field(self.locals.claim(nodes[delay].name), (delay,)) for delay in free if delay not in in_arrays
        ]

    def _transposed_chains(self) -> list[tuple[int, ...]]:
        """Runs of states that each load `coefficient * signal + the next state`, and serve nothing else."""
        graph = self.graph
        readers = defaultdict(list)
        for index, node in enumerate(graph.nodes):
            for term in node.terms:
                readers[term.operand].append(index)
        links: dict[int, tuple[Use, Use]] = {}
        for delay in graph.delays:
            index = self.source(delay)
            if len(self._uses.get(index, ())) == 2 and readers[index] == [delay] and index != graph.output:
                inflow, carried = sorted(self._uses[index], key=lambda use: use.slot is None)
                is_inflow = inflow.slot is not None and inflow.operand not in graph.delays
                is_carried = carried.slot is None and carried.operand in graph.delays
                if is_inflow and is_carried and readers[carried.operand] == [index]:
                    links[delay] = inflow, carried

        def pattern(delay: int) -> object:
            node, uses = graph.nodes[self.source(delay)], self._uses[self.source(delay)]
            return node.kind, node.double, links[delay][0].operand, [(u.factor, u.slot is None) for u in uses]

        chains = []
        carried_states = {carried.operand for _, carried in links.values()}
        for head in (delay for delay in links if delay not in carried_states):
            chain = [head, links[head][1].operand]
            while (
                chain[-1] in links
                and pattern(chain[-1]) == pattern(head)
                and _is_next(self._slots, links[chain[-2]][0].slot, links[chain[-1]][0].slot)
            ):
                chain.append(links[chain[-1]][1].operand)
            if len(chain) >= SHORTEST_LOOP and self.source(chain[-1]) not in graph.delays:
                chains.append(tuple(chain))
        return chains

    def _assignment(self, index: int) -> Assignment:
        runs: list[list[Use]] = []
        for use in self._uses[index]:
            # The first term starts the sum, so it stays out of any loop.
            if len(runs) > 1 and self._continues(runs[-1][-1], use):
                runs[-1].append(use)
            else:
                runs.append([use])
        addends = []
        for run in runs:
            is_loop = len(run) >= SHORTEST_LOOP - 1
            addends += [self._addend(run, is_loop)] if is_loop else [self._addend([use]) for use in run]
        residues = tuple(
            other
            for other, node in enumerate(self.graph.nodes)
            if node.kind is Kind.RESIDUE and node.terms[0].operand == index
        )
        return Assignment(self._local[index], self._local[index], (index,), tuple(addends), residues)

    def _continues(self, before: Use, use: Use) -> bool:
        """Whether `use` is the tap after `before` on one delay line."""
        same_gain = before.slot is None and use.slot is None
        return (
            use.factor == before.factor
            and _is_next(self._delays, before.operand, use.operand)
            and (same_gain or _is_next(self._slots, before.slot, use.slot))
        )

    def _addend(self, uses: Sequence[Use], is_loop: bool = False) -> Addend:
        first, last = uses[0], uses[-1]
        gain = None if first.slot is None else _member("c", *self._slots[first.slot], first.slot != last.slot)
        return Addend(tuple(uses), self.signal(first.operand, first.operand != last.operand), gain, is_loop)


_Positions = dict[int, tuple[Field, int]]


def _uses(graph: Graph, index: int, fma: bool) -> list[Use]:
    uses = []
    for operand, factor, slot in graph.nodes[index].float_terms(fma):
        if graph.nodes[operand].kind is Kind.PRODUCT:
            (inner,) = graph.nodes[operand].terms
            uses.append(Use(index, inner.operand, factor, inner.coefficient, operand))
        else:
            uses.append(Use(index, operand, factor, slot, None))
    return uses


def _stem(name: str) -> str:
    return name.rstrip("0123456789_")


def _positions(fields: Sequence[Field]) -> _Positions:
    return {member: (field, place) for field in fields for place, member in enumerate(field.members)}


def _is_next(positions: _Positions, before: int | None, after: int | None) -> bool:
    if before not in positions or after not in positions:
        return False
    (field, place), (other_field, other_place) = positions[before], positions[after]
    return field is other_field and other_place == place + 1


def _member(struct: str, field: Field, place: int, stepping: bool) -> str:
    index = (f"k + {place}" if place else "k") if stepping else str(place)
    return f"{struct}->{field.name}" + (f"[{index}]" if field.is_array else "")
