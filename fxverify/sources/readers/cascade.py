"""From rows as a file has them to a `Filter` that says how it was read."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from fxverify.ground.errors import InputError
from fxverify.ground.wording import counted
from fxverify.model.filter import MAX_SECTIONS, Filter, Section, sections_from_sos
from fxverify.sources.readers.diagnosis import digit_warnings, sign_warnings, signed
from fxverify.sources.readers.document import Options
from fxverify.sources.readers.numbers import at, line_of
from fxverify.sources.readers.parts import Parts
from fxverify.sources.readers.variables import Rows

SIGNS = {
    "scipy": "SciPy's signs (y = ... - a1 y1 - a2 y2)",
    "negated": "a1 and a2 negated (y = ... + a1 y1 + a2 y2)",
}
OWN_SCALE = (
    "give --frac-bits, and --fields if their order is not b0,b1,b2,a1,a2; or write each section as "
    "b0 b1 b2 a0 a1 a2, with a0 the integer that stands for 1"
)
# Where a separate gain is put, and the words that say so.
GAIN_POSITIONS = {
    "numerator": "multiplied into b (--gain-position moves it)",
    "before": "applied before its section, as a stage of its own",
    "after": "applied after its section, as a stage of its own",
    "output": "applied after the last section, as a stage of its own",
}


def biquads(rows: Rows, what: str, usual_sign: str, options: Options, *, why: str = "") -> Filter:
    """`rows` are b0 b1 b2 a0 a1 a2 as written. `usual_sign` holds unless --feedback-sign is given."""
    rows = first_sections(rows, options)
    check_count(len(rows))
    for number, row in enumerate(rows, start=1):
        if row[3] == 0:
            raise InputError(f"{at(line_of(row[3]))}section {number} has a0 = 0. Rows are b0 b1 b2 a0 a1 a2.")
    sign = options.feedback_sign or usual_sign
    denominators = [row[3:] for row in rows]
    sections = sections_from_sos([row[:3] + signed(row[3:], sign) for row in rows]) if rows else ()
    note = f"Read as {what}: {counted(len(rows), 'section')}, with {convention(sign, options, why)}."
    warnings = sign_warnings(denominators, sign) + digit_warnings(denominators, sign)
    return warned(Filter(sections, notes=(note,)), warnings)


def first_sections(rows: Rows, options: Options) -> Rows:
    if (options.sections or 0) > len(rows):
        raise InputError(f"--sections asks for {options.sections}, but there are numbers for {len(rows)}.")
    return rows[: options.sections]


def convention(sign: str, options: Options, why: str = "") -> str:
    why = "as --feedback-sign says" if options.feedback_sign else why
    return SIGNS[sign] + (f", {why}" if why else "")


def check_count(sections: int) -> None:
    if sections > MAX_SECTIONS:
        raise InputError(
            f"The file has {sections:,} sections; the limit is {MAX_SECTIONS}. Verify it in parts."
        )


def warned(filter_: Filter, warnings: Iterable[str]) -> Filter:
    marked = (f"Warning: {warning.removeprefix('Warning: ')}" for warning in warnings)
    return replace(filter_, notes=(*filter_.notes, *marked))


def remarked(filter_: Filter, remark: str) -> Filter:
    """With one more sentence in the note on how the file was read. What was not used stays last."""
    read, mark, unused = filter_.notes[0].partition(" Not used: ")
    return replace(filter_, notes=(f"{read} {remark}{mark}{unused}", *filter_.notes[1:]))


def scaled(filter_: Filter, gains: Sequence[float], source: str, position: str | None = None) -> Filter:
    """MATLAB's rule: one gain for each section, and perhaps one more after the last."""
    sections = list(filter_.sections)
    # An earlier gain may have become a stage of one tap.
    own = [n for n, section in enumerate(sections) if len(section.b) > 1] or [0]
    if len(gains) not in (1, len(own), len(own) + 1):
        raise InputError(
            f"There are {len(gains)} scale values in {source}, for {counted(len(own), 'section')}. Give "
            "one value, one for each section, or one more than that."
        )
    *factors, last = [*gains, *[1.0] * len(own)][: len(own) + 1]
    position = position or "numerator"
    if position == "output":
        factors, last = [1.0] * len(own), math.prod(gains)
    elif position != "before":
        factors[-1], last = factors[-1] * last, 1.0
    sections += [Section((last,), (1.0,))] * (last != 1)
    for n, factor in reversed([*zip(own, factors, strict=True)]):
        if position == "numerator":
            sections[n] = Section(tuple(value * factor for value in sections[n].b), sections[n].a)
        elif factor != 1:
            sections.insert(n + (position == "after"), Section((factor,), (1.0,)))
    what = f"A gain of {gains[0]:.6g} from {source}" if len(gains) == 1 else f"Each scale value in {source}"
    where = GAIN_POSITIONS[position]
    if len(gains) == 1 and len(own) > 1:
        where = where.replace("its section", "the first section").replace("into b", "into the first b")
    result = remarked(replace(filter_, sections=tuple(sections)), f"{what} is {where}.")
    return warned(result, ["A scale value is zero, so the filter is silent."] if 0 in gains else [])


def with_parts(filter_: Filter, parts: Parts, options: Options) -> Filter:
    """With the gain and the sample rate that the file holds beside the coefficients."""
    if parts.shift and options.frac_bits is None:
        raise parts.shift.error(
            f"'{parts.shift.name}' changes the filter, in a way that the file does not tell. If it shifts a "
            "section's output, list the columns with --fields, with shift for a right shift and -shift for a "
            "left one. If it counts fraction bits, give --frac-bits. Otherwise remove it."
        )
    if parts.gain:
        if len(options.gain) > 1:
            raise InputError(f"The file has its own scale values, in {parts.gain.label}. Leave --gain out.")
        gains, has_own = parts.gain.values, any(section.b[0] != 1 for section in filter_.sections)
        gains = gains[: options.sections]
        filter_ = scaled(filter_, gains, parts.gain.label, options.gain_position)
        if has_own and len(gains) == 1 and gains != [1]:
            doubt = f"b has a gain of its own, and {parts.gain.label} multiplies it."
            filter_ = warned(filter_, [f"{doubt} If that value only describes the design, remove it."])
    if parts.unused:
        filter_ = remarked(
            filter_, f"Not used: {', '.join(parts.unused[:8])}{', ...' * (len(parts.unused) > 8)}."
        )
    return replace(warned(filter_, parts.doubts), fs=parts.fs and float(parts.fs))
