"""MATLAB's C header: NUM and DEN with three values a row, and a row for the gain around each section."""

from fxverify.model.filter import Filter
from fxverify.sources.readers.cascade import biquads, scaled, with_parts
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.variables import Rows


def recognizes(document: Document) -> bool:
    parts = document.parts
    return parts.denominator is not None and not parts.main.is_vector


def read(document: Document) -> Filter:
    parts, options = document.parts, document.options
    b, a = parts.main, parts.denominator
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
    what = "a MATLAB C header" if document.c_source and has_gains else "rows of b and rows of a"
    result = biquads(
        rows, f"{what} ('{b.name}' over '{a.name}', each row divided by its a0)", "scipy", options
    )
    if has_gains:
        result = scaled(result, gains, "the gain rows")
    return with_parts(result, parts, options)
