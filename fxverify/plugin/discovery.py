"""Which TOML files are case files. This runs in every project, so it imports nothing heavy unless it must.

Another project's file must never fail a suite, and a case file with a typing error must never drop out of
one. So words are matched as text, and only words of fxverify's own make a mistake in the file an error.
"""

import difflib
import fnmatch
import re
from collections.abc import Iterable
from enum import Enum, auto
from pathlib import Path

from fxverify.ground.errors import InputError
from fxverify.sources.readers.text import plain, read_text

FOLDER = "cases"


class Likeness(Enum):
    NONE = auto()
    WITHOUT_TESTS = auto()  # it may be one, but has neither requirements nor expectations
    POSSIBLE = auto()  # it is one if it reads as one without any error
    PLAIN = auto()


_TABLES = ("sweep", "filter", "requirements", "expect")
_HEADER = re.compile(
    r"""^[ \t]*(?:\[+["' \t]*([a-z][\w-]*)[^=\n]*$|["']?([\w-]+)["' \t]*(?:\.|=\s*\{))""", re.M
)
_KEY = r"""(?:^|[{,.])[ \t]*["']?(?:%s)["']?[ \t]*="""
_RESPONSE = r"(?:low|high|band|all)pass1?|bandstop|notch"
_BUILD = re.compile(
    _KEY % "forms?|formats?|targets?"
    + r"""[\s\["']*(?:t?df[12]|fixed\d+|q15|q31|cmsis-|sof-|teensy-|esp-)""",
    re.M,
)
_DESCRIBES_FILTERS = re.compile(_KEY % "f0|fs|sos|taps|b|den|filters?|types", re.M)
_SWEEPS_RESPONSES = re.compile(_KEY % "types" + rf"""[\s\["']*(?:\w+-)?(?:{_RESPONSE})\b""", re.M)
_REQUIREMENT = re.compile(
    _KEY % "stable|min.(?:snr|sinad|margin|depth)|max.(?:response.error|limit.cycle|dead.zone)"
    + "|"
    + _KEY % "no.(?:overflow|limit.cycle|oscillation)",
    re.M,
)
_DEFAULT_REQUIREMENTS = re.compile(r"^[ \t]*\[ *req\w+ *\]\s*(?:\[|\Z)", re.M)
_EXPECTATION = re.compile(_KEY % r"says|limit_cycle\w*|response_error_db|s(?:ilent|ignal_dbfs)", re.M)


def likeness(path: Path, root: Path, patterns: Iterable[str], named: bool) -> Likeness:
    """`patterns` are the project's own places for them; `named` is whether the command line names it."""
    if path.suffix.lower() != ".toml":
        return Likeness.NONE
    relative = path.relative_to(root) if path.is_relative_to(root) else path
    for pattern in (pattern.replace("\\", "/").removeprefix("./").rstrip("/") for pattern in patterns):
        if any(fnmatch.fnmatch(place.as_posix(), pattern) for place in (relative, *relative.parents)):
            return Likeness.NONE if path.name == "pyproject.toml" else Likeness.PLAIN
    if not (named or FOLDER in (path.parent.name, *relative.parent.parts)):
        return Likeness.NONE
    try:
        return _likeness_of(re.sub(r"#.*", "", plain(read_text(path)).lower()))
    except InputError:
        return Likeness.NONE


def _likeness_of(text: str) -> Likeness:
    headers = _HEADER.findall(text)
    tables = {_table_meant(header or key) for header, key in headers if header or key in _TABLES}
    if _BUILD.search(text) and "sweep" in tables:
        return Likeness.PLAIN
    if None in tables:
        return Likeness.POSSIBLE if _REQUIREMENT.search(text) and "requirements" in tables else Likeness.NONE
    judged_our_way = (
        (_REQUIREMENT.search(text) and ("requirements" in tables or not tables & {"filter", "expect"}))
        or _DEFAULT_REQUIREMENTS.search(text)
        or ("expect" in tables and _EXPECTATION.search(text))
    )
    if judged_our_way and _DESCRIBES_FILTERS.search(text):
        return Likeness.PLAIN
    if tables == {"sweep"} and _SWEEPS_RESPONSES.search(text):
        return Likeness.PLAIN
    if not tables & {"sweep", "filter"}:
        return Likeness.NONE
    return Likeness.POSSIBLE if tables & {"requirements", "expect"} else Likeness.WITHOUT_TESTS


def _table_meant(name: str) -> str | None:
    return next(iter(difflib.get_close_matches(name, _TABLES, n=1, cutoff=0.85)), None)


def why_no_case_file(path: Path) -> str:
    """Empty if the file reads as a case file, and its filters can be made."""
    try:
        from fxverify.jobs.sweeps.case_file import read_case_file
        from fxverify.jobs.sweeps.plan import make_plan

        make_plan(read_case_file(path))
    except Exception as error:  # even a broken NumPy is no reason to fail another project's suite
        reason = str(error).partition(" Choose from:")[0]
        return reason if path.name in reason else f"{path}: {reason}"
    return ""
