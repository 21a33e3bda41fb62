"""Fill in the C templates."""

import re
from functools import cache
from typing import Any

import jinja2

_HELPER_NAME = re.compile(r"^static [\w ]+?(\w+)\(", re.MULTILINE)


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("fxverify.presentation.c"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def render(template: str, **values: Any) -> str:
    return _environment().get_template(f"{template}.j2").render(values)


def needed_helpers(library: str, code: str) -> list[str]:
    """The functions of `library` that `code` calls, directly or not: compilers warn about any other.

    Two blank lines part the functions, and each calls only those before it.
    """
    kept: list[str] = []
    for helper in reversed(library.strip().split("\n\n\n")):
        names = _HELPER_NAME.findall(helper)
        if re.search(rf"\b{names[-1]}\(", "\n".join([code, *kept])):
            kept.insert(0, helper.strip())
    return kept
