"""[expect]: what a case with a known fault must show."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from fxverify.ground.errors import InputError, unknown_name
from fxverify.judgement.columns import COLUMNS, Row
from fxverify.model.arithmetic import parse_format
from fxverify.options.commands import BuildOptions
from fxverify.options.declaration import declared
from fxverify.sources.readers.text import plain

_KINDS = {bool: "true or false", str: "text in quotes", int: "a number", float: "a number"}


class Range(NamedTuple):
    min: float = -math.inf
    max: float = math.inf

    def __str__(self) -> str:
        ends = zip(("at least", "at most"), self, strict=True)
        return " and ".join(f"{words} {end:.12g}" for words, end in ends if math.isfinite(end))


@dataclass(frozen=True)
class Expectation:
    when: Mapping[str, object]  # the columns that pick its cases; empty for every case
    columns: Mapping[str, object]
    says: tuple[str, ...]

    def applies_to(self, row: Row) -> bool:
        return all(_holds(wanted, row.get(name)) for name, wanted in self.when.items())

    def misses(self, row: Row, explanation: str) -> list[str]:
        """What the case does not show, in plain words."""
        misses = [
            f"{name} is {_shown(row[name])}; expected {_shown(wanted)}"
            for name, wanted in self.columns.items()
            if not _holds(wanted, row[name])
        ]
        text = _unwrapped(explanation)
        return misses + [
            f"the explanation does not say '{words}'" for words in self.says if _unwrapped(words) not in text
        ]


# What is known of a case before it is measured.
_CASE_COLUMNS = (
    *("filter", "source", "f0_norm", "f0_hz", "fs", "q", "order", "gain_db", "method", "bits"),
    *(str(each.column_name) for name, each in declared(BuildOptions).items() if name != "post_shift"),
)


def expectation(table: Mapping[str, Any]) -> Expectation:
    columns = dict(table)
    when, says = columns.pop("when", {}), columns.pop("says", [])
    says = says if isinstance(says, list) else [says]
    if not all(isinstance(words, str) and words.strip() for words in says):
        raise InputError('says is a list of words in quotes, as in says = ["not stable", "section 3"].')
    if not isinstance(when, Mapping):
        raise InputError('when picks cases by their columns, as in when = { format = "fixed16" }.')
    if not columns and not says:
        raise InputError("[expect] expects nothing, so it would hide every failure. Give a column, or says.")
    comparable = [name for name, kind in COLUMNS.items() if kind in _KINDS]
    for name in columns:
        if name not in comparable:
            raise unknown_name("column in [expect]", name, [*comparable, "says", "when"])
    for name in when:
        if name not in _CASE_COLUMNS:
            raise unknown_name("column in when", name, _CASE_COLUMNS)
    return Expectation(
        {name: _wanted(name, value) for name, value in when.items()},
        {name: _wanted(name, value) for name, value in columns.items()},
        tuple(says),
    )


def _wanted(name: str, value: object) -> object:
    """A value, a list of alternatives, a range, or None for an empty cell."""
    kind = COLUMNS[name]
    if isinstance(value, list) and value:
        return [_wanted(name, item) for item in value]
    if value == "":
        return None
    if isinstance(value, Mapping) and value and kind in (int, float):
        for end, limit in value.items():
            if end not in Range._fields:
                raise unknown_name(f"end of the range of {name}", end, Range._fields)
            if type(limit) not in (int, float):
                raise InputError(f"The {end} of {name} must be a number; got {limit!r:.60}.")
        return Range(**value)
    if _KINDS.get(type(value)) != _KINDS[kind]:
        raise InputError(f"The expected {name} must be {_KINDS[kind]}; got {value!r:.60}.")
    return parse_format(value) if name == "format" else value


def _holds(wanted: object, value: Any) -> bool:
    if isinstance(wanted, list):
        return any(_holds(option, value) for option in wanted)
    if isinstance(wanted, Range):
        return value is not None and bool(wanted.min <= value <= wanted.max)
    return bool(value == wanted)


def _shown(value: object) -> str:
    if isinstance(value, list):
        return " or ".join(map(_shown, value))
    return "empty" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _unwrapped(text: str) -> str:
    return " ".join(plain(text).lower().split())
