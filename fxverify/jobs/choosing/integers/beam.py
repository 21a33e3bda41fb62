"""What the searches share: a beam over partly chosen coefficients, and the answer of one attempt."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol, TypeVar

from fxverify.judgement.mask.proof import judge_mask
from fxverify.judgement.verdict import Verdict
from fxverify.model.filter import Section
from fxverify.model.linear.spectrum import exact_transfers
from fxverify.options.mask import Bound

Sections = tuple[Section, ...]
# A margin counts as lost only below this, which is far more than the rounding in its bound.
LOST = -1e-7


class Attempt(NamedTuple):
    found: Sections | None = None
    exhausted: bool = False  # nothing was found, and a wider beam would find nothing either


class Ranked(Protocol):
    @property
    def margin(self) -> float: ...


Node = TypeVar("Node", bound=Ranked)


def beam(
    root: Node, depth: int, children: Callable[[Node, int], Iterable[Iterator[Node]]], width: int
) -> tuple[list[Node], bool]:
    """The best leaves, and whether they are all the leaves. Children come in streams of falling margin."""
    nodes, complete, ties = [root], True, itertools.count()
    heap: list[tuple[float, int, Node, Iterator[Node]]] = []

    def draw(stream: Iterator[Node]) -> None:
        if (child := next(stream, None)) is not None:
            heapq.heappush(heap, (-child.margin, next(ties), child, stream))

    for level in range(depth):
        for node in nodes:
            for stream in children(node, level):
                draw(stream)
        nodes = []
        while heap and len(nodes) < width:
            *_, child, stream = heapq.heappop(heap)
            nodes.append(child)
            if len(nodes) < width:
                draw(stream)
        complete &= len(nodes) < width
        heap.clear()
    return sorted(nodes, key=lambda node: -node.margin), complete


def outwards(value: float, low: int, high: int) -> tuple[range, range]:
    """The integers from `low` to `high` on each side of `value`, nearest first."""
    below = min(max(math.floor(value), low - 1), high)
    return range(below, low - 1, -1), range(below + 1, high + 1)


def verdict_on(sections: Sections, bounds: Sequence[Bound]) -> Verdict:
    return judge_mask(exact_transfers(sections), tuple(bounds)).verdict


def first_proved(candidates: Iterable[Sections | None], bounds: Sequence[Bound], complete: bool) -> Attempt:
    """A grid can miss a violation, so only the exact proof accepts. None is a leaf that is left open."""
    for sections in candidates:
        verdict = verdict_on(sections, bounds) if sections else Verdict.UNKNOWN
        if verdict is Verdict.ABSENT:
            return Attempt(sections)
        complete &= verdict is Verdict.FOUND
    return Attempt(None, complete)
