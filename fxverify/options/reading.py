"""How a FILTER argument is read. Those that are stated make up a row's `reading`."""

import math
from dataclasses import dataclass
from os import PathLike
from typing import Generic

from fxverify.options.code import CodeOptions
from fxverify.options.declaration import Many, option
from fxverify.options.kinds import number, path, word


@dataclass(frozen=True, kw_only=True)
class ReadingOptions(CodeOptions, Generic[Many]):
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
