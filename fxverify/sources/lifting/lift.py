"""From a C function to a filter whose graphs compute its bits."""

import contextlib
import re
from dataclasses import replace
from pathlib import Path

from fxverify.ground.errors import InputError, UnrealizableError
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.code import Build, Code, Signature, Site
from fxverify.model.filter import Filter, Origin, origin, section_of
from fxverify.model.graph.nodes import Kind
from fxverify.model.linear.transfer import section_transfer
from fxverify.model.modes import Overflow, Rounding, bits_for
from fxverify.sources.lifting.compiler import DATA_MODELS, compiled, is_cpp, is_sketch
from fxverify.sources.lifting.execution.blocks import compare_blocks
from fxverify.sources.lifting.execution.phases import Phases
from fxverify.sources.lifting.execution.subject import Subject
from fxverify.sources.lifting.execution.whole_blocks import Step, least_block
from fxverify.sources.lifting.listing import KEPT_REMAINDER, direct_form, listing
from fxverify.sources.lifting.notes import notes_on
from fxverify.sources.lifting.places import LiftError
from fxverify.sources.lifting.places import Origin as Made
from fxverify.sources.lifting.ports import Ports, ports_of, raw_range, type_name, type_port
from fxverify.sources.lifting.symbols.forms import Op, as_form
from fxverify.sources.lifting.writing.diagrams import (
    Written,
    fixed_diagram,
    float_diagram,
    settle_widths,
    variable_of,
)
from fxverify.sources.lifting.writing.fixed import FixedWriter
from fxverify.sources.lifting.writing.floating import float_parts
from fxverify.sources.lifting.writing.invariants import simplified
from fxverify.sources.lifting.writing.masks import UNSEEN_WRAP, taken_for_errors
from fxverify.sources.lifting.writing.parts import Part, Parts, upstream
from fxverify.sources.lifting.writing.recurrence import Recurrence, recurrence_of
from fxverify.sources.lifting.writing.rest import at_rest, value_of
from fxverify.sources.lifting.writing.sections import in_series

AS_WRITTEN = "as-written"
_QUICK_NODES = 100
_FLOAT_OPS = (Op.SCALE, Op.ADD, Op.FUSED, Op.NARROW, Op.TO_FLOAT, Op.TO_INTEGER)


def lift(build: Build) -> Filter:
    filter = _exactly(build)
    own = origin(filter).code
    assert own
    if build.data_model_is_stated or sum(map(len, own.sites)) > _QUICK_NODES:
        return filter
    # Firmware seldom runs on the computer that checks it.
    likely = "avr" if is_sketch(build.files[0]) else "cortex-m"
    try:
        other = origin(_exactly(replace(build, data_model=likely))).code
    except InputError:
        return filter
    if other and other.diagrams != own.diagrams:
        where = DATA_MODELS[likely].description
        warning = (
            f"Warning: On {where} this code is another filter. Give --data-model {likely} to judge that one."
        )
        return replace(filter, notes=(*filter.notes, warning))
    return filter


def _exactly(build: Build) -> Filter:
    modules = compiled(build)
    subject = Subject(modules, build.function, build.init)
    try:
        return _attempt(build, subject)
    except LiftError as error:
        reason = error
    if subject.machine.integers.remainders and re.search("low bits|no state was found", reason.reason):
        # A mask before a shift was read as a product in two halves. It may be a wrap.
        subject = Subject(modules, build.function, build.init)
        subject.machine.algebra.unfolds_rests = False
        with contextlib.suppress(LiftError):
            code = origin(filter := _attempt(build, subject)).code
            if code and all(text != KEPT_REMAINDER for _, text in code.listing):
                return filter
        raise reason
    # It may take only whole blocks, or keep two samples in a word.
    block = least_block(subject) if re.search("too few outputs|wild pointer", reason.reason) else 1
    for unpacks in (False, True):
        if subject.machine.memory.saw_pair if unpacks else block > 1:
            subject = Subject(modules, build.function, build.init)
            subject.least_block, subject.machine.memory.unpacks = block, unpacks
            try:
                return _attempt(build, subject)
            except LiftError as error:
                reason = error if block > 1 else reason
    raise reason


def _attempt(build: Build, subject: Subject) -> Filter:
    try:
        return _lifted(build, subject)
    except RecursionError:
        raise LiftError(subject.place, "the function's expressions are nested too deeply to follow") from None
    except UnrealizableError as error:
        raise LiftError(subject.place, f"the function is too large: {error}") from None


def _lifted(build: Build, subject: Subject) -> Filter:
    ports = ports_of(subject.input, subject.output, build.input_format, build.output_format)
    algebra = subject.machine.algebra
    sample = algebra.atom(Op.LEAF, "input", span=raw_range(ports.input) if ports.input else None)
    phases = Phases(subject, as_form(sample) if ports.input else sample)
    if subject.least_block > 1:
        subject.step = step = Step(subject, phases.sample)
        subject.leaves = step.state
    phases.explore()
    rule = recurrence_of(phases)
    live = [cell for past, cells in rule.cells.items() if past.signal in rule.signals for cell in cells]
    rule = simplified(rule)
    rule.refuse_what_has_no_model()
    floating = subject.input.floating or subject.output.floating
    if floating or any(atom.op in _FLOAT_OPS for atom in rule.atoms()):
        whole, arithmetic = float_parts(rule, subject.input, subject.output, ports, build)
        sections = in_series(whole)
        written = [float_diagram(section) for section in sections]
    else:
        arithmetic = Arithmetic(
            f"fixed{subject.input.bits}", input_format=build.input_format, output_format=build.output_format
        )
        sections, written = _in_fixed_point(rule, subject, ports, bool(build.output_format))
    blocks = compare_blocks(phases, live) if subject.count else []

    transfers = [section_transfer(each.diagram.graph, each.diagram.values) for each in written]
    file = build.files[subject.machine.linker.modules.index(subject.function.module)]
    signature = Signature(
        type_name(subject.input),
        type_name(subject.output),
        bool(blocks),
        file,
        is_cpp(file),
        subject.least_block,
    )
    sites = tuple(tuple(_site(part, rule) for part in each.parts) for each in written)
    diagrams = tuple(each.diagram for each in written)
    form = AS_WRITTEN
    if len(forms := {direct_form(section) for section in sections}) == 1 and (direct := forms.pop()):
        form = direct.name
        if arithmetic.is_fixed and direct.rounding:
            modes = {"rounding": direct.rounding, "overflow": direct.overflow}
            arithmetic = arithmetic.changed(coefficient_frac_bits=direct.frac_bits, **modes)
    remainders = taken_for_errors(rule, subject.machine.integers.remainders) if arithmetic.is_fixed else []
    for place in remainders:
        if not subject.machine.integers.keeps_quotient(place):
            raise LiftError(place, UNSEEN_WRAP)
    code = Code(build, signature, form, arithmetic, diagrams, sites, listing(sections, transfers, remainders))
    return Filter(
        tuple(section_of(*transfer) for transfer in transfers),
        f"{Path(build.files[0]).name}:{build.function}",
        _origin=Origin(code=code),
        notes=tuple(notes_on(build, subject, rule, blocks, any(any(each.initial) for each in diagrams))),
    )


def _in_fixed_point(
    rule: Recurrence, subject: Subject, ports: Ports, converts_output: bool
) -> tuple[list[Parts], list[Written]]:
    assert ports.input
    rest = at_rest(rule, ports.input.offset)
    input = Part(Kind.INPUT, origin=Made(subject.place), limits=ports.input.range, bits=subject.input.bits)
    whole = FixedWriter(rule, rest, input).parts(raw_range(type_port(subject.output)), subject.output.bits)
    last = whole.output
    # As in any case with an --output-format: the step to that word has a verdict of its own.
    read = {operand for part in upstream([last, *whole.watched]) for operand, _ in part.terms}
    last.edge = (
        converts_output and last.overflow == Overflow.SATURATE and last not in read and len(last.terms) == 1
    )
    settle_widths(whole)
    sections, written, point = in_series(whole), list[Written](), ports.input.frac_bits
    for section in sections:
        is_last = section is sections[-1]
        offsets = 0 if written else ports.input.offset, value_of(rule.output, rest) if is_last else 0
        written.append(fixed_diagram(section, point, ports.output_point if is_last else None, offsets))
        graph = written[-1].diagram.graph
        point = graph.nodes[graph.output].format.frac_bits or 0
    return sections, written


def _site(part: Part, rule: Recurrence) -> Site:
    variable = variable_of(part)
    held = rule.cells.get(part.past, []) if part.past else []
    return Site(
        str(part.origin.place) if part.origin.place.line else "",
        variable.path,
        part.bits or bits_for(*part.limits or (0, 0)),
        part.stated_limits is not None,
        part.origin.undefined and part.stated_limits is not None,
        part.stored,
        str(part.rounded_at.place) if part.rounded_at else "",
        part.divisor.bit_length() - 1 if part.mode == Rounding.FLOOR and part.divisor.bit_count() == 1 else 0,
        tuple(cell.variable.path for cell in held) if all(cell.variable.reachable for cell in held) else (),
        part.offset,
    )
