"""Causes that lie in the coefficients as they were given, which no arithmetic mends."""

import math

from fxverify.judgement.assessment import Assessment
from fxverify.judgement.measures.response import response_error
from fxverify.model.filter import origin
from fxverify.sources.readers.response import frequency_in_words

_LOST_GAIN = 0.1
_BLIND_TO_THE_RESPONSE = ("min_sinad", "max_dc_offset", "max_dead_zone")


def not_the_design(one: Assessment, requirement: str) -> str:
    """Empty unless that, and not rounding, is the chief part of the error."""
    known, error_db = origin(one.case.filter), one.measured.response_error_db
    if known.intended and error_db and one.own.stable and requirement not in _BLIND_TO_THE_RESPONSE:
        error = response_error(one.ideal, one.own.transfers, None)
        if abs(error.db) > max(0.5 * error_db, 0.1) or math.isinf(error.db):
            where = frequency_in_words(error.omega, one.case.filter.fs)
            size = "without limit" if math.isinf(error.db) else f"by {abs(error.db):.3g} dB"
            return f"the coefficients, as they were given, differ from the intended filter {size} at {where}"
    if known.stored and one.own.stable and 0 < one.own.peak < _LOST_GAIN:
        return (
            f"these integers make a filter whose gain peaks at {20 * math.log10(one.own.peak):.0f} dB, so "
            "little signal is left. Check their scale: postShift or --frac-bits"
        )
    return ""
