"""Design strings, such as `butter-lowpass:order=4,f0=20,fs=48000`. Nothing in them is evaluated."""

import contextlib
import re

from fxverify.ground.errors import InputError
from fxverify.model.filter import Filter
from fxverify.sources.designs.catalog import TYPES, design
from fxverify.sources.designs.parameters import as_sample_rate

# Two letters at least, so that a drive letter is not taken for a type.
_TYPE_AND_PARAMETER = re.compile(r"\s*[A-Za-z][\w-]+\s*:\s*\w+\s*=")
# Only a comma before `name=` ends a value; any other belongs to a list.
_SEPARATOR = re.compile(r",(?=\s*[A-Za-z][\w-]*\s*=)")
_SWITCHES = {"true": True, "on": True, "yes": True, "false": False, "off": False, "no": False}


def looks_like_design(text: str) -> bool:
    """Whether the text is meant as a design, even a misspelt one, rather than as a file name."""
    return text.partition(":")[0].strip().lower() in TYPES or _TYPE_AND_PARAMETER.match(text) is not None


def split_design(text: str) -> tuple[str, dict[str, object]]:
    """The type and the parameters, as `design` takes them. The names are not checked here."""
    type, _, rest = text.replace("\N{MINUS SIGN}", "-").partition(":")
    rest = rest.strip().removesuffix(",")
    parameters: dict[str, object] = {}
    for item in _SEPARATOR.split(rest) if rest else ():
        name, _, value = (part.strip() for part in item.partition("="))
        name = name.lower().replace("-", "_")
        if not name.isidentifier() or not value or "=" in value:
            raise InputError(
                f"Cannot read '{item.strip():.60}' in the design. Write name=value with commas between, as "
                "in lowpass:f0=80,fs=640."
            )
        if name in parameters:
            raise InputError(f"The design gives {name} twice. Keep one.")
        parameters[name] = _value(value)
    return type.strip().lower(), parameters


def parse_design(text: str, fs: float | None = None) -> Filter:
    """The filter for a design string. `fs` is the sample rate if the string has none."""
    type, parameters = split_design(text)
    if fs is not None:
        stated = as_sample_rate(parameters.setdefault("fs", fs))
        if stated != as_sample_rate(fs):
            raise InputError(f"The design says fs={stated:g}, but the sample rate given is {fs:g}. Keep one.")
    return design(type, **parameters)


def _value(text: str) -> object:
    bracketed = text[0] + text[-1] in ("[]", "()")
    words = (text[1:-1] if bracketed else text).replace(",", " ").split()
    if bracketed or len(words) > 1:
        return [_word(word) for word in words]
    return _word(text)


def _word(text: str) -> object:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return _SWITCHES.get(text.lower(), text)
