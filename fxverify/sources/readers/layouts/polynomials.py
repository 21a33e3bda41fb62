"""An unfactored numerator and denominator: two named lists, two rows or two columns."""

from fxverify.model.filter import MAX_SECTIONS, Filter
from fxverify.sources.readers.cascade import convention, counted, warned, with_parts
from fxverify.sources.readers.diagnosis import digit_warnings, sign_warnings, signed
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.parts import Parts
from fxverify.sources.readers.shapes import guess_layout, transposed


def recognizes(document: Document) -> bool:
    return guess_layout(document.parts) == "ba"


def read(document: Document, what: str = "an unfactored b and a") -> Filter:
    from fxverify.sources.designs.convert import sections_from_ba
    from fxverify.sources.designs.unfactored import factored_from

    parts, options = document.parts, document.options
    b, a, where = _split(parts)
    while len(a) > 1 and a[-1] == 0:  # the shorter column is padded
        a = a[:-1]
    if a[0] == 0:
        raise parts.main.error("the denominator starts with 0. Give b first and then a, with a[0] not zero.")
    if len(a) > 1 and max(len(a), len(b)) > 2 * MAX_SECTIONS + 1:
        raise parts.main.error(
            f"b and a are of order {max(len(a), len(b)) - 1:,}; the limit is {2 * MAX_SECTIONS}."
        )
    sign = options.feedback_sign or "scipy"
    written = [float(value) for value in b], [float(value) for value in signed(a, sign)]
    sections, warnings = sections_from_ba(*written)
    found = [*sign_warnings([a], sign), *digit_warnings([a], sign), *warnings]
    if b[0] == 1 and a[0] != 1 and not parts.denominator:
        found.append("b starts with 1 and a does not. If a comes first in the file, label the two b and a.")
    note = f"Read as {what}{where}: {counted(len(sections), 'section')}, with {convention(sign, options)}."
    result = factored_from(Filter(tuple(sections), notes=(note,)), *written)
    return with_parts(warned(result, found), parts, options)


def _split(parts: Parts) -> tuple[list[float], list[float], str]:
    main, rows = parts.main, parts.main.rows
    if parts.denominator:
        if not (main.is_vector and parts.denominator.is_vector):
            raise main.error("b and a must each be one list, or both have a row of three for each section.")
        return main.values, parts.denominator.values, ""
    in_rows, in_columns = len(rows) == 2, main.width == 2
    if in_rows and in_columns and rows[0][1] != rows[1][0]:  # a[0] = 1 tells
        in_rows, in_columns = rows[1][0] == 1, rows[0][1] == 1
        if not (in_rows or in_columns):
            raise main.error("b and a may be these two rows or these two columns. Label them b and a.")
    if in_rows:
        return rows[0], rows[1], " (two rows, b first)"
    if in_columns:
        b, a = transposed(rows)
        return b, a, " (two columns, b first)"
    raise main.error("b and a must be two rows, two columns, or two lists named b and a.")
