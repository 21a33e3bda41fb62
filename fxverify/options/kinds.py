"""The kinds of value that options take, each with its limits and its message."""

import math
import numbers
import os
import re
from collections.abc import Callable, Iterable
from typing import Any

from fxverify.ground.errors import InputError, unknown_name
from fxverify.options.declaration import Kind


def optional(settle: Callable[[str, Any], Any]) -> Callable[[str, Any], Any]:
    return lambda name, value: None if value is None else settle(name, value)


def _switch(name: str, value: object) -> bool:
    if value not in (True, False, None):
        raise InputError(f"{name} must be true or false; got {value!r}.")
    return bool(value)


SWITCH = Kind(bool, settle=_switch)


def whole(low: int, high: int) -> Kind:
    def settle(name: str, value: Any) -> int:
        if not (isinstance(value, numbers.Integral) and low <= int(value) <= high):
            raise InputError(f"{name} must be a whole number from {low:,} to {high:,}; got {value!r}.")
        return int(value)

    return Kind(int, "N", optional(settle))


def number(metavar: str, allowed: Callable[[float], bool] = math.isfinite, rule: str = "") -> Kind:
    """`rule` is the sentence for a value that is not `allowed`, without its full stop."""

    def settle(name: str, value: Any) -> float:
        if not (isinstance(value, numbers.Real) and allowed(float(value))):
            raise InputError(f"{rule or f'{name} must be a finite number'}; got {value!r}.")
        return float(value)

    return Kind(float, metavar, optional(settle))


def one_of(noun: str, names: Iterable[str], metavar: str = "NAME") -> Kind:
    known = tuple(map(str, names))

    def settle(name: str, value: object) -> str:
        if (text := str(value).lower()) not in known:
            raise unknown_name(noun, value, known)
        return text

    return Kind(str, metavar, optional(settle))


def word(metavar: str) -> Kind:
    """A name from a catalogue that lies in a higher layer, where it is checked."""
    return Kind(str, metavar)


def path(metavar: str = "FILE") -> Kind:
    """Text that is kept as written. In a case file it starts at that file's folder."""
    return Kind(os.PathLike, metavar, lambda name, v: os.fspath(v) if isinstance(v, os.PathLike) else v)


def several(kind: Kind) -> Kind:
    """Any number of values of a kind, as a tuple."""

    def settle(name: str, value: Any) -> tuple[Any, ...]:
        values = () if value is None else value if isinstance(value, list | tuple) else [value]
        return tuple(kind.settle(name, each) for each in values)

    return Kind(kind.type, kind.metavar, settle, repeats=True)


def as_range(name: str, value: Any) -> tuple[float, float] | None:
    """`LOW:HIGH`, `LOW-HIGH`, or a pair of numbers."""
    if value is None:
        return None
    try:
        low, high = map(float, re.split(r":|(?<=[\d.])-", value) if isinstance(value, str) else value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be two numbers, as LOW:HIGH or [LOW, HIGH]; got {value!r}.") from None
    if not low <= high < math.inf:
        raise InputError(f"{name} must run from low to high; got {low:g}:{high:g}.")
    return low, high


RANGE = Kind(tuple, "LOW:HIGH", as_range)
