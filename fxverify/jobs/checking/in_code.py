"""Faults of a lifted function by their lines, and changes to its source that mend them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from fxverify.ground.shell import shell_line
from fxverify.jobs.checking.remedies import ONLY_OVERFLOW, Advice, Remedy, safe_peak
from fxverify.jobs.request import Request
from fxverify.judgement.assessment import Assessment
from fxverify.judgement.passing import passing
from fxverify.judgement.verdict import Fault
from fxverify.model.code import Code, Site
from fxverify.model.filter import origin, with_origin
from fxverify.model.graph.nodes import Graph, Kind, Node, Term
from fxverify.model.graph.trace import Diagram
from fxverify.model.modes import Overflow, Rounding, bits_for
from fxverify.options.flags import flags
from fxverify.sources.case import Case

_MOST_LINES = 3


class _Edit(NamedTuple):
    """A change to the source, and the same change to the graphs."""

    text: str
    apply: Callable[[Code], Code]


def overflow_in_code(one: Assessment, code: Code) -> str:
    """Each line whose word is not proved to fit, the one of the witness first."""
    assert one.realization
    if not one.realization.arithmetic.is_fixed and one.measured.output_clipping in ("found", "unknown"):
        verb = "can" if one.measured.output_clipping == "found" else "may"
        return (
            f"The float that becomes the result {verb} leave the range of `{code.signature.output}`: lower "
            "the gain or the input. Unless the code saturates it, C does not define what happens then."
        )
    witness, told = one.witnesses.get(Fault.OVERFLOW), dict[tuple[str, bool], str]()
    needs = {(word.stage, word.node): bits_for(word.low, word.high) for word in one.headroom if not word.fits}
    first = [(witness.stage, witness.node)] if witness and witness.node is not None else []
    for stage, node in [*first, *sorted(needs, key=lambda word: -needs[word])]:
        site, step = code.sites[stage][node], one.realization.stages[stage].steps[node]
        name = f"`{site.variable}`" if site.variable else "the result"
        modal = "" if (stage, node) in first else "may "
        if site.undefined:
            into = f" for {name}" if site.variable else ""
            fault = f"the signed arithmetic{into} {_verb('overflow', modal)}, which C leaves undefined"
        else:
            fault = f"{name} {_verb('saturate' if step.overflow == Overflow.SATURATE else 'wrap', modal)}"
        if not modal:
            assert witness
            fault += f", at sample {witness.samples - 1:,} of a worst-case input"
        if (wanted := needs.get((stage, node), 0)) > site.bits:
            fault += f". It can need {wanted} bits and has {site.bits}"
            wider = f"`int{max(16, 1 << (wanted - 1).bit_length())}_t`"
            if wanted > 64 or step.overflow == Overflow.SATURATE:
                fault += ": lower the gain before it"
            elif site.undefined:
                fault += f": make {name} an {wider}, and" if site.variable else ":"
                fault += (
                    f" cast the first operand of each product and sum to {'it' if site.variable else wider}"
                )
            else:
                fault += (
                    f": lower the gain before it, or keep it and all that it goes into in {wider} or wider"
                )
        told.setdefault((site.place, site.undefined), f"{site.place}: {fault}.")
    ending = "" if witness else " No input was found that does it, but none is ruled out."
    return " ".join([*told.values()][:_MOST_LINES]) + ending if told else ""


def _verb(verb: str, modal: str) -> str:
    return modal + verb if modal else verb + "s"


def advise_on_code(failed: Assessment, request: Request) -> Advice:
    """The fewest edits that pass. They are made in the graphs, which are then judged like any other case."""
    code = origin(failed.case.filter).code
    assert code
    if not (failed.realization and failed.realization.arithmetic.is_fixed and failed.measured.stable):
        return Advice()
    requirements, edits = request.requirements, list(_edits(failed, code))
    overflows = bool(requirements.no_overflow) and failed.measured.overflow != "absent"
    found: list[tuple[set[str], Remedy]] = []
    partial: list[str] = []
    for chosen in (some for count in range(3) for some in combinations(edits, count)):
        case, texts = _edited(failed.case, code, chosen), [edit.text for edit in chosen]
        for lowered in (False, True)[not chosen : 1 + overflows]:
            steps = {*texts, *["peak"] * lowered}
            if any(earlier <= steps for earlier, _ in found):
                continue
            options = {}
            if lowered:
                one = Assessment(case, replace(request.settings, thorough=False))
                one.add_overflow()
                if not (peak := safe_peak(one)) or peak >= case.arithmetic.input_peak:
                    continue
                options, case = {"input_peak": peak}, case.changed(input_peak=peak)
                texts = [*texts, f"keep the input within {peak:g} of full scale"]
            if passing([case], requirements, request.settings):
                command = None if chosen else request.command(case)
                found.append((steps, Remedy(", and ".join(texts), shell_line(flags(options)), command, True)))
            elif overflows and not partial and passing([case], ONLY_OVERFLOW, request.settings):
                partial.append("safe if you " + ", and ".join(texts))
    return Advice(tuple(remedy for _, remedy in found), () if found else tuple(partial))


def _edited(case: Case, code: Code, edits: tuple[_Edit, ...]) -> Case:
    for edit in edits:
        code = edit.apply(code)
    return replace(case, filter=with_origin(case.filter, code=code))


def _edits(failed: Assessment, code: Code) -> Iterator[_Edit]:
    words = [
        (stage, node, diagram.graph.nodes[node], code.sites[stage][node])
        for stage, diagram in enumerate(code.diagrams)
        for node in diagram.graph.words
    ]
    sums = [site for *_, site in words if site.undefined and site.bits < 64]
    if sums and failed.measured.overflow != "absent":
        wide = f"int{2 * max(site.bits for site in sums)}_t"
        named = _joined(f"`{site.variable}`" for site in sums if site.variable)
        lines = _joined(site.place for site in sums)
        text = f"do the arithmetic at {lines} in {wide}: cast the first operand of each product and sum"
        text += f", and give {named} that type" * bool(named)
        yield _Edit(text, lambda code: _changed(code, lambda site: site in sums, _widened))
    wraps = [
        site for *_, node, site in words if site.stored and site.limited and node.format.overflow == "wrap"
    ]
    if wraps and failed.measured.overflow_oscillation == "found":
        text = f"saturate the result at {_joined(site.place for site in wraps)}, in place of letting it wrap"
        yield _Edit(text, lambda code: _changed(code, lambda site: site in wraps, _saturating))
    floors = [site for *_, node, site in words if site.plain_shift and node.format.rounding == Rounding.FLOOR]
    if floors and not any(node.kind is Kind.RESIDUE for each in code.diagrams for node in each.graph.nodes):
        lines = _joined(site.rounded_at for site in floors)
        shifts = {site.plain_shift for site in floors}
        bits = shifts.pop() if len(shifts) == 1 else None
        half = f"{1 << bits - 1}" if bits else "half of the divisor"
        yield _Edit(
            f"add {half} before the shift at {lines}, to round to nearest",
            lambda code: _changed(code, lambda site: site in floors, _to_nearest),
        )
        mask = f"`sum & {(1 << bits) - 1:#x}`" if bits else "the bits that it drops"
        yield _Edit(
            f"keep {mask} at the shift at {lines}, and add it to the next call's sum (error feedback)",
            lambda code: _with_feedback(code, floors),
        )


def _joined(texts: Iterator[str]) -> str:
    *first, last = [*dict.fromkeys(texts)] or [""]
    return f"{', '.join(first)} and {last}" if first else last


def _widened(node: Node) -> Node:
    assert node.format.bits
    return node._replace(format=node.format._replace(bits=min(2 * node.format.bits, 64), limits=None))


def _saturating(node: Node) -> Node:
    return node._replace(format=node.format._replace(overflow=str(Overflow.SATURATE)))


def _to_nearest(node: Node) -> Node:
    return node._replace(format=node.format._replace(rounding=str(Rounding.NEAREST)))


def _changed(code: Code, chosen: Callable[[Site], bool], change: Callable[[Node], Node]) -> Code:
    diagrams = []
    for diagram, sites in zip(code.diagrams, code.sites, strict=True):
        pairs = zip(diagram.graph.nodes, sites, strict=True)
        nodes = tuple(
            change(node) if node.kind is Kind.WORD and chosen(site) else node for node, site in pairs
        )
        diagrams.append(diagram._replace(graph=replace(diagram.graph, nodes=nodes)))
    return replace(code, diagrams=tuple(diagrams))


def _with_feedback(code: Code, floors: list[Site]) -> Code:
    diagrams, all_sites = [], []
    for (graph, values, initial), sites in zip(code.diagrams, code.sites, strict=True):
        words = [word for word in graph.words if sites[word] in floors]
        first, count = graph.computed.start, len(words)
        moved = [index + count * (index >= first) for index in range(len(graph.nodes))]
        nodes = [
            n._replace(terms=tuple(t._replace(operand=moved[t.operand]) for t in n.terms))
            for n in graph.nodes
        ]
        for number, word in enumerate(words):
            nodes[word] = nodes[word]._replace(terms=(*nodes[word].terms, Term(first + number)))
        residues = [Node(f"rest{k}", Kind.RESIDUE, (Term(moved[word]),)) for k, word in enumerate(words)]
        delays = [Node(f"rest{k}_1", Kind.DELAY, (Term(len(nodes) + count + k),)) for k in range(count)]
        nodes = [*nodes[:first], *delays, *nodes[first:], *residues]
        shape = Graph(tuple(nodes), moved[graph.output], graph.coefficients, graph.groups, graph.formats)
        diagrams.append(Diagram(shape, values, initial + (0.0,) * count))
        all_sites.append((*sites[:first], *[Site()] * count, *sites[first:], *[Site()] * count))
    return replace(code, diagrams=tuple(diagrams), sites=tuple(all_sites))
