"""The keys of a case file's [sweep] table, and the shape of each one's value."""

import os
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from fxverify.ground.errors import InputError, unknown_name
from fxverify.judgement.requirements import REQUIREMENTS
from fxverify.sources.readers.text import plain

_T = TypeVar("_T")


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
_Axis = Annotated[list[_T], Field(min_length=1), BeforeValidator(_listed)]
_Polynomials = Annotated[list[tuple[_Number, ...]], BeforeValidator(_listed_polynomials)]


class SweepTable(BaseModel):
    """None means not stated. Names and ranges are checked by the code that the values are meant for."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    # Designs
    types: _Axis[_Word] | None = None
    method: _Axis[_Word] | None = None
    order: _Axis[_Whole] | None = None
    fs: _Axis[_Number] | None = None
    f0: _Axis[_Number] | None = None
    f1: _Axis[_Number] | None = None
    f2: _Axis[_Number] | None = None
    q: _Axis[_Number] | None = None
    gain_db: _Axis[_Number] | None = None
    ripple_db: _Axis[_Number] | None = None
    stop_db: _Axis[_Number] | None = None
    depth_db: _Axis[_Number] | None = None
    alpha: _Axis[_Number] | None = None
    num: _Polynomials | None = None
    den: _Polynomials | None = None
    taps: _Polynomials | None = None
    window: _Axis[_Word] | None = None
    prewarp: _Axis[_Number] | None = None
    impulse_scale: _Axis[bool] | None = None
    spread: _Axis[_Word] | None = None
    # Whole filters, and how to read their files
    filters: Annotated[list[Any], Field(min_length=1), BeforeValidator(_listed_filters)] | None = None
    layout: _Word | None = None
    feedback_sign: _Word | None = None
    post_shift: _Whole | None = None
    gain: Annotated[_Number | _Path, Field(union_mode="left_to_right")] | None = None
    # Structures and arithmetic
    arrangement: _Axis[_Word] | None = None
    forms: _Axis[Any] | None = None
    formats: _Axis[Any] | None = None
    targets: _Axis[_Word] | None = None
    scaling: _Axis[_Word] | None = None
    rounding: _Axis[_Word] | None = None
    overflow: _Axis[_Word] | None = None
    input_peak: _Axis[_Number] | None = None
    wide_states: _Axis[bool] | None = None
    accumulator_bits: _Axis[_Bits] | None = None
    round_products: _Axis[bool] | None = None
    product_frac_bits: _Axis[_Bits] | None = None
    coefficient_bits: _Axis[_Bits] | None = None
    coefficient_frac_bits: _Axis[_Bits] | None = None
    separate_numerator: _Axis[bool] | None = None
    fma: _Axis[bool] | None = None
    # Measurement
    samples: _Whole | None = None
    input: _Path | None = None
    input_bits: _Whole | None = None
    column: Annotated[_Whole | str, Field(union_mode="left_to_right")] | None = None
    stopband: tuple[_Number, _Number] | None = None
    proofs: bool | None = None


KEYS = tuple(SweepTable.model_fields)
DESIGN_KEYS = KEYS[KEYS.index("method") : KEYS.index("filters")]
MEASUREMENT_KEYS = KEYS[KEYS.index("samples") :]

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
        return SweepTable.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        key = str(first["loc"][0])
        if key == "stopband":
            raise InputError("stopband is two frequencies, as in stopband = [2000, 24000].") from None
        if first["type"] == "too_short":
            raise InputError(f"{key} is an empty list. Give at least one value, or leave it out.") from None
        wanted = first["msg"].removeprefix("Value error, ").partition(",")[0].replace("Input", key, 1)
        raise InputError(f"{wanted}; got {first['input']!r:.60}.") from None
