"""MATLAB's C header: NUM and DEN with three values a row, and a row for the gain around each section."""

from fxverify.model.filter import Filter
from fxverify.sources.readers.c.usage import caller_picks_row
from fxverify.sources.readers.cascade import biquads, scaled, with_parts
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.layouts import five_columns
from fxverify.sources.readers.numbers import at
from fxverify.sources.readers.undecided import Undecided
from fxverify.sources.readers.variables import Rows


def recognizes(document: Document) -> bool:
    parts = document.parts
    return parts.denominator is not None and not parts.main.is_vector


def read(document: Document) -> Filter:
    parts, options = document.parts, document.options
    b, a = parts.main, parts.denominator
    if a and a.width == 2 and b.width == 3 and len(a.rows) == len(b.rows):
        rows_of_five = [top + bottom for top, bottom in zip(b.rows, a.rows, strict=True)]
        return five_columns.read_rows(
            rows_of_five, f"rows of b ('{b.name}') and of a1 a2 ('{a.name}')", document
        )
    if a is None or b.width != 3 or a.width != 3 or len(a.rows) != len(b.rows):
        raise b.error(
            "expected a numerator and a denominator array, each with a row of three for every section."
        )
    rows: Rows = []
    gains = [1.0]
    # In integer files the formats in the comments are wrong. Each row's own a0 is its unit.
    for top, bottom in zip(b.rows, a.rows, strict=True):
        if any(top[1:]) or any(bottom[1:]) or bottom[0] == 0:
            rows.append(top + bottom)
            gains.append(1.0)
        else:
            gains[-1] *= top[0] / bottom[0]
    has_gains = len(rows) < len(b.rows)
    is_settled = has_gains or options.sections or options.layout
    if document.c_source and not is_settled and caller_picks_row(document.c_source, b.name):
        each_row = ({"array": f"{b.path}[{n}]/{a.path}[{n}]"} for n in range(len(rows)))
        raise Undecided(
            f"{at(b.line)}the caller picks a row of '{b.name}', so these may be sections in series or "
            "separate filters. Say which:",
            [{"sections": len(rows)}, *each_row],
        )
    what = "a MATLAB C header" if document.c_source and has_gains else "rows of b and rows of a"
    what += f" ('{b.name}' over '{a.name}', each row divided by its a0)"
    result = biquads(
        rows, what, document.evidence.feedback_sign or "scipy", options, why=document.sign_source
    )
    if has_gains:
        result = scaled(result, gains[: options.sections], "the gain rows", options.gain_position)
    return with_parts(result, parts, options)
