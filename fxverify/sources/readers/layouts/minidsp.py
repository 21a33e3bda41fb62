"""miniDSP and REW biquad text: `biquad1,` and then `b0=...,` up to `a2=...,`, with a1 and a2 negated."""

import re

from fxverify.ground.errors import InputError
from fxverify.ground.wording import counted
from fxverify.model.filter import Filter
from fxverify.sources.readers.cascade import biquads, remarked
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.numbers import Printed
from fxverify.sources.readers.text import blanked, excerpt, line_finder

_NAMES = ("b0", "b1", "b2", "a1", "a2")
_START = re.compile(r"^[ \t\"]*biquad[ \t]*\d+[\s,;:\"]*[ab][012][ \t]*=", re.IGNORECASE | re.MULTILINE)
_ITEM = re.compile(
    r"(?P<heading>biquad[ \t]*\d+)|(?P<name>[ab]\d)[ \t]*=[ \t]*(?P<value>[^\s,;\"]*(?:,\d[^\s,;\"]*)?)"
    r"|[^\s,;:\"]+",
    re.IGNORECASE,
)


def recognizes(document: Document) -> bool:
    return bool(_START.search(_without_comments(document.text)))


def read(document: Document) -> Filter:
    text = _without_comments(document.text)
    line_at = line_finder(text)
    slots: list[tuple[int, dict[str, float]]] = []
    for item in _ITEM.finditer(text):
        line, name = line_at(item.start()), (item["name"] or "").lower()
        if item["heading"] or (name and not slots):
            slots.append((line, {}))
        if name in (*_NAMES, "a0") and name not in slots[-1][1]:
            slots[-1][1][name] = Printed(item["value"].replace(",", "."), line)
        elif slots and not item["heading"]:  # before the first slot it is a title
            raise InputError(
                f"line {line}: {excerpt(item[0])} is unexpected. Each biquad has {', '.join(_NAMES)}, once."
            )
    rows = []
    for line, slot in slots:
        if missing := [name for name in _NAMES if name not in slot]:
            raise InputError(
                f"line {line}: this biquad lacks {', '.join(missing)}. Write 0 where it is zero."
            )
        rows.append([slot.get(name, 1.0) for name in ("b0", "b1", "b2", "a0", "a1", "a2")])
    used = [row for row in rows if row != [1, 0, 0, 1, 0, 0]] or rows[:1]
    result = biquads(used, "miniDSP biquad text", "negated", document.options)
    unused = len(rows) - len(used)
    return remarked(result, f"Left out: {counted(unused, 'unused slot')}.") if unused else result


def _without_comments(text: str) -> str:
    return re.sub(r"(?:[#%]|//).*", blanked, text)
