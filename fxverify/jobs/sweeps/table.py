"""Rows kept a column at a time, which takes a small part of the memory that dictionaries would."""

import json
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fxverify.judgement.columns import COLUMNS, Row

if TYPE_CHECKING:  # helper processes make records, and need no pandas
    import pandas as pd

# A row's values in the order of COLUMNS, each a number, text or None.
Record = Sequence[Any]

_STORAGE: dict[type, type] = {float: np.float64, int: np.int64, bool: np.bool_}
_DICTIONARIES = [place for place, kind in enumerate(COLUMNS.values()) if kind is dict]
_in_order, _as_json = itemgetter(*COLUMNS), json.JSONEncoder(separators=(",", ":")).encode


def to_record(row: Row) -> Record:
    record = list(_in_order(row))
    for place in _DICTIONARIES:
        if record[place] is not None:
            record[place] = _as_json(record[place])
    return record


class Table:
    """Room for `size` rows, which may arrive in any order."""

    def __init__(self, size: int, columns: Mapping[str, type] = COLUMNS) -> None:
        self._columns = columns
        self._values: dict[str, NDArray[Any]] = {
            name: np.empty(size, _STORAGE.get(kind, object)) for name, kind in columns.items()
        }
        self._empty = {name: np.ones(size, bool) for name, kind in columns.items() if kind in (int, bool)}
        self._texts: dict[str | None, str | None] = {}  # one copy of each
        self.filled = np.zeros(size, bool)

    def put(self, start: int, records: Sequence[Record]) -> None:
        span = slice(start, start + len(records))
        for (name, kind), values in zip(self._columns.items(), zip(*records, strict=True), strict=True):
            if kind is float:
                self._values[name][span] = np.array(values, np.float64)
            elif kind in _STORAGE:
                self._empty[name][span] = [value is None for value in values]
                self._values[name][span] = [value or 0 for value in values]
            else:
                self._values[name][span] = [self._texts.setdefault(value, value) for value in values]
        self.filled[span] = True

    def frame(self, size: int | None = None) -> "pd.DataFrame":
        """The first `size` rows, without a copy."""
        import pandas as pd

        arrays: dict[str, Any] = {}
        for name, kind in self._columns.items():
            values = self._values[name][:size]
            if kind is float:
                arrays[name] = values
            elif kind is int:
                arrays[name] = pd.arrays.IntegerArray(values, self._empty[name][:size])
            elif kind is bool:
                arrays[name] = pd.arrays.BooleanArray(values, self._empty[name][:size])
            else:
                arrays[name] = pd.array(values, dtype=pd.StringDtype("python"), copy=False)
        return pd.DataFrame(arrays, copy=False)
