"""Bare rows of b0 b1 b2 a1 a2. Both signs of a1 and a2 are in use, so stability has to tell."""

from fxverify.model.filter import Filter
from fxverify.sources.readers.cascade import WITH_A0, biquads, warned, with_parts
from fxverify.sources.readers.diagnosis import stable_signs
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.layouts.sos import lost_gain_warnings
from fxverify.sources.readers.shapes import guess_layout, rows_of

_LARGEST_UNSCALED_FEEDBACK = 16


def recognizes(document: Document) -> bool:
    return guess_layout(document.parts) == "five-columns"


def read(document: Document) -> Filter:
    parts, options = document.parts, document.options
    rows = [[*row[:3], 1.0, *row[3:]] for row in rows_of(parts.main, 5)]
    for row in rows:
        if all(value.is_integer() for value in row) and max(map(abs, row[4:])) > _LARGEST_UNSCALED_FEEDBACK:
            raise parts.main.error(
                f"these look like fixed-point integers with no scale. To give it, {WITH_A0}. "
                "For CMSIS-DSP, give --target and --post-shift; for FIR taps, --layout fir."
            )
    sign, why = options.feedback_sign or parts.feedback_sign, "as the header says"
    if not sign and not any(row[4] or row[5] for row in rows):
        sign, why = "scipy", "though there is no feedback"
    if not sign:
        stable = stable_signs([row[3:] for row in rows])
        if len(stable) != 1:
            raise parts.main.error(
                f"as b0 b1 b2 a1 a2, these sections are {'stable' if stable else 'unstable'} with either "
                "sign of a1 and a2. Give --feedback-sign scipy (y = ... - a1 y1 - a2 y2) or --feedback-sign "
                "negated (y = ... + a1 y1 + a2 y2, as in CMSIS-DSP and miniDSP). For FIR taps, give "
                "--layout fir."
            )
        sign, why = stable[0], "because only that reading is stable"
    result = biquads(rows, "five columns (b0 b1 b2 a1 a2)", sign, options, why=why)
    if not parts.gain and not options.gain:
        result = warned(result, lost_gain_warnings(result))
    return with_parts(result, parts, options)
