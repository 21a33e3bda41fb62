"""A network as the impulse kernel takes it: sums of earlier values, in parts that run one after another."""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.lazy import lazy
from fxverify.model.linear.network import Network

Shape = tuple[tuple[tuple[int, int], ...], ...]  # for each node, the operand and lag of each term
# For each row, whether it is a delay, its operands, and which of them have a weight of 1.
_Links = tuple[tuple[bool, tuple[int, ...], tuple[bool, ...]], ...]


class Sources(NamedTuple):
    nodes: tuple[int, ...]
    of_node: NDArray[np.intp]  # for each node, the place of its source among those
    passed: tuple[NDArray[np.intp], ...]  # pairs of a node and one that its impulse passes on the way there


class Wiring:
    """A network without its delay rows or its weights: each node sums nodes of some samples ago."""

    def __init__(self, links: _Links) -> None:
        own = [index for index, (delayed, _, _) in enumerate(links) if not delayed]
        places = {index: (node, 0) for node, index in enumerate(own)}
        for index in range(len(links)):
            line: dict[int, None] = {}
            while index not in places and index not in line:
                line[index] = None
                index = links[index][1][0]
            if index not in places:  # a ring of bare delays, which nothing can enter
                places[index] = (len(own), 0)
                own.append(-1)
            node, lag = places[index]
            places |= {row: (node, lag + age) for age, row in enumerate(reversed(line), start=1)}
        self.size = len(own)
        self.node_of_row = np.array([places[index][0] for index in range(len(links))])
        self.lag_of_row = [places[index][1] for index in range(len(links))]
        # Oldest first, so that only the last multiply waits for the newest value.
        rows = [
            sorted(((*places[i], index, k) for k, i in enumerate(links[index][1])), key=lambda term: -term[1])
            if index >= 0
            else []
            for index in own
        ]
        self.origins = [term[2:] for row in rows for term in row]  # each term's row, and its place there
        self.counts = np.array([len(row) for row in rows])
        self.starts = np.concatenate([[0], np.cumsum(self.counts)]).astype(np.int64)
        terms = [(node, *term[:2]) for node, row in enumerate(rows) for term in row]
        self.targets, self.operands, self.lags = np.array(terms, np.int64).reshape(-1, 3).T.copy()
        self.depth = int(self.lags.max(initial=1))
        self.offsets = self.operands - self.lags * self.size
        self._divide([tuple(term[:2] for term in row) for row in rows])
        self._is_unit = [links[row][2][place] for row, place in self.origins]

    def _divide(self, rows: list[tuple[tuple[int, int], ...]]) -> None:
        """Into parts in series, each fed by the last node of the one before. A cascade repeats a few."""
        reads = [[operand for operand, _ in row] for row in rows]
        newest = np.maximum.accumulate([max([node, *own]) for node, own in enumerate(reads)])
        oldest = np.minimum.accumulate([min(own, default=self.size) for own in reversed(reads)])[::-1]
        inner = [node for node in range(1, self.size) if newest[node - 1] < node <= oldest[node] + 1]
        # For each node: where its part starts and stops, and the number of that part's shape.
        self.parts = np.zeros((self.size, 3), np.int64)
        shapes: dict[Shape, int] = {}
        for start, stop in itertools.pairwise([0, *inner, self.size]):
            shape = tuple(tuple((operand - start, lag) for operand, lag in row) for row in rows[start:stop])
            self.parts[start:stop] = start, stop, shapes.setdefault(shape, len(shapes))
        self.shapes = tuple(shapes)

    @lazy
    def sources(self) -> Sources:
        """An impulse at a node with one reader, of weight 1, is the same impulse at that reader.

        So only the other nodes need a run of their own. A direct form has one or two.
        The work is quadratic in the nodes, so ask only of a wiring that is small enough for dense gains.
        """
        readers: list[list[int | None]] = [[] for _ in range(self.size)]
        terms = zip(self.targets.tolist(), self.operands.tolist(), self._is_unit, strict=True)
        for target, operand, unit in terms:
            readers[operand].append(target if unit else None)
        ends, passed = [], []
        for start in range(self.size):
            node, line = start, dict[int, None]()
            while node not in line and len(readers[node]) == 1 and (reader := readers[node][0]) is not None:
                line[node] = None
                node = reader
            ends.append(node)
            passed += [(start, each) for each in line]
        nodes, of_node = np.unique(ends, return_inverse=True)
        return Sources(tuple(nodes.tolist()), of_node, tuple(np.array(passed, np.intp).reshape(-1, 2).T))


class Recurrence(NamedTuple):
    wiring: Wiring
    weights: NDArray[np.float64]  # one for each term


_wiring = lru_cache(maxsize=256)(Wiring)


@lru_cache(maxsize=256)
def recurrence_of(network: Network) -> Recurrence:
    links = [
        (delayed, tuple([i for i, _ in terms]), tuple([w == 1 for _, w in terms]))
        for delayed, terms in network
    ]
    wiring = _wiring(tuple(links))
    return Recurrence(wiring, np.array([network[row].terms[k][1] for row, k in wiring.origins], np.float64))
