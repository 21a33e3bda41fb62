"""SciPy's and MATLAB's second-order sections: rows of b0 b1 b2 a0 a1 a2, perhaps with scale values."""

import math

from fxverify.ground.shell import quoted
from fxverify.model.filter import Filter, Section
from fxverify.sources.readers.cascade import biquads, warned, with_parts
from fxverify.sources.readers.containers.archives import is_mat
from fxverify.sources.readers.diagnosis import is_stable
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.response import has_unit_gain, peak_gain
from fxverify.sources.readers.shapes import guess_layout, refuse_other_order, rows_of

_SUSPECT_GAIN = 4.0


def recognizes(document: Document) -> bool:
    return guess_layout(document.parts) == "sos"


def read(document: Document, what: str = "sos rows (b0 b1 b2 a0 a1 a2)") -> Filter:
    parts, options = document.parts, document.options
    rows = rows_of(parts.main, 6)
    if not (parts.layout or options.layout):
        refuse_other_order(parts.main, rows, document.text if document.c_source else "")
    sign = parts.feedback_sign or document.evidence.feedback_sign or "scipy"
    result = biquads(rows, what + document.naming, sign, options, why=document.sign_source)
    if document.unscaled.main.is_words:
        result = warned(result, _halved_warnings(result))
    if not parts.gain and not options.gain:
        result = warned(result, lost_gain_warnings(result, from_matlab=is_mat(document.data)))
    return with_parts(result, parts, options)


def _halved_warnings(result: Filter) -> list[str]:
    """b1 and a1 reach 2, so code that has only fractions stores half of each."""
    doubled = [
        Section(*((side[0], 2 * side[1], *side[2:]) for side in (each.b, each.a))) for each in result.sections
    ]
    mirrored = all(
        abs(each.b[0]) == abs(each.b[1]) == abs(each.b[-1]) and len(each.b) == 3 for each in result.sections
    )
    if has_unit_gain(result.sections) or not (
        has_unit_gain(doubled) or (mirrored and is_stable(doubled[0].a))
    ):
        return []
    return [
        "The gain is not 1, and b1 and a1 look as if they were stored halved. "
        f"If they are, give --fields {quoted('b0,b1/2,b2,a0,a1/2,a2')}."
    ]


def lost_gain_warnings(result: Filter, *, from_matlab: bool = False) -> list[str]:
    """A notch or a DC blocker may well have b0 = 1, so outside MATLAB the gain must also be high."""
    if any(section.b[0] != 1 for section in result.sections):
        return []
    peak = peak_gain(result.sections)
    has_zeros = any(any(section.b[1:]) for section in result.sections)
    if not (from_matlab or (has_zeros and peak > _SUSPECT_GAIN)):
        return []
    peak_db = 20 * math.log10(max(peak, 1e-300))
    return [
        f"Every b0 is 1 and no gain came with the file, so the filter peaks at {peak_db:+.1f} dB. "
        "MATLAB keeps the gain apart, in G: give that number or its file with --gain."
    ]
