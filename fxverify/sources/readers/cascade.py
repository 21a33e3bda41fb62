"""From rows as a file has them to a `Filter` that says how it was read."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from fxverify.ground.errors import InputError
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
WITH_A0 = "write each section as b0 b1 b2 a0 a1 a2, with a0 the integer that stands for 1 (16384 in Q14)"


def biquads(rows: Rows, what: str, usual_sign: str, options: Options, *, why: str = "") -> Filter:
    """`rows` are b0 b1 b2 a0 a1 a2 as written. `usual_sign` holds unless --feedback-sign is given."""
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


def convention(sign: str, options: Options, why: str = "") -> str:
    why = "as --feedback-sign says" if options.feedback_sign else why
    return SIGNS[sign] + (f", {why}" if why else "")


def check_count(sections: int) -> None:
    if sections > MAX_SECTIONS:
        raise InputError(
            f"The file has {sections:,} sections; the limit is {MAX_SECTIONS}. Verify it in parts."
        )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def warned(filter_: Filter, warnings: Iterable[str]) -> Filter:
    marked = (f"Warning: {warning.removeprefix('Warning: ')}" for warning in warnings)
    return replace(filter_, notes=(*filter_.notes, *marked))


def remarked(filter_: Filter, remark: str) -> Filter:
    """With one more sentence in the note on how the file was read."""
    return replace(filter_, notes=(f"{filter_.notes[0]} {remark}", *filter_.notes[1:]))


def scaled(filter_: Filter, gains: Sequence[float], source: str) -> Filter:
    """MATLAB's rule: one gain before each section, and perhaps one more after the last."""
    count = len(filter_.sections)
    if len(gains) not in (1, count, count + 1):
        raise InputError(
            f"There are {len(gains)} scale values in {source}, for {counted(count, 'section')}. Give "
            "one value, one for each section, or one more than that."
        )
    factors = [*gains, *[1.0] * count][: count + 1]
    factors[count - 1] *= factors.pop()
    sections = tuple(
        Section(tuple(value * factor for value in section.b), section.a)
        for section, factor in zip(filter_.sections, factors, strict=True)
    )
    what = (
        f"A gain of {gains[0]:.6g} from {source} is"
        if len(gains) == 1
        else f"The scale values in {source} are"
    )
    result = remarked(replace(filter_, sections=sections), f"{what} multiplied into b.")
    return warned(result, ["A scale value is zero, so the filter is silent."] if 0 in gains else [])


def with_parts(filter_: Filter, parts: Parts, options: Options) -> Filter:
    """With the gain and the sample rate that the file holds beside the coefficients."""
    if parts.gain:
        if len(options.gain) > 1:
            raise InputError(f"The file has its own scale values, in {parts.gain.label}. Leave --gain out.")
        gains, has_own = parts.gain.values, any(section.b[0] != 1 for section in filter_.sections)
        filter_ = scaled(filter_, gains, parts.gain.label)
        if has_own and len(gains) == 1 and gains != [1]:
            doubt = f"b has a gain of its own, and {parts.gain.label} multiplies it."
            filter_ = warned(filter_, [f"{doubt} If that value only describes the design, remove it."])
    if parts.unused:
        filter_ = remarked(
            filter_, f"Not used: {', '.join(parts.unused[:8])}{', ...' * (len(parts.unused) > 8)}."
        )
    return replace(filter_, fs=parts.fs and float(parts.fs))
