"""Sections in any order, sign and scale, as `--fields` lists them."""

import math
from dataclasses import replace

from fxverify.ground.errors import InputError
from fxverify.ground.wording import counted
from fxverify.model.filter import Filter
from fxverify.sources.readers.cascade import biquads, first_sections, scaled, with_parts
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.fields import COEFFICIENTS, Field, named, parse_fields
from fxverify.sources.readers.integers import as_stored, worth
from fxverify.sources.readers.parts import Parts, group_of, named_section, sample_rate, vouched
from fxverify.sources.readers.selection import selected
from fxverify.sources.readers.variables import Variable, is_index, role


def recognizes(document: Document) -> bool:
    return document.options.fields is not None


def read(document: Document) -> Filter:
    options = document.options
    if options.fields is None:
        raise InputError("--layout fields needs the list itself. Give it with --fields.")
    if options.feedback_sign:
        raise InputError("--fields gives the signs too, as in b0,b1,b2,-a1,-a2. Leave --feedback-sign out.")
    fields = parse_fields(options.fields)
    parts = _stored_numbers(document, len(fields))
    main, use = parts.main, document.use
    count = options.sections or (use.count if use and use.is_biquad and (use.count or 0) > 0 else None)
    if len(main.values) % len(fields) and not count:
        raise main.error(
            f"there are {len(main.values)} numbers, which is no multiple of the {len(fields)} in --fields. "
            "Give the first section's place with --array NAME+K, and their number with --sections."
        )
    frac_bits = _frac_bits(document, main, fields)
    sections = _sections(main, fields, frac_bits, count)
    rows = [[each.get(name, float(name in ("b0", "a0"))) for name in COEFFICIENTS] for each in sections]
    where = f" in '{document.array or main.path}'" if document.array or main.name else ""
    result = biquads(first_sections(rows, replace(options, sections=count)), "", "scipy", options)
    point = "" if frac_bits is None else f", with {frac_bits} fraction bits"
    point += ", and b0 = 1 implied" * ("b0" not in dict(fields))
    note = (
        f"Read as {options.fields}{where}: {counted(len(rows), 'section')}{point}. "
        "Those names have SciPy's signs (y = ... - a1 y1 - a2 y2)."
    )
    result = replace(result, notes=(note, *result.notes[1:]))
    if sources := [name for name in ("gain", "shift") if name in sections[0]]:
        gains = [each.get("gain", 1.0) * 2.0 ** -each.get("shift", 0.0) for each in sections]
        result = scaled(result, gains, f"the {' and '.join(sources)} of --fields", options.gain_position)
    result = with_parts(result, parts, options)
    return result if frac_bits is None or options.gain else as_stored(result, frac_bits, main.c_type)


def _sections(
    main: Variable, fields: tuple[Field, ...], frac_bits: int | None, count: int | None
) -> list[dict[str, float]]:
    values, size = (main if frac_bits is None else worth(main, frac_bits)).values, len(fields)
    sections = [named(fields, values[n : n + size]) for n in range(0, len(values) - size + 1, size)][:count]
    for each in sections:
        if "shift" in each:  # a count, which has no binary point
            each["shift"] = math.ldexp(each["shift"], frac_bits or 0)
            if not each["shift"].is_integer() or abs(each["shift"]) > 64:
                raise main.error(f"{each['shift']:g} is no shift. Check the order in --fields.")
        if frac_bits and each.get("a0") == math.ldexp(1, -frac_bits):
            each["a0"] = 1.0
    return sections


def _frac_bits(document: Document, main: Variable, fields: tuple[Field, ...]) -> int | None:
    options, use = document.options, document.use
    if options.frac_bits is not None or not main.is_words or "a0" in dict(fields):
        return options.frac_bits
    shift = use.post_shift if use and options.post_shift is None else options.post_shift
    if shift is not None and main.c_type in ("q15_t", "q31_t", "int16_t", "int32_t"):
        return (15 if "1" + main.c_type[-3] in ("15", "16") else 31) - shift
    if all(scale > 16 or scale < -16 for name, scale in fields if name[0] in "ab"):
        return None
    raise main.error("these are integers, and --fields names no a0. Give their scale with --frac-bits.")


def _stored_numbers(document: Document, size: int) -> Parts:
    """In the file's own order, whatever it calls them."""
    wanted, everything = document.array, document.everything
    items = selected(everything, wanted) if wanted else [document.variables]
    if not document.use and (len(items) > 1 or named_section(items[0])):
        values = [value for item in items for value in _across(item, size)]
        if wanted and "/" in wanted:
            values = _interleaved(items[0][0], items[1][0], size)
        first = items[0][0]
        main = Variable(group_of(first), [values], first.line, first.c_type)
        return vouched(Parts(main, fs=sample_rate(everything)), [each for item in items for each in item])
    parts = document.unscaled
    if parts.denominator:
        both = replace(parts.main, rows=[_interleaved(parts.main, parts.denominator, size)])
        return replace(parts, main=both, denominator=None)
    return parts


def _across(item: list[Variable], size: int) -> list[float]:
    """The rows of named columns. Those that only describe the filter count if --fields has room for them."""
    coefficients = [each for _, each in named_section(item)]
    if not coefficients:
        return [value for each in item for value in each.values]
    beside = [each for each in item if len(each.values) == len(coefficients[0].values)]
    active = [each for each in beside if each in coefficients or role(each.name) in ("gain", "shift")]
    unnumbered = [each for each in beside if each in active or not is_index(each.values)]
    columns = next((each for each in (active, unnumbered, beside) if len(each) == size), None)
    if columns is None:
        names = ", ".join(each.name for each in active[:20])
        raise item[0].error(f"a section has {len(active)} numbers ({names}), but --fields lists {size}.")
    return [value for row in zip(*(each.values for each in columns), strict=True) for value in row]


def _interleaved(b: Variable, a: Variable, size: int) -> list[float]:
    """Each section's share of the numerator, and then of the denominator."""
    count, rest = divmod(len(b.values) + len(a.values), size)
    if rest or not count or len(b.values) % count:
        raise b.error(
            f"'{b.name}' and '{a.name}' have {len(b.values)} and {len(a.values)} numbers, which do not make "
            f"sections of the {size} in --fields."
        )
    above, below = len(b.values) // count, len(a.values) // count
    return [v for n in range(count) for v in b.values[n * above :][:above] + a.values[n * below :][:below]]
