"""results.csv: written the same way every time, and read however it was saved since."""

import csv
import io
import itertools
import math
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from fxverify.ground.errors import InputError
from fxverify.jobs.sweeps.table import Record, Table
from fxverify.judgement.columns import COLUMNS
from fxverify.sources.readers.text import PathLike, decode, excerpt, naming, plain, read_bytes

MAX_RESULT_BYTES = 2**31
_CHUNK = 2048
# Columns of our own words, where a stray space or capital would split one group of rows in two.
_KEYWORDS = (
    *("format", "scaling", "overflow", "limit_cycle", "overflow_oscillation"),
    *("method", "arrangement", "target", "rounding", "overflow_mode"),
)
_NEEDED = ("filter", "form", "format")
# A spreadsheet runs such text unless an apostrophe leads. Text that has its own gets one more.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")
# Spreadsheets save truth values in their own language.
_TRUTH = {
    **dict.fromkeys(("true", "1", "wahr", "vrai", "verdadero", "vero", "waar", "verdadeiro"), True),
    **dict.fromkeys(("false", "0", "falsch", "faux", "falso", "onwaar"), False),
}


def results_csv(frame: pd.DataFrame) -> bytes:
    """UTF-8, with each float in the shortest form that reads back the same."""
    output = io.BytesIO()
    output.write((",".join(map(_text_cell, frame.columns)) + "\n").encode())
    for start in range(0, len(frame), _CHUNK):
        columns = [_cells(column) for _, column in frame.iloc[start : start + _CHUNK].items()]
        lines = "".join(",".join(cells) + "\n" for cells in zip(*columns, strict=True))
        output.write(lines.encode(errors="backslashreplace"))
    return output.getvalue()


def _cells(column: "pd.Series[Any]") -> list[str]:
    """Most floats recur, so each is spelt once. They go by their bits, which tell 0.0 from -0.0."""
    if column.dtype == np.float64:
        bits, codes = np.unique(column.to_numpy().view(np.int64), return_inverse=True)
        spelt = ["" if math.isnan(value) else repr(value) for value in bits.view(np.float64).tolist()]
        return [spelt[code] for code in codes.tolist()]
    shown: Callable[[Any], str] = repr if column.dtype.kind in "fib" else _text_cell
    cells = zip(column.tolist(), column.isna().tolist(), strict=True)
    return ["" if empty else shown(value) for value, empty in cells]


@lru_cache(maxsize=1024)
def _text_cell(text: str) -> str:
    text = "'" + text if _FORMULA.match(text) else text
    return '"' + text.replace('"', '""') + '"' if re.search(r'^ |[",;\t\r\n]', text) else text


def read_results(path: PathLike) -> pd.DataFrame:
    """The rows of a saved results.csv, as `sweep` returned them.

    Columns that the file lacks are empty, and those that this release does not know come last, as text.
    """
    data = read_bytes(path, limit=MAX_RESULT_BYTES)
    with naming(path):
        if not data.isascii() or b"\0" in data[:4096] or not data.startswith(b"filter,"):
            data = _as_utf8(data)
        lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
        delimiter, names, header_line = _header(lines)
        columns = COLUMNS | {name: str for name in names if name and name not in COLUMNS}
        table, count = Table(data.count(b"\n") + data.count(b"\r") - data.count(b"\r\n") + 1, columns), 0
        records = _records(lines, delimiter, names, columns, header_line)
        while chunk := list(itertools.islice(records, _CHUNK)):
            table.put(count, chunk)
            count += len(chunk)
        if not count:
            raise InputError("The file has a header but no rows. Run the sweep again.")
    return table.frame(count)


def _as_utf8(data: bytes) -> bytes:
    """A file that is still as it was written keeps even the line ends inside its cells."""
    text = decode(data)
    untouched = data.startswith(b"filter,") and data.decode(errors="ignore").encode() == data
    return data if untouched else text.encode()


def _header(lines: Iterator[str]) -> tuple[str, list[str], int]:
    for number, line in enumerate(itertools.islice(lines, 50), start=1):
        for delimiter in ",;\t|":
            cells = next(csv.reader([line[:65536]], delimiter=delimiter, skipinitialspace=True), [])
            names = [re.sub(r"[\s-]+", "_", plain(cell).strip().lower()) for cell in cells]
            if set(_NEEDED) <= set(names):
                if twice := [name for name in names if name and names.count(name) > 1]:
                    raise InputError(f"line {number}: There are two columns named {twice[0]}. Keep one.")
                return delimiter, names, number
    raise InputError(
        "This is not the results.csv of a sweep: no header names the columns filter, form and format."
    )


def _records(
    lines: Iterator[str], delimiter: str, names: list[str], columns: dict[str, type], header_line: int
) -> Iterator[Record]:
    places = {name: place for place, name in enumerate(columns)}
    readers = [
        (index, name, places[name], _reader(name, columns[name], delimiter))
        for index, name in enumerate(names)
        if name
    ]
    width = readers[-1][0] + 1
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in rows:
            if not any(map(str.strip, cells)):
                continue
            line = header_line + rows.line_num
            if len(cells) < width or any(map(str.strip, cells[len(names) :])):
                raise InputError(
                    f"line {line}: The row has {len(cells)} cells, but the header has {width}. The file was "
                    "cut short or edited. Mend that row, or run the sweep again."
                )
            record: list[Any] = [None] * len(columns)
            for index, name, place, read in readers:
                try:
                    record[place] = read(cells[index]) if cells[index] else None
                except (ValueError, KeyError, OverflowError):
                    wanted = {float: "a number", int: "a whole number", bool: "True or False"}[columns[name]]
                    raise InputError(
                        f"line {line}: {name} should be {wanted}; got {excerpt(cells[index])}."
                    ) from None
            if blank := [name for name in _NEEDED if record[places[name]] is None]:
                raise InputError(f"line {line}: The row has no {blank[0]}, so it is no case. Remove it.")
            yield record
    except csv.Error as error:
        raise InputError(f"line {header_line + rows.line_num}: The CSV is damaged ({error}).") from None


def _text(cell: str) -> str:
    return cell[1:] if cell[0] == "'" and _FORMULA.match(cell) else cell


def _keyword(cell: str) -> str | None:
    return plain(cell).strip().lower() or None


def _float(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return float(plain(cell).replace(",", ".")) if cell.strip() else np.nan


def _int(cell: str) -> int | None:
    if not cell.strip():
        return None
    # A spreadsheet shortens a long integer to 1.23457E+11, and pandas writes 16.0.
    value = int(cell) if cell.removeprefix("-").isdecimal() else _float(cell)
    if value != int(value) or abs(value) >= 2**63:
        raise ValueError(cell)
    return int(value)


def _bool(cell: str) -> bool | None:
    return _TRUTH[cell.strip().lower()] if cell.strip() else None


def _reader(name: str, kind: type, delimiter: str) -> Callable[[str], Any]:
    def number(cell: str) -> float | None:
        # Where commas part the cells, 48,000 may have a thousands separator as well as a decimal comma.
        if delimiter == "," and "," in cell and re.fullmatch(r"\W*[1-9]\d{0,2},\d{3}\s*", cell):
            raise ValueError(cell)
        return _float(cell) if kind is float else _int(cell)

    if kind in (float, int):
        return number
    return _bool if kind is bool else _keyword if name in _KEYWORDS else _text
