"""The keys of a case file's [sweep] table, and the shape of each one's value."""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, create_model

from fxverify.ground.errors import InputError, unknown_name
from fxverify.judgement.requirements import REQUIREMENTS
from fxverify.options.building import ArithmeticOptions
from fxverify.options.declaration import Option, declared
from fxverify.options.measuring import MeasuringOptions
from fxverify.options.sweeping import DesignAxes, SweepOptions
from fxverify.sources.readers.text import plain


def _listed(value: object) -> list[Any]:
    """A scalar stands for a list of one."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    if (
        isinstance(value, str | bytes | Mapping)
        or hasattr(value, "n_word")
        or not isinstance(value, Iterable)
    ):
        return [value]
    return list(value)


def _listed_filters(value: object) -> list[Any]:
    """SciPy's arrays, tuples and lists of rows are each one filter, and not a list of them."""
    if not isinstance(value, list | tuple):
        return _listed(value) if isinstance(value, set) or hasattr(value, "__next__") else [value]
    return [value] if value and all(map(_is_numbers, value)) else list(value)


def _is_numbers(value: object) -> bool:
    if isinstance(value, list | tuple):
        return all(isinstance(item, int | float | complex | np.number) for item in value)
    return isinstance(value, int | float | np.number) or (isinstance(value, np.ndarray) and value.ndim < 2)


def _listed_polynomials(value: object) -> list[Any]:
    items = _listed(value)
    nested = any(isinstance(item, list | tuple | np.ndarray) for item in items)
    return [_listed(item) for item in items] if nested else [items]


def _number(value: object) -> object:
    if isinstance(value, bool | np.bool_):
        raise ValueError("Input should be a number")
    return plain(value) if isinstance(value, str) else value


def _word(value: object) -> object:
    return plain(value).strip().lower() if isinstance(value, str) else value


def _path(value: object) -> object:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


_Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_number)]
_Whole = Annotated[int, BeforeValidator(_number)]
_Word = Annotated[str, BeforeValidator(_word)]
# TOML has no null, so `false` leaves an option at its default.
_Bits = Annotated[_Whole | None, BeforeValidator(lambda value: None if value is False else value)]
_Path = Annotated[str, BeforeValidator(_path)]
_Polynomials = Annotated[list[tuple[_Number, ...]], BeforeValidator(_listed_polynomials)]
_DECLARED = declared(SweepOptions)
_OWN_SHAPES: dict[str, Any] = {
    "filters": Annotated[list[Any], Field(min_length=1), BeforeValidator(_listed_filters)],
    "gain": Annotated[_Number | _Path, Field(union_mode="left_to_right")],
    "column": Annotated[_Whole | str, Field(union_mode="left_to_right")],
}


def _shape(each: Option) -> Any:
    axis = each.axis or each.name in declared(ArithmeticOptions)
    if each.name in _OWN_SHAPES or each.kind.type is list:
        return _OWN_SHAPES.get(each.name, _Polynomials)
    if each.kind.repeats:
        return Any
    whole = _Bits if axis and each.name not in declared(DesignAxes) else _Whole
    shapes = {float: _Number, int: whole, bool: bool, str: _Word, os.PathLike: _Path}
    one: Any = shapes.get(each.kind.type, Any)
    return Annotated[list[one], Field(min_length=1), BeforeValidator(_listed)] if axis else one


class SweepTable(BaseModel):
    """None means not stated. Names and ranges are checked by the code that the values are meant for."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    if TYPE_CHECKING:

        def __getattr__(self, key: str) -> Any: ...

    def stated(self, group: type) -> dict[str, Any]:
        return {key: value for key in declared(group) if (value := getattr(self, key)) is not None}


_FIELDS: dict[str, Any] = {key: (_shape(each) | None, None) for key, each in _DECLARED.items()}
_Table = create_model("_Table", __base__=SweepTable, __module__=__name__, **_FIELDS)
KEYS = tuple(_DECLARED)
# The sample rate is a design's parameter too.
DESIGN_KEYS = (*list(declared(DesignAxes))[:2], "fs", *list(declared(DesignAxes))[2:])
MEASUREMENT_KEYS = (*declared(MeasuringOptions), "proofs")

# Words that spelling alone would not lead to the right key.
_OTHER_WORDS = {
    **dict.fromkeys(("bits", "width", "widths", "word_length"), "formats"),
    **dict.fromkeys(("structure", "structures"), "forms"),
    **dict.fromkeys(("file", "files"), "filters"),
    **dict.fromkeys(("fc", "f0_norm", "frequency", "frequencies", "cutoff"), "f0"),
    **dict.fromkeys(("sr", "rate", "sample_rate"), "fs"),
    "overflow_mode": "overflow",
}


def sweep_table(values: Mapping[str, object], also_known: Iterable[str] = ()) -> SweepTable:
    """`also_known` are further names to suggest for a misspelt one."""
    for key in values:
        if key in REQUIREMENTS:
            raise InputError(f"'{key}' is a requirement. Move it into the requirements table.")
        if key in _OTHER_WORDS:
            raise InputError(f"Unknown sweep key '{key}'. Did you mean '{_OTHER_WORDS[key]}'?")
        if key not in KEYS:
            raise unknown_name("sweep key", key, [*KEYS, *also_known])
    try:
        return _Table.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        key = str(first["loc"][0])
        if first["type"] == "too_short":
            raise InputError(f"{key} is an empty list. Give at least one value, or leave it out.") from None
        wanted = first["msg"].removeprefix("Value error, ").partition(",")[0].replace("Input", key, 1)
        raise InputError(f"{wanted}; got {first['input']!r:.60}.") from None
