"""What a user asked for, sorted out. Python keywords, flags and case files share these names."""

import os
import re
import shlex
import subprocess
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fxverify.ground.errors import InputError, unknown_name
from fxverify.ground.negations import KEYWORD_TURNED_OFF_BY
from fxverify.judgement.requirements import REQUIREMENTS, Requirements
from fxverify.judgement.settings import Settings
from fxverify.machine.stimulus import Recorded
from fxverify.model.arithmetic import FLOAT_OPTIONS, OPTIONS, Arithmetic
from fxverify.model.filter import Filter, origin
from fxverify.model.realize.samples import encode
from fxverify.model.structures.catalog import FORMS
from fxverify.sources.case import Case
from fxverify.sources.readers.load import load
from fxverify.sources.readers.signal import from_words, read_recording, refuse_raw_words

READING = ("fs", "layout", "feedback_sign", "gain")
CASE = ("form", *OPTIONS, "arrangement", "target", "post_shift")
MEASURING = ("samples", "input", "input_bits", "column", "stopband")
EVERYTHING = (*READING, *CASE, *REQUIREMENTS, *MEASURING)
_FLOAT = Arithmetic("float64")
_FLAG_WHEN_OFF = {
    name: "--" + flag.replace("_", "-")
    for flag, name in KEYWORD_TURNED_OFF_BY.items()
    if name in REQUIREMENTS
}


def check_names(options: Mapping[str, Any], known: Iterable[str]) -> None:
    for name in options:
        if name in KEYWORD_TURNED_OFF_BY:
            raise InputError(
                f"Unknown option '{name}'. In Python, write {KEYWORD_TURNED_OFF_BY[name]}=False."
            )
        if name not in known:
            raise unknown_name("option", name, known)


def picked(options: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}


def read_filter(filter: Any, options: Mapping[str, Any]) -> Filter:
    """From a path, a design string, or anything that `to_filter` takes."""
    if isinstance(filter, str | os.PathLike):
        return load(filter, **picked(options, (*READING, "target", "post_shift")))
    for name in READING:
        if name != "fs" and options.get(name) is not None:
            raise InputError(f"{name} says how to read a file, and this filter is not one. Leave it out.")
    from fxverify.sources.designs.convert import to_filter

    return to_filter(filter, fs=options.get("fs"))


@dataclass(frozen=True)
class Request:
    """All that a check needs but the case."""

    requirements: Requirements
    settings: Settings
    # Options that a printed command must repeat. None if a command cannot say them, as with an array.
    echo: tuple[tuple[str, Any], ...] | None = ()
    notes: tuple[str, ...] = ()

    def command(self, case: Case) -> str | None:
        """The `check` command for this case, or None if the filter or form exists only in Python."""
        named = case.target or case.form in FORMS.values() or ".py:" in case.form.name
        if origin(case.filter).source is None or self.echo is None or not named:
            return None
        options = case.options() | self.requirements.stated() | dict(origin(case.filter).reading + self.echo)
        options |= {"samples": self.settings.samples, "stopband": self.settings.stopband}
        return shell_line(["fxverify", "check", origin(case.filter).source, *flags(options)])


def make_request(filter: Filter, options: Mapping[str, Any]) -> Request:
    repeated = (*READING, "column", "input_bits", *(["post_shift"] if origin(filter).stored else []))
    echo = {name: options[name] for name in repeated if options.get(name) is not None}
    recording, notes, given = None, [], options.get("input")
    bits = options.get("input_bits")
    if isinstance(given, str | os.PathLike):
        file = read_recording(given, options.get("column"), bits)
        echo["input"], given, notes = os.fspath(given), file.samples, list(file.notes)
        notes += rate_warning(file.fs, filter)
    elif options.get("column") is not None:
        raise InputError("--column picks a channel of the --input file. Give that file, or leave it out.")
    elif bits is not None:
        if given is None:
            raise InputError(
                "--input-bits is the width of the --input file's words. Give that file, or leave it out."
            )
        given = from_words(given, bits)
    elif given is not None:
        refuse_raw_words(encode(given, _FLOAT), "give their width as input_bits")
    if given is not None:
        recording = Recorded(encode(given, _FLOAT))
        peak = float(np.abs(recording.values).max(initial=0))
        if not peak:
            raise InputError(
                "The recording is empty or silent, so it has no SNR. Give one with a signal in it."
            )
        if options.get("samples") is not None:
            raise InputError("--samples sets the length of the built-in tones. Leave it out with --input.")
        if peak > (stated := options.get("input_peak") or 1.0):
            notes.append(
                f"Warning: The recording peaks at {peak:.6g}, above the input peak of {stated:g} "
                "that the overflow verdict covers."
            )
    notes += _unused_by_floats(options)
    settings = Settings(
        options.get("samples"), recording, as_range("stopband", options.get("stopband")), True
    )
    settings.stopband_radians(filter.fs)
    sayable = recording is None or "input" in echo
    requirements = Requirements().changed(**picked(options, REQUIREMENTS))
    return Request(requirements, settings, tuple(echo.items()) if sayable else None, tuple(notes))


def _unused_by_floats(options: Mapping[str, Any]) -> list[str]:
    if options.get("format") not in ("float32", "float64"):
        return []
    unused = [
        name
        for name in OPTIONS
        if name not in FLOAT_OPTIONS and options.get(name) not in (None, getattr(_FLOAT, name))
    ]
    names = ", ".join("--" + name.replace("_", "-") for name in unused)
    return [f"Warning: Floating point does not use {names}."] if names else []


def rate_warning(recorded_at: float | None, filter: Filter) -> list[str]:
    if recorded_at and filter.fs and recorded_at != filter.fs:
        return [f"Warning: The recording is at {recorded_at:g} Hz but the filter is for {filter.fs:g} Hz."]
    return []


def as_range(name: str, value: Any) -> tuple[float, float] | None:
    """`LOW:HIGH`, `LOW-HIGH`, or a pair of numbers."""
    if value is None:
        return None
    try:
        low, high = map(float, re.split(r":|(?<=[\d.])-", value) if isinstance(value, str) else value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be two numbers, LOW:HIGH; got {value!r}.") from None
    if not low <= high < float("inf"):
        raise InputError(f"{name} must run from low to high; got {low:g}:{high:g}.")
    return low, high


def flags(options: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value is True:
            words.append(flag)
        elif value is False:
            words += [_FLAG_WHEN_OFF[name]] if name in _FLAG_WHEN_OFF else []
        elif value is None:
            words += [flag, "off"] if name in REQUIREMENTS else []
        else:
            words += [flag, ":".join(map(_number, value)) if isinstance(value, tuple) else _number(value)]
    return words


def _number(value: object) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def shell_line(words: list[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
