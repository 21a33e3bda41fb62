"""The `fxverify check` command that gives a row again, with its witnesses."""

import json
import re
from typing import Any

import pandas as pd

from fxverify.ground.shell import shell_line
from fxverify.model.arithmetic import FREE_OPTIONS
from fxverify.model.structures.catalog import FORMS
from fxverify.options.commands import BuildOptions, CheckOptions
from fxverify.options.declaration import declared
from fxverify.options.flags import flags
from fxverify.presentation.html.coded import Coded, coded, together
from fxverify.sources.designs.text import looks_like_design

_BUILD = declared(BuildOptions)
_COLUMNS = (*(str(each.column_name) for each in _BUILD.values()), "conditions")
_WITH_TARGET = ("target", "post_shift", *FREE_OPTIONS, "arrangement")


def filter_arguments(frame: pd.DataFrame) -> Coded:
    """None for a filter that was made in Python."""
    columns = [coded(frame, name) for name in ("source", "fs", "reading", "target")]
    return together(columns).mapped(lambda cells: _argument(*cells))


def _argument(source: object, fs: object, reading: object, target: object) -> str | None:
    stated = _options(reading)
    if source is None or stated is None:
        return None
    # A design string holds its own sample rate, but a file may have been given one.
    if fs is not None and not looks_like_design(str(source)):
        stated["fs"] = fs
    if target:
        stated.pop("post_shift", None)  # `option_flags` gives it
    return shell_line([re.sub("^-", "./-", str(source)), *flags(stated)], portable=True)


def _options(cell: object) -> dict[str, Any] | None:
    """None for a damaged cell, since a command without its options may check another filter."""
    known = declared(CheckOptions)
    try:
        stated = json.loads(str(cell or {}))
        settled = {name: known[name].kind.settle(name, value) for name, value in stated.items()}
    except (ValueError, KeyError, AttributeError):
        return None
    return None if any(isinstance(value, list | dict) for value in settled.values()) else settled


def option_flags(frame: pd.DataFrame) -> Coded:
    """None for a structure that was given as a Python function."""
    return together([coded(frame, name) for name in _COLUMNS]).mapped(_flags)


def _flags(cells: tuple[Any, ...]) -> str | None:
    row, conditions = dict(zip(_BUILD, cells, strict=False)), _options(cells[-1])
    if conditions is None or not (row["target"] or row["form"] in FORMS or ".py:" in str(row["form"])):
        return None
    names = _WITH_TARGET if row["target"] else [name for name in _BUILD if name != "post_shift"]
    # A file may imply another form and format, so those are always given.
    stated = {
        name: row[name]
        for name in names
        if row[name] is not None and (row[name] != _BUILD[name].default or name in ("form", "format"))
    }
    return shell_line(flags(stated | conditions), portable=True)
