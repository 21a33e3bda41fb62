"""Every layout, by its name for `--layout`."""

from typing import Protocol

from fxverify.model.filter import Filter
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.layouts import (
    camilladsp,
    cmsis,
    exported,
    fcf,
    fir,
    five_columns,
    listed_fields,
    matlab_header,
    minidsp,
    mkfilter,
    polynomials,
    preset,
    sigmastudio,
    sos,
    target_array,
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
    "camilladsp": camilladsp,
    "sigmastudio": sigmastudio,
    "fields": listed_fields,
    "mkfilter": mkfilter,
    "matlab-fcf": fcf,
    "target": target_array,
    "cmsis": cmsis,
    "matlab-header": matlab_header,
    "five-columns": five_columns,
    "sos": sos,
    "ba": polynomials,
    "fir": fir,
    "implied-a0": polynomials,
}
# The layouts that say for themselves what each number is, and which of ARRAY_FLAGS they still take.
ARRAY_FLAGS = ("array", "sections", "fields", "frac_bits")
SELF_DESCRIBED = {
    **dict.fromkeys(("exported", "toml", "minidsp"), ()),
    **dict.fromkeys(("preset", "camilladsp", "sigmastudio", "mkfilter"), ("array",)),
}
