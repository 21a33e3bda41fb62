"""How a FILTER argument is read. Those that are stated make up a row's `reading`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, Generic

from fxverify.options.code import CodeOptions, SourceOptions
from fxverify.options.declaration import Kind, Many, option
from fxverify.options.kinds import number, one_of, path, whole, word


def _as_typed(name: str, value: object) -> object:
    """A case file may give a list where the flag has commas, and a channel as a number."""
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    return None if value is None else str(value)


@dataclass(frozen=True, kw_only=True)
class LoadOptions(CodeOptions, Generic[Many]):
    """All but `source`, which is the name of the first argument of `load` too."""

    title = "Files"

    fs: float | Many | None = option(
        None,
        number("HZ", lambda fs: 0 < fs < math.inf, "The sample rate must be a positive number"),
        "The sample rate.",
        axis=True,
    )
    layout: str | None = option(
        None, word("NAME"), "What the file is, in place of the guess: sos, ba, fir, cmsis, ..."
    )
    feedback_sign: str | None = option(
        None, word("SIGN"), "scipy if the file's a1 and a2 are subtracted, negated if added."
    )
    gain: float | str | PathLike[str] | None = option(
        None, path("GAIN"), "A factor for the whole filter, or a file with MATLAB's G."
    )
    gain_position: str | None = option(
        None,
        one_of("gain position", ("numerator", "before", "after", "output"), "PLACE"),
        "Where a separate gain goes: numerator (default), before or after its section, or output.",
    )
    array: str | None = option(
        None,
        Kind(object, "NAME[+K]", _as_typed),
        "Which array, from which element; A,B in series; B/A for b over a. Or a device, channel or sheet.",
    )
    sections: int | None = option(None, whole(1, 64), "How many sections of the array are used.")
    fields: str | Sequence[str] | None = option(
        None,
        Kind(object, "LIST", _as_typed),
        "What each number of a section is, such as b0,b1/2,b2,-a1/2,-a2; _ skips one. export adds such an "
        "array.",
    )
    frac_bits: int | None = option(None, whole(0, 63), "The file's integers have this many fraction bits.")
    intended: Any = option(
        None, path("FILTER"), "The design that it should implement. Errors and masks are judged against that."
    )


@dataclass(frozen=True, kw_only=True)
class ReadingOptions(LoadOptions[Many], SourceOptions):
    pass
