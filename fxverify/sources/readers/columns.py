"""One column of samples from text, at NumPy's speed wherever the file is regular."""

import contextlib
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.errors import InputError, unknown_name
from fxverify.ground.long_arrays import Bytes, Samples, joined
from fxverify.ground.progress import Task, working
from fxverify.sources.readers.numbers import parse_float
from fxverify.sources.readers.table import Row, Table, read_lines, read_table
from fxverify.sources.readers.text import decode, excerpt, plain, text_pieces

MAX_UNEVEN_BYTES = 2**30  # such text is read whole
_HEAD_CHARACTERS = 2**15
_PIECE_BYTES = 2**18
_AXIS_NAME = re.compile(r"(|t|n|#|i|time|zeit|timestamp|index|idx|seconds?|ms)([ _]?[(\[].*|_m?s)?", re.I)
_LIST_OPENING = re.compile(r"\s*(?:\w+\s*=\s*)?(?:(?:np\.|numpy\.)?array\()?[\[{]")
_LIST_CLOSING = re.compile(r"[\]}][);\s]*")
_LIST = re.compile(rf"{_LIST_OPENING.pattern}([^\[\]{{}}]*){_LIST_CLOSING.pattern}")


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


def read_text_samples(data: Bytes, *, raw: bool, column: int | str | None) -> tuple[Samples, str]:
    """The samples (int64 if `raw`, else float64), and a remark on where in the file they were."""
    commas_separate = True if raw or column is not None else None
    if len(data) > _HEAD_CHARACTERS:
        with contextlib.suppress(_UnevenError), working("Reading", len(data)) as task:
            return _read_long(_pieces(data, task), raw, column, commas_separate)
    if len(data) > MAX_UNEVEN_BYTES:
        raise InputError(
            f"Text of more than {MAX_UNEVEN_BYTES / 2**30:g} GiB needs one sample a row from its first lines "
            "on, and no /* */ comments. Save it so, or as WAV or .npy."
        )
    text = plain(decode(data))
    if printed_list := _LIST.fullmatch(text):
        return _read_list(printed_list[1], text.count("\n", 0, printed_list.start(1)) + 1, raw), ""
    table = read_table(text, commas_separate=commas_separate)
    if len(table.rows) == 1 and not table.header and column is None:
        return _row(table, raw), _remark(table, None)
    index = _sample_column(table, column)
    return _column(table.rows, index, raw), _remark(table, index)


class _UnevenError(Exception):
    """The text cannot be understood a piece at a time."""


def _pieces(data: Bytes, task: Task) -> Iterator[str]:
    for piece in text_pieces(data, _PIECE_BYTES):
        if "/*" in piece:  # such a comment could span pieces
            raise _UnevenError
        yield plain(piece)
        task.done += _PIECE_BYTES


def _read_long(
    pieces: Iterator[str], raw: bool, column: int | str | None, commas_separate: bool | None
) -> tuple[Samples, str]:
    """Learn the dialect from the head, and read on in pieces."""
    first = next(pieces)
    if (opening := _LIST_OPENING.match(first)) and not re.search(r"[\[\]{}]", first[opening.end() :][:256]):
        rest = itertools.chain([first[opening.end() :]], pieces)
        return joined(_list_parts(rest, opening[0].count("\n") + 1, raw)), ""
    is_one_line = column is None and not re.search(r"[\n#%/]", first)
    try:
        text = first if is_one_line else first[: first.rfind("\n", 0, _HEAD_CHARACTERS) + 1]
        head = read_table(text, commas_separate=commas_separate)
        index = None if is_one_line else _sample_column(head, column)
    except InputError:
        raise _UnevenError from None
    if index is None:
        return joined(_row_parts(head, pieces, raw)), _remark(head, None)
    return joined(_column_parts(head, index, first, pieces, raw, commas_separate)), _remark(head, index)


def _list_parts(pieces: Iterator[str], line: int, raw: bool) -> Iterator[NDArray[Any]]:
    for piece in pieces:
        values, *end = re.split(r"(?=[\[\]{}])", piece, maxsplit=1)
        if end and not (_LIST_CLOSING.fullmatch(end[0]) and all(map(str.isspace, filter(None, pieces)))):
            raise _UnevenError
        yield _read_list(values, line, raw)
        line += values.count("\n")
        if end:
            return
    raise _UnevenError


def _read_list(values: str, first_line: int, raw: bool) -> NDArray[Any]:
    """A list pasted from Python, JSON or C: it wraps anywhere, and has no columns."""
    lines = enumerate(values.split("\n"), start=first_line)
    return _convert([(n, cell) for n, line in lines for cell in re.findall(r"[^\s,;]+", line)], raw)


def _row_parts(head: Table, pieces: Iterator[str], raw: bool) -> Iterator[NDArray[Any]]:
    """Of a file that is one line of numbers and nothing else."""
    if head.header or len(head.numeric) < len(head.rows[0].cells):
        raise _UnevenError
    yield _row(head, raw)
    has_ended = False
    for piece in pieces:
        if (values := piece.rstrip()) and (has_ended or "\n" in values):
            raise _UnevenError
        has_ended |= "\n" in piece
        cells = (values.replace(",", ".") if head.decimal_comma else values).split(
            head.separator.strip() or None
        )
        if head.decimal_comma and "." in values:
            raise _UnevenError
        try:
            yield _convert([(1, cell.strip()) for cell in cells if cell.strip()], raw)
        except InputError:
            raise _UnevenError from None


def _row(table: Table, raw: bool) -> NDArray[Any]:
    line, cells = table.rows[0]
    return _convert([(line, cells[index]) for index in table.numeric], raw)


def _column_parts(
    head: Table, index: int, first: str, pieces: Iterator[str], raw: bool, commas_separate: bool | None
) -> Iterator[NDArray[Any]]:
    head_lines = line = head.rows[-1].line
    *above, rest = first.split("\n", head_lines)
    opening, is_cut = "".join(f"{each}\n" for each in above), False
    yield _column(head.rows, index, raw)
    for piece in filter(None, itertools.chain([rest], pieces)):
        if is_cut:
            raise _UnevenError
        samples = _read_regular(piece, head, index, raw)
        if samples is None:
            # Behind the head, and at its own line numbers, the piece reads as it would in the whole file.
            numbers = itertools.chain(range(1, head_lines + 1), itertools.count(line + 1))
            table = read_lines(opening + piece, numbers, commas_separate)
            samples = _column(table.rows, index, raw)[len(head.rows) :]
        yield samples
        line, is_cut = line + piece.count("\n"), not piece.endswith("\n")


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
