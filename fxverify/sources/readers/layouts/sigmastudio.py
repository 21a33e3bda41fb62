"""SigmaStudio's `.params` and `_PARAM.h` exports: five words for each biquad of a cell, a1 and a2 negated."""

import math
import re
from collections.abc import Iterator

from fxverify.ground.errors import InputError, unknown_name
from fxverify.model.filter import Filter
from fxverify.sources.readers.cascade import biquads, remarked
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.numbers import Printed
from fxverify.sources.readers.text import line_finder
from fxverify.sources.readers.undecided import Undecided
from fxverify.sources.readers.variables import Rows

_PARAMETER = re.compile(
    r"Cell Name *= *(?P<cell>.*\S)\s+Parameter Name *= *(?P<name>\S+)\s+Parameter Address.*\s+"
    r"Parameter Value *= *(?P<value>\S*)(?:\s+Parameter Data *:(?P<word>(?:\s*0[xX]\w\w *,?){4}))?"
)
_DEFINITION = re.compile(
    r"/\* Module (?P<cell>.*?) - .*|(?:(?P<word>0x\w{8})\s+)?#define\s+(?P<name>\w+)\s+"
    r"SIGMASTUDIOTYPE_(?:FIXPOINT|8_24|5_23)_CONVERT\((?P<value>[^()]*)\)"
)
# Each algorithm has its own way to name b0 of stage 1: 0B1, B0_1, STAGE1_B0, B01.
_SPELLINGS = (r"(?P<k>[012])(?P<side>[AB])_?\d+$", r"(?P<side>[AB])(?P<k>[012])_?\d*$")
_NAMES = ["b0", "b1", "b2", "a1", "a2"]
_Cell = list[tuple[str, float]]


def recognizes(document: Document) -> bool:
    return ("_CONVERT(" in document.text and "SIGMASTUDIOTYPE_" in document.text) or bool(
        _PARAMETER.search(document.text)
    )


def read(document: Document) -> Filter:
    cells: dict[str, _Cell] = {}
    for cell, name, value in _parameters(document.text):
        cells.setdefault(cell, []).append((name, value))
    filters = {cell: rows for cell, parameters in cells.items() if (rows := _rows(parameters))}
    if not filters:
        raise InputError(
            "No cell of this SigmaStudio export is made of biquads. Other algorithms are not read."
        )
    wanted = document.options.array
    if wanted is None and len(filters) > 1:
        raise Undecided(
            "The export has several filter cells. Choose one, or list those in series with commas:",
            [{"array": cell} for cell in filters],
        )
    by_key = {_key(cell): cell for cell in filters}
    names = [name.strip() for name in wanted.split(",")] if wanted else [*filters]
    if unknown := next((name for name in names if _key(name) not in by_key), None):
        raise unknown_name("filter cell", unknown, filters)
    chosen = [by_key[_key(name)] for name in names]
    rows = [row for cell in chosen for row in filters[cell]]
    used = [row for row in rows if row != [1, 0, 0, 1, 0, 0]] or rows[:1]
    result = biquads(used, f"SigmaStudio's cell {', '.join(map(repr, chosen))}", "negated", document.options)
    if len(used) < len(rows):
        result = remarked(result, f"Left out: {len(rows) - len(used)} that pass the signal unchanged.")
    others = [cell for cell in cells if cell not in chosen]
    return (
        remarked(result, f"Not used: {', '.join(others[:8])}{', ...' * (len(others) > 8)}.")
        if others
        else result
    )


def _key(cell: str) -> str:
    return re.sub(r"[\W_]|^mod_", "", cell.lower())


def _parameters(text: str) -> Iterator[tuple[str, str, float]]:
    line_at, cell = line_finder(text), "filter"
    for found in (*_PARAMETER.finditer(text), *_DEFINITION.finditer(text)):
        cell = found["cell"] or cell
        name = (found["name"] or "").upper().removesuffix("_VALUE")
        if any(re.search(spelling, name) for spelling in _SPELLINGS):
            value = Printed(found["value"].replace(",", "."), line_at(found.start("value")))
            yield cell, name, _as_stored(value, found["word"])
        elif name:
            yield cell, name, 0.0


def _as_stored(value: float, pattern: str | None) -> float:
    """Rounded to the word that runs: 5.23 in 28 bits on the older parts, and 8.24 on the newer.

    A header's word only tells which. It is truncated, where the word that gets loaded is rounded.
    """
    word = int(re.sub(r"0[xX]|[^\da-fA-F]", "", pattern or "") or "0", 16)
    for bits, frac_bits in ((28, 23), (32, 24)):
        stored = math.ldexp((word + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1), -frac_bits)
        if pattern and abs(stored - value) <= 2.0**-21:
            return math.ldexp(round(math.ldexp(value, frac_bits)), -frac_bits)
    return value


def _rows(parameters: _Cell) -> Rows:
    """Empty unless, under one spelling, the parameters come in whole sections."""
    for spelling in _SPELLINGS:
        matches = [(re.search(spelling, name), value) for name, value in parameters]
        named = [(found["side"].lower() + found["k"], value) for found, value in matches if found]
        sections = [dict(named[start : start + 5]) for start in range(0, len(named), 5)]
        if sections and all(sorted(each) == sorted(_NAMES) for each in sections):
            return [
                [each.get(name, 1.0) for name in ("b0", "b1", "b2", "a0", "a1", "a2")] for each in sections
            ]
    return []
