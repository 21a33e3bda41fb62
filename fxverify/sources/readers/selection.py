"""`--array`: which of a file's arrays hold the filter, and from which element."""

import math
import re
from dataclasses import replace

from fxverify.ground.errors import InputError, unknown_name
from fxverify.sources.readers.diagnosis import is_unit
from fxverify.sources.readers.parts import Parts, find_parts, group_of, is_partner, sample_rate, vouched
from fxverify.sources.readers.variables import Variable, role

_ITEM = re.compile(r"&?(?P<name>.*?)(?P<indexes>(?:\[\d{1,9}\])*)\s*(?:\+\s*(?P<offset>\d{1,9}))?")


def selected(variables: list[Variable], wanted: str) -> list[list[Variable]]:
    """The variables of each item of `A,B` or `B/A`, cut as its `+K` or `[ROW]` says."""
    return [_item(variables, item.strip()) for item in re.split("[,/]", wanted)]


def selected_parts(variables: list[Variable], wanted: str) -> Parts:
    items = selected(variables, wanted)
    if "/" in wanted:
        if len(items) != 2 or any(len(item) > 1 for item in items):
            raise InputError("--array B/A names one numerator and one denominator, and nothing else.")
        parts = vouched(Parts(items[0][0], items[1][0]), items[0] + items[1])
    else:
        parts = _in_series([_parts(item, variables) for item in items], wanted)
    return replace(parts, fs=sample_rate(variables))


def name_and_offset(variable: Variable, item: str) -> tuple[str, int | None]:
    """The offset is None if the item gives none."""
    found = _ITEM.fullmatch(item.strip())
    assert found
    indexes = [int(index) for index in re.findall(r"\d+", found["indexes"])]
    stated = indexes or found["offset"]
    return found["name"], flat_offset(variable, indexes) + int(found["offset"] or 0) if stated else None


def flat_offset(variable: Variable, indexes: list[int]) -> int:
    return sum(index * math.prod(_shape(variable)[n + 1 :]) for n, index in enumerate(indexes))


def cut(variable: Variable, start: int, count: int | None = None) -> Variable:
    """Rows stay rows if the cut falls between them."""
    values, width = variable.values, variable.width or 1
    if not 0 <= start < len(values):
        raise variable.error(f"{variable.label} has {len(values)} values, so none is at offset {start}.")
    values = values[start:][:count]
    if variable.is_vector or start % width or len(values) % width:
        width = len(values)
    rows = [values[n : n + width] for n in range(0, len(values), width)]
    shape = variable.shape and ((len(rows), width) if len(rows) > 1 else (width,))
    return replace(variable, rows=rows, shape=shape, unlisted=0 if count else variable.unlisted)


def _shape(variable: Variable) -> tuple[int, ...]:
    return variable.shape or (() if variable.is_vector else (len(variable.rows), variable.width or 1))


def _item(variables: list[Variable], item: str) -> list[Variable]:
    name = name_and_offset(variables[0], item)[0] if variables else item
    if not name:
        found = [find_parts(variables).main]
    else:
        matches = (
            [each for each in variables if spelt(key(each)) == spelt(name)]
            for spelt in (str, str.lower)
            for key in (lambda each: each.path, group_of, lambda each: each.name)
        )
        if not (found := next(filter(None, matches), [])):
            arrays = [each for each in variables if len(each.values) > 1 or group_of(each)]
            if known := dict.fromkeys(filter(None, (group_of(each) or each.name for each in arrays))):
                raise unknown_name("array", name, [*known][:20])
            raise InputError("The file has no named arrays. For an offset alone, write --array +K.")
    result = []
    for each in found:
        start, depth = name_and_offset(each, item)[1], item.count("[")
        # As in C, NAME[1] of a matrix is one row, and &NAME[6] of a list is all from there on.
        is_row = depth and "+" not in item and (depth < len(_shape(each)) or each.owner) and item[0] != "&"
        count = math.prod(_shape(each)[depth:]) if is_row else None
        result.append(each if start is None else cut(each, start, count))
    return result


def _parts(item: list[Variable], variables: list[Variable]) -> Parts:
    """An array brings its denominator and its gain along, where they share its name."""
    if len(item) > 1:
        return find_parts([each for each in item if any(each.values) or role(each.name)])
    main = item[0]
    whole = any(main is each for each in variables)
    partners = [each for each in variables if whole and role(each.name) and is_partner(each, main)]
    others = [each for each in partners if {role(each.name), role(main.name)} == {"b", "a"}]
    gains = [each for each in partners if role(each.name) == "gain" and (each.shape != () or each.owner)]
    # filter_a and filter_b may as well be two filters of five values.
    if others and (len(main.values) % 5 or any(is_unit(each.values[0]) for each in (main, *others))):
        return find_parts([main, *others, *gains])
    layout = {
        "b": "fir" if main.is_vector and not others else None,
        "sos": "sos" if len(main.values) % 5 or main.width == 6 else None,
    }
    return vouched(Parts(main, gain=next(iter(gains), None), layout=layout.get(role(main.name) or "")), item)


def _in_series(each: list[Parts], wanted: str) -> Parts:
    first = each[0]
    if len(each) == 1:
        return first
    rows = [row for parts in each for row in _section_rows(parts)]
    if len({(bool(parts.denominator), parts.feedback_sign) for parts in each}) > 1 or any(
        parts.gain or parts.shift for parts in each
    ):
        raise InputError("Only arrays of one layout, with no separate gain, can be joined. Check each alone.")
    if {len(row) for row in rows} not in ({5}, {6}):
        raise InputError(
            "Only sections of five or six values can be joined without --fields. Give that flag."
        )
    main = Variable(
        wanted, rows, first.main.line, first.main.c_type, shape=first.main.shape and (len(rows), len(rows[0]))
    )
    layout = {5: "five-columns", 6: "sos"}.get(len(rows[0]))
    doubts = tuple(doubt for parts in each for doubt in parts.doubts)
    return replace(first, main=main, denominator=None, layout=layout, doubts=doubts)


def _section_rows(parts: Parts) -> list[list[float]]:
    main = parts.main
    if parts.denominator:
        if main.width != 3 or len(main.rows) != len(parts.denominator.rows):
            raise main.error("only b and a of second order can be joined. Check each filter alone.")
        return [b + a for b, a in zip(main.rows, parts.denominator.rows, strict=True)]
    values = main.values
    if main.is_vector and len(values) % 5 == 0 and len(values) % 6:
        return [values[start : start + 5] for start in range(0, len(values), 5)]
    return [values] if main.is_vector else main.rows
