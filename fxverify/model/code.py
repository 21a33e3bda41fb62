"""A filter that was lifted from C: its graphs, and where in the source each of their nodes is."""

from dataclasses import dataclass
from typing import NamedTuple

from fxverify.model.arithmetic import Arithmetic
from fxverify.model.graph.trace import Diagram


@dataclass(frozen=True)
class Build:
    """All that decides what is lifted. The first of `files` is the FILTER."""

    files: tuple[str, ...]
    function: str
    init: str | None = None
    includes: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()
    data_model: str = "host"
    input_format: str | None = None
    output_format: str | None = None
    fma: bool = False
    data_model_is_stated: bool = True


class Signature(NamedTuple):
    """The types of the function, by their names in <stdint.h>."""

    input: str
    output: str
    is_block: bool
    file: str  # the one of the build that defines it
    is_cpp: bool
    least_block: int = 1  # it takes only multiples of this many samples


class Site(NamedTuple):
    """A node, in the words of the source."""

    place: str = ""  # FILE:LINE
    variable: str = ""
    bits: int = 0
    limited: bool = False  # the source wraps or saturates it
    undefined: bool = False  # by signed arithmetic, whose overflow C does not define
    stored: bool = False  # it is kept for the next call
    rounded_at: str = ""
    plain_shift: int = 0  # the bits that it drops, if the source has a bare `>>`
    # Of a delay: the variables that hold it, if other code can name them, and what they hold at rest.
    holders: tuple[str, ...] = ()
    offset: int = 0


@dataclass(frozen=True)
class Code:
    """Every word states its format, so `form` and `arithmetic` only describe the function."""

    build: Build
    signature: Signature
    form: str
    arithmetic: Arithmetic
    diagrams: tuple[Diagram, ...]
    sites: tuple[tuple[Site, ...], ...]  # for each node of each section
    listing: tuple[tuple[str, str], ...]  # what was found, each with its section or its line
