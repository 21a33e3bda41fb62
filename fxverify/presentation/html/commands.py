"""The `fxverify check` command that gives a row again, with its witnesses."""

import json
import re
import shlex
from dataclasses import fields
from typing import Any

import pandas as pd

from fxverify.jobs.request import READING
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.structures.catalog import FORMS
from fxverify.presentation.html.axes import FIXED_OPTIONS
from fxverify.presentation.html.coded import Coded, coded, together
from fxverify.sources.case import GIVEN
from fxverify.sources.designs.text import looks_like_design

_FREE = ("input_peak", "fma", "arrangement")
_WITH_TARGET = ("target", "post_shift", *_FREE)
_WITH_FORM = ("form", "format", *FIXED_OPTIONS, *_FREE)
_OPTIONS = ("target", "post_shift", *_WITH_FORM)
_DEFAULTS = {f.name: f.default for f in fields(Arithmetic) if f.name != "format"} | {"arrangement": GIVEN}


def filter_arguments(frame: pd.DataFrame) -> Coded:
    """None for a filter that was made in Python."""
    columns = [coded(frame, name) for name in ("source", "fs", "reading", "target")]
    return together(columns).mapped(lambda cells: _argument(*cells))


def _argument(source: object, fs: object, reading: object, target: object) -> str | None:
    stated = _reading_options(reading)
    if source is None or stated is None:
        return None
    # A design string holds its own sample rate, but a file may have been given one.
    if fs is not None and not looks_like_design(str(source)):
        stated["fs"] = fs
    if target:
        stated.pop("post_shift", None)  # `option_flags` gives it
    flags = (f"--{name.replace('_', '-')} {_word(value)}" for name, value in stated.items())
    return " ".join([quoted(re.sub("^-", "./-", str(source))), *flags])


def _reading_options(cell: object) -> dict[str, object] | None:
    """None for a damaged cell, since a command without its options may check another filter."""
    try:
        stated = json.loads(str(cell or {}))
    except ValueError:
        return None
    sound = isinstance(stated, dict) and all(
        name in (*READING, "post_shift") and isinstance(value, str | int | float)
        for name, value in stated.items()
    )
    return stated if sound else None


def _word(value: object) -> str:
    return quoted(repr(value).removesuffix(".0") if isinstance(value, float) else str(value))


def option_flags(frame: pd.DataFrame) -> Coded:
    """None for a structure that was given as a Python function."""
    return together([coded(frame, name) for name in _OPTIONS]).mapped(_flags)


def _flags(cells: tuple[Any, ...]) -> str | None:
    row = dict(zip(_OPTIONS, cells, strict=True))
    if not (row["target"] or row["form"] in FORMS or ".py:" in str(row["form"])):
        return None
    words = []
    for column in _WITH_TARGET if row["target"] else _WITH_FORM:
        name, value = column.removesuffix("_mode"), row[column]
        if value is not None and value != _DEFAULTS.get(name):
            words.append("--" + name.replace("_", "-"))
            if value is not True:
                words.append(_word(value))
    return " ".join(words)


def quoted(argument: str) -> str:
    """Double quotes mean the same to every shell, Windows' included, around text with no `$` or the like."""
    if re.fullmatch(r"[\w./:-]+", argument):
        return argument
    if re.fullmatch(r"(?:[\w ./:=,+()\[\]-]|\\(?=\w))+", argument):
        return f'"{argument}"'
    return shlex.quote(argument)
