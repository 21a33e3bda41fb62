"""Lines of the user's source, and the refusal that names one."""

from collections.abc import Callable
from pathlib import PurePath
from typing import NamedTuple

from fxverify.ground.errors import InputError


class Place(NamedTuple):
    file: str
    line: int
    column: int = 0

    def __str__(self) -> str:
        return f"{PurePath(self.file).name}:{self.line}"


NOWHERE = Place("", 0)


class Variable(NamedTuple):
    """Where a value is kept, in the words of the source: `stages[0].y1`, an `int32_t`."""

    path: str
    type_name: str = ""
    unsigned: bool = False
    reachable: bool = False  # by that path, from code appended to the same file


class Origin(NamedTuple):
    """Where the source made a value, and the variable that it went into."""

    place: Place = NOWHERE
    variable: Callable[[], Variable] | None = None
    undefined: bool = False  # signed arithmetic, whose overflow C does not define
    conditional: bool = False  # in a branch that the overflow does not imply
    cut_from: int = 0  # the bits that a value had before a cast
    divisor: int = 1  # as written, before common factors were taken out


class LiftError(InputError):
    """The code does something that has no exact model."""

    def __init__(self, place: Place, reason: str) -> None:
        super().__init__(f"{place}: {reason}" if place.line else reason[0].upper() + reason[1:])
        self.place, self.reason = place, reason

    def __reduce__(self) -> tuple[type, tuple[Place, str]]:
        return type(self), (self.place, self.reason)
