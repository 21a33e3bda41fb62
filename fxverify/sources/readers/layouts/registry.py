"""Every layout, by its name for `--layout`."""

from typing import Protocol

from fxverify.model.filter import Filter
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.layouts import (
    cmsis,
    exported,
    fcf,
    fir,
    five_columns,
    matlab_header,
    minidsp,
    polynomials,
    preset,
    sos,
    toml_table,
)


class Layout(Protocol):
    def recognizes(self, document: Document) -> bool: ...

    def read(self, document: Document) -> Filter: ...


# Tried in this order: those with marks of their own, then bare numbers, one of which always answers.
REGISTRY: dict[str, Layout] = {
    "exported": exported,
    "toml": toml_table,
    "minidsp": minidsp,
    "preset": preset,
    "matlab-fcf": fcf,
    "cmsis": cmsis,
    "matlab-header": matlab_header,
    "sos": sos,
    "five-columns": five_columns,
    "ba": polynomials,
    "fir": fir,
}
