"""Flatten a function on signals into a graph. Nothing here recurses: an FIR is thousands of nodes deep."""

import graphlib
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from fxverify.ground.errors import InputError
from fxverify.model.formats import UNSTATED, Format
from fxverify.model.graph.nodes import Graph, Kind, Node, Term
from fxverify.model.graph.signals import (
    Add,
    Coefficient,
    Delay,
    Feedback,
    Gain,
    Input,
    Quantize,
    Residue,
    Signal,
)

_NO_DELAY = "A feedback loop has no delay in it, so a sample would depend on itself. Put delay() in the loop."


class Diagram(NamedTuple):
    """A graph with its numbers: the ideal coefficients, and what each delay holds at the start."""

    graph: Graph
    values: tuple[float, ...]
    initial: tuple[float, ...]


class _RawTerm(NamedTuple):
    source: Signal
    factor: int = 1
    coefficient: Coefficient | None = None


class _State(Quantize):
    """The quantizer that a delay puts on a sum."""


def trace(function: Callable[[Signal], Signal], input_format: Format = UNSTATED) -> Diagram:
    source = Input()
    result = function(source)
    if not isinstance(result, Signal):
        raise InputError(f"A system must return a signal; got {type(result).__name__}.")
    output = as_word(result)
    reads = _reads_from(output)
    if any(isinstance(signal, Input) and signal is not source for signal in reads):
        raise InputError("A signal from another system is used here. Call that system on a signal instead.")
    _quantize_stored_sums(reads)
    terms = _merge_sums(output, reads)

    delays = [signal for signal in terms if isinstance(signal, Delay)]
    computed = [signal for signal in _in_order(terms) if not isinstance(signal, Input | Delay)]
    index = {signal: number for number, signal in enumerate([source, *delays, *computed])}
    used = {t.coefficient.serial: t.coefficient for row in terms.values() for t in row if t.coefficient}
    slots = {serial: slot for slot, serial in enumerate(sorted(used))}
    coefficients = [used[serial] for serial in slots]

    names = _names(source, output, terms)
    nodes = tuple(
        Node(
            name,
            _kind(signal),
            tuple(
                Term(index[t.source], t.factor, slots[t.coefficient.serial] if t.coefficient else None)
                for t in terms.get(signal, ())
            ),
            isinstance(signal, Quantize) and signal.double,
            signal.format if isinstance(signal, Quantize) else input_format if signal is source else UNSTATED,
        )
        for signal, name in zip(index, distinct([names[signal] for signal in index]), strict=True)
    )
    graph = Graph(
        nodes,
        index[output],
        distinct([c.name or f"c{slot}" for slot, c in enumerate(coefficients)]),
        tuple(c.group for c in coefficients),
        _group_formats(coefficients),
    )
    return Diagram(graph, tuple(c.value for c in coefficients), tuple(d.initial for d in delays))


def as_word(signal: Signal) -> Signal:
    """`signal` as one plain word, which is what a system puts out."""
    target = signal.source if isinstance(signal, Feedback) else signal
    fits = isinstance(target, Quantize) and not target.double and (target.format.bits or 0) <= 64
    return target if target and fits else Quantize(signal, "")


def _group_formats(coefficients: list[Coefficient]) -> tuple[Format, ...]:
    firsts: dict[str, Coefficient] = {}
    for one in coefficients:
        first = firsts.setdefault(one.group, one)
        if one.group not in ("", "numerator") and one.format != first.format:
            raise InputError(
                f"'{first.name}' and '{one.name}' are both in the group '{one.group}', but state different "
                "formats. Give both the same bits, frac_bits and rounding, or use two groups."
            )
    formats = tuple(one.format for one in coefficients)
    return formats if set(formats) - {UNSTATED} else ()


def _resolve(signal: Signal) -> Signal:
    seen = set()
    while isinstance(signal, Feedback):
        if signal.source is None:
            raise InputError("A feedback signal is used but never defined. Call its define().")
        if signal in seen:
            raise InputError(_NO_DELAY)
        seen.add(signal)
        signal = signal.source
    return signal


def _reads_from(output: Signal) -> dict[Signal, list[Signal]]:
    """What each signal reads, for all that the output depends on, depth first and left to right."""
    reads: dict[Signal, list[Signal]] = {}
    pending = [output]
    while pending:
        signal = pending.pop()
        if signal in reads:
            continue
        if isinstance(signal, Add):
            reads[signal] = [_resolve(signal.left), _resolve(signal.right)]
        elif isinstance(signal, Gain | Delay | Quantize | Residue):
            reads[signal] = [_resolve(signal.source)]
        else:
            reads[signal] = []
        if isinstance(signal, Residue) and not isinstance(reads[signal][0], Quantize):
            raise InputError("residue() takes the result of quantize().")
        pending.extend(reversed(reads[signal]))
    return reads


def _quantize_stored_sums(reads: dict[Signal, list[Signal]]) -> None:
    """A delay stores a word: the one that its sum is already rounded to by default, or else a new one."""
    plain = (s for s in reads if isinstance(s, Quantize) and not s.double and s.format == UNSTATED)
    words = {reads[s][0]: s for s in plain}
    for signal, row in list(reads.items()):
        if isinstance(signal, Delay) and isinstance(row[0], Add | Gain):
            if row[0] not in words:
                words[row[0]] = _State(row[0], signal.name and f"{signal.name}_next")
                reads[words[row[0]]] = [row[0]]
            row[0] = words[row[0]]


def _merge_sums(output: Signal, reads: dict[Signal, list[Signal]]) -> dict[Signal, list[_RawTerm]]:
    """Fold chains of adds and gains into one node each. Brackets on the right stay: floats feel them."""
    uses = Counter(source for row in reads.values() for source in row)

    def term(signal: Signal) -> _RawTerm:
        factor = 1
        while isinstance(signal, Gain) and uses[signal] == 1:
            if signal.coefficient or abs(signal.factor) != 1:
                return _RawTerm(reads[signal][0], factor * signal.factor, signal.coefficient)
            factor *= signal.factor
            signal = reads[signal][0]
        return _RawTerm(signal, factor)

    def chain(signal: Signal, rest: list[_RawTerm]) -> list[_RawTerm]:
        while isinstance(signal, Add) and uses[signal] == 1:
            signal, right = reads[signal]
            rest.append(term(right))
        return [term(signal), *reversed(rest)]

    terms: dict[Signal, list[_RawTerm]] = {}
    pending = [output]
    while pending:
        signal = pending.pop()
        if signal in terms:
            continue
        row = reads[signal]
        if isinstance(signal, Add):
            terms[signal] = chain(row[0], [term(row[1])])
        elif isinstance(signal, Quantize):
            terms[signal] = chain(row[0], [])
        elif isinstance(signal, Gain):
            terms[signal] = [_RawTerm(row[0], signal.factor, signal.coefficient)]
        else:
            terms[signal] = [_RawTerm(source) for source in row]
        pending.extend(t.source for t in reversed(terms[signal]))
    return terms


def _in_order(terms: dict[Signal, list[_RawTerm]]) -> list[Signal]:
    reads = {s: [] if isinstance(s, Delay) else [t.source for t in row] for s, row in terms.items()}
    try:
        return list(graphlib.TopologicalSorter(reads).static_order())
    except graphlib.CycleError:
        raise InputError(_NO_DELAY) from None


def _kind(signal: Signal) -> Kind:
    kinds = {Input: Kind.INPUT, Delay: Kind.DELAY, Quantize: Kind.WORD, _State: Kind.STATE}
    return {**kinds, Residue: Kind.RESIDUE}.get(type(signal), Kind.SUM)


def _names(source: Signal, output: Signal, terms: dict[Signal, list[_RawTerm]]) -> dict[Signal, str]:
    """Given names, and for the rest the usual ones: x1 and x2 are x delayed once and twice."""
    names = {source: "x"}
    for signal in terms:
        given = signal.name if isinstance(signal, Delay | Quantize) else ""
        if given or not isinstance(signal, Input | Delay):
            usual = "y" if signal is output else {Residue: "e", Add: "t", Gain: "t"}.get(type(signal), "q")
            names[signal] = given or usual
    ages = {signal: (name, 0) for signal, name in names.items()}
    for signal in terms:
        line: dict[Signal, None] = {}
        while signal not in ages and signal not in line:
            line[signal] = None
            signal = terms[signal][0].source
        root, age = ages.get(signal, ("d", 0))
        for age, delayed in enumerate(reversed(line), start=age + 1):  # noqa: B020
            ages[delayed] = (root, age)
            names[delayed] = f"{root}{age}"
    return names


def distinct(names: list[str]) -> tuple[str, ...]:
    taken: dict[str, None] = {}
    repeats: Counter[str] = Counter()
    for name in names:
        candidate = name
        while candidate in taken:
            repeats[name] += 1
            candidate = f"{name}_{repeats[name] + 1}"
        taken[candidate] = None
    return tuple(taken)
