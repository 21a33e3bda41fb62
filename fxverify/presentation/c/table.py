"""What differs between the sections that share a C function: one struct, and a row for each section."""

from collections.abc import Sequence
from typing import NamedTuple

from fxverify.presentation.c.c_text import LINE_WIDTH, Scope, filled


class Column(NamedTuple):
    c_type: str
    name: str
    values: Sequence[Sequence[str]]  # by section, then by k

    @property
    def declaration(self) -> str:
        count = len(self.values[0])
        return f"{self.c_type} {self.name}" + (f"[{count}];" if count > 1 else ";")


class Table:
    def __init__(self, names: Scope) -> None:
        self._names = names
        self.columns: list[Column] = []

    def amount(self, name: str, values: Sequence[Sequence[int]]) -> str:
        """A count of bits, by section and by k: a plain number if it is always the same."""
        rows = tuple(tuple(row) for row in values)
        if len({value for row in rows for value in row}) == 1:
            return str(rows[0][0])
        if all(len(set(row)) == 1 for row in rows):
            rows = tuple(row[:1] for row in rows)
        c_type = "uint8_t" if max(map(max, rows)) < 256 else "uint16_t"
        column = Column(c_type, self._names.claim(name), [[str(value) for value in row] for row in rows])
        self.columns.append(column)
        return f"c->{column.name}" + ("[k]" if len(rows[0]) > 1 else "")

    def row(self, section: int) -> list[str]:
        """The initializer of one section."""
        scalars = [f".{c.name} = {c.values[section][0]}" for c in self.columns if len(c.values[section]) == 1]
        arrays = [column for column in self.columns if len(column.values[section]) > 1]
        one_line = f"    {{ {', '.join(scalars) or 0} }},"
        if not arrays and len(one_line) <= LINE_WIDTH:
            return [one_line]
        lines = [f"        {scalar}," for scalar in scalars]
        for column in arrays:
            lines += [f"        .{column.name} = {{", *filled(column.values[section], 12), "        },"]
        return ["    {", *lines, "    },"]
