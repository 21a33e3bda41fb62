"""The set of states that a search must visit, in coordinates that fit it.

At a low corner a cycle's states lie in a sliver along y1 = y2. A box around it is nearly all waste,
but a box in y1 and y1 - y2 is not. Any integer change of coordinates with an integer inverse is
sound, so a heuristic picks it, and only the bounds on the new coordinates need a proof.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fxverify.judgement.cycles.loop import Loop
from fxverify.judgement.ranges import Interval
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.graph.nodes import Kind
from fxverify.model.linear.gains import Array, network_gains
from fxverify.model.linear.model import linear_model, rounding_errors
from fxverify.model.linear.network import Row, section_network
from fxverify.model.realization import Realization, Stage
from fxverify.model.realize.scaling import word_bounds

Matrix = list[list[int]]

# With entries and states below these, the kernel's int64 coordinates cannot wrap.
_LARGEST_ENTRY = 1 << 12
LARGEST_STATE = 1 << 32


@dataclass(frozen=True)
class Region:
    """The states within `box` whose coordinates, `forward` times the state, are within `sides`."""

    box: list[Interval]
    sides: list[Interval]
    forward: Matrix
    backward: Matrix  # its inverse

    @property
    def size(self) -> int:
        return math.prod(high - low + 1 for low, high in self.sides)


def boxed(loop: Loop, bounds: Sequence[Interval] | None = None) -> Region:
    """Every state that the registers can hold, or those within `bounds` on the section's nodes."""
    box = []
    for node, _ in loop.registers:
        low, high = loop.section.steps[node].range
        low += loop.section.graph.nodes[node].kind is Kind.RESIDUE
        box.append((low, high) if bounds is None else (max(low, bounds[node][0]), min(high, bounds[node][1])))
    return Region(box, box, _identity(len(box)), _identity(len(box)))


def fitted(loop: Loop, plain: Region, arithmetic: Arithmetic) -> Region:
    """The part of a box that a cycle without overflow can reach, if that is smaller."""
    model = linear_model(Realization((loop.section,), arithmetic))
    if not model.stable:
        return plain
    stage = loop.stage
    errors = np.array(rounding_errors(Realization((stage,), arithmetic)))
    forward, backward = _reduced(_spread(stage))
    if forward == plain.forward:
        return plain
    points = [stage.steps[delay].frac_bits for delay in stage.graph.delays]
    finest = max(points)
    observers = [
        Row(
            False,
            tuple((1 + i, math.ldexp(entry, points[i] - finest)) for i, entry in enumerate(row) if entry),
        )
        for row in forward
    ]
    network = (*section_network(stage.graph, stage.values, residues=True), *observers)
    gains = network_gains(network, model.pole_radius)
    if gains is None:
        return plain
    low, high = (side[-len(points) :] for side in gains.ranges(*np.pad(errors, ((0, 0), (0, len(points))))))
    sides = []
    for row, least, most in zip(forward, low, high, strict=True):
        ends = [sorted((entry * a, entry * b)) for entry, (a, b) in zip(row, plain.box, strict=True)]
        proved = word_bounds(least, most, finest)
        sides.append(
            (max(proved[0], sum(end[0] for end in ends)), min(proved[1], sum(end[1] for end in ends)))
        )
    return min(plain, Region(plain.box, sides, forward, backward), key=lambda region: region.size)


def _spread(stage: Stage) -> Array:
    """The covariance of the registers, in LSB, if each rounding were white noise."""
    graph, size = stage.graph, len(stage.graph.delays)
    values = np.eye(len(graph.nodes))  # each node in terms of the registers and the errors
    for index in graph.computed:
        node, step = graph.nodes[index], stage.steps[index]
        values[index, index] = bool(step.shift)
        if node.kind is Kind.RESIDUE:
            word = node.terms[0].operand
            values[index, word] = -math.ldexp(values[word, word], stage.steps[word].shift)
        for multiplier, term in zip(step.multipliers, node.terms, strict=False):
            values[index] += multiplier / (1 << step.shift) * values[term.operand]
    loads = values[list(graph.loads)]
    motion, noise = loads[:, 1 : 1 + size], loads[:, 1 + size :]
    spread: Array = noise @ noise.T
    with np.errstate(all="ignore"):
        for _ in range(32):  # each round doubles the number of samples summed
            spread, motion = spread + motion @ spread @ motion.T, motion @ motion
            if np.abs(motion).max() < 1e-9:
                break
    # No side can be thinner than one state.
    return spread + np.eye(size) / 4


def _reduced(spread: Array) -> tuple[Matrix, Matrix]:
    """Take whole multiples of one coordinate from another for as long as that thins it."""
    size = len(spread)
    forward, backward = np.eye(size, dtype=np.int64), np.eye(size, dtype=np.int64)
    for _ in range(16):
        before = forward.copy()
        for i, j in itertools.permutations(range(size), 2):
            with np.errstate(all="ignore"):
                ratio = (forward[i] @ spread @ forward[j]) / (forward[j] @ spread @ forward[j])
            if not 0.501 < abs(ratio) < _LARGEST_ENTRY:
                continue
            row, column = (
                forward[i] - round(ratio) * forward[j],
                backward[:, j] + round(ratio) * backward[:, i],
            )
            if max(np.abs(row).max(), np.abs(column).max()) < _LARGEST_ENTRY:
                forward[i], backward[:, j] = row, column
        if (forward == before).all():
            break
    return forward.tolist(), backward.tolist()


def _identity(size: int) -> Matrix:
    return [[int(i == j) for j in range(size)] for i in range(size)]
