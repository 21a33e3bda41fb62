"""An option is one field of a dataclass. Its flag, keyword, case-file key and column follow from it."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

from fxverify.ground.errors import unknown_name

Value = TypeVar("Value")
# What an option takes besides one value: nothing in a case, and a list of values in a sweep.
Many = TypeVar("Many")


class Kind(NamedTuple):
    """The values that an option takes."""

    type: type  # of its flag and its column
    metavar: str = ""
    # From the option's name and a user's value to the one spelling of that value, or an InputError.
    settle: Callable[[str, Any], Any] = lambda name, value: value
    repeats: bool = False  # its flag may be given several times, and its value is a tuple


@dataclass(frozen=True)
class Option:
    kind: Kind
    help: str
    column: str | bool = True  # the name of its column: True for its own, False for none
    axis: bool = False  # a sweep takes a list of them
    short: str = ""  # a second flag, such as -I
    off_flag: str = ""  # the flag that turns it off, for a switch that is on by default
    takes_off: bool = False  # its flag takes `off` for None, which undoes a default or an earlier flag
    # Of arithmetic: the formats that use it, and whether a target leaves it to the user.
    fixed: bool = True
    floats: bool = False
    free: bool = False
    rule: Any = None  # of a requirement: what it asks of which measure
    drops: tuple[str, ...] = ()  # of a requirement: the default ones that it takes the place of
    # Filled in by `declared`.
    name: str = ""
    default: Any = None
    title: str = ""

    @property
    def column_name(self) -> str | None:
        return self.name if self.column is True else self.column or None


def option(default: Value, kind: Kind, help: str, **facts: Any) -> Value:
    """A dataclass field. `facts` are the other fields of `Option`."""
    return field(default=default, metadata={"option": Option(kind, help, **facts)})


def declared(group: type) -> Mapping[str, Option]:
    """The options of a group, or of all the groups that it inherits, by name."""
    return _declared(group)


@cache
def _declared(group: Any) -> Mapping[str, Option]:
    found: dict[str, Option] = {}
    for base in reversed(group.__mro__):
        own = inspect.get_annotations(base) if "__dataclass_fields__" in vars(base) else {}
        for each in fields(base) if own else ():
            if each.name in own and "option" in each.metadata:
                title = getattr(base, "title", "")
                found[each.name] = replace(
                    each.metadata["option"], name=each.name, default=each.default, title=title
                )
    return found


def picked(options: Mapping[str, Any], *groups: type | Iterable[str]) -> dict[str, Any]:
    """Those of `options` that belong to these groups, or have these names."""
    names = (name for group in groups for name in (declared(group) if isinstance(group, type) else group))
    return {name: options[name] for name in names if name in options}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Options:
    """A group of options. Making one checks and settles every value."""

    title: ClassVar[str] = ""  # of its panel in `--help`

    def __post_init__(self) -> None:
        for name, each in declared(type(self)).items():
            if (value := getattr(self, name)) is not each.default:
                object.__setattr__(self, name, each.kind.settle(name, value))

    def changed(self, **options: Any) -> Self:
        """A copy with other values, by the names that users type."""
        for name in options:
            if name not in self.__dataclass_fields__:
                raise unknown_name("option", name, self.__dataclass_fields__)
        return replace(self, **options)

    def stated(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        values = ((each, getattr(self, name)) for name, each in declared(type(self)).items())
        return {each.name: value for each, value in values if value != each.default}
