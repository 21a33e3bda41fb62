"""Fill in the C templates."""

import re
from functools import cache
from typing import Any

import jinja2

_HELPER_NAME = re.compile(r"^(?:(?:static|INLINE) [\w *]+?(\w+)\(|#define (\w+))", re.MULTILINE)
_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)


@cache
def _environment(package: str) -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader(package),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def render(template: str, package: str = "fxverify.firmware", **values: Any) -> str:
    return _environment(package).get_template(f"{template}.j2").render(values)


def needed_helpers(library: str, code: str) -> list[str]:
    """The functions and macros of `library` that `code` uses, directly or not: compilers warn of any other.

    Two blank lines part them, and each uses only those before it.
    """
    kept: list[str] = []
    used = _words(code)
    for helper in reversed(library.strip().split("\n\n\n")):
        names = _HELPER_NAME.findall(helper)
        if names and "".join(names[-1]) in used:
            kept.insert(0, helper.strip())
            used |= _words(helper)
    return kept


def _words(code: str) -> set[str]:
    return set(re.findall(r"\b[A-Z_]+\b|\w+(?=\()", _COMMENT.sub("", code)))
