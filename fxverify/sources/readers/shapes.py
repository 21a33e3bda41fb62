"""What a bare block of numbers is. Where two readings are both sensible, the user is asked."""

import math
import re

from fxverify.ground.errors import InputError
from fxverify.model.filter import MAX_SECTIONS
from fxverify.sources.readers.containers.labelled import COEFFICIENT_LIST
from fxverify.sources.readers.diagnosis import is_bounded, is_stable, is_unit, stable_signs
from fxverify.sources.readers.fields import COEFFICIENTS
from fxverify.sources.readers.numbers import at, line_of
from fxverify.sources.readers.parts import Parts
from fxverify.sources.readers.text import excerpt
from fxverify.sources.readers.undecided import Undecided
from fxverify.sources.readers.variables import Rows, Variable, role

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
    choices = [{"layout": name} for name in readings]
    if "fir" in readings and main.is_vector:
        choices = [*_other_orders(main), *choices]
    if len(choices) > 1:
        meanings = ", or ".join(f"{_MEANINGS[name]} (--layout {name})" for name in readings)
        other = "sections in another order, or " * (len(choices) > len(readings))
        size = f"{len(main.rows)} x {main.width}"
        raise Undecided(f"{at(main.line)}these {size} numbers may be {other}{meanings}. Say which:", choices)
    return readings[0]


def has_stages(variable: Variable) -> bool:
    """Whether a C array is laid out in fives, or in q15's sixes."""
    values = variable.values
    # A letter in a name is a weak clue: lowpass_b may be a numerator, or the second of two filters.
    named_taps = role(variable.name) == "b" and not re.search(r"(?i)coef|biquad|iir", variable.name)
    if is_symmetric(values) or named_taps:
        return False
    if not variable.is_vector and variable.width == 5:
        return True
    is_sos = len(values) % 6 == 0 and all(a0 == 1 for a0 in values[3::6])
    in_fives = variable.is_vector and len(values) % 5 == 0 and not is_sos
    return in_fives or (variable.is_words and is_padded(values))


def is_padded(values: list[float]) -> bool:
    """Sixes with a zero after b0, as in q15. A band-pass's sos rows have that too, but share a stable a0."""
    if len(values) % 6 or any(values[1::6]):
        return False
    rows = [values[start + 3 : start + 6] for start in range(0, len(values), 6)]
    return not (len(set(values[3::6])) == 1 and all(map(is_bounded, rows)) and values[3] > 0)


def refuse_other_order(main: Variable, rows: Rows, c_text: str) -> None:
    """Rows of five or six may not be in the usual order: a comment says so, or the numbers do."""
    usual = [name for name in COEFFICIENTS if name != "a0" or len(rows[0]) == 6]
    for found in COEFFICIENT_LIST.finditer(c_text):
        names = re.findall(r"[ab]\d", found[0].lower())
        if sorted(names) == sorted(usual) and names != usual:
            orders = [",".join(each) for each in (names, usual)]
            raise Undecided(
                f"{at(main.line)}the file mentions the order {excerpt(found[0])}. Say what each number is:",
                [{"fields": re.sub("(?=a[12])", sign, order)} for order in orders for sign in ("", "-")],
            )
    _refuse_denominator_first(main, rows)
    if len(usual) == 6 and (order := _with_a_gain_column(rows)):
        raise Undecided(
            f"{at(main.line)}these rows may have a gain in place of a0. Say what each number is:",
            [{"fields": each} for each in (order, order.replace(",a", ",-a"), ",".join(usual))],
        )


def _with_a_gain_column(rows: Rows) -> str | None:
    """Sections whose gain is kept apart have b0 = 1."""

    def are_poles(a1: float, a2: float) -> bool:
        return bool(stable_signs([[1.0, a1, a2]]))

    if all(
        row[1] == 1 == abs(row[3]) and row[0] not in (0, 1) and abs(row[0]) != abs(row[2]) for row in rows
    ):
        return "gain,b0,b1,b2,a1,a2" if all(are_poles(*row[4:]) for row in rows) else None
    # The cookbook's notch has b0 = 1 and another a0, but its b1 is its a1.
    last = all(row[0] == 1 and not is_unit(row[3]) and row[1] != row[4] and row[5] > 0 for row in rows)
    return "b0,b1,b2,a1,a2,gain" if last and all(are_poles(*row[3:5]) for row in rows) else None


def _refuse_denominator_first(main: Variable, rows: Rows) -> None:
    """By its symmetry or by a0, the numerator seems to come last."""
    for row in rows:
        a = row[:3] if len(row) == 6 else [1.0, *row[:2]]
        mirrored = row[-3] and math.isclose(abs(row[-3]), abs(row[-1]), rel_tol=1e-6)
        stable = any(is_stable([a[0], sign * a[1], sign * a[2]]) for sign in (1, -1)[: 7 - len(row)])
        by_a0 = len(row) == 6 and row[0] == 1 and row[3] != 1 and (mirrored or not is_stable(row[3:]))
        if not (stable and (by_a0 if len(row) == 6 else mirrored and abs(row[0]) != abs(row[2]))):
            return
    orders = ["a0,a1,a2,b0,b1,b2"] if len(rows[0]) == 6 else ["a1,a2,b0,b1,b2", "-a1,-a2,b0,b1,b2"]
    usual = ["b0,b1,b2,a0,a1,a2"] if len(rows[0]) == 6 else ["b0,b1,b2,a1,a2", "b0,b1,b2,-a1,-a2"]
    raise Undecided(
        f"{at(main.line)}the denominator may come first in these sections. Say what each number is:",
        [{"fields": fields} for fields in orders + usual],
    )


def _other_orders(main: Variable) -> list[dict[str, str]]:
    """Readings of a list that is not symmetric, and so may be no taps at all."""
    values, half = main.values, len(main.values) // 2
    if is_symmetric(values) or len(values) > 6 * MAX_SECTIONS:
        return []
    choices = []
    if len(values) % 6 == 0:
        rows = rows_of(Variable("", [values]), 6)
        for fields, a, b in (("a0,a1,a2,b0,b1,b2", 0, 3), ("b0,b1,b2,a0,a1,a2", 3, 0)):
            unit = rows[0][a]
            fits = all(row[a] == unit and is_stable(row[a : a + 3]) for row in rows)
            marked = any(
                has_marks_of_a_section([value / unit for value in row[b : b + 3] + row[a + 1 : a + 3]])
                for row in rows * fits
            )
            if marked and (unit > 16 or (unit == 1 and a == 0)):
                choices.append({"fields": fields})
    if main.is_words and len(values) % 5 == 0 and len(values) <= 50:
        rows = rows_of(Variable("", [values]), 5)
        if all(row[0] and abs(row[0]) == abs(row[2]) for row in rows):
            choices.append({"layout": "five-columns"})
    if half > 3 and len(values) == 2 * half and 1 in (values[0], values[half]):
        above, below = (values[:half], values[half:])[:: 1 if values[half] == 1 else -1]
        if is_symmetric(above) and is_stable(below):
            raise main.error("this list seems to be b and a end to end. Label them, or give --layout fir.")
    return choices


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
        f"{at(line_of(row[0]))}a row has {len(row)} values, but a section needs {width}: {names}. "
        "For any other layout, give --fields."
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
