"""Work that a vector kernel may leave out, because of the numbers in every one of its lanes."""

from collections.abc import Sequence
from dataclasses import replace

from fxverify.machine.kernels.exact_lanes import ExactDatapath
from fxverify.model.graph.nodes import Kind, Node, Term
from fxverify.model.linear.model import dropped_bits
from fxverify.model.realization import Stage


def with_shortcuts(datapath: ExactDatapath, stages: Sequence[Stage]) -> ExactDatapath:
    """A datapath that gives the same bits, for these stages only. They have one graph."""
    nodes = stages[0].graph.nodes
    # A datapath knows terms and nodes by value, so equal ones must all qualify.
    terms: dict[Term, bool] = {}
    words: dict[Node, bool] = {}
    whole: dict[Node, bool] = {}
    for index in stages[0].graph.computed:
        node = nodes[index]
        if node.kind is Kind.RESIDUE:
            continue
        for place, term in enumerate(node.terms):
            plain = not term.is_product and all(_is_plain(stage, index, place) for stage in stages)
            terms[term] = terms.get(term, True) and plain
        if node.kind is Kind.WORD and not datapath.accumulator:
            words[node] = words.get(node, True) and all(_always_fits(stage, index) for stage in stages)
            # An edge word may be given a float, which has bits below any point.
            rounds = node.edge or any(dropped_bits(stage.steps[index]) for stage in stages)
            whole[node] = whole.get(node, True) and not rounds
    return replace(
        datapath,
        plain_terms=frozenset(term for term, plain in terms.items() if plain),
        unlimited_words=frozenset(node for node, fits in words.items() if fits),
        whole_words=frozenset(node for node, exact in whole.items() if exact),
    )


def _is_plain(stage: Stage, index: int, place: int) -> bool:
    step = stage.steps[index]
    return step.multipliers[place] == 1 << step.shift


def _always_fits(stage: Stage, index: int) -> bool:
    """Whatever its operands hold, and however it is rounded."""
    step = stage.steps[index]
    largest = sum(
        abs(multiplier) << stage.steps[term.operand].bits - 1
        for multiplier, term in zip(step.multipliers, stage.graph.nodes[index].terms, strict=True)
    )
    return largest <= ((1 << step.bits - 1) - 1) << step.shift
