"""Design strings, such as `butter-lowpass:order=4,f0=20,fs=48000`. Nothing in them is evaluated."""

import contextlib
import re
from collections.abc import Sequence

from fxverify.ground.errors import InputError
from fxverify.model.filter import Filter, Section, origin, with_origin
from fxverify.options.mask import as_mask
from fxverify.sources.designs.catalog import TYPES, design
from fxverify.sources.designs.parameters import as_sample_rate, format_value

# Two letters at least, so that a drive letter is not taken for a type.
_TYPE_AND_PARAMETER = re.compile(r"\s*[A-Za-z][\w-]+\s*:\s*\w+\s*=")
# Only a comma before `name=` ends a value; any other belongs to a list.
_SEPARATOR = re.compile(r",(?=\s*[A-Za-z][\w-]*\s*=)")
# A type follows the + of a series. A digit follows that of 1e+3 or gain_db=+6.
_SERIES = re.compile(r"(?<!=)\+(?=\s*(?:[A-Za-z]|\+|$))")
_SWITCHES = {"true": True, "on": True, "yes": True, "false": False, "off": False, "no": False}


def looks_like_design(text: str) -> bool:
    """Whether the text is meant as a design, even a misspelt one, rather than as a file name."""
    types = [part.partition(":")[0].strip().lower() for part in _SERIES.split(text)]
    typed = types[0] in TYPES and (":" in text or all(type in TYPES for type in types))
    return typed or _TYPE_AND_PARAMETER.match(text) is not None


def states_rate(text: str) -> bool:
    return any("fs" in split_design(part)[1] for part in _SERIES.split(text))


def split_design(text: str) -> tuple[str, dict[str, object]]:
    """The type and the parameters, as `design` takes them. The names are not checked here."""
    if _SERIES.search(text):
        raise InputError("Designs in series have no one set of parameters to vary. Give a single design.")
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
    if len(parts := _SERIES.split(text)) > 1:
        return _in_series(parts, fs)
    type, parameters = split_design(text)
    if fs is not None:
        stated = as_sample_rate(parameters.setdefault("fs", fs))
        if stated != as_sample_rate(fs):
            raise InputError(f"The design says fs={stated:g}, but the sample rate given is {fs:g}. Keep one.")
    return design(type, **parameters)


def with_mask(text: str, mask: object) -> str:
    """A spec is designed for the stated mask too. Any other design stays as it is."""
    if (
        _SERIES.search(text)
        or text.partition(":")[0].strip().lower() != "spec"
        or not (bands := as_mask(mask))
    ):
        return text
    parameters = split_design(text)[1]
    parameters["mask"] = [str(band) for band in as_mask([*as_mask(parameters.get("mask")), *bands])]
    values = {name: tuple(value) if isinstance(value, list) else value for name, value in parameters.items()}
    return "spec:" + ",".join(f"{name}={format_value(value)}" for name, value in values.items())


def _in_series(parts: Sequence[str], fs: float | None) -> Filter:
    """The sections of each in turn. A sample rate stated in one holds for all."""
    if not all(part.strip() for part in parts):
        raise InputError("A + needs a design on each side, as in highpass:f0=0.5+notch:f0=50,q=5.")
    split = [split_design(part) for part in parts]
    if files := [part.strip() for part in parts if "." in part.partition(":")[0]]:
        raise InputError(
            f"A + joins designs, and {files[0]} looks like a file. Write its sections as "
            "section:b=[...],a=[...], or put all of them in one file."
        )
    if any(type == "spec" for type, _ in split):
        raise InputError(
            "A spec is the whole filter, so it cannot be in series. Add its other bands with --mask."
        )
    rates = {as_sample_rate(rate) for rate in (fs, *(given.get("fs") for _, given in split))} - {None}
    if len(rates) > 1:
        listed = " and ".join(sorted(f"{rate:g}" for rate in rates))
        raise InputError(f"Designs in series share one sample rate; got {listed}. Keep one.")
    fs = next(iter(rates), None)
    filters = [parse_design(part, fs) for part in parts]
    sections = tuple(section for filter in filters for section in filter.sections)
    notes = tuple(note for filter in filters for note in filter.notes)
    names = [filter.name for filter in filters]
    name = "sections" if set(names) == {"section"} else "+".join(names)
    sources = [str(origin(filter).source) for filter in filters]
    sources[:-1] = [re.sub(r",fs=[^,]*$", "", source) for source in sources[:-1]]
    return with_origin(Filter(sections, name, fs, notes=notes), source="+".join(sources))


def exact_design(sections: Sequence[Section]) -> str:
    """The design string that gives exactly these sections. An FIR's taps are written as integers."""

    def one(section: Section) -> str:
        if not section.is_fir:
            return f"section:b={format_value(section.b)},a={format_value(section.a)}"
        scale = max(tap.as_integer_ratio()[1] for tap in section.b)
        taps = tuple(round(tap * scale) for tap in section.b)
        return f"fir:taps={format_value(taps)},frac_bits={scale.bit_length() - 1}"

    return "+".join(map(one, sections))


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
