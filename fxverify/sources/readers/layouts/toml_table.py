"""A TOML `[filter]` table: a design with its parameters, or `sos`, or `b` and `a`."""

import json
import re
from dataclasses import replace
from typing import Any

from fxverify.ground.errors import InputError, unknown_name
from fxverify.ground.wording import counted
from fxverify.model.filter import Filter
from fxverify.sources.readers.cascade import remarked
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.layouts import fir, polynomials, sos
from fxverify.sources.readers.text import decode
from fxverify.sources.readers.toml import parse_toml

_TABLE = re.compile(r"""^[ \t]*(?:\[[ \t"']*(?:filter|sweep)[ \t"']*\]|filter\.type[ \t]*=)""", re.I | re.M)
_COEFFICIENT_KEYS = ("sos", "b", "a", "taps", "gain", "fs")


def recognizes(document: Document) -> bool:
    return document.suffix == ".toml" or bool(_TABLE.search(document.text))


def read(document: Document) -> Filter:
    tables = _lowered(parse_toml(decode(document.data)))
    if not isinstance(table := tables.pop("filter", None), dict):
        if "sweep" in tables:
            raise InputError(
                "This is a case file. Run it with 'fxverify sweep'; a filter has a [filter] table."
            )
        raise InputError("The file has no [filter] table. Put the line [filter] above the filter's keys.")
    if loose := [key for key, value in tables.items() if not _is_table(value) and key != "title"]:
        raise InputError(f"'{loose[0]}' stands above [filter], where it would be ignored. Move it below.")
    table = _lowered(table)
    table.pop("name", None)
    result = _designed(table, document) if "type" in table else _from_coefficients(table, document)
    return remarked(result, f"Not used: {', '.join(tables)}.") if tables else result


def _is_table(value: object) -> bool:
    """`[[name]]` gives a list of tables."""
    return isinstance(value[0] if isinstance(value, list) and value else value, dict)


def _lowered(table: dict[str, Any]) -> dict[str, Any]:
    lowered = {key.lower(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise InputError("Two keys differ only in letter case. Give each key once.")
    return lowered


def _designed(table: dict[str, Any], document: Document) -> Filter:
    from fxverify.sources.designs.catalog import design

    options = document.options
    if options.feedback_sign or options.gain:
        raise InputError("The file is a design, not coefficients. Leave --feedback-sign and --gain out.")
    if options.fs is not None and table.setdefault("fs", options.fs) != options.fs:
        raise InputError(
            f"The design has fs = {table['fs']}, but --fs says {options.fs:g}. Give one of them."
        )
    kind = str(table.pop("type"))
    result = design(kind, **table)
    note = f"Read as a TOML {kind} design: {counted(len(result.sections), 'section')}, with SciPy's signs."
    return replace(result, notes=(note, *result.notes))


def _from_coefficients(table: dict[str, Any], document: Document) -> Filter:
    if not {"sos", "b", "taps"} & set(table):
        raise InputError('[filter] needs a type, such as type = "lowpass", or coefficients: sos, or b and a.')
    for key in table:
        if key not in _COEFFICIENT_KEYS:
            raise unknown_name("key in [filter]", key, _COEFFICIENT_KEYS)
    if len({"sos", "b", "taps"} & set(table)) > 1 or ("a" in table and "b" not in table):
        raise InputError("[filter] holds the filter twice over. Keep one of sos, b with a, and taps.")
    # The values are JSON's too, so they get the same checks and warnings as any other arrays.
    arrays = Document(json.dumps(table, default=str).encode(), options=replace(document.options, layout=None))
    if "sos" in table:
        return sos.read(arrays, "sos rows in a TOML [filter] table")
    if "a" in table:
        return polynomials.read(arrays, "b and a in a TOML [filter] table")
    return fir.read(arrays, "FIR taps in a TOML [filter] table")
