"""How a C function is lifted. With --function, the FILTER is a source file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike

from fxverify.ground.errors import InputError
from fxverify.options.declaration import Kind, Options, option
from fxverify.options.kinds import one_of, path, several, word

DATA_MODEL_NAMES = ("host", "cortex-m", "avr")
_Paths = Sequence[str | PathLike[str]] | str | PathLike[str]


def _macro(name: str, value: object) -> str:
    if not (isinstance(value, str) and re.fullmatch(r"[A-Za-z_]\w*(\([\w, .]*\))?(=.*)?", value)):
        raise InputError(f"-D takes NAME or NAME=VALUE; got {value!r}.")
    return value


@dataclass(frozen=True, kw_only=True)
class CodeOptions(Options):
    title = "Your own C"

    function: str | None = option(
        None,
        word("NAME"),
        "Judge this function of the file: T f(T x), or void f(const T *in, T *out, N count).",
    )
    init: str | None = option(None, word("NAME"), "A void f(void) that runs first.")
    include: _Paths = option((), several(path("DIR")), "A folder of headers. Repeatable.", short="-I")
    define: Sequence[str] | str = option(
        (), several(Kind(str, "NAME=VALUE", _macro)), "A macro. Repeatable.", short="-D"
    )
    data_model: str | None = option(
        None,
        one_of("data model", DATA_MODEL_NAMES),
        "The widths of int, long and double: host (default), cortex-m (default with --cpu) or avr.",
    )


@dataclass(frozen=True, kw_only=True)
class SourceOptions(Options):
    title = CodeOptions.title

    source: _Paths = option((), several(path()), "Another file to compile with it. Repeatable.")
