"""A filter from a file or a design string."""

import os
import re
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Never

from fxverify.ground.errors import InputError
from fxverify.model.filter import Filter, origin, with_origin
from fxverify.options.code import SourceOptions
from fxverify.options.declaration import flag
from fxverify.options.keywords import keywords
from fxverify.options.reading import LoadOptions
from fxverify.sources.lifting.load import LIFTING_OPTIONS, implied_by_cpu
from fxverify.sources.readers.response import in_words


@dataclass(frozen=True)
class _LoadArguments(LoadOptions[Never]):
    source: str | os.PathLike[str]
    _: KW_ONLY
    post_shift: int | None = None
    target: str | None = None
    input_format: str | None = None
    output_format: str | None = None
    fma: bool = False


@keywords(_LoadArguments)
def load(file: Any = None, /, **stated: Any) -> Filter:
    """Read a filter from a coefficient file, or from a design such as `"lowpass:f0=80,fs=640"`.

    A file's layout is recognized by its content. `notes[0]` of the result says what the file was taken to
    be, with its signs and its response; any further notes are warnings. What is ambiguous raises
    `InputError`, naming the argument that settles it. Nothing is evaluated or unpickled.

    Args:
        source: A path, or a design. After one that is given by position: more files to compile with it.
        fs: The sample rate in hertz. Equalizer presets need it.
        layout: What the file is, in place of the guess: "sos", "ba", "fir", "cmsis" and so on.
        feedback_sign: "scipy" if the file's a1 and a2 are subtracted, "negated" if they are added.
        post_shift: The postShift of an integer CMSIS-DSP array. Other files do not use it.
        target: The kernel that runs a library's array, such as "cmsis-q15". Other files do not use it.
        gain: A factor for the whole filter, or a file that holds MATLAB's scale values G.
        gain_position: Where a separate gain goes: "numerator", "before", "after" or "output".
        array: Which array, as "NAME" or "NAME+K"; or which device, channel, cell or sheet.
        sections: How many sections of that array are used.
        fields: What each stored number of a section is, such as "-a2,-a1,b2,b1,b0".
        frac_bits: The fraction bits of the file's integers.
        intended: The design that the filter should implement, as any filter. Errors are judged against it.
        function: A function of a C or C++ file, which is then the filter, with its own arithmetic.
            `init`, `source`, `include`, `define`, `data_model`, `input_format`, `output_format` and `fma`
            say how it is built and called. Other files do not use them.
    """
    source = stated.pop("source", None) if file is None else file
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Expected a path or a design such as 'lowpass:f0=0.1'; got a {type(source).__name__}."
        )
    design = stated.pop("intended", None)
    return with_intended(_loaded(source, stated), design)


def loaded_for(cpu: str | None, filter: Filter) -> Filter:
    """A function that was loaded with no data model gets that of the core, as it does from a path."""
    known = origin(filter)
    if not known.code:
        return filter
    build = known.code.build
    stated = build.data_model if build.data_model_is_stated else None
    if not (implied := implied_by_cpu({"function": build.function, "cpu": cpu, "data_model": stated})):
        return filter
    as_before = {name: getattr(build, name) for name in ("function", "init", *LIFTING_OPTIONS)}
    as_before |= {"source": build.files[1:], "include": build.includes, "define": build.defines}
    meant = dict(known.reading).get("intended", known.intended)
    again = load(build.files[0], fs=filter.fs, intended=meant, **as_before, **implied)
    return replace(again, name=filter.name)


def with_intended(filter: Filter, design: Any) -> Filter:
    """The two share a sample rate, whichever of them states it."""
    if design is None:
        return filter
    is_text = isinstance(design, str | os.PathLike)
    try:
        if is_text:
            own_rate = filter.fs is None or re.search(r"\bfs\s*=", os.fspath(design))
            meant = load(design, fs=None if own_rate else filter.fs)
        else:
            from fxverify.sources.designs.convert import to_filter

            meant = to_filter(design)
    except InputError as error:
        raise InputError(f"--intended: {error}") from None
    if filter.fs and meant.fs and filter.fs != meant.fs:
        raise InputError(f"The filter is for {filter.fs:g} Hz, but --intended for {meant.fs:g} Hz. Mend one.")
    fs, known = filter.fs or meant.fs, origin(filter)
    note = (
        f"Judged against {os.fspath(design) if is_text else 'the intended filter'}: "
        f"{in_words(meant.sections, fs)}."
    )
    result = replace(
        filter, fs=fs, notes=(f"{filter.notes[0]} {note}", *filter.notes[1:]) if filter.notes else (note,)
    )
    warnings = [f"Warning: In --intended: {each[9:]}" for each in meant.notes if each.startswith("Warning: ")]
    return with_origin(
        replace(result, notes=(*result.notes, *warnings)),
        intended=replace(meant, fs=fs),
        source=known.source if is_text else None,
        reading=(*known.reading, ("intended", os.fspath(design))) if is_text else (),
    )


def _loaded(source: str | os.PathLike[str], stated: dict[str, Any]) -> Filter:
    more_files = SourceOptions(source=stated.pop("source", ())).stated()
    asked = _LoadArguments(source, **stated)
    if isinstance(source, str) and not os.path.exists(source):  # noqa: PTH110 (Path.exists raises on long names)
        from fxverify.sources.designs.text import looks_like_design, parse_design

        if looks_like_design(source):
            if for_files := [flag(name) for name in asked.stated() | more_files if name != "fs"]:
                raise InputError(f"{for_files[0]} is for files, and this is a design. Leave it out.")
            return parse_design(source, fs=asked.fs)
    from fxverify.sources.readers.from_file import from_file

    return from_file(source, asked, stated, more_files)
