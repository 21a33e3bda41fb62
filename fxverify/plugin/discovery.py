"""Which TOML files are case files. This runs in every project, so it imports nothing heavy."""

import fnmatch
import re
from collections.abc import Iterable
from pathlib import Path

from fxverify.ground.errors import InputError
from fxverify.sources.readers.text import plain, read_text

FOLDER = "cases"

# Matched as text, so that a case file with a typing error fails and does not drop out of the tests.
_TABLE = re.compile(r"""^[ \t\["']*\b(sweep|filter|requirements|expect)["' \t]*(?:\]|\.|=\s*\{)""", re.M)
_FILTER_WORD = re.compile(
    r"\b(?:f0|sos|taps|min.snr|max.response.error|no.overflow|no.limit.cycle|snr_db)\s*="
    r"|\b(?:(?:low|high|band|all)pass1?|bandstop|notch|t?df[12]|fixed\d+|q15|q31|cmsis)\b"
    r"|^[ \t]*(?:b|den)\s*=\s*\[\s*[-+.\d]",
    re.M,
)
_NAMES_FILTERS = re.compile(r"^[ \t]*(?:filters?|types?)\s*=", re.M)
_REQUIREMENT = re.compile(r"^[ \t]*(?:min.snr|max.response.error|no.overflow|no.limit.cycle)\s*=", re.M)


def is_case_file(path: Path, root: Path, patterns: Iterable[str], named: bool) -> bool:
    """`patterns` are the project's own places for them; `named` is whether the command line names it."""
    if path.suffix.lower() != ".toml":
        return False
    relative = path.relative_to(root) if path.is_relative_to(root) else path
    for pattern in (pattern.replace("\\", "/").removeprefix("./").rstrip("/") for pattern in patterns):
        if any(fnmatch.fnmatch(place.as_posix(), pattern) for place in (relative, *relative.parents)):
            return path.name != "pyproject.toml"
    return (named or FOLDER in (path.parent.name, *relative.parent.parts)) and _reads_like_one(path)


def _reads_like_one(path: Path) -> bool:
    try:
        text = re.sub(r"#.*", "", plain(read_text(path)).lower())
    except InputError:
        return False
    tables = set(_TABLE.findall(text))
    if tables and _FILTER_WORD.search(text):
        return True
    if not tables:  # its headers were forgotten, which is an error to show
        return bool(_NAMES_FILTERS.search(text) and _REQUIREMENT.search(text))
    judged = "requirements" in tables or "expect" in tables
    return bool(
        ("sweep" in tables and judged and _NAMES_FILTERS.search(text))
        or ({"filter", "requirements"} <= tables and re.search(r"^[ \t]*fs\s*=", text, re.M))
    )
