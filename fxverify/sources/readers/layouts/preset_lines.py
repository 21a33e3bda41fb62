"""The lines of an equalizer preset that apply to one device, stage and channel."""

import re
from typing import NamedTuple

from fxverify.ground.errors import InputError, unknown_name
from fxverify.sources.readers.undecided import Undecided

_SCOPES = ("device", "stage", "channel")
_ACTIONS = ("filter", "preamp", "include", "graphiceq", "convolution", "copy", "delay", "vstplugin")
_HEADER = re.compile(r"^(?=.*\bType\b)(?=.*\b(?:Fc|Freq\w*)\b)(?=.*\bGain\b)(?=.*\bQ\b)[^:\n]*$", re.I | re.M)
_BAND = re.compile(
    r"\b(?:PK|PEQ|Peak(?:ing)?|Modal|[LH][PS][CQ1]?|(?:Low|High) ?Shelf|Notch)\b", re.IGNORECASE
)
_TABLE_TYPES = {"peaking": "PK", "peak": "PK", "lowshelf": "LSC", "highshelf": "HSC"}

_Scope = dict[str, tuple[str, ...]]  # a kind that is absent means all


class Command(NamedTuple):
    line: int
    name: str  # in lower case; empty if the line has no colon
    rest: str


def is_table(text: str) -> bool:
    """Bands under a header, as REW's formatted text has them."""
    header = _HEADER.search(text[:4000])
    return bool(header and not re.search(r"(?i)\bb0\b", header[0]) and _BAND.search(text, header.end()))


def commands(text: str, wanted: str | None) -> tuple[list[Command], str]:
    """Also the words for the scope that was chosen."""
    scope: _Scope = {}
    found: list[tuple[Command, _Scope]] = []
    for number, line in enumerate(_from_table(text) if is_table(text) else text.split("\n"), start=1):
        head, colon, rest = line.partition("#")[0].partition(":")
        name = head.strip().lower() if colon else ""
        if name in _SCOPES:
            labels = rest.split(";") if name == "device" else re.split(r"[\s,]+", rest)
            labels = [label.strip() for label in labels if label.strip()]
            scope = scope | {name: () if "all" in map(str.lower, labels) else tuple(labels)}
        else:
            found.append((Command(number, name, rest if colon else head), scope))
    acting = [(each, scope) for each, scope in found if each.name.startswith(_ACTIONS)]
    chosen = [name.strip().lower() for name in wanted.split(",")] if wanted else []
    known = [
        "all",
        *dict.fromkeys(label for _, scope in acting for labels in scope.values() for label in labels),
    ]
    if unknown := [name for name in chosen if name not in map(str.lower, known)]:
        raise unknown_name("device, stage or channel", unknown[0], known)
    for kind in _SCOPES:
        labels = [label for _, scope in acting for label in scope.get(kind, ())]
        if "all" in chosen or set(chosen) & set(map(str.lower, labels)):
            found, acting = (
                [each for each in some if _applies(each[1].get(kind), chosen)] for some in (found, acting)
            )
            continue
        # One preamp for all serves any of them.
        differing = [
            (each, scope.get(kind, ())) for each, scope in acting if each.name != "preamp" or scope.get(kind)
        ]
        if odd := next((each for each, own in differing if own != differing[0][1]), None):
            rest_of_them = ["all"] * any(not own for _, own in differing)
            raise Undecided(
                f"line {odd.line}: the preset has filters for several {kind}s. Choose one:",
                [{"array": ",".join([*chosen, label])} for label in (*dict.fromkeys(labels), *rest_of_them)],
            )
    return [each for each, _ in found], f" for {wanted}" if wanted else ""


def _applies(labels: tuple[str, ...] | None, chosen: list[str]) -> bool:
    return not labels or any(label.lower() in chosen for label in labels)


def _from_table(text: str) -> list[str]:
    """Each row as a `Filter:` line."""
    lines = text.split("\n")
    headers = [n for n, line in enumerate(lines) if _HEADER.fullmatch(line)]
    if len(headers) > 1:
        raise InputError(f"line {headers[1] + 1}: a second table of bands starts here. Keep one.")
    separator = next((mark for mark in "\t|;," if mark in lines[headers[0]]), None)
    names = [re.sub(r"[^a-z].*", "", cell.strip().lower()) for cell in lines[headers[0]].split(separator)]
    for n in range(headers[0] + 1, len(lines)):
        row = dict(zip(names, (cell.strip() for cell in lines[n].split(separator)), strict=False))
        if not re.search(r"[A-Za-z]", kind := row.get("type", "")) or kind.lower() == "none":
            continue
        state = "OFF" if row.get("enabled", "").lower() in ("false", "no", "off", "0") else "ON"
        kind = _TABLE_TYPES.get(kind.lower().replace(" ", ""), kind)
        has_gain = not re.match(r"(?i)[LHBA]P|NO|ALL", kind)
        values = [row.get("fc") or row.get("frequency") or row.get("freq"), row.get("gain"), row.get("q")]
        if (
            not has_gain and separator is None and "q" not in row
        ):  # between spaces, an empty cell leaves no gap
            values = [values[0], None, values[1]]
        words = (("Fc {} Hz", True), ("Gain {} dB", has_gain), ("Q {}", True))
        band = " ".join(form.format(v) for (form, used), v in zip(words, values, strict=True) if v and used)
        lines[n] = f"Filter: {state} {kind} {band}"
    return lines
