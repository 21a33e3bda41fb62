"""The array that a target's library takes, where that library is not CMSIS-DSP."""

import math
from dataclasses import replace

from fxverify.ground.errors import InputError
from fxverify.model.filter import AmplifiedSection, Filter, Section, Stored, Word, with_origin
from fxverify.model.realize.targets import SOF
from fxverify.model.structures.libraries import SOF_GAIN_FRAC_BITS
from fxverify.sources.readers.c.types import integer_bits, is_float
from fxverify.sources.readers.cascade import biquads, with_parts
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.fields import COEFFICIENTS, named, parse_fields
from fxverify.sources.readers.layouts.five_columns import says_fir
from fxverify.sources.readers.variables import Variable

_WORDS = ("b0", "b1", "b2", "a1", "a2")
_SOF_HEADER = 6


def recognizes(document: Document) -> bool:
    """An array of the kernel's own type, which nothing else gives a layout or a scale."""
    options, target = document.options, document.options.array_of
    if not target or document.use or options.frac_bits is not None:
        return False
    parts = document.unscaled
    main = parts.main
    if parts.denominator or parts.columns or (not main.is_vector and main.width == 6):
        return False
    if target.arithmetic.is_fixed:
        return bool(main.is_words or integer_bits(main.c_type) or main.c_type in ("int", "long"))
    has_a0 = len(main.values) % 6 == 0 and set(main.values[3::6]) == {1}
    is_stated = options.feedback_sign or document.evidence.feedback_sign
    return (
        is_float(main.c_type)
        and len(main.values) % 5 == 0
        and not (has_a0 or is_stated or says_fir(document))
    )


def read(document: Document) -> Filter:
    options, target = document.options, document.options.array_of
    if not target:
        raise InputError("--layout target reads the array of a library. Name it, as in --target sof-df1.")
    if options.feedback_sign:
        raise InputError(f"{target.name} gives the signs. Leave --feedback-sign out, or list the --fields.")
    library, point = target.library, target.arithmetic.coefficient_frac_bits or 0
    main, fields = document.unscaled.main, parse_fields(library.fields)
    values, size = _as_int32(main) if point else main.values, len(fields)
    if library is SOF:
        values = _after_header(main, values, size)
    if len(values) < size or (len(values) % size and not options.sections):
        raise main.error(
            f"there are {len(values)} numbers, but each section of {library.title} has {size}: "
            f"{library.fields}. Give the first one's place with --array NAME+K, and their number with "
            "--sections; or list other --fields."
        )
    rows = [named(fields, values[n : n + size]) for n in range(0, len(values) - size + 1, size)]
    polynomials = [[row.get(name, 2.0**point) for name in COEFFICIENTS] for row in rows]
    result = biquads(polynomials, f"an array of {library.title}{document.naming}", "scipy", options)
    if not target.arithmetic.is_fixed:
        return with_parts(result, document.unscaled, options)
    rows = rows[: len(result.sections)]
    note = (
        f"Read as an array of {library.title}{document.naming} for {target.name}: {len(rows)} of "
        f"{library.fields}, with {point} fraction bits. Those names have SciPy's signs."
    )
    sections = tuple(_section(main, row, point) for row in rows)
    words = tuple(tuple(Word(name, int(row[name]), point) for name in _WORDS) for row in rows)
    result = replace(result, sections=sections, notes=(note, *result.notes[1:]))
    result = with_origin(result, stored=Stored(32, words, (("target", target.name),)))
    return with_parts(result, replace(document.unscaled, gain=None, shift=None), options)


def _as_int32(main: Variable) -> list[float]:
    """Blobs are arrays of unsigned words."""
    for value in main.values:
        if not (float(value).is_integer() and -(2**31) <= value < 2**32):
            raise main.error(
                f"{value:.12g} is not a 32-bit integer, so a compiler would store another value."
            )
    if integer_bits(main.c_type) not in (None, 32):
        raise main.error(f"the array holds {main.c_type}, and this --target takes 32-bit integers.")
    return [float((int(value) + 2**31) % 2**32 - 2**31) for value in main.values]


def _after_header(main: Variable, values: list[float], size: int) -> list[float]:
    """A response starts with its number of sections, the number in series, and four zeros."""
    if len(values) < _SOF_HEADER or any(values[2:_SOF_HEADER]) or not 0 < values[1] <= values[0] < 1000:
        return values
    count, in_series = int(values[0]), int(values[1])
    if in_series != count:
        raise main.error(
            f"the header puts {count} sections in parallel branches of {in_series}, and only a series is "
            "modelled. Check each branch with --array NAME+K and --sections, or the C with --function."
        )
    if len(values) < _SOF_HEADER + count * size:
        raise main.error(f"the header promises {count} sections, but the array ends before the last.")
    return values[_SOF_HEADER:][: count * size]


def _section(main: Variable, row: dict[str, float], point: int) -> Section:
    b0, b1, b2, a1, a2 = (math.ldexp(row[name], -point) for name in _WORDS)
    if "gain" not in row:
        return Section((b0, b1, b2), (1.0, a1, a2))
    if not (0 < abs(row["gain"]) < 2**15 and -SOF_GAIN_FRAC_BITS < row["shift"] <= 32):
        raise main.error(
            f"{row['shift']:.0f} and {row['gain']:.0f} stand for a section's output shift (-13 to 32) "
            "and its gain (16 bits, with 16384 for 1). Give the first section's place with --array NAME+K."
        )
    gain = math.ldexp(row["gain"], -SOF_GAIN_FRAC_BITS - int(row["shift"]))
    return AmplifiedSection((b0 * gain, b1 * gain, b2 * gain), (1.0, a1, a2), gain)
