"""One section of a witness file, to and from a Stage."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from fxverify.ground.errors import InputError
from fxverify.judgement.witnesses.schema import MAX_WIDTH, SectionEntry, SignalEntry
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.filter import Word
from fxverify.model.formats import Format
from fxverify.model.graph.nodes import Graph, Kind, Node, Term
from fxverify.model.modes import bits_for, word_range
from fxverify.model.realization import Stage, Step
from fxverify.model.realize.steps import word_bits

# The fields that a signal must have in fixed point. A word may have `accumulator_bits` too.
_FIXED_FIELDS = {
    Kind.INPUT: {"frac_bits", "bits"},
    Kind.DELAY: set(),
    Kind.RESIDUE: set(),
    Kind.SUM: {"frac_bits"},
    Kind.PRODUCT: {"frac_bits", "shift"},
    Kind.WORD: {"frac_bits", "shift", "bits"},
}
# What version 2 adds: the fields that it must have, and those that it may.
_MODE_FIELDS = {Kind.PRODUCT: ("rounding",), Kind.WORD: ("rounding", "overflow")}
_RARE_FIELDS = {Kind.INPUT: ("limits",), Kind.WORD: ("limits", "edge")}
_SUMS = (Kind.SUM, Kind.PRODUCT, Kind.WORD)


def section_fields(stage: Stage, state: Sequence[Any], version: int) -> dict[str, Any]:
    graph = stage.graph
    coefficients = []
    for slot, name in enumerate(graph.coefficients):
        entry: dict[str, Any] = {"name": name}
        if stage.words:
            entry |= {"integer": stage.words[slot].integer, "frac_bits": stage.words[slot].frac_bits}
        entry |= {"value": stage.values[slot], "ideal": stage.ideal[slot]}
        coefficients.append(entry | ({"group": graph.groups[slot]} if graph.groups[slot] else {}))
    names = signal_names(graph)
    # A float's -0.0 counts as zero: no later value other than a zero's sign depends on it.
    held = {names[delay]: value for delay, value in zip(graph.delays, state, strict=True) if value}
    signals = [_signal_fields(stage, index, names, version) for index in range(len(names))]
    return {"coefficients": coefficients, "signals": signals, "output": names[graph.output], "state": held}


def signal_names(graph: Graph) -> list[str]:
    """Distinct, even where a user's name is the same as one given to a rounded product."""
    names: dict[str, None] = {}
    for node in graph.nodes:
        name = node.name
        while name in names:
            name += "_"
        names[name] = None
    return list(names)


def _signal_fields(stage: Stage, index: int, names: Sequence[str], version: int) -> dict[str, Any]:
    node, step = stage.graph.nodes[index], stage.steps[index] if stage.steps else None
    fields: dict[str, Any] = {"name": names[index], "kind": str(node.kind)}
    if node.kind in (Kind.DELAY, Kind.RESIDUE):
        return fields | {"of": names[node.terms[0].operand]}
    if node.double:
        fields["double"] = True
    if node.format.single:
        fields["single"] = True
    if step:
        fields |= {name: getattr(step, name) for name in sorted(_FIXED_FIELDS[node.kind])}
        if step.accumulator_bits:
            fields["accumulator_bits"] = step.accumulator_bits
    if step and version > 1:
        fields |= {name: str(getattr(step, name)) for name in _MODE_FIELDS.get(node.kind, ())}
        rare = {"limits": step.limits and list(step.limits), "edge": node.edge}
        fields |= {name: rare[name] for name in _RARE_FIELDS.get(node.kind, ()) if rare[name]}
    for position, (operand, factor, slot) in enumerate(node.terms):
        term: dict[str, Any] = {"signal": names[operand]}
        if factor != 1:
            term["factor"] = factor
        if slot is not None:
            term["coefficient"] = stage.graph.coefficients[slot]
        if step:
            term["multiplier"] = step.multipliers[position]
        fields.setdefault("terms", []).append(term)
    return fields


def read_section(entry: SectionEntry, arithmetic: Arithmetic, version: int) -> tuple[Stage, tuple[Any, ...]]:
    """The stage and its state. Raises InputError where the file contradicts itself."""
    graph = _graph(entry, version)
    values = tuple(c.value for c in entry.coefficients)
    ideal = tuple(c.ideal for c in entry.coefficients)
    for signal, node in zip(entry.signals, graph.nodes, strict=True):
        _check_fields(signal, node, arithmetic.is_fixed, version)
    delays = {graph.nodes[delay].name: delay for delay in graph.delays}
    for name in entry.state:
        _require(name in delays, f"the state names '{name}', which is not a delay")
    if not arithmetic.is_fixed:
        _require(
            all(c.integer is None and c.frac_bits is None for c in entry.coefficients),
            "a floating-point coefficient has no integer or frac_bits",
        )
        held = [_as_float(entry.state.get(name, 0.0), arithmetic.format) for name in delays]
        values = tuple(_as_float(value, arithmetic.format) for value in values)
        return Stage(graph, ideal, values, (), (), (0.0,) * len(delays)), tuple(held)

    words = []
    for c in entry.coefficients:
        if c.integer is None or c.frac_bits is None or c.integer / Fraction(2) ** c.frac_bits != c.value:
            raise InputError(f"the value of coefficient '{c.name}' must be its integer / 2^frac_bits")
        words.append(Word(c.name, c.integer, c.frac_bits))
    steps = _steps(graph, entry.signals, words, arithmetic)
    for name, value in entry.state.items():
        bits = steps[delays[name]].bits
        _require(isinstance(value, int) and bits_for(value, value) <= bits, f"'{name}' must fit {bits} bits")
    state = tuple(entry.state.get(name, 0) for name in delays)
    return Stage(graph, ideal, values, tuple(words), steps, (0,) * len(delays)), state


def _require(condition: object, otherwise: str) -> None:
    if not condition:
        raise InputError(otherwise)


def _numbered(names: Iterable[str], what: str) -> dict[str, int]:
    numbers: dict[str, int] = {}
    for name in names:
        _require(name not in numbers, f"two {what}s are named '{name}'")
        numbers[name] = len(numbers)
    return numbers


def _find(numbers: Mapping[str, int], name: str, what: str) -> int:
    _require(name in numbers, f"there is no {what} '{name}'")
    return numbers[name]


def _graph(entry: SectionEntry, version: int) -> Graph:
    signals = _numbered((signal.name for signal in entry.signals), "signal")
    slots = _numbered((c.name for c in entry.coefficients), "coefficient")
    nodes: list[Node] = []
    for index, signal in enumerate(entry.signals):
        kind, name = Kind(signal.kind), signal.name
        _require((kind is Kind.INPUT) == (index == 0), "the first signal, and no other, must be the input")
        if kind is Kind.DELAY:
            _require(nodes[-1].kind in (Kind.INPUT, Kind.DELAY), f"the delay '{name}' must precede the sums")
        terms = [] if signal.of is None else [Term(_find(signals, signal.of, "signal"))]
        for term in signal.terms:
            slot = None if term.coefficient is None else _find(slots, term.coefficient, "coefficient")
            _require(
                slot is None or abs(term.factor) == 1, f"a coefficient in '{name}' has a factor not 1 or -1"
            )
            terms.append(Term(_find(signals, term.signal, "signal"), term.factor, slot))
        if kind is not Kind.DELAY:
            _require(all(term.operand < index for term in terms), f"'{name}' reads a signal that follows it")
        if kind is Kind.RESIDUE:
            _require(terms and nodes[terms[0].operand].kind is Kind.WORD, f"'{name}' must be of a word")
        stated = _format(signal) if version > 1 and signal.bits else Format(single=signal.single)
        nodes.append(Node(name, kind, tuple(terms), signal.double, stated, signal.edge))
    output = _find(signals, entry.output, "signal")
    _require(nodes[output].kind is Kind.WORD and not nodes[output].double, "the output must be a plain word")
    return Graph(tuple(nodes), output, tuple(slots), tuple(c.group for c in entry.coefficients))


def _format(signal: SignalEntry) -> Format:
    limits = None
    if signal.limits:
        low, high = limits = signal.limits[0], signal.limits[1]
        fits = low <= 0 <= high and bits_for(low, high) <= (signal.bits or 0)
        _require(fits, f"the limits of '{signal.name}' must hold zero, and fit its bits")
        whole = signal.overflow != "wrap" or (high - low + 1).bit_count() == 1
        _require(whole, f"'{signal.name}' wraps, so its limits must span a power of two")
    return Format(signal.bits, signal.frac_bits, signal.rounding, signal.overflow, limits)


def _check_fields(signal: SignalEntry, node: Node, fixed: bool, version: int) -> None:
    needed = set(_FIXED_FIELDS[node.kind]) if fixed else set()
    if node.kind is not Kind.INPUT:
        needed.add("terms" if node.kind in _SUMS else "of")
    optional = {"double", "accumulator_bits" if fixed else "single"} if node.kind is Kind.WORD else set()
    if fixed and version > 1:
        needed.update(_MODE_FIELDS.get(node.kind, ()))
        optional.update(_RARE_FIELDS.get(node.kind, ()))
    given = {name for name in signal.model_fields_set if getattr(signal, name) not in (None, [])}
    for name in sorted((needed - given) | (given - needed - optional - {"name", "kind"})):
        raise InputError(
            f"the {node.kind} '{node.name}' {'needs' if name in needed else 'cannot have'} {name}"
        )
    _require(
        all((term.multiplier is not None) == fixed for term in signal.terms),
        f"each term of '{node.name}' has a multiplier in fixed point, and none in floating point",
    )


def _as_float(value: float, format: str) -> float:
    with np.errstate(all="ignore"):
        held = float(np.dtype(format).type(value)) if abs(value) < 2**1024 - 2**970 else None
    if held is None or held != value:
        raise InputError(f"{format} cannot hold {str(value)[:32]} exactly")
    return held


def _steps(
    graph: Graph, signals: Sequence[SignalEntry], words: Sequence[Word], arithmetic: Arithmetic
) -> tuple[Step, ...]:
    """The file's own multipliers and shifts, with the widths that follow from them."""
    points: dict[int, int] = {}
    ranges: dict[int, tuple[int, int]] = {}
    multipliers = [tuple(term.multiplier or 0 for term in signal.terms) for signal in signals]

    def sum_range(index: int) -> tuple[int, int]:
        terms = zip(multipliers[index], graph.nodes[index].terms, strict=True)
        ends = [sorted(m * end for end in ranges[term.operand]) for m, term in terms]
        low, high = sum(end[0] for end in ends), sum(end[1] for end in ends)
        _require(bits_for(low, high) <= MAX_WIDTH, f"'{signals[index].name}' passes {MAX_WIDTH} bits")
        return low, high

    for index in graph.growth_order:
        node, signal = graph.nodes[index], signals[index]
        points[index], shift = signal.frac_bits or 0, signal.shift or 0
        if node.kind in (Kind.INPUT, Kind.WORD):
            bits = word_bits(node, arithmetic)
            _require(signal.bits == bits, f"'{node.name}' must have {bits} bits in {arithmetic.format}")
            ranges[index] = word_range(bits)
        elif node.kind is Kind.RESIDUE:
            word = signals[node.terms[0].operand]
            largest = (1 << (word.shift or 0)) - 1
            points[index], ranges[index] = (word.frac_bits or 0) + (word.shift or 0), (-largest, largest)
        elif node.kind is Kind.DELAY:
            source, multipliers[index] = node.terms[0].operand, (1,)
            points[index], ranges[index] = points[source], ranges[source]
        else:
            low, high = sum_range(index)
            ranges[index] = low >> shift, -(-high >> shift)

    steps = []
    for index, (node, signal) in enumerate(zip(graph.nodes, signals, strict=True)):
        shift, bits = signal.shift or 0, bits_for(*ranges[index])
        sum_bits = bits_for(*sum_range(index)) if node.kind in _SUMS else bits
        for multiplier, (operand, factor, slot) in zip(multipliers[index], node.terms, strict=False):
            integer, point = (1, 0) if slot is None else (words[slot].integer, words[slot].frac_bits)
            alignment = points[index] + shift - points[operand] - point
            _require(
                alignment >= 0 and multiplier == factor * integer << alignment,
                f"a multiplier of '{node.name}' does not match its coefficient and the binary points",
            )
        modes = signal.rounding or arithmetic.rounding, signal.overflow or arithmetic.overflow
        steps.append(
            Step(
                multipliers[index],
                shift,
                points[index],
                bits,
                sum_bits,
                signal.accumulator_bits,
                *modes,
                node.format.limits,
            )
        )
    return tuple(steps)
