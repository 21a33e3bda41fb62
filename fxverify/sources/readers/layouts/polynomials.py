"""An unfactored numerator and denominator: two named lists, two rows or two columns."""

from fxverify.ground.errors import InputError
from fxverify.ground.shell import quoted
from fxverify.ground.wording import counted
from fxverify.model.filter import MAX_SECTIONS, Filter
from fxverify.sources.readers.cascade import convention, warned, with_parts
from fxverify.sources.readers.diagnosis import (
    digit_warnings,
    is_stable,
    is_unit,
    sign_warnings,
    signed,
    stable_signs,
)
from fxverify.sources.readers.document import Document, Options
from fxverify.sources.readers.layouts.five_columns import feedback_sign, refuse_unscaled
from fxverify.sources.readers.numbers import at
from fxverify.sources.readers.parts import Parts
from fxverify.sources.readers.shapes import guess_layout, transposed
from fxverify.sources.readers.undecided import Undecided


def recognizes(document: Document) -> bool:
    return guess_layout(document.parts) in ("ba", "implied-a0")


def read(document: Document, what: str = "an unfactored b and a") -> Filter:
    parts, options = document.parts, document.options
    b, a, where = _split(parts)
    if options.sections:
        raise InputError("b and a are one polynomial each, and have no sections. Leave --sections out.")
    found = []
    sign, why = document.evidence.feedback_sign or "scipy", document.sign_source
    if parts.denominator:
        names = parts.main.path, parts.denominator.path
        if _are_swapped(b, a, names, document):
            b, a, names = a, b, names[::-1]
            since = "the code uses them so" if document.evidence.swapped else "only that is stable"
            found.append(
                f"'{names[0]}' is taken as the numerator and '{names[1]}' as the denominator, against their "
                f"names, since {since}. For the other way round, give --array {names[1]}/{names[0]}."
            )
        where = f" ('{names[0]}' over '{names[1]}')"
    if "implied-a0" in (options.layout, parts.layout) or (parts.denominator and _lacks_a0(b, a, document)):
        refuse_unscaled(a, document)
        a, where = [1.0, *a], f"{where}, where a0 = 1 is implied"
        sign, why = feedback_sign([(b, a)], document, if_unstable="scipy")
    elif b[0] == 1 and a[0] != 1 and not parts.denominator:
        if is_stable(b) and not is_stable(a) and not options.layout:
            raise parts.main.error(
                "the denominator seems to come first. Label the two b and a or, for rows of three, give "
                f"--fields {quoted('a0,a1,a2,b0,b1,b2')}. If b does come first, give --layout ba."
            )
        found.append("b starts with 1 and a does not. If a comes first in the file, label the two b and a.")
    if a[0] == 0:
        raise parts.main.error(
            "the denominator starts with 0. Give b first and then a, with a[0] not zero. If that 0 only "
            "holds a place, skip it with _ in --fields."
        )
    return with_parts(warned(factored(b, a, what + where, sign, options, why), found), parts, options)


def factored(
    b: list[float], a: list[float], what: str, usual_sign: str, options: Options, why: str
) -> Filter:
    from fxverify.sources.designs.convert import sections_from_ba
    from fxverify.sources.designs.unfactored import factored_from

    while len(a) > 1 and a[-1] == 0:  # the shorter column is padded
        a = a[:-1]
    if len(a) > 1 and max(len(a), len(b)) > 2 * MAX_SECTIONS + 1:
        raise InputError(
            f"b and a are of order {max(len(a), len(b)) - 1:,}; the limit is {2 * MAX_SECTIONS}."
        )
    sign = options.feedback_sign or usual_sign
    written = [float(value) for value in b], [float(value) for value in signed(a, sign)]
    sections, warnings = sections_from_ba(*written)
    size = counted(len(sections), "section") + " once factored" * (len(sections) > 1)
    note = f"Read as {what}: {size}, with {convention(sign, options, why)}."
    result = factored_from(Filter(tuple(sections), notes=(note,)), *written)
    return warned(result, [*sign_warnings([a], sign), *digit_warnings([a], sign), *warnings])


def _are_swapped(b: list[float], a: list[float], names: tuple[str, str], document: Document) -> bool:
    """Some tools call the numerator A and the denominator B."""
    options = document.options
    if (
        "/" in (options.array or "")
        or options.layout
        or document.parts.columns
        or len(b) > 2 * MAX_SECTIONS + 1
    ):
        return False
    if document.evidence.feedback_sign and (document.evidence.swapped or not is_unit(b[0])):
        return document.evidence.swapped
    if not (len(a) == len(b) > 1 and is_unit(b[0]) and not is_unit(a[0]) and is_stable(b)):
        return False
    if is_stable(a) and not document.c_source:
        return False
    if is_stable(a):
        raise Undecided(
            f"{at(document.parts.main.line)}'{names[0]}' starts like a denominator, and '{names[1]}' does "
            "not. "
            "Say which is over which:",
            [{"array": "/".join(order)} for order in (names[::-1], names)],
        )
    return True


def _lacks_a0(b: list[float], a: list[float], document: Document) -> bool:
    """Whether the denominator starts at a1, as it does in most code."""
    if "ba" in (document.options.layout, document.parts.layout) or len(a) > 2 * MAX_SECTIONS:
        return False
    if document.multiplies_first_of_a:
        return True
    if a[0] == 0 or is_unit(a[0]) or (a[0] > 0 and len(a) == len(b) > 2):
        return False
    if len(a) == len(b) - 1 and a[0] < 0:
        return True
    if len(a) != len(b) - 1 and not (
        stable_signs([[1.0, *a]]) or document.unscaled.main.is_words or a[0] < 0
    ):
        return False
    if a[0] > 2 and not (stable_signs([[1.0, *a]]) or document.unscaled.main.is_words):
        return False
    if len(a) == len(b) and (a[0] > 0 or len(a) > 2):
        return False
    without_b0 = [{"fields": "b1,b2,a1,a2"}, {"fields": "b1,b2,-a1,-a2"}] * (len(a) == len(b) == 2)
    raise Undecided(
        f"{at(document.parts.main.line)}the denominator starts with {a[0]:g}, which may be a0, or a1 with "
        "a0 = 1 implied. Say which:",
        [{"layout": "implied-a0"}, {"layout": "ba"}, *without_b0],
    )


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
