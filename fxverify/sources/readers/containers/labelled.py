"""Rows of numbers without brackets: a table, or blocks after labels such as `SOS Matrix:` and `b =`."""

import re

from fxverify.ground.errors import InputError
from fxverify.sources.readers.numbers import is_number, not_a_number
from fxverify.sources.readers.table import Table, is_mostly_numbers, read_table
from fxverify.sources.readers.text import excerpt
from fxverify.sources.readers.variables import (
    MAX_VARIABLES,
    Variable,
    coefficient_name,
    from_cells,
    is_index,
    role,
)

_LABEL = re.compile(
    r'[ \t]*+"?(?P<name>-?[A-Za-z_][\w ]{0,40}?)"?'
    r'(?:[ \t]*+[:=][ \t,;]*+(?P<assigned>.*)|[,;\t ]++(?P<row>"?[-+]?\.?\d.*))'
)
_INDEX_NAME = re.compile(r"|#|n|i|nr?\.?|no\.?|index|sec|section|stage|biquad|tap", re.IGNORECASE)
COEFFICIENT_LIST = re.compile(r"(?<!\w)(?:-?[ab][0-2][\s,;|]++){4,5}-?[ab][0-2](?!\w)", re.IGNORECASE)
_LABELLED_ROW = re.compile(r"\d\.\d++\"? *[,;\t]|[,;\t] *\"?-?\d++\.\d")


def read_labelled(text: str) -> list[Variable]:
    blocks: list[tuple[str, int, list[str]]] = [("", 1, [])]
    for number, line in enumerate(text.split("\n"), start=1):
        if label := _label(line, number):
            blocks.append((label[0], number, [label[1]]))
        elif blocks[-1][0] and blocks[-1][2][0]:  # values on the label's own line are all of it
            blocks.append(("", number, [line]))
        else:
            blocks[-1][2].append(line)
        if len(blocks) > MAX_VARIABLES:
            raise InputError(f"line {number}: the file holds too many arrays. Keep one filter.")
    variables = []
    for name, first, lines in blocks:
        if wrapped := _wrapped_list(lines, first):
            variables.append(Variable(name, [wrapped], first))
        elif any(is_mostly_numbers(line) or _is_labelled_row(line) for line in lines):
            # One value after b0= or fs= cannot be two columns.
            single = bool(coefficient_name(name)) or role(name) in ("fs", "gain")
            table = read_table("\n".join(lines), first_line=first, commas_separate=False if single else None)
            variables += _from_table(name, table)
    return variables


def _wrapped_list(lines: list[str], first: int) -> list[float]:
    """The values of one long list, if each line but the last ends in a comma and the last is shorter."""
    rows = [(number, line.rstrip()) for number, line in enumerate(lines, start=first) if line.strip()]
    if len(rows) < 2 or not all(line.endswith(",") for _, line in rows[:-1]):
        return []
    cells = [(number, [cell.strip() for cell in line.removesuffix(",").split(",")]) for number, line in rows]
    # Rows of five or six are sections, and a short one among them is a fault.
    wraps = len(cells[-1][1]) < len(cells[0][1]) not in (2, 5, 6)
    return (
        from_cells("", cells).values if wraps and all(is_number(c) for _, row in cells for c in row) else []
    )


def _is_labelled_row(line: str) -> bool:
    """A row of a table that has as much text as numbers; not code, and not a comment."""
    return bool(_LABELLED_ROW.search(line)) and not re.search(r"[=(#%]|//", line)


def _label(line: str, number: int) -> tuple[str, str] | None:
    """The name of a part of a filter that starts this line, and the values after it."""
    if not (found := _LABEL.fullmatch(line)):
        return None
    name = found["name"].strip()
    meaning = "coefficient" if coefficient_name(name) else role(name)
    if meaning in (None, "ignored"):
        return None
    values = re.split("[#%]|//", found["assigned"] or found["row"] or "")[0].rstrip(",; \t")
    if meaning == "fs":
        values = re.sub(r"(?i)Hz$", "", values)
    words = re.findall(r'[^\s,;"]+', values)
    # Without a colon or an equals sign, "SOS 1" and "Numerator of filter 2" are titles.
    reads_as_title = meaning == "sos" or " " in name or (len(words) == 1 and len(name) > 1)
    if found["row"] and meaning in ("sos", "b", "a", "ba") and reads_as_title:
        return None
    if all(map(is_number, words)):
        in_comma_table = bool(found["row"]) and "," in line[found.end("name") : found.start("row")]
        return name, values.replace(",", ", ") if in_comma_table and '"' not in values else values
    # Skipping these as titles would leave a different filter.
    is_code = "=" in line[: found.start("assigned")] if found["assigned"] else False
    essential = meaning == "coefficient" or (meaning in ("gain", "a") and is_code)
    essential = essential or (
        meaning == "gain" and bool(found["assigned"]) and bool(re.match(r"[-+.]*\d", values))
    )
    if essential or is_mostly_numbers(values):
        raise InputError(
            f"line {number}: {excerpt(values)} is not made of plain numbers, and nothing is evaluated. "
            f"Write the value of '{name}' without units or arithmetic."
        )
    return None


def _from_table(name: str, table: Table) -> list[Variable]:
    """One variable, or one a column if the header names the parts of a filter."""
    columns = table.numeric
    has_index = len(columns) > 1 and is_index([float(cells[columns[0]]) for _, cells in table.rows])
    if names := _part_names(table, has_index):
        return [
            from_cells(part, [(line, [cells[column]]) for line, cells in table.rows])
            for column, part in names.items()
        ]
    if has_index and _may_drop_index(table):
        columns = columns[1:]
    return [from_cells(name, [(line, [cells[column] for column in columns]) for line, cells in table.rows])]


def _may_drop_index(table: Table) -> bool:
    """Whether a first column of 0, 1, 2, ... cannot be coefficients."""
    first, rows = table.numeric[0], table.rows
    names = [
        *table.header[first : first + 1],
        *filter(None, rows[0].cells[:first] if table.separator == " " else ()),
    ]
    if any(map(_INDEX_NAME.fullmatch, names)):  # above the column, or before it as in "Section 1"
        return True
    fourth, fifth = ({float(cells[n]) for _, cells in rows for n in table.numeric[k : k + 1]} for k in (3, 4))
    match len(table.numeric):
        case 7:
            return len(rows) > 2 or (len(rows) == 2 and fifth == {1})
        case 6:
            return len(rows) > 2 and len(fourth) > 1
    return len(table.numeric) == 2 and len(rows) > 3


def _part_names(table: Table, has_index: bool) -> dict[int, str]:
    """The name of each column of numbers, if they include those of coefficients."""
    named = [
        column
        for column, name in enumerate(table.header)
        if coefficient_name(name) or role(name) in ("b", "a")
    ]
    if len(named) > 1:
        for column in named:
            if column not in table.numeric:
                line, cells = table.rows[0]
                raise not_a_number(cells[column], line)
        return {column: table.header[column] for column in table.numeric}
    # The names may also stand inside a longer line, or with other separators than the numbers have.
    for _, cells in reversed([*table.comments, *table.titles]):
        if found := COEFFICIENT_LIST.search(" ".join(cells)):
            names = re.findall(r"-?\w+", found[0])
            columns = table.numeric[1:] if has_index and len(table.numeric) > len(names) else table.numeric
            if len(names) == len(columns):
                return dict(zip(columns, names, strict=True))
    return {}
