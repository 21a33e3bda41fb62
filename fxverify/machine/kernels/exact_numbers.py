"""How a stage fits an `ExactDatapath`: its modes, how many limbs its sums need, and its numbers."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import lru_cache

from fxverify.machine.kernels.exact_lanes import ExactDatapath, width_of
from fxverify.machine.kernels.section import is_unrolled
from fxverify.model.graph.nodes import Graph, Kind
from fxverify.model.modes import Overflow
from fxverify.model.realization import Stage, Step, once_for_each

# Of float64's 53 bits and its sign, one is kept for the rounding bias and one for the sticky bit.
EXACT_BITS = 52


@once_for_each
def exact_datapath(stage: Stage) -> ExactDatapath:
    """With one limb. Stages with equal graphs and equal datapaths can share a vector."""
    modes = tuple([(step.rounding, step.overflow, not step.accumulator_bits) for step in stage.steps])
    return _with_modes(stage.graph, modes)


@lru_cache(maxsize=256)
def _with_modes(graph: Graph, modes: tuple[tuple[str, str, bool], ...]) -> ExactDatapath:
    usual = modes[graph.words[0]]
    exceptions = tuple(
        (node, rounding, overflow)
        for node, (rounding, overflow, _) in zip(graph.nodes, modes, strict=True)
        if node.kind in (Kind.WORD, Kind.PRODUCT)
        and (rounding != usual[0] or (node.kind is Kind.WORD and overflow != usual[1]))
    )
    return ExactDatapath(*usual[:2], not all(modes[word][2] for word in graph.words), 1, exceptions)


def lane_datapath(stages: Sequence[Stage]) -> ExactDatapath:
    """For stages that share a vector. One limb runs as two where a neighbour needs two."""
    wide = [_splits_simply(stage) for stage in stages if limbs_needed(stage) == 2]
    datapath = exact_datapath(stages[0])
    return _with_two_limbs(datapath, stages[0].graph, all(wide)) if wide else datapath


@lru_cache(maxsize=256)
def _with_two_limbs(datapath: ExactDatapath, graph: Graph, simply: bool) -> ExactDatapath:
    nodes = graph.nodes[graph.computed.start :] if simply and is_unrolled(graph) else ()
    bare = frozenset(term for node in nodes for term in node.terms if term.coefficient is None)
    return replace(datapath, limbs=2, late_bias=not simply, coarse_terms=bare)


@once_for_each
def _splits_simply(stage: Stage) -> bool:
    """As most do: every cut is below the binary point, and only coefficients have fine limbs."""
    for node, step in zip(stage.graph.nodes, stage.steps, strict=True):
        if step.multipliers and (cut := _cut(step)):
            for term, multiplier in zip(node.terms, step.multipliers, strict=True):
                if cut >= step.shift or (term.coefficient is None and multiplier % (1 << cut)):
                    return False
    return True


def has_fine_limb(step: Step, multiplier: int) -> bool:
    return multiplier % (1 << _cut(step)) != 0


@once_for_each
def limbs_needed(stage: Stage) -> int | None:
    """1 or 2, or None if two are not enough. It follows from the widths, whatever the input."""
    graph, steps = stage.graph, stage.steps
    for word, like in _alike_words(graph):
        if steps[word].limits or steps[word].bits != steps[like].bits:
            return None
    # One loop serves every node of a large graph, so they must all behave alike.
    unlike = exact_datapath(stage).exceptions or graph.nodes[graph.output].edge or graph.entry
    if unlike and not is_unrolled(graph):
        return None
    limbs = 1
    for index, step in enumerate(steps):
        if step.bits > EXACT_BITS:
            return None
        if (step.sum_bits > EXACT_BITS or step.shift >= EXACT_BITS) and index in graph.computed:
            if not _fits_two_limbs(stage, index):
                return None
            limbs = 2
    return limbs


@lru_cache(maxsize=256)
def _alike_words(graph: Graph) -> list[tuple[int, int]]:
    """Each word, and the first that a kernel takes to have the same range."""
    firsts: dict[Hashable, int] = {}
    return [(word, firsts.setdefault(width_of(graph.nodes[word]), word)) for word in graph.words]


def _fits_two_limbs(stage: Stage, index: int) -> bool:
    nodes, step = stage.graph.nodes, stage.steps[index]
    cut, largest_fine = _cut(step), 0
    for multiplier, term in zip(step.multipliers, nodes[index].terms, strict=True):
        largest_fine += abs(_fine(multiplier, cut)) << stage.steps[term.operand].bits - 1
    if largest_fine >> EXACT_BITS:
        return False
    # Rounding and wrapping must change their minds only at points of the coarse grid.
    if cut < min(step.shift, step.accumulator_bits or step.shift):
        return True
    # Or else the limbs join on a finer grid. That is inexact only far outside the word's range.
    saturates = nodes[index].kind is Kind.WORD and step.overflow == Overflow.SATURATE
    has_residue = any(node.kind is Kind.RESIDUE and node.terms[0].operand == index for node in nodes)
    return saturates and step.bits < EXACT_BITS - 2 and not (has_residue or step.accumulator_bits)


def lane_numbers(datapath: ExactDatapath, stage: Stage) -> list[float]:
    return _one_limb(stage) if datapath.limbs == 1 else _two_limbs(stage)


@once_for_each
def _one_limb(stage: Stage) -> list[float]:
    heads: list[float] = []
    terms: list[float] = []
    for step in stage.steps[stage.graph.computed.start :]:
        heads += _head(step.bits, step.shift, 0, _wrapping_bits(step))
        scale = 2.0**-step.shift
        for multiplier in step.multipliers:
            terms.append(multiplier * scale)
    return heads + terms


@once_for_each
def _two_limbs(stage: Stage) -> list[float]:
    heads: list[float] = []
    terms: list[float] = []
    for step in stage.steps[stage.graph.computed.start :]:
        cut, scale = _cut(step), 2.0**-step.shift
        grid_bits = min(cut, step.shift - 1)
        heads += _head(step.bits, step.shift, grid_bits, _wrapping_bits(step))
        for multiplier in step.multipliers:
            fine = _fine(multiplier, cut)
            terms += ((multiplier - fine) * scale, fine * 2.0**-grid_bits)
    return heads + terms


def _wrapping_bits(step: Step) -> int | None:
    return step.accumulator_bits if step.accumulator_bits and step.accumulator_bits < step.sum_bits else None


@lru_cache(maxsize=4096)
def _head(bits: int, shift: int, grid_bits: int, accumulator_bits: int | None) -> tuple[float, ...]:
    half, scale = 2.0 ** (bits - 1), 2.0**-shift
    span = scale * (1 << accumulator_bits) if accumulator_bits else 0.0
    return -half, half - 1, 0.5 / half, 1 / scale, scale * 2.0**grid_bits, span, span and 1 / span


def _cut(step: Step) -> int:
    """How many low bits of each multiplier go to the fine limb."""
    return max(step.sum_bits, step.shift + 1, EXACT_BITS) - EXACT_BITS


def _fine(multiplier: int, cut: int) -> int:
    """Signed, which halves its size."""
    half = 1 << cut >> 1
    return (multiplier + half) % (1 << cut) - half
