"""JSON: a bare array, an object of arrays, or a list with one object a section."""

import json
from collections.abc import Iterator
from typing import Any

from fxverify.ground.errors import InputError
from fxverify.sources.readers.numbers import Printed, is_number, not_a_number
from fxverify.sources.readers.variables import Variable, coefficient_name, role


class _Object(list[tuple[str, Any]]):
    """Pairs rather than a dict, so that a repeated key is seen."""


def read_json(text: str) -> list[Variable] | None:
    """None if the text is not JSON; the reader of pasted arrays then takes it, or gives the faulty line."""
    if not text.lstrip().startswith(("{", "[")):
        return None
    try:
        tree = json.loads(
            text, parse_float=Printed, parse_int=Printed, parse_constant=Printed, object_pairs_hook=_Object
        )
        return list(_variables("", tree))
    except InputError:
        raise
    except ValueError:
        return None
    except RecursionError:
        raise InputError("The JSON is nested too deeply to be a filter.") from None


def _variables(name: str, node: Any) -> Iterator[Variable]:
    if isinstance(node, _Object):
        for key, value in node:
            yield from _variables(key, value)
    elif isinstance(node, list) and node and all(isinstance(item, _Object) for item in node):
        yield from _records(name, node)
    elif isinstance(node, list):
        rows = node if all(isinstance(item, list) for item in node) else [node]
        if (
            role(name) not in (None, "ignored")
            or any(_is_numeric(cell) for row in rows for cell in row)
            or not name
        ):
            if not rows or not all(rows):
                return
            yield Variable(name, [[_number(name, cell) for cell in row] for row in rows])
    elif _is_numeric(node) or coefficient_name(name) or (role(name) == "gain" and node is not None):
        yield Variable(name, [[_number(name, node)]])


def _records(name: str, records: list[Any]) -> Iterator[Variable]:
    """Each key of a list of sections becomes one variable, with a row a section."""
    keys: dict[str, list[Variable]] = {}
    for record in records:
        for variable in _variables(name, record):
            keys.setdefault(variable.name, []).append(variable)
    for key, parts in keys.items():
        if all(len(part.rows) == 1 for part in parts):
            yield Variable(key, [part.rows[0] for part in parts])
        else:
            yield from parts


def _is_numeric(cell: Any) -> bool:
    return isinstance(cell, float) or (isinstance(cell, str) and is_number(cell.strip()))


def _number(name: str, cell: Any) -> float:
    if isinstance(cell, float):
        return cell
    if isinstance(cell, list):
        raise InputError(
            f"'{name or 'The array'}' is nested too deeply. Give one filter, as rows of numbers."
        )
    if not _is_numeric(cell):
        raise not_a_number(cell if isinstance(cell, str) else json.dumps(cell), 0)
    return Printed(cell.strip())
