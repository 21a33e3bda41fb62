"""The words at the converters, as nodes of the first and the last section.

Every reader of a graph then gets them with no further work. They are outside every loop.
"""

from functools import lru_cache

from fxverify.model.arithmetic import Arithmetic
from fxverify.model.formats import UNSTATED, Format, Port
from fxverify.model.graph.nodes import Graph, Kind, Node, Term
from fxverify.model.modes import Overflow
from fxverify.model.realization import Realization, Stage, Step


def with_edges(graph: Graph, arithmetic: Arithmetic, *, first: bool, last: bool) -> Graph:
    """In floating point the graph stays as it is, and `encode` and `decode` convert."""
    if not arithmetic.is_fixed:
        return graph
    port = arithmetic.input_port
    if first and port and graph.nodes[0].format == UNSTATED:
        # A narrow input stays narrow, unless its binary point would move an accumulator's.
        widened = port.bits < arithmetic.bits and arithmetic.accumulator_bits is not None
        graph = _with_input(graph, port.bits, widened or port.bits > arithmetic.bits)
    return _with_output(graph, arithmetic.output_port.bits) if last and arithmetic.output_port else graph


def float_output_stage(realization: Realization) -> Stage | None:
    """For vector lanes, which hold words as floats: a stage that takes a float to the output word."""
    arithmetic = realization.arithmetic
    if arithmetic.is_fixed or not arithmetic.output_port:
        return None
    return _output_stage(arithmetic.output_port, arithmetic.rounding)


@lru_cache(maxsize=64)
def _output_stage(port: Port, rounding: str) -> Stage:
    graph = _with_output(Graph((Node("y", Kind.INPUT),), 0, (), ()), port.bits)
    word = Step((1 << port.frac_bits,), 0, port.frac_bits, port.bits, port.bits, None, rounding)
    return Stage(graph, (), (), (), (Step((), 0, 0, port.bits, port.bits), word), ())


@lru_cache(maxsize=256)
def _with_input(graph: Graph, bits: int, converted: bool) -> Graph:
    source = graph.nodes[0]._replace(format=Format(bits, bits - 1))
    if not converted:
        return _rebuilt(graph, [source, *graph.nodes[1:]], graph.output)
    entry = graph.computed.start

    def moved(index: int) -> int:
        return entry if index == 0 else index + (index >= entry)

    nodes = [source._replace(name=_unused(graph, "x_in"))]
    for node in graph.nodes[1:]:
        nodes.append(node._replace(terms=tuple(t._replace(operand=moved(t.operand)) for t in node.terms)))
    # It states no width, so that all widths share one graph and its kernels.
    nodes.insert(entry, _edge(source.name, 0, None))
    return _rebuilt(graph, nodes, moved(graph.output))


@lru_cache(maxsize=256)
def _with_output(graph: Graph, bits: int) -> Graph:
    word = _edge(_unused(graph, "y_out"), graph.output, bits)
    return _rebuilt(graph, [*graph.nodes, word], len(graph.nodes))


def _edge(name: str, operand: int, bits: int | None) -> Node:
    stated = Format(bits, overflow=Overflow.SATURATE.value)
    return Node(name, Kind.WORD, (Term(operand),), format=stated, edge=True)


def _rebuilt(graph: Graph, nodes: list[Node], output: int) -> Graph:
    return Graph(tuple(nodes), output, graph.coefficients, graph.groups, graph.formats)


def _unused(graph: Graph, name: str) -> str:
    while any(node.name == name for node in graph.nodes):
        name += "_"
    return name
