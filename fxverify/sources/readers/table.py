"""Rows and columns of numbers in text: separators, decimal commas, titles, headers and comments."""

import csv
import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from fxverify.ground.errors import InputError
from fxverify.sources.readers.numbers import is_number, not_a_number
from fxverify.sources.readers.text import excerpt

# A spreadsheet's #N/A or #DIV/0! stands for a lost value, and must not vanish as a comment.
_COMMENT = re.compile(r"^\s*+[#%](?![A-Z/0]+[!?]|N/A|NV\b|####+\s*[,;\t]).*|(?:\s[#%]\s|\s#(?![A-Z#])|//).*")
_RULE = re.compile(r"[|+: ]*+[-=_*]{3}[-=_*|+: ]*")
_BLOCK_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)", re.DOTALL)
_COMMA_NUMBER = re.compile(r"[-+]?[0-9]*,[0-9]+(?:[eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_LOOKS_NUMERIC = re.compile(r"^\(?[-+]?[.,]?[0-9]|\.[0-9]|\.\.\.")
_MISSING = re.compile(r"n/?a|null|none|#[A-Z#].*", re.IGNORECASE)
_UNIT = re.compile(r"[-:\s]*|[(\[].*[)\]]|[muµ]?[sV]|Hz|dB|LSB")
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}.*|\d{1,2}:\d\d.*")
_VALUE_AMONG_WORDS = re.compile(r"([^\d:=]{0,16}?)([-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?)([^\d:=]{0,16})")
_HEDGE = re.compile(
    r"about|approx\w*\.?|around|roughly|ca?\.?|circa|est\.?|[^\w\s]+|[muµ]?V|LSB", re.IGNORECASE
)
_SAMPLED_LINES = 200


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """Rows of equal length. Each column is all numbers (with decimal points) or has none."""

    rows: list[Row]
    numeric: list[int]  # the columns that hold numbers
    header: list[str]  # one name a column, or empty
    titles: list[Row]  # the lines above the numbers, the header among them
    comments: list[Row]  # the comments above the numbers, where numpy.savetxt puts its header
    separator: str  # a space stands for any run of white space
    decimal_comma: bool


def read_table(text: str, *, first_line: int = 1, commas_separate: bool | None = None) -> Table:
    """`commas_separate` settles a file of lines such as `1,5`: two columns if true, decimals if false."""
    return read_lines(text, itertools.count(first_line), commas_separate)


def read_lines(text: str, line_numbers: Iterable[int], commas_separate: bool | None) -> Table:
    """The table in some of a file's lines."""
    lines, remarks = _lines(text, line_numbers)
    separator = _separator(lines, commas_separate)
    rows = [Row(number, cells) for number, line in lines if any(cells := _split(line, separator, number))]
    decimal_comma = _mend_decimal_commas(rows)
    start = _first_data_row(rows, separator)
    _refuse_lost_values(lines, rows, start)
    titles, body = rows[:start], rows[start:]
    if titles:  # a header comes back where exports were joined
        body = [row for row in body if row.cells != titles[-1].cells]
    if not body:
        raise InputError("The file holds no rows of numbers.")
    numeric = _numeric_columns(body, separator)
    comments = [Row(n, _split(line, separator, n)) for n, line in remarks if n < body[0].line]
    header = _header([*comments[-1:], *titles], numeric[-1] + 1, len(body[0].cells), separator)
    width = max(len(header), numeric[-1] + 1)
    for row in body:
        row.cells[width:] = []
        row.cells.extend([""] * (width - len(row.cells)))
    return Table(body, numeric, header, titles, comments, separator, decimal_comma)


def _header(above: list[Row], least: int, width: int, separator: str) -> list[str]:
    """The last line above the numbers that has a name for each of their columns, and is not their units."""
    for _, cells in reversed(above):
        fits = len(cells) == width if separator == " " else len(cells) >= least
        if fits and not all(map(_UNIT.fullmatch, cells)):
            return cells
    return []


def _lines(text: str, numbers: Iterable[int]) -> tuple[list[tuple[int, str]], list[tuple[int, str]]]:
    """The numbered lines that hold something, and apart from them the whole-line comments."""
    text = _BLOCK_COMMENT.sub(lambda comment: "\n" * comment[0].count("\n") or " ", text)
    commented = any(mark in text for mark in ("#", "%", "//"))
    lines: list[tuple[int, str]] = []
    comments: list[tuple[int, str]] = []
    every_line = text.split("\n")
    for number, line in itertools.compress(zip(numbers, every_line, strict=False), every_line):
        kept = _COMMENT.sub("", line) if commented else line
        if kept.strip() and not _RULE.fullmatch(kept):
            lines.append((number, kept))
        elif line.strip() and len(comments) < _SAMPLED_LINES:
            comments.append((number, line.lstrip("#%/ \t").replace('"', "")))
    return lines, comments


def _separator(lines: list[tuple[int, str]], commas_separate: bool | None) -> str:
    """Judged from the rows of numbers alone, since a title may hold any punctuation."""
    sample = lines[:_SAMPLED_LINES] + lines[_SAMPLED_LINES:][-_SAMPLED_LINES:]
    data = [line.strip() for _, line in sample if is_mostly_numbers(line)]
    data = data or [line.strip() for _, line in sample[-1:]]
    unquoted = [re.sub(r'"[^"]*"', "quoted", line) for line in data]
    for mark in ";|\t":
        if any(mark in line.strip(mark + " ") for line in unquoted):
            # Tabs that only line up values already separated by spaces or commas are white space.
            cells = [cell.strip() for line in unquoted for cell in line.split(mark)]
            if mark != "\t" or not any(
                re.search(r"\d,$|\d,? +[-+.\d]", c) for c in cells if not _DATE.match(c)
            ):
                return mark
    words = [word for line in unquoted for word in line.strip(";|").split()]
    if not any("," in word for word in words):
        return ";" if any(";" in line for line in unquoted) and len(words) == len(data) else " "
    if not all(_COMMA_NUMBER.fullmatch(word) or re.fullmatch(r"[^,.]+", word) for word in words):
        return ","
    if len(words) > len(data):
        return " "
    if any(";" in line for line in unquoted):
        return ";"
    return "," if _commas_make_two_columns(lines, words, commas_separate) else ";"


def is_mostly_numbers(line: str) -> bool:
    words = [word for word in re.split(r"[\s,;|\"]+", line) if word]
    return 2 * sum(map(is_number, words)) > len(words)


def _commas_make_two_columns(lines: list[tuple[int, str]], words: list[str], stated: bool | None) -> bool:
    """Every line is like `1,5`, which may be one number or two."""
    above = [line for _, line in lines[:_SAMPLED_LINES] if not is_mostly_numbers(line)]
    if above and re.fullmatch(r"[^,]*,[^,]+", above[-1].strip()) and ", " not in above[-1]:
        return True  # a header of two names
    if any("," not in word or re.search(r"^-0,|,0\d|,\d+[eE]", word) for word in words):
        return False  # no program prints integers so
    if stated is not None:
        return stated
    wholes, fractions = zip(*(word.split(",") for word in words), strict=True)
    if set(wholes) == {"0"} or (
        "0" in wholes and set(wholes) <= {"0", "1", "-1"} and max(map(len, fractions)) > 1
    ):
        return False
    number, line = next((number, line) for number, line in lines if words[0] in line)
    raise InputError(
        f"line {number}: {excerpt(line)} may be one number with a decimal comma, or two columns. "
        "Write decimals with a point, or put a space after the comma between two columns."
    )


def _split(line: str, separator: str, number: int) -> list[str]:
    if separator in " ,":
        line = line.rstrip().removesuffix(";")
    if separator == " ":
        cells = line.replace('"', " ").split()
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"line {number}: this is not valid CSV ({error}).") from None
    else:
        cells = line.split(separator)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _mend_decimal_commas(rows: list[Row]) -> bool:
    """Turn decimal commas into points, unless either mark may as well separate thousands."""
    commas = [
        (row, column, cell)
        for row in rows
        for column, cell in enumerate(row.cells)
        if "," in cell and _COMMA_NUMBER.fullmatch(cell)
    ]
    if not commas:
        return False
    data = (row for row in rows if is_mostly_numbers(" ".join(row.cells)))
    points = [
        (row, n, cell) for row in data for n, cell in enumerate(row.cells) if "." in cell and is_number(cell)
    ]
    for marked in (commas, points):
        doubtful = [(row.line, cell) for row, _, cell in marked if _GROUPED.fullmatch(cell)]
        if doubtful and (points or len(doubtful) == len(marked)):
            line, cell = doubtful[0]
            raise InputError(
                f"line {line}: the mark in {excerpt(cell)} may stand for decimals or for thousands. "
                "Write decimals with a point, and no thousands separator."
            )
    for row, column, cell in commas:
        row.cells[column] = cell.replace(",", ".")
    return True


def _first_data_row(rows: list[Row], separator: str) -> int:
    """A row that looks like numbers is data even if it is damaged: it must not pass for a title."""
    if len(rows) > 1 and _is_column_count(rows[0].cells):
        return 1
    last = [is_number(cell) for cell in rows[-1].cells] if rows else []
    for index, (line, cells) in enumerate(rows):
        filled = [cell for cell in cells if cell]
        if len(filled) <= 2 and re.fullmatch(r"[\d.]+e[-+]\d+ ?\*", " ".join(filled)):
            raise InputError(
                f"line {line}: MATLAB printed this with a common factor, which loses digits. "
                "Save it with writematrix, or print it after 'format long g'."
            )
        mostly_numbers = 2 * sum(is_number(cell) or _is_damaged(cell) for cell in filled) > len(filled)
        if mostly_numbers or (any(last) and last == [is_number(cell) for cell in cells]):
            above = rows[index - 1].cells if index else []
            # Between spaces, a whole number is at home in a title such as "Filter 1".
            numbers = [cell for cell in above if is_number(cell) and (separator != " " or not cell.isdigit())]
            return index - 1 if 2 * len(numbers) >= len(above) == len(cells) else index
    return len(rows)


def _refuse_lost_values(lines: list[tuple[int, str]], rows: list[Row], start: int) -> None:
    """In a single column, a damaged first value looks like a title, and an empty cell like a blank line."""
    if start == len(rows) or len(rows[start].cells) > 1:
        return
    for number, line in lines:
        if line.strip() == '""' and rows[max(start - 1, 0)].line - (not start) <= number < rows[-1].line:
            raise not_a_number("", number)
    text = " ".join(rows[start - 1].cells) if start else ""
    if found := _VALUE_AMONG_WORDS.fullmatch(text):
        value, words = float(found[2].replace(",", ".")), f"{found[1]} {found[3]}".strip()
        under_header = start > 1 and len(rows[start - 2].cells) == 1
        mirrors_last = is_number(last := rows[-1].cells[0]) and abs(value) == abs(float(last))
        if _HEDGE.fullmatch(words) or (not value.is_integer() and (under_header or mirrors_last)):
            raise not_a_number(text, rows[start - 1].line)


def _is_damaged(cell: str) -> bool:
    """Whether a cell that is not a number was meant as one."""
    if _MISSING.fullmatch(cell):
        return True
    is_text = _DATE.match(cell) or re.search("[A-Za-z]{3}|:$", cell)
    return not is_text and _LOOKS_NUMERIC.search(cell) is not None


def _is_column_count(cells: list[str]) -> bool:
    """pandas names unnamed columns 0, 1, 2, ..., after an empty cell if it writes its index."""
    names = cells[1:] if cells[0] == "" else cells
    return (cells[0] == "" or len(cells) in (5, 6)) and names == [str(n) for n in range(len(names))]


def _numeric_columns(body: list[Row], separator: str) -> list[int]:
    first = body[0]
    numeric = [column for column, cell in enumerate(first.cells) if is_number(cell)]
    for row in body:
        own = [column for column, cell in enumerate(row.cells) if is_number(cell)]
        if own != numeric:
            column = min(set(own) ^ set(numeric))
            faulty, other = (row, first) if column in numeric else (first, row)
            if column < len(faulty.cells):
                raise not_a_number(faulty.cells[column], faulty.line)
            raise InputError(
                f"line {faulty.line}: this row has fewer values than the {len(other.cells)} on line "
                f"{other.line}. Give every row the same number, writing 0 where a value is zero."
            )
        # Text beside the numbers is a label or a remark, unless it looks like a damaged number.
        if len(own) < len(row.cells):
            for column, cell in enumerate(row.cells):
                is_gap = bool(own) and own[0] < column < own[-1] and separator == " "
                if column not in own and (_is_damaged(cell) or is_gap or not own) and cell:
                    raise not_a_number(cell, row.line)
    return numeric
