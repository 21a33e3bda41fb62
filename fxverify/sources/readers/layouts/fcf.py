"""MATLAB's .fcf text: `SOS Matrix:` with `Scale Values:`, or `Numerator:` with or without `Denominator:`."""

import re

from fxverify.ground.errors import InputError
from fxverify.model.filter import Filter
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.layouts import fir, polynomials, sos
from fxverify.sources.readers.text import line_finder

_HEADING = re.compile(r"^[ \t]*(SOS Matrix|Numerator)[ \t]*:[ \t]*$", re.IGNORECASE | re.MULTILINE)
_NOT_DECIMAL = re.compile(r"Coefficient Format[ \t]*:[ \t]*(hex|bin)\w*", re.IGNORECASE)


def recognizes(document: Document) -> bool:
    return bool(_HEADING.search(document.text)) and not document.c_source


def read(document: Document) -> Filter:
    if found := _NOT_DECIMAL.search(document.text):
        line = line_finder(document.text)(found.start())
        raise InputError(f"line {line}: the coefficients are bit patterns. Export them in decimal format.")
    if document.parts.denominator:
        return polynomials.read(document, "a MATLAB .fcf numerator and denominator")
    if document.parts.layout == "fir":
        return fir.read(document, "a MATLAB .fcf numerator")
    return sos.read(document, "a MATLAB .fcf SOS matrix")
