"""What a bare block of numbers is. Where two readings are both sensible, the user is asked."""

import math

from fxverify.ground.errors import InputError
from fxverify.model.filter import MAX_SECTIONS
from fxverify.sources.readers.diagnosis import is_bounded, stable_signs
from fxverify.sources.readers.numbers import at, line_of
from fxverify.sources.readers.parts import Parts
from fxverify.sources.readers.variables import Rows, Variable

# No design formula leaves a section with a smaller a0, or a negative one.
_LEAST_A0 = 0.5
_MEANINGS = {
    "sos": "sos rows (b0 b1 b2 a0 a1 a2)",
    "five-columns": "sections of five values (b0 b1 b2 a1 a2)",
    "ba": "a numerator b and a denominator a",
    "fir": "FIR taps",
}


def guess_layout(parts: Parts) -> str:
    """One of "sos", "five-columns", "ba" and "fir"."""
    if parts.layout or parts.denominator:
        return parts.layout or "ba"
    main = parts.main
    readings = _of_list(main) if main.is_vector else _of_matrix(main)
    if len(readings) > 1:
        options = ", or ".join(f"{_MEANINGS[name]} (--layout {name})" for name in readings)
        raise main.error(f"these {len(main.rows)} x {main.width} numbers may be {options}. Say which.")
    return readings[0]


def rows_of(variable: Variable, width: int) -> Rows:
    """The variable as sections of `width` values, whether it has them in rows, in columns or in one list."""
    values = variable.values
    if variable.width == width:
        return variable.rows
    if variable.is_vector and len(values) % width == 0:
        return [values[start : start + width] for start in range(0, len(values), width)]
    if variable.width and len(variable.rows) == width:
        return transposed(variable.rows)
    row = next(row for row in variable.rows if len(row) != width)
    names = "b0 b1 b2 a0 a1 a2" if width == 6 else "b0 b1 b2 a1 a2"
    raise InputError(
        f"{at(line_of(row[0]))}a row has {len(row)} values, but a section needs {width}: {names}."
    )


def transposed(rows: Rows) -> Rows:
    return [list(column) for column in zip(*rows, strict=True)]


def is_symmetric(values: list[float]) -> bool:
    """Mirrored or mirrored and negated, as the taps of a linear-phase FIR are."""
    tolerance = 1e-6 * max(map(abs, values))
    return any(
        all(
            math.isclose(x, sign * y, abs_tol=tolerance)
            for x, y in zip(values, reversed(values), strict=True)
        )
        for sign in (1, -1)
    )


def _of_list(main: Variable) -> list[str]:
    values = main.values
    one_row, symmetric = len(main.rows) == 1, is_symmetric(values)
    # An all-pass section is symmetric too: a2 a1 1 1 a1 a2.
    if len(values) % 6 == 0 and all(a0 == 1 for a0 in values[3::6]):
        return ["sos"] if one_row and set(values) != {1} else ["sos", "fir"]
    if one_row and len(values) == 5 and symmetric and values[2] == 1:
        return ["five-columns", "fir"]
    if one_row and len(values) == 6:
        dominant = values[3] >= _LEAST_A0 and is_bounded(values[3:])
        if symmetric:
            return ["sos", "fir"] if dominant and values[3] >= 1 else ["fir"]
        return ["sos"] if dominant else ["sos", "fir"]
    if len(values) % 5 == 0 and len(values) <= 5 * MAX_SECTIONS and not symmetric:
        if one_row and len(values) == 5:
            return ["five-columns"]
        # Small taps would make stable sections too, so it takes more than stability to raise the question.
        rows = rows_of(main, 5)
        if stable_signs([[1.0, *row[3:]] for row in rows]) and any(map(has_marks_of_a_section, rows)):
            return ["five-columns", "fir"]
    return ["fir"]


def has_marks_of_a_section(row: list[float]) -> bool:
    """What designed sections have and taps seldom do: |a1| > 1, b0 = b2, b1 = a1, or first order."""
    b0, b1, b2, a1, a2 = map(abs, row)
    paired = (b0 and math.isclose(b0, b2, rel_tol=1e-6)) or (b1 and math.isclose(b1, a1, rel_tol=1e-6))
    return bool(a1 > 1 or paired or (b0 and a1 and b2 == a2 == 0))


def _of_matrix(main: Variable) -> list[str]:
    rows, width = main.rows, main.width
    if width in (5, 6):
        sections = "sos" if width == 6 else "five-columns"
        if width == 6 and len({row[3] for row in rows}) == 1 and rows[0][3] >= 1:
            return [sections]
        if is_symmetric(main.values) and rows[1][0] != 1:  # an all-pass b is its a reversed
            return [sections, "fir"]
        return _of_two_rows(rows, sections) if len(rows) == 2 else [sections]
    if len(rows) == 6 and width and all(a0 == 1 for a0 in rows[3]):
        return ["sos", "ba"] if width == 2 else ["sos"]
    if len(rows) == 2 or width == 2:
        a = rows[1] if len(rows) == 2 else [row[1] for row in rows]
        if 1 in (a[0], rows[0][-1] if width == 2 else a[0]) or (
            len(a) <= 2 * MAX_SECTIONS + 1 and is_bounded(a)
        ):
            return ["ba"]
        raise main.error(
            "as b and a, these numbers would have a[0] other than 1 and be unstable. If they are b and a, "
            "label them so, or give --layout ba."
        )
    if width is None:
        rows_of(main, 5 if len(rows[0]) == 5 else 6)  # names the faulty row
    raise main.error(
        f"rows of {width} values are no known layout. A section has six (b0 b1 b2 a0 a1 a2) or five; b and a "
        "are two rows or two columns; for FIR taps that wrap over several lines, give --layout fir."
    )


def _of_two_rows(rows: Rows, sections: str) -> list[str]:
    """Two sections, or b above a: whichever is stable, if only one is."""
    as_sections = bool(stable_signs([row[3:] if sections == "sos" else [1.0, *row[3:]] for row in rows]))
    as_polynomials = is_bounded(rows[1])
    if sections == "sos" and rows[1][0] == 1 and min(row[3] for row in rows) < _LEAST_A0:
        as_sections = False
    if rows[1][0] == 1 and is_symmetric(rows[0]) and rows[0][2] < 1 and as_polynomials:
        as_sections = False  # the classical designs have a symmetric b; among sections only an all-pass does
    if as_sections and not (as_polynomials and rows[1][0] == 1):
        return [sections]
    if as_polynomials and not as_sections and rows[1][0] == 1:
        return ["ba"]
    return [sections, "ba"] if as_polynomials or rows[1][0] == 1 else [sections]
