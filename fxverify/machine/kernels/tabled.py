"""One sample of a large graph as a loop over a table, so that compile time does not grow with it.

Values live in a ring that turns by one slot each sample. A delay sits one slot after its operand,
so a tapped line of any length moves without a copy.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.jit import I64, Code
from fxverify.machine.kernels.datapath import Datapath, Value
from fxverify.model.graph.nodes import Graph, Kind

_HEADER, _ROW = 7, 6


class Ring(NamedTuple):
    table: NDArray[np.int64]
    size: int
    delays: NDArray[np.int64]  # the slot of each delay before sample 0


@lru_cache(maxsize=32)
def ring_for(datapath: Datapath, graph: Graph) -> Ring:
    """The table is a header, a row for each sum, the slot of each term, and pairs of slots to copy."""
    nodes = graph.nodes
    residues: dict[int, int] = {}
    same = [
        residues.setdefault(node.terms[0].operand, index) if node.kind is Kind.RESIDUE else index
        for index, node in enumerate(nodes)
    ]
    followers: dict[int, int] = {}
    for index in graph.delays:
        followers.setdefault(same[nodes[index].terms[0].operand], index)

    slots: dict[int, int] = {}
    copied = []
    size = 1  # slot 0 takes the residues that nothing reads
    for first in (0, *graph.computed, *graph.delays):
        if first in slots or same[first] != first:
            continue
        if first in graph.delays:  # its operand has another delay behind it, or it is in a loop of delays
            copied.append((first, size))
            size += 1
        link: int | None = first
        while link is not None and link not in slots:
            slots[link], size, link = size, size + 1, followers.get(link)
    size = 1 << (size - 1).bit_length()

    rows: list[int] = []
    reads: list[int] = []
    for index in graph.computed:
        if nodes[index].kind is not Kind.RESIDUE:
            start = len(reads)
            reads += [slots[same[term.operand]] for term in datapath.terms(nodes[index])]
            rows += [
                index,
                start,
                len(reads),
                slots[index],
                slots[residues[index]] if index in residues else 0,
                nodes[index].format.single,
            ]
    copies = [slot for delay, to in copied for slot in (slots[same[nodes[delay].terms[0].operand]], to)]
    header = [size - 1, slots[0], slots[graph.output], graph.computed.start, len(graph.computed)]
    table = np.array([*header, len(rows) // _ROW, len(copied), *copies, *rows, *reads], np.int64)
    return Ring(table, size, np.array([slots[index] for index in graph.delays], np.int64))


class Tabled:
    def __init__(self, code: Code, datapath: Datapath, numbers: Value, ring: Value, table: Value) -> None:
        self._code, self._datapath, self._numbers, self._ring, self._table = (
            code,
            datapath,
            numbers,
            ring,
            table,
        )
        self._header = [code.read(table, index, I64) for index in range(_HEADER)]

    def step(self, position: Value, sample: Value, on_overflow: Callable[[Value, Value], None]) -> Value:
        """The output for sample number `position`. `on_overflow` gets each node's index and flag."""
        code, datapath, ring = self._code, self._datapath, self._ring
        mask, input_slot, output_slot, first_node, node_count, row_count, copy_count = self._header

        def offset(start: Value, index: Value, size: int) -> Value:
            return code.add(start, code.mul(index, I64(size)))

        def entries(start: Value, index: Value, size: int) -> list[Value]:
            return [
                code.read(self._table, code.add(offset(start, index, size), I64(k)), I64) for k in range(size)
            ]

        def numbers(start: Value, index: Value, size: int) -> list[Value]:
            first = offset(start, index, size)
            return [datapath.number(code, self._numbers, code.add(first, I64(k))) for k in range(size)]

        def turned(slot: Value) -> Value:
            return code.and_(code.sub(slot, position), mask)

        rows = offset(I64(_HEADER), copy_count, 2)
        reads = offset(rows, row_count, _ROW)
        term_numbers = code.mul(node_count, I64(datapath.head_size))
        datapath.store(code, ring, turned(input_slot), sample)
        with code.loop(row_count) as row:
            node, start, stop, slot, residue_slot, is_single = entries(rows, row, _ROW)
            head = numbers(I64(0), code.sub(node, first_node), datapath.head_size)
            total = [code.variable(part) for part in datapath.begin(code, head, None)]
            with code.loop(stop, start) as term:
                operand = datapath.load(code, ring, turned(entries(reads, term, 1)[0]))
                before = [code.load(part) for part in total]
                after = datapath.add(
                    code, before, numbers(term_numbers, term, datapath.term_size), operand, None
                )
                for part, variable in zip(after, total, strict=True):
                    code.store(part, variable)
            result = datapath.finish(code, [code.load(part) for part in total], head, None)
            value = result.value
            if (single := datapath.to_single(code, value)) is not None:
                value = code.select(code.icmp_signed("!=", is_single, I64(0)), single, value)
            datapath.store(code, ring, turned(slot), value)
            datapath.store(code, ring, turned(residue_slot), result.residue)
            if result.overflowed is not None:
                on_overflow(node, result.overflowed)
        with code.loop(copy_count) as copy:
            source, target = entries(I64(_HEADER), copy, 2)
            datapath.store(code, ring, turned(target), datapath.load(code, ring, turned(source)))
        return datapath.load(code, ring, turned(output_slot))
