"""Columns as their distinct values and a code for each row, so that work is done once for each value."""

import base64
import json
import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Codes = NDArray[np.intp]


@dataclass(frozen=True)
class Coded:
    """Row `i` holds `values[codes[i]]`. A missing value is None."""

    codes: Codes
    values: list[Any]

    def mapped(self, function: Callable[[Any], Any]) -> "Coded":
        seen: dict[Any, int] = {}
        recoded = [seen.setdefault(function(value), len(seen)) for value in self.values]
        return Coded(np.array(recoded, dtype=np.intp)[self.codes], list(seen))

    def count(self, wanted: object) -> int:
        return int(np.isin(self.codes, [i for i, value in enumerate(self.values) if value == wanted]).sum())

    def taken(self, rows: Codes) -> "Coded":
        codes, used = pd.factorize(self.codes[rows])
        return Coded(codes, [self.values[code] for code in used.tolist()])


def coded(frame: pd.DataFrame, name: str, digits: int | None = None) -> Coded:
    """A column, in order of first appearance. One that the frame lacks is all None."""
    if name not in frame.columns:
        return Coded(np.zeros(len(frame), dtype=np.intp), [None][: len(frame)])
    column = frame[name]
    if digits and column.dtype.kind == "f":
        column = pd.Series(_rounded(column.to_numpy(dtype=np.float64, na_value=np.nan), digits))
    try:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
    except TypeError:  # lists or dicts
        codes, distinct = pd.factorize(column.map(str, na_action="ignore"), use_na_sentinel=False)
    return Coded(codes, [_plain(value) for value in distinct.tolist()])


def together(columns: Sequence[Coded]) -> Coded:
    """The distinct combinations, as tuples."""
    codes = row_codes([column.codes for column in columns])
    first = np.unique(codes, return_index=True)[1]
    parts = [[column.values[code] for code in column.codes[first].tolist()] for column in columns]
    return Coded(codes, list(zip(*parts, strict=True)))


def row_codes(columns: Sequence[Codes]) -> Codes:
    """Equal for rows that agree in every column, and numbered in order of first appearance."""
    codes = np.zeros(len(columns[0]), dtype=np.intp)
    for column in columns:
        if column.any():
            codes = pd.factorize(codes * (int(column.max()) + 1) + column)[0]
    return codes


def packed(columns: Mapping[str, Coded]) -> list[dict[str, str]]:
    """What `unpack` in sweep_rows.js reads. Codes go as planes of bytes, low first, which deflate well."""
    entries = []
    for name, column in columns.items():
        planes = ((len(column.values) - 1).bit_length() + 7) // 8
        codes = b"".join((column.codes >> 8 * plane).astype(np.uint8).tobytes() for plane in range(planes))
        values = json.dumps(column.values, allow_nan=False, separators=(",", ":")).encode("ascii")
        entries.append({"name": name, "values": _deflated(values), "codes": _deflated(codes)})
    return entries


def _deflated(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, 4)).decode("ascii")


def _rounded(values: NDArray[np.float64], digits: int) -> NDArray[np.float64]:
    with np.errstate(all="ignore"):
        scale = 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(values))))
        rounded = np.round(values * scale) / scale
    return np.where(np.isfinite(rounded), rounded, values)


def _plain(value: object) -> str | float | bool | None:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    return value if isinstance(value, int) else str(value) or None
