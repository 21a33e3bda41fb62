"""Exact transfer functions of a section's graph, from its own coefficients."""

import math
import operator
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from fxverify.ground.errors import UnrealizableError
from fxverify.ground.lazy import lazy
from fxverify.model.graph.nodes import Graph, Kind
from fxverify.model.linear.network import section_network

# Finding the denominator takes the fourth power of this many steps.
MAX_LOOPED_DELAYS = 32


class Polynomial(tuple[Fraction, ...]):
    """Exact coefficients. They key many caches, and a Fraction is slow to hash, so the hash is kept."""

    def __hash__(self) -> int:
        return self._hash

    @lazy
    def _hash(self) -> int:
        return hash(self.whole)

    @lazy
    def whole(self) -> tuple[tuple[int, ...], int]:
        """Integers over their least common denominator. They are many times quicker to work with."""
        scale = math.lcm(*[term.denominator for term in self])
        return tuple([term.numerator * (scale // term.denominator) for term in self]), scale


class HighOrder(Polynomial):
    """Of a recursive section above second order. Its roots cluster, so it is evaluated by way of them."""


class Transfer(NamedTuple):
    """Polynomials in 1/z. The denominator starts with 1 and has every pole: none is cancelled."""

    numerator: Polynomial
    denominator: Polynomial


def transfer_of(numerator: Iterable[Fraction], denominator: Iterable[Fraction]) -> Transfer:
    above, below = (p if type(p) is Polynomial else Polynomial(p) for p in (numerator, denominator))
    if len(below) <= 3:
        return Transfer(above, below)
    return Transfer(HighOrder(above) if len(above) <= MAX_LOOPED_DELAYS + 1 else above, HighOrder(below))


@lru_cache(maxsize=2048)
def section_transfer(graph: Graph, values: tuple[float, ...]) -> Transfer:
    """From the section's input to its output."""
    return node_transfers(graph, values, (graph.output,))[0]


def node_transfers(graph: Graph, values: Sequence[float | Fraction], nodes: Sequence[int]) -> list[Transfer]:
    """From the section's input to each of `nodes`. A value's denominator must be a power of two."""
    if graph.flow_order is not None:
        return _feedforward(graph, values, nodes)

    # Integers over 2**point stay exact: no path through one sample takes off more than `depth` bits.
    (sums, products), loads, dyadic = _recursion(graph), graph.loads, [*map(_dyadic, values)]
    finest, order = max([shift for _, shift in dyadic], default=0), len(loads)
    gains, depth = [*[top << finest - shift for top, shift in dyadic], 1 << finest], finest * products

    def one_sample(known: list[int]) -> list[int]:
        for terms in sums:
            total = 0
            for operand, factor, slot in terms:
                if value := known[operand]:
                    total += factor * gains[slot] * value
            known.append(total >> finest)
        return known

    looped, matrix = looped_delays(graph), []
    for state in looped:
        start = [0] * (order + 1)
        start[state] = 1 << depth
        one_sample(start)
        matrix.append([start[loads[other - 1]] for other in looped])
    denominator = [value << depth * (len(looped) - k) for k, value in enumerate(_characteristic(matrix))]

    point = depth * (order + 1)
    responses = [one_sample([1 << point] + [0] * order)]
    for _ in range(order):
        responses.append(one_sample([0, *map(responses[-1].__getitem__, loads)]))
    below = polynomial_over(denominator, denominator[0])
    found = []
    for node in nodes:
        backwards = [response[node] for response in reversed(responses)]
        above = [sum(map(operator.mul, denominator, backwards[order - n :])) for n in range(order + 1)]
        while len(above) > len(below) and not above[-1]:
            above.pop()
        found.append(transfer_of(polynomial_over(above, denominator[0] << point), below))
    return found


class _Recursion(NamedTuple):
    sums: list[list[tuple[int, int, int]]]  # each term's operand, factor and coefficient (-1 for none)
    products: int  # the most coefficients on any path through one sample


@lru_cache(maxsize=256)
def _recursion(graph: Graph) -> _Recursion:
    sums, products = [], [0] * graph.computed.start
    for node in graph.nodes[graph.computed.start :]:
        terms = () if node.kind is Kind.RESIDUE else node.terms  # no signal reaches one
        sums.append([(operand, factor, -1 if slot is None else slot) for operand, factor, slot in terms])
        products.append(max((products[operand] + (slot >= 0) for operand, _, slot in sums[-1]), default=0))
    return _Recursion(sums, max(products))


def _dyadic(value: float | Fraction) -> tuple[int, int]:
    top, bottom = value.as_integer_ratio()
    return top, bottom.bit_length() - 1


def polynomial_over(tops: list[int], bottom: int) -> Polynomial:
    """`bottom` is positive."""
    shared = math.gcd(bottom, *tops)
    return _polynomial(tuple([top // shared for top in tops]), bottom // shared)


@lru_cache(maxsize=4096)
def _polynomial(tops: tuple[int, ...], bottom: int) -> Polynomial:
    """Forms that share coefficients share one object, so later caches need not compare fractions."""
    made = Polynomial([Fraction(top, bottom) for top in tops])
    vars(made)["whole"] = tops, bottom
    return made


@lru_cache(maxsize=256)
def looped_delays(graph: Graph) -> tuple[int, ...]:
    """The delays that feed themselves. The others only add poles at the origin."""
    reads = [
        [operand for operand, _ in row.terms] for row in section_network(graph, [1.0] * len(graph.groups))
    ]

    def feeds_itself(delay: int) -> bool:
        seen: set[int] = set()
        pending = list(reads[delay])
        while pending:
            if (index := pending.pop()) not in seen:
                seen.add(index)
                pending += reads[index]
        return delay in seen

    looped = tuple(islice(filter(feeds_itself, graph.delays), MAX_LOOPED_DELAYS + 1))
    if len(looped) > MAX_LOOPED_DELAYS:
        raise UnrealizableError(
            f"it has more than {MAX_LOOPED_DELAYS} delays inside loops, too many to analyse"
        )
    return looped


def _characteristic(matrix: list[list[int]]) -> list[int]:
    """det(zI - matrix), highest power first, by Faddeev and LeVerrier's recurrence."""
    if len(matrix) == 2:  # nearly always
        (a, b), (c, d) = matrix
        return [1, -a - d, a * d - b * c]
    size = range(len(matrix))
    coefficients = [1]
    power = matrix
    for k in size:
        coefficients.append(-sum(power[i][i] for i in size) // (k + 1))
        if k + 1 < len(matrix):
            shifted = [[power[i][j] + coefficients[-1] * (i == j) for j in size] for i in size]
            power = [[sum(matrix[i][n] * shifted[n][j] for n in size) for j in size] for i in size]
    return coefficients


def _feedforward(graph: Graph, values: Sequence[float | Fraction], nodes: Sequence[int]) -> list[Transfer]:
    """The taps of a graph with no loop, as arrays of integers over one power of two."""
    network = section_network(graph, values)
    rows = [[(operand, *_dyadic(weight)) for operand, weight in terms] for _, terms in network]
    order = graph.flow_order or ()
    depths = [0] * len(rows)
    for index in order:
        depths[index] = max((depths[operand] + shift for operand, _, shift in rows[index]), default=0)
    point = max(depths)
    readers = Counter([*nodes, *(operand for row in rows for operand, _, _ in row)])
    responses = {0: (0, np.array([1 << point], dtype=object))}  # the first lag, and the taps from there
    for index in (i for i in order if i):
        parts = [(*responses[operand], top, shift) for operand, top, shift in rows[index]]
        first = min((start for start, *_ in parts), default=0)
        taps = np.zeros(
            max((start + len(part) for start, part, *_ in parts), default=1) - first, dtype=object
        )
        for start, part, top, shift in sorted(parts, key=lambda entry: -len(entry[1])):
            scaled = part if (top, shift) == (1, 0) else part * top >> shift
            span = slice(start - first, start - first + len(part))
            taps[span] = scaled if len(parts) == 1 or not taps[span].any() else taps[span] + scaled
        responses[index] = (first + (index in graph.delays), taps)
        for operand, _, _ in rows[index]:
            readers[operand] -= 1
            if not readers[operand]:
                del responses[operand]
    padded = [[0] * responses[node][0] + responses[node][1].tolist() for node in nodes]
    return [
        Transfer(Polynomial(Fraction(tap, 1 << point) for tap in taps), Polynomial([Fraction(1)]))
        for taps in padded
    ]
