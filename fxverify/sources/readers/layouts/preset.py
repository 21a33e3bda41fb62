"""Equalizer APO, REW and AutoEq presets: a `Preamp:` line, and a `Filter:` line for each band.

The bands are the Audio EQ Cookbook's, with Equalizer APO's meaning of each type and its defaults.
"""

import math
import re

from fxverify.ground.errors import InputError
from fxverify.model.filter import Filter, Section
from fxverify.sources.readers.cascade import check_count, counted, scaled, warned
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.numbers import parse_float
from fxverify.sources.readers.text import excerpt

_TYPES = {
    **dict.fromkeys(("PK", "PEQ", "MODAL"), "peaking"),
    **dict.fromkeys(("LP", "LPQ"), "lowpass"),
    **dict.fromkeys(("HP", "HPQ"), "highpass"),
    **dict.fromkeys(("LS", "LSC", "LSQ"), "lowshelf"),
    **dict.fromkeys(("HS", "HSC", "HSQ"), "highshelf"),
    "LP1": "lowpass1",
    "HP1": "highpass1",
    "BP": "bandpass",
    "NO": "notch",
    "AP": "allpass",
}
_DEFAULT_Q = {
    "lowpass": math.sqrt(0.5),
    "highpass": math.sqrt(0.5),
    "bandpass": math.sqrt(0.5),
    "notch": 30.0,
}
_DEFAULT_SLOPE = 0.9
_UNSUPPORTED = (
    "include",
    "graphiceq",
    "convolution",
    "copy",
    "delay",
    "if",
    "eval",
    "vstplugin",
    "loudnesscorrection",
)

_MARK = re.compile(
    r"^[ \t]*(?:Filter[ \t]*\d*[ \t]*:[ \t]*(?:ON|OFF)\b|Preamp[ \t]*:|GraphicEQ:)", re.I | re.M
)
_VALUE = r"([-+]?[\d.,]+(?:e[-+]?\d+)?)"
_FIELDS = {
    "f0": r"\bFc\s*([-+]?[\d.,]+(?: \d{3}\b[\d.,]*)?\s*k?)\s*Hz",
    "gain_db": rf"\bGain\s*{_VALUE}\s*dB",
    "q": rf"\bQ\s*{_VALUE}",
    "octaves": rf"\bBW\s+Oct\s*{_VALUE}",
    "t60": rf"\bT60\s+target\s*{_VALUE}\s*ms",  # REW's note on a modal filter; Q already holds it
    "slope": rf"^\s*{_VALUE}\s*dB",
}


def recognizes(document: Document) -> bool:
    return bool(_MARK.search(document.text)) and not document.c_source


def read(document: Document) -> Filter:
    fs = document.options.fs
    if fs is None:
        raise InputError(
            "An equalizer preset gives frequencies in hertz but no sample rate. Give it with --fs."
        )
    if document.options.feedback_sign:
        raise InputError("An equalizer preset holds no a1 or a2. Leave --feedback-sign out.")
    sections: list[Section] = []
    warnings: list[str] = []
    preamp_db, channel = 0.0, "all"
    channels: set[str] = set()
    preamp_channels: set[str] = set()  # one for all channels serves any of them
    for number, line in enumerate(document.text.split("\n"), start=1):
        head, colon, rest = line.partition("#")[0].partition(":")
        command = head.strip().lower()
        try:
            if command == "preamp" and colon:
                preamp_db += _preamp(rest)
                preamp_channels.add(channel)
            elif re.fullmatch(r"filter\s*\d*", command) and colon:
                sections += _band(rest, fs, warnings, number)
                channels.add(channel)
            elif command == "channel":
                channel = rest.strip().lower()
            elif command in _UNSUPPORTED and colon:
                raise InputError(f"'{head.strip()}' is not supported. Keep only Preamp and Filter lines.")
            elif re.search(r"\bFc\s*\d|^\s*Preamp\b", head + rest, re.I) and command != "notes":
                raise InputError(
                    f"{excerpt(line)} is malformed. Write 'Filter 1: ON PK Fc ...' or 'Preamp: -3 dB'."
                )
            if len(channels | (preamp_channels - {"all"})) > 1:
                raise InputError("The preset has filters for several channels. Keep one channel's.")
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
        except (ArithmeticError, ValueError):
            raise InputError(f"line {number}: {excerpt(line)} has a value that is out of range.") from None
        check_count(len(sections))
    if not sections:
        raise InputError("The preset has no filter that is ON.")
    note = (
        f"Read as an equalizer preset: {counted(len(sections), 'band')} designed at {fs:g} Hz, "
        "which needs no sign convention."
    )
    result = warned(Filter(tuple(sections), fs=fs, notes=(note,)), warnings)
    if abs(preamp_db) > 1000:
        raise InputError(f"A preamp of {preamp_db:g} dB is out of range.")
    return scaled(result, [10 ** (preamp_db / 20)], f"the preamp ({preamp_db:g} dB)") if preamp_db else result


def _preamp(text: str) -> float:
    found = re.fullmatch(rf"\s*{_VALUE}\s*(?:dB)?\s*", text, re.IGNORECASE)
    if not found:
        raise InputError(f"{excerpt(text)} is not a gain. Write, for instance, 'Preamp: -3 dB'.")
    return _number(found[1])


def _band(text: str, fs: float, warnings: list[str], line: int) -> tuple[Section, ...]:
    from fxverify.sources.designs.catalog import design

    state, code, rest = [*text.split(maxsplit=2), "", "", ""][:3]
    state, code = state.upper(), code.upper()
    if state == "OFF" or (state == "ON" and code in ("NONE", "")):
        return ()
    if state != "ON" or code not in _TYPES:
        raise InputError(
            f"{excerpt(f'{state} {code}')} is not supported. Give ON or OFF, then: {', '.join(_TYPES)}."
        )
    kind, fields = _TYPES[code], _fields(rest, warnings, line)
    needed = ["f0", "gain_db"] if kind in ("peaking", "lowshelf", "highshelf") else ["f0"]
    if any(name not in fields for name in needed):
        raise InputError(f"{code} needs 'Fc ... Hz'{' and Gain ... dB' * (len(needed) > 1)}.")
    parameters = {name: fields[name] for name in needed}
    if kind.endswith("shelf"):
        parameters |= _shelf(code, fields, warnings, line)
    elif "octaves" in fields:
        angle = 2 * math.pi * fields["f0"] / fs
        warp = angle / math.sin(angle) if 0 < angle < math.pi else 1.0  # the design refuses the rest
        parameters["q"] = 0.5 / math.sinh(math.log(2) / 2 * fields["octaves"] * warp)
    elif "q" in fields or kind in _DEFAULT_Q:
        parameters["q"] = fields["q"] if "q" in fields else _DEFAULT_Q[kind]
    elif not kind.endswith("1"):
        raise InputError(f"{code} needs 'Q ...' or 'BW Oct ...'.")
    return design(kind, fs=fs, **parameters).sections


def _fields(text: str, warnings: list[str], line: int) -> dict[str, float]:
    fields = {}
    for name, pattern in _FIELDS.items():
        if found := re.search(pattern, text[:500], re.IGNORECASE):
            fields[name] = _frequency(found[1], warnings, line) if name == "f0" else _number(found[1])
            text = f"{text[: found.start()]} {text[found.end() :]}"
    if text.strip():
        raise InputError(
            f"{excerpt(text)} is not understood. A band has Fc ... Hz, Gain ... dB, and Q or BW Oct."
        )
    if sum(name in fields for name in ("q", "octaves", "slope")) > 1:
        raise InputError("The band has two widths. Give one of Q, BW Oct and a slope.")
    return fields


def _frequency(text: str, warnings: list[str], line: int) -> float:
    digits = "".join(text.lower().split())
    if digits.endswith("k"):
        return 1000 * _number(digits[:-1])
    if grouped := re.fullmatch(r"([1-9]\d?)([.,])(\d{3})(?:(?!\2)[.,](\d+))?", digits):
        hertz = float(f"{grouped[1]}{grouped[3]}.{grouped[4] or 0}")
        if not grouped[4]:
            warnings.append(
                f"On line {line}, Fc {digits} Hz is read as {hertz:g} Hz, as REW writes it and "
                "Equalizer APO reads it. If those are decimals, write two or four of them."
            )
        return hertz
    return _number(digits)


def _shelf(code: str, fields: dict[str, float], warnings: list[str], line: int) -> dict[str, float]:
    """The cookbook's Q and midpoint frequency, from a shelf's Q or its slope in dB an octave."""
    if "octaves" in fields:
        raise InputError("A shelf takes Q or a slope, not BW Oct.")
    amplitude = 10 ** (fields["gain_db"] / 40)
    spread = amplitude + 1 / amplitude
    if "q" in fields:
        q = fields["q"]
        slope = 1 / ((1 / q**2 - 2) / spread + 1)
    else:
        slope = fields["slope"] / 12 if "slope" in fields else _DEFAULT_SLOPE
        q = 1 / math.sqrt(spread * (1 / slope - 1) + 2)
    if code not in ("LS", "HS") or not {"q", "slope"} & set(fields):
        return {"q": q}
    shift = 10 ** (abs(fields["gain_db"]) / 80 / slope)
    midpoint = fields["f0"] * shift if code == "LS" else fields["f0"] / shift
    if "q" in fields:
        warnings.append(
            f"On line {line}, Fc of {code} is taken as the shelf's corner, as in Equalizer APO, which "
            f"puts its midpoint at {midpoint:.5g} Hz. Some programs mean the midpoint: if so, write {code}C."
        )
    return {"q": q, "f0": midpoint}


def _number(text: str) -> float:
    return parse_float(text.replace(",", "."), 0)
