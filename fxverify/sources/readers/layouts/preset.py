"""Equalizer APO, REW and AutoEq presets: a `Preamp:` line, and a `Filter:` line for each band.

The bands are the Audio EQ Cookbook's, with Equalizer APO's meaning of each type and its defaults.
"""

import math
import re

from fxverify.ground.errors import InputError
from fxverify.ground.wording import counted
from fxverify.model.filter import Filter, Section, sections_from_sos
from fxverify.sources.readers.cascade import check_count, scaled, warned
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.layouts.bands import band, q_from_octaves, q_from_slope
from fxverify.sources.readers.layouts.preset_lines import commands, is_table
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
    **dict.fromkeys(("NO", "NOTCH", "NOTCHQ"), "notch"),
    **dict.fromkeys(("AP", "ALLPASS"), "allpass"),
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

# REW's equalisers whose Q is the cookbook's: the centre frequency over the width at half the gain in dB.
_COOKBOOK_EQUALISERS = re.compile(
    r"generic|extended|minidsp|equalizer apo|camilla|tmreq|audiotec|ada\b", re.I
)
# REW spells some types in two words, of which the second may be a Q with no number.
_TWO_WORDS = re.compile(r"^(\s*\w+\s+(?:(?:[LH][PS]|Notch)(?=[\s_]+Q\s+Fc)|All(?=[\s_]+pass)))[\s_]+", re.I)
_MARK = re.compile(r"^[ \t]*(?:Filter[^:\n]{0,40}:[ \t]*(?:ON|OFF)\b|Preamp[ \t]*:|GraphicEQ:)", re.I | re.M)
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
    return bool(_MARK.search(document.text) or is_table(document.text)) and not document.c_source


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
    preamp_db = 0.0
    lines, scope = commands(document.text, document.array)
    for number, command, rest in lines:
        line = f"{command}: {rest}" if command else rest
        try:
            if command == "preamp":
                preamp_db += _preamp(rest)
            elif re.match(r"(?i)filter(?:\s*\d*:|[^:]*:\s*(?:ON|OFF)\b)", line):
                sections += _band(rest, fs, warnings, number)
            elif command in ("equaliser", "equalizer") and not _COOKBOOK_EQUALISERS.search(rest):
                warnings.append(
                    f"The preset is for the equaliser {excerpt(rest)}, which may define Q in another way. "
                    "Q is "
                    "taken as in the Audio EQ Cookbook. Export it for the Generic equaliser, or as biquads."
                )
            elif command in _UNSUPPORTED:
                raise InputError(f"'{command.title()}' is not supported. Keep only Preamp and Filter lines.")
            elif re.search(r"\bFc\s*\d|^\s*Preamp\b", line, re.I) and command != "notes":
                raise InputError(
                    f"{excerpt(line)} is malformed. Write 'Filter 1: ON PK Fc ...' or 'Preamp: -3 dB'."
                )
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
        except (ArithmeticError, ValueError):
            raise InputError(f"line {number}: {excerpt(line)} has a value that is out of range.") from None
        check_count(len(sections))
    if not sections:
        raise InputError("The preset has no filter that is ON.")
    note = (
        f"Read as an equalizer preset{scope}: {counted(len(sections), 'band')} designed at {fs:g} Hz, "
        "which needs no sign convention."
    )
    result = warned(Filter(tuple(sections), fs=fs, notes=(note,)), warnings)
    if abs(preamp_db) > 1000:
        raise InputError(f"A preamp of {preamp_db:g} dB is out of range.")
    if not preamp_db:
        return result
    gain, position = 10 ** (preamp_db / 20), document.options.gain_position
    return scaled(result, [gain], f"the preamp ({preamp_db:g} dB)", position)


def _preamp(text: str) -> float:
    found = re.fullmatch(rf"\s*{_VALUE}\s*(?:dB)?\s*", text, re.IGNORECASE)
    if not found:
        raise InputError(f"{excerpt(text)} is not a gain. Write, for instance, 'Preamp: -3 dB'.")
    return _number(found[1])


def _band(text: str, fs: float, warnings: list[str], line: int) -> tuple[Section, ...]:
    state, code, rest = [*_TWO_WORDS.sub(r"\1", text).split(maxsplit=2), "", "", ""][:3]
    state, code = state.upper(), code.upper()
    if state == "OFF" or (state == "ON" and code in ("NONE", "")):
        return ()
    if (state, code) == ("ON", "IIR"):
        return _own_coefficients(rest)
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
        parameters["q"] = q_from_octaves(fields["octaves"], fields["f0"], fs)
    elif "q" in fields or kind in _DEFAULT_Q:
        parameters["q"] = fields["q"] if "q" in fields else _DEFAULT_Q[kind]
    elif not kind.endswith("1"):
        raise InputError(f"{code} needs 'Q ...' or 'BW Oct ...'.")
    return band(kind, fs, **parameters)


def _own_coefficients(text: str) -> tuple[Section, ...]:
    from fxverify.sources.designs.convert import sections_from_ba

    found = re.fullmatch(r"Order\s+(\d{1,3})\s+Coefficients\s+(.*)", text.strip(), re.IGNORECASE)
    values = [_number(cell) for cell in found[2].split()] if found else []
    if not found or len(values) != 2 * (length := int(found[1]) + 1):
        raise InputError("An IIR band is 'Order N Coefficients b0 ... bN a0 ... aN'. Give them all.")
    b, a = values[:length], values[length:]
    return (
        sections_from_sos([*b, *[0] * (3 - length), *a, *[0] * (3 - length)])
        if length <= 3
        else sections_from_ba(b, a)[0]
    )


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
        q = q_from_slope(slope, fields["gain_db"])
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
