"""Rows of b0 b1 b2 a1 a2. Both signs of a1 and a2 are in use, so the code or the numbers have to tell."""

import re
from collections.abc import Sequence

from fxverify.ground.errors import InputError
from fxverify.model.filter import Filter, section_of
from fxverify.sources.readers.cascade import OWN_SCALE, biquads, first_sections, warned, with_parts
from fxverify.sources.readers.diagnosis import signed, stable_signs
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.layouts.sos import lost_gain_warnings
from fxverify.sources.readers.numbers import at
from fxverify.sources.readers.response import has_unit_gain
from fxverify.sources.readers.shapes import (
    guess_layout,
    has_marks_of_a_section,
    has_stages,
    refuse_other_order,
    rows_of,
)
from fxverify.sources.readers.undecided import Undecided
from fxverify.sources.readers.variables import Rows

_LARGEST_UNSCALED_FEEDBACK = 16


def recognizes(document: Document) -> bool:
    parts = document.parts
    return is_c_in_fives(document) or guess_layout(parts) == "five-columns"


def is_c_in_fives(document: Document) -> bool:
    parts = document.parts
    if not document.c_source or parts.denominator or parts.layout == "sos" or says_fir(document):
        return False
    return len(parts.main.values) % 5 == 0 and has_stages(parts.main)


def says_fir(document: Document) -> bool:
    if document.use:
        return not document.use.is_biquad
    says_biquad = re.search(r"(?i)biquad|\bIIR|post[_ ]?shift|stages", document.text)
    return bool(re.search(r"\bFIR\b|arm_fir", document.text)) and not says_biquad


def read(document: Document) -> Filter:
    parts, options = document.parts, document.options
    rows = rows_of(parts.main, 5)
    if not (parts.columns or options.layout or document.evidence.feedback_sign):
        refuse_other_order(parts.main, rows, document.text if document.c_source else "")
    is_open = not (parts.layout or options.layout or options.feedback_sign or document.evidence.feedback_sign)
    plain = not any(has_marks_of_a_section(row) or not any(row[3:]) for row in rows)
    if is_open and plain and document.c_source and len(stable_signs([[1.0, *row[3:]] for row in rows])) == 2:
        raise Undecided(
            f"{at(parts.main.line)}these values may be FIR taps, or biquads with either sign. Say which:",
            [{"layout": "fir"}, {"feedback_sign": "scipy"}, {"feedback_sign": "negated"}],
        )
    spelt = {name[0] for each, name in parts.columns if each[0] == "b"}
    what = "five columns (b0 b1 b2 a1 a2)" + ", which the file calls a0 a1 a2 b1 b2" * (
        spelt in ({"a"}, {"A"})
    )
    return read_rows(rows, what + document.naming, document)


def read_rows(rows: Rows, what: str, document: Document) -> Filter:
    parts, options = document.parts, document.options
    rows = [[*row[:3], 1.0, *row[3:]] for row in first_sections(rows, options)]
    refuse_unscaled([value for row in rows for value in row[4:]], document)
    sign, why = feedback_sign([(row[:3], row[3:]) for row in rows], document)
    result = biquads(rows, what, sign, options, why=why)
    if not parts.gain and not options.gain:
        result = warned(result, lost_gain_warnings(result))
    return with_parts(result, parts, options)


def refuse_unscaled(feedback: list[float], document: Document) -> None:
    largest = max(map(abs, feedback))
    if all(value.is_integer() for value in feedback) and largest > _LARGEST_UNSCALED_FEEDBACK:
        stated = re.search(r"\bQ(?:\d{1,2}\.)?(\d{1,2})\b", document.text)
        hint = (
            f" The text mentions {stated[0]}: if that is current, give --frac-bits {stated[1]}."
            if stated
            else ""
        )
        raise InputError(
            f"{at(document.unscaled.main.line)}these look like fixed-point integers with no scale: "
            f"{OWN_SCALE}."
            f"{hint} For CMSIS-DSP, give --target and --post-shift; for FIR taps, --layout fir."
        )


def feedback_sign(
    sections: Sequence[tuple[list[float], list[float]]], document: Document, if_unstable: str | None = None
) -> tuple[str, str]:
    """The convention of denominators that have no a0, and the reason for it."""
    if sign := document.options.feedback_sign or document.parts.feedback_sign:
        return sign, "as the header says"
    if sign := document.evidence.feedback_sign:
        return sign, document.sign_source
    if not any(any(a[1:]) for _, a in sections):
        return "scipy", "though there is no feedback"
    stable = stable_signs([a for _, a in sections])
    if len(stable) == 1:
        return stable[0], "because only that reading is stable"
    if not stable and if_unstable:
        return if_unstable, "though it is unstable with either sign"
    designed = [
        sign
        for sign in stable
        if has_unit_gain([section_of(b, signed(a, sign)) for b, a in sections], tolerance=1e-3)
    ]
    if len(designed) == 1 and document.c_source:
        return designed[0], "because only that reading has a gain of 1"
    raise Undecided(
        f"{at(document.parts.main.line)}as b0 b1 b2 a1 a2, these sections are "
        f"{'stable' if stable else 'unstable'} "
        "with either sign of a1 and a2. Say with --feedback-sign whether the code subtracts them (scipy) "
        "or adds them (negated, "
        "as in CMSIS-DSP and miniDSP). For FIR taps, give --layout fir.",
        [{"feedback_sign": "scipy"}, {"feedback_sign": "negated"}],
    )
