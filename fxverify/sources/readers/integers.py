"""Integer coefficients: from the file's words to their worth, and to words that are audited as they are."""

import math
import re
from dataclasses import replace

from fxverify.model.filter import MAX_TAPS, Filter, Section, Stored, Word, with_origin
from fxverify.sources.readers.c.types import integer_bits
from fxverify.sources.readers.parts import Parts
from fxverify.sources.readers.response import peak_gain
from fxverify.sources.readers.shapes import is_symmetric
from fxverify.sources.readers.variables import Variable

# MATLAB's and TFilter's.
_STATED_POINT = re.compile(r"Numerator[ \t]*:[ \t]*s\d+,(\d{1,2})\b|fixed point precision: (\d{1,2}) bits")


def has_unsigned_words(values: list[float]) -> bool:
    """Whether negative 32-bit words were printed as unsigned."""
    return min(values) >= 0 and 2**31 < max(values) < 2**32 and all(value.is_integer() for value in values)


def stated_point(text: str, taps: list[float]) -> tuple[int, str] | None:
    """The binary point that a design tool's comment gives its taps. It counts if the gain bears it out."""
    found = _STATED_POINT.search(text)
    if not found or not is_symmetric(taps) or len(taps) > MAX_TAPS:
        return None
    frac_bits = int(found[1] or found[2]) - bool(found[2])
    fits = 0.7 < math.ldexp(peak_gain([Section(tuple(taps), (1.0,))]), -frac_bits) < 1.42
    return (frac_bits, f"as '{' '.join(found[0].split())}' says") if fits else None


def worth(variable: Variable, frac_bits: int) -> Variable:
    values = variable.values
    if max(map(abs, values)) <= 2 and not all(value.is_integer() for value in values):
        raise variable.error("these numbers are fractions already, not integers. Leave --frac-bits out.")
    wrap = 2**32 * has_unsigned_words(values)
    rows = [
        [math.ldexp(value - wrap * (value >= 2**31), -frac_bits) for value in row] for row in variable.rows
    ]
    return replace(variable, rows=rows)


def in_units(parts: Parts, frac_bits: int) -> Parts:
    """An a0 of 1 among such integers stands for 1, and not for one unit in the last place."""
    if parts.gain and parts.gain.is_words:
        raise parts.gain.error(
            f"'{parts.gain.name}' is an integer too, perhaps with a binary point of its own. List the "
            "columns "
            "with --fields, as in gain/4 for two fraction bits fewer, or give its worth with --gain."
        )
    main = worth(parts.main, frac_bits)
    a = parts.denominator and worth(parts.denominator, frac_bits)
    for row in (
        a.rows if a else main.rows if main.width == 6 and len(main.rows) + (parts.layout == "sos") > 1 else ()
    ):
        if row[a0 := 0 if a else 3] == math.ldexp(1, -frac_bits):
            row[a0] = 1.0
    return replace(parts, main=main, denominator=a)


def as_stored(filter_: Filter, frac_bits: int, c_type: str) -> Filter:
    """Unchanged if a gain, an a0 or a factoring has taken the coefficients off the file's grid."""
    sections = [
        {f"b{k}": value for k, value in enumerate(each.b)} | {f"a{k}": v for k, v in enumerate(each.a) if k}
        for each in filter_.sections
    ]
    integers = [
        math.ldexp(value, frac_bits) for each in sections for value in each.values() if abs(value) < 1e30
    ]
    needed = max(frac_bits, *(int(max(value, -1 - value)).bit_length() for value in [0, *integers])) + 1
    if needed > 64 or len(integers) < sum(map(len, sections)) or not all(v.is_integer() for v in integers):
        return filter_
    # Halved coefficients need one bit more than the words that hold them.
    signal_bits = max(16, integer_bits(c_type) or (16 if needed <= 17 else 32 if needed <= 33 else 64))
    words = tuple(
        tuple(Word(name, int(math.ldexp(value, frac_bits)), frac_bits) for name, value in each.items())
        for each in sections
    )
    settings = (("format", f"fixed{signal_bits}"),)
    return with_origin(filter_, stored=Stored(max(needed, signal_bits), words, settings))
