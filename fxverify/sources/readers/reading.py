"""From a file to a filter that says how it was read, or to a question that shows each reading left."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fxverify.ground.errors import InputError
from fxverify.ground.shell import quoted
from fxverify.model.filter import Filter, origin
from fxverify.sources.readers.c.preprocess import Defines
from fxverify.sources.readers.cascade import remarked, scaled, warned
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.integers import as_stored
from fxverify.sources.readers.layouts.exported import header_remark
from fxverify.sources.readers.layouts.registry import ARRAY_FLAGS, REGISTRY, SELF_DESCRIBED
from fxverify.sources.readers.response import in_words
from fxverify.sources.readers.statements import kernel_warnings, stated_structure, with_gain_constant
from fxverify.sources.readers.undecided import NoFilter, Undecided

_MAX_CHOICES = 12
_MAX_BUILDS = 24


def read_document(document: Document) -> Filter:
    try:
        of_export = header_remark(document)
        result = _of_any_build(document)
    except Undecided as question:
        raise _with_choices(question, document) from None
    return remarked(result, f"Response: {in_words(result.sections, result.fs)}. {of_export}".rstrip())


def _with_choices(question: Undecided, document: Document) -> InputError:
    choices = question.choices[:_MAX_CHOICES]
    results = [_tried(document, choice) for choice in choices]
    lines = [
        f"  {_flags(choice)}"
        + (
            f":  {in_words(each.sections, each.fs)}"
            if isinstance(each, Filter)
            else ":  cannot be read with that alone"
        )
        for choice, each in zip(choices, results, strict=True)
    ]
    more = [f"  and {len(question.choices) - len(choices)} more"] * (len(question.choices) > len(choices))
    return InputError("\n".join([str(question), *lines, *more]))


def _tried(document: Document, choice: Mapping[str, Any]) -> Filter | InputError:
    try:
        return _read(replace(document, options=replace(document.options, **choice)))
    except InputError as error:
        return error


def _flags(choice: Mapping[str, Any]) -> str:
    if "define" in choice:
        return " ".join(f"-D {quoted(each)}" for each in choice["define"])
    return " ".join(f"--{name.replace('_', '-')} {quoted(str(value))}" for name, value in choice.items())


def _of_any_build(document: Document) -> Filter:
    """C whose `#if` asks for macros from outside the file is read under each of them."""
    if document.options.define or _is_sigma(document) or not document.c_source:
        return _read(document)
    builds: list[Defines] = [()]
    results: dict[Filter, Defines] = {}
    faults = []
    for define in builds:  # which grows: a branch may hold further conditions
        build = replace(document, options=replace(document.options, define=define)) if define else document
        try:
            others = build.c_source.other_builds if build.c_source else []
            more = (tuple(sorted({*define, *each})) for each in others)
            builds += [each for each in dict.fromkeys(more) if each not in builds][
                : _MAX_BUILDS - len(builds)
            ]
            results.setdefault(_read(build), define)
        except InputError as error:
            if not (define or isinstance(error, NoFilter)):
                raise
            faults.append((define, error))
    if len(results) > 1:
        raise Undecided(
            "The coefficients depend on macros that the file does not define. Give those of your build:",
            [{"define": define or ("NONE",)} for define in results.values()],
        )
    for result, define in results.items():
        return remarked(result, f"That is with {_flags({'define': define})}.") if define else result
    define, fault = next((each for each in faults if not isinstance(each[1], NoFilter)), faults[0])
    raise InputError(f"{fault} (That is with {_flags({'define': define})}.)") if define else fault


def _is_sigma(document: Document) -> bool:
    """Its headers are long, and need no parser."""
    return REGISTRY["sigmastudio"].recognizes(document)


def _read(document: Document) -> Filter:
    options = document.options
    if options.define and not document.c_source:
        raise InputError("-D defines a macro, and this file is not C. Leave it out.")
    try:
        name = options.layout if options.fields is None or options.layout in SELF_DESCRIBED else None
        name = name or next(name for name, each in REGISTRY.items() if each.recognizes(document))
        for flag in ARRAY_FLAGS:
            if flag not in SELF_DESCRIBED.get(name, ARRAY_FLAGS) and getattr(options, flag) is not None:
                raise InputError(
                    f"--{flag.replace('_', '-')} does not apply to the layout {name}. Leave it out."
                )
        doubts = [] if name in SELF_DESCRIBED else kernel_warnings(document)
        result = warned(REGISTRY[name].read(document), doubts)
    except NoFilter as error:
        raise _without_tables(document) or error from None
    if name not in SELF_DESCRIBED:
        result = stated_structure(with_gain_constant(result, document), document.text)
        result = _with_scale(result, document, scaled_here=name not in ("fields", "cmsis", "target"))
    return _with_options(result, document)


def _without_tables(document: Document) -> NoFilter | None:
    if not (source := document.c_source):
        return None
    if document.use:
        return NoFilter(
            f"line {document.use.line}: the values of '{document.use.pointer}' are not in this file. Give "
            "the "
            "file that has them, with --target and --post-shift."
        )
    names = [name for name in source.functions if name not in ("main", "setup", "loop")]
    code = f" If they are written into the code, give --function {' or '.join(names[:4]) or 'NAME'}."
    return NoFilter(
        f"No array or constants in this file list a filter's coefficients.{code * bool(source.functions)}"
    )


def _with_scale(result: Filter, document: Document, *, scaled_here: bool) -> Filter:
    if document.sheet:
        result = remarked(result, f"That is the sheet '{document.sheet[0]}'.")
    if document.words and document.words.remark:
        result = remarked(result, document.words.remark)
    if not scaled_here:
        return result
    if function := document.evidence.function:
        result = remarked(
            result, f"Only these numbers are checked; --function {function} checks the code itself."
        )
    if not document.frac_bits:
        return result
    frac_bits, why = document.frac_bits
    result = remarked(result, f"The integers have {frac_bits} fraction bits, {why}.")
    return result if document.options.gain else as_stored(result, frac_bits, document.unscaled.main.c_type)


def _with_options(result: Filter, document: Document) -> Filter:
    options = document.options
    if options.gain:
        if origin(result).stored:
            raise InputError("Stored integers are audited exactly as they are. Leave --gain out.")
        result = scaled(result, options.gain, "--gain", options.gain_position)
    if options.gain_position and not re.search(r"(?:A gain of|Each scale value) ", result.notes[0]):
        raise InputError(
            "--gain-position places a separate gain, and there is none. Give --gain, or leave it out."
        )
    if options.fs is not None and result.fs not in (None, options.fs):
        result = warned(result, [f"The file says fs = {result.fs:g} Hz, but --fs {options.fs:g} is used."])
    return replace(result, fs=options.fs or result.fs)
