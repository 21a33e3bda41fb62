"""Fill a template, with every script, style and number inside the one file."""

import json
from functools import cache
from importlib import resources
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup


def render(template: str, **values: Any) -> str:
    text = _environment().get_template(template).render(**values)
    # A file name that was not valid Unicode must not stop the page from being saved as UTF-8.
    return text.encode("utf-8", "replace").decode("utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("fxverify.presentation.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"asset": _asset, "plotly": _plotly}
    environment.filters["inline_json"] = _inline_json
    return environment


def _asset(name: str) -> Markup:
    return Markup(
        (resources.files("fxverify.presentation.html") / "assets" / name).read_text(encoding="utf-8")
    )


def _plotly() -> Markup:
    return Markup((resources.files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"))


def _inline_json(value: object) -> Markup:
    """Without `<`, no text can end the script element or open a comment in it."""
    return Markup(json.dumps(value, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"))
