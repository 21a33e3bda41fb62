"""One column of samples from text, at NumPy's speed wherever the file is regular."""

import io
import re
import warnings
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.errors import InputError, unknown_name
from fxverify.sources.readers.numbers import parse_float
from fxverify.sources.readers.table import Row, Table, read_table
from fxverify.sources.readers.text import excerpt

_HEAD_CHARACTERS = 2**15
_BLOCK_CHARACTERS = 2**20
_AXIS_NAME = re.compile(r"(|t|n|#|i|time|zeit|timestamp|index|idx|seconds?|ms)([ _]?[(\[].*|_m?s)?", re.I)
_LIST = re.compile(r"\s*(?:\w+\s*=\s*)?(?:(?:np\.|numpy\.)?array\()?[\[{]([^\[\]{}]*)[\]}][);\s]*")


def choose_column(column: int | str, count: int, names: list[str]) -> int:
    """The index of the column that `--column` means."""
    wanted, lowered = str(column).strip().lower(), [name.lower() for name in names]
    if re.fullmatch(r"-?[0-9]{1,9}", wanted):
        if not 1 <= int(wanted) <= count:
            raise InputError(
                f"There is no column {wanted}. --column counts from 1, and the file has {count}."
            )
        return int(wanted) - 1
    if lowered.count(wanted) > 1:
        raise InputError(f"Several columns are named '{column}'. Give --column a number, from 1.")
    if wanted not in lowered:
        raise unknown_name("column", column, names or map(str, range(1, count + 1)))
    return lowered.index(wanted)


def read_text_samples(text: str, *, raw: bool, column: int | str | None) -> tuple[NDArray[Any], str]:
    """The samples (int64 if `raw`, else float64), and a remark on where in the file they were."""
    if printed_list := _LIST.fullmatch(text):
        return _read_list(printed_list, raw), ""
    commas_separate = True if raw or column is not None else None
    is_long = len(text) > _HEAD_CHARACTERS and "/*" not in text  # such a comment could span blocks
    if is_long and (result := _read_long(text, raw, column, commas_separate)):
        return result
    table = read_table(text, commas_separate=commas_separate)
    if len(table.rows) == 1 and not table.header and column is None:
        line, cells = table.rows[0]
        return _convert([(line, cells[index]) for index in table.numeric], raw), _remark(table, None)
    index = _sample_column(table, column)
    return _column(table.rows, index, raw), _remark(table, index)


def _read_list(printed_list: re.Match[str], raw: bool) -> NDArray[Any]:
    """A list pasted from Python, JSON or C: it wraps anywhere, and has no columns."""
    first = printed_list.string.count("\n", 0, printed_list.start(1)) + 1
    lines = enumerate(printed_list[1].split("\n"), start=first)
    return _convert([(n, cell) for n, line in lines for cell in re.findall(r"[^\s,;]+", line)], raw)


def _read_long(
    text: str, raw: bool, column: int | str | None, commas_separate: bool | None
) -> tuple[NDArray[Any], str] | None:
    """Learn the dialect from the head and read on in blocks. None if the head does not settle it."""
    try:
        head = read_table(text[: text.rfind("\n", 0, _HEAD_CHARACTERS) + 1], commas_separate=commas_separate)
        index = _sample_column(head, column)
    except InputError:
        return None
    line = head.rows[-1].line
    opening = "".join(f"{each}\n" for each in text[:_HEAD_CHARACTERS].split("\n")[:line])
    blocks = [_column(head.rows, index, raw)]
    start = len(opening)
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(text)
        block = text[start:end]
        samples = _read_regular(block, head, index, raw)
        if samples is None:
            # Behind the head, and at its own line numbers, the block reads as it would in the whole file.
            table = read_table(
                opening + "\n" * (line - head.rows[-1].line) + block, commas_separate=commas_separate
            )
            samples = _column(table.rows, index, raw)[len(head.rows) :]
        blocks.append(samples)
        start, line = end, line + block.count("\n")
    return np.concatenate(blocks), _remark(head, index)


def _read_regular(block: str, head: Table, index: int, raw: bool) -> NDArray[Any] | None:
    """By NumPy's parser. None for a block with anything unusual in it."""
    if head.decimal_comma:
        if head.separator == "," or "." in block:
            return None
        block = block.replace(",", ".")
    # Naming every column makes NumPy check each row's length; only one of them is converted.
    width = len(head.rows[0].cells)
    fields = [(f"c{n}", ("i8" if raw else "f8") if n == index else "U1") for n in range(width)]
    separator = None if head.separator == " " else head.separator
    if separator and head.numeric[-1] == width - 1:
        block = block.replace(f"{separator}\n", "\n")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # older NumPy only warns when it reads an integer through a float
            rows = np.loadtxt(
                io.StringIO(block), fields, comments=None, delimiter=separator, quotechar='"', ndmin=1
            )
    except (ValueError, Warning):
        return None
    samples = np.ascontiguousarray(rows[f"c{index}"])
    return samples if np.isfinite(samples).all() and not any(mark in block for mark in "#%") else None


def _column(rows: list[Row], index: int, raw: bool) -> NDArray[Any]:
    return _convert([(line, cells[index]) for line, cells in rows], raw)


def _sample_column(table: Table, column: int | str | None) -> int:
    first = table.rows[0]
    if column is not None:
        return choose_column(column, len(first.cells), table.header)
    candidates = [index for index in table.numeric if not _is_axis(table, index)]
    if not candidates:
        raise InputError(
            f"line {first.line}: only the column '{table.header[table.numeric[0]]}' has numbers, and it "
            "counts time. Add the samples, or choose it with --column."
        )
    if len(candidates) != 1:
        names = [f"{n + 1} ({table.header[n]})" if table.header else str(n + 1) for n in table.numeric[:12]]
        raise InputError(
            f"line {first.line}: there are {len(table.numeric)} columns of numbers. Choose the signal with "
            f"--column: {', '.join(names)}."
        )
    return candidates[0]


def _is_axis(table: Table, index: int) -> bool:
    """Only a rising column that the header calls time or index: a ramp is a signal too."""
    if not table.header or not _AXIS_NAME.fullmatch(table.header[index]):
        return False
    values = [parse_float(cells[index], line) for line, cells in table.rows[:1000]]
    return values == sorted(values)


def _remark(table: Table, index: int | None) -> str:
    parts = []
    if index is not None and len(table.rows[0].cells) > 1:
        parts.append(f"column {index + 1}" + (f" ({table.header[index]})" if table.header else ""))
    if table.decimal_comma:
        parts.append("with decimal commas")
    if table.titles:
        parts.append(f"below the heading {_heading(table.titles[-1])}")
    return "".join(f", {part}" for part in parts)


def _heading(row: Row) -> str:
    return f"{excerpt(' '.join(row.cells))} on line {row.line}"


def _convert(cells: list[tuple[int, str]], raw: bool) -> NDArray[Any]:
    if not raw:
        return np.array([parse_float(cell, line) for line, cell in cells], dtype=np.float64)
    # Among plain integers, 1.000 may be a thousand.
    mixed = any("." not in cell for _, cell in cells)
    return np.array([_word(cell, line, mixed) for line, cell in cells], dtype=np.int64)


def _word(text: str, line: int, mixed: bool) -> int:
    """Through Decimal, so that 64-bit words and numpy.savetxt's 1.6384e+04 both stay exact."""
    plausible = abs(parse_float(text, line)) <= 2.0**63 and not re.search(r"[eE][-+]?\d{5}", text)
    if plausible and not (mixed and re.fullmatch(r"[-+]?[1-9]\d{0,2}\.000", text)):
        value = Decimal(text)
        if value == int(value) and -(2**63) <= value < 2**63:
            return int(value)
    raise InputError(
        f"line {line}: {excerpt(text)} is not a plain signed integer of up to 64 bits. "
        "Leave out --raw or --input-bits if full scale is 1.0."
    )
