"""`--fields` names the layout that an export adds, and perhaps that of its FILTER file too."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from fxverify.ground.errors import InputError
from fxverify.jobs.checking.stored_filter import stored_rows
from fxverify.jobs.request import read_filter
from fxverify.model.filter import Filter
from fxverify.model.realization import Realization
from fxverify.sources.readers.fields import COEFFICIENTS, Field, laid_out, parse_fields
from fxverify.sources.readers.response import has_unit_gain, in_words


class FieldsTable(NamedTuple):
    """A row for each section. With `frac_bits` they are integers, and fit `bits`."""

    fields: str
    rows: list[list[float]]
    frac_bits: int | None = None
    bits: int = 0


def fields_table(listed: str | Sequence[str], realization: Realization) -> FieldsTable:
    """Nothing is rounded again: halving takes a fraction bit more, and the words grow if they must."""
    listed = listed if isinstance(listed, str) else ",".join(listed)
    fields = parse_fields(listed)
    rows = [laid_out(fields, each) for each in _sections(realization, fields)]
    if not realization.arithmetic.is_fixed:
        return FieldsTable(listed, rows)
    point = max(word.frac_bits for stage in realization.stages for word in stage.words)
    for frac_bits in range(point, point + 17):
        words = [[math.ldexp(value, frac_bits) for value in row] for row in rows]
        if all(word.is_integer() for row in words for word in row):
            needed = max(max(int(word), -1 - int(word)).bit_length() for row in words for word in row) + 1
            if bits := next((bits for bits in (16, 32, 64) if bits >= needed), None):
                return FieldsTable(listed, words, frac_bits, bits)
    raise InputError("--fields scales the coefficients off the integers of 64 bits. Use powers of two.")


def _sections(realization: Realization, fields: Sequence[Field]) -> list[dict[str, float]]:
    names = {name for stage in realization.stages for name in stage.graph.coefficients}
    if not all(re.fullmatch(r"(b|a|minus_a)[012]", name) for name in names):
        raise InputError(
            "--fields lays out the b and a of biquads, and this case stores other coefficients. "
            "Use a direct form in sections, or leave --fields out."
        )
    sections = []
    for values in stored_rows(realization):
        section = dict(zip(COEFFICIENTS, values, strict=True))
        for name in (name for name in COEFFICIENTS if name not in dict(fields)):
            if section[name] != (implied := int(name in ("b0", "a0"))):
                raise InputError(
                    f"--fields has no place for {name}, which is not {implied}. Add it to the list."
                )
        sections.append(section | {"gain": 1.0, "shift": 0.0})
    return sections


def read_for_export(filter: Any, options: Mapping[str, Any]) -> Filter:
    if options.get("fields") is None or options.get("layout") == "fields":
        return read_filter(filter, options)
    without = {**options, "fields": None}
    if options.get("layout"):
        return read_filter(filter, without)
    try:
        own = read_filter(filter, without)
    except InputError:
        return read_filter(filter, options)
    if not own.notes or not own.notes[0].startswith("Read as"):  # a design
        return own
    try:
        listed = read_filter(filter, options)
    except InputError:
        return _told(own)
    if own.sections == listed.sections or (
        has_unit_gain(listed.sections) and not has_unit_gain(own.sections)
    ):
        return listed
    if has_unit_gain(own.sections) and not has_unit_gain(listed.sections):
        return _told(own)
    raise InputError(
        f"--fields may describe this file, which is then {in_words(listed.sections, listed.fs)}, or only the "
        f"array to write, and the file is {in_words(own.sections, own.fs)}. For the first give --layout "
        "fields, "
        "and for the second the file's own --layout, such as sos or cmsis."
    )


def _told(filter: Filter) -> Filter:
    return replace(filter, notes=(*filter.notes, "--fields applies to the array that is written."))
