"""TOML as people type it."""

import re
import tomllib
from typing import Any

from fxverify.ground.errors import InputError
from fxverify.sources.readers.text import PathLike, excerpt, naming, plain, read_text

# Strings and comments are matched first, so that what is inside them is left alone.
_PIECES = re.compile(
    r'''(?P<kept>"""(?s:.*?)"""|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|\#.*)'''
    r"|[\u201c\u201d\u201e](?P<double>[^\u201c\u201d\"\n]*)[\u201c\u201d\"]"
    r"|[\u2018\u2019](?P<single>[^\u2018\u2019'\n]*)[\u2018\u2019']"
    r"|(?P<boolean>\b(?:True|False|TRUE|FALSE)\b(?![ \t]*=))"
    r"|(?<![\w.])(?P<fraction>\.\d)"
    r"|(?<![\w.])(?P<whole>\d+\.)(?![\d_a-df-zA-DF-Z\"'])"
    r"|[^\x00-\x7f]"
)
_HINTS = (
    (r"=\s*[-+]?\d+,\d", "Write decimals with a point, and no thousands separator."),
    (r'"[^"]*\\', "Put a Windows path in single quotes, or use forward slashes."),
    (r"^\s*(//|;|%)", "A comment starts with #."),
    (r"^\s*[\w-]+\s*:", "Write key = value."),
    (r"=\s*[-+]?[\d.]+\s*[a-df-zA-DF-Z%]", "Write the number alone, without a unit."),
    (r"=[\s\[]*[A-Za-z]", 'Text needs quotes, as in type = "lowpass".'),
    (r"\[[^\]]*[\d\"][ ;]+[-\d\"]", "Separate the items of a list with commas."),
)


def read_toml(path: PathLike) -> dict[str, Any]:
    """The file's tables. A Unicode minus, smart quotes, `True` and `.5` mean what they appear to."""
    text = read_text(path)
    with naming(path):
        return parse_toml(text)


def parse_toml(text: str) -> dict[str, Any]:
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(_PIECES.sub(_mended, text))
    except tomllib.TOMLDecodeError as error:
        raise _explained(str(error), text) from None
    except (RecursionError, ValueError):
        raise InputError("The TOML is nested too deeply or holds an absurdly long number.") from None


def _mended(piece: re.Match[str]) -> str:
    match piece.lastgroup:
        case "kept":
            return piece[0]
        case "double":
            return f'"{piece["double"]}"'
        case "single":
            return f"'{piece['single']}'"
        case "boolean":
            return piece[0].lower()
        case "fraction":
            return "0" + piece[0]
        case "whole":
            return piece[0] + "0"
    return plain(piece[0])


def _explained(message: str, text: str) -> InputError:
    lines = text.rstrip().split("\n")
    cause, _, place = message.rpartition(" (at ")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = plain(lines[number - 1])
    if "overwrite" in cause or "twice" in cause:
        hint = "Give each key and each table once."
    else:
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line[:500])), "")
    return InputError(f"line {number}: {excerpt(line)} is not valid TOML ({cause}). {hint}".rstrip())
