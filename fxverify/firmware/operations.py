"""C statements with a tally of what they do, and the table of gains that they read."""

import re
from collections import Counter
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from fxverify.firmware.c_text import LINE_WIDTH, Scope, filled


class Op(StrEnum):
    MULTIPLY_32 = "multiply_32"  # with the addition that follows, as the next four
    MULTIPLY_SHORT = "multiply_short"  # a product that fits 32 bits, into a 64-bit sum
    MULTIPLY_HALF = "multiply_half"  # 16 by 32 bits
    MULTIPLY_64 = "multiply_64"  # 32 by 32 bits
    MULTIPLY_LONG = "multiply_long"  # the low half of 64 by 64 bits
    ADD_32 = "add_32"
    ADD_64 = "add_64"
    SHIFT_32 = "shift_32"
    SHIFT_64 = "shift_64"
    SATURATE_32 = "saturate_32"
    SATURATE_64 = "saturate_64"
    LIMB = "limb"  # one limb's step in a multi-word helper
    TAP = "tap"  # one turn of a loop over an array
    FLOAT_MULTIPLY = "float_multiply"
    FLOAT_ADD = "float_add"
    FLOAT_FUSED = "float_fused"


class Code:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.operations: Counter[Op] = Counter()

    def add(self, line: str, *operations: Op) -> None:
        self.lines.append(line)
        self.count(*operations)

    def count(self, *operations: Op) -> None:
        self.operations.update(operations)

    def extend(self, other: "Code") -> None:
        self.lines += other.lines
        self.operations += other.operations

    def loop(self, turns: int, body: "Code") -> None:
        """`body` for each k."""
        self.lines += [f"for (size_t k = 0; k < {turns}; ++k) {{", *(f"    {s}" for s in body.lines), "}"]
        if Op.LIMB not in body.operations:
            self.lines.insert(-len(body.lines) - 2, "UNROLLED")
        self.operations.update({op: count * turns for op, count in body.operations.items()} | {Op.TAP: turns})


class Gain(NamedTuple):
    c_type: str
    names: list[str]  # the first is the member's; the others have the same value
    literals: tuple[str, ...]  # one for each k

    @property
    def declaration(self) -> str:
        size = f"[{len(self.literals)}]" if len(self.literals) > 1 else ""
        same = f" /* also {', '.join(self.names[1:])} */" if self.names[1:] else ""
        return f"{self.c_type} {self.names[0]}{size};{same}"


class Gains:
    """One section's constants. Equal ones share a member, and so a register."""

    def __init__(self) -> None:
        self._names = Scope()
        self._members: dict[tuple[str, ...], Gain] = {}

    @property
    def members(self) -> list[Gain]:
        return list(self._members.values())

    def read(self, name: str, c_type: str, literals: Sequence[str]) -> str:
        """The expression for a gain, which has one value or one for each k."""
        values = tuple(literals[:1] if len(set(literals)) == 1 else literals)
        if values not in self._members:
            self._members[values] = Gain(c_type, [], values)
        names = self._members[values].names
        if name not in names:
            names.append(self._names.claim(name))
        return f"c->{names[0]}" + ("[k]" if len(values) > 1 else "")

    def put_in_order(self, coefficients: Sequence[str], code: Code) -> None:
        """Lists the members as the structure does, each under its first name, whatever order read them."""

        def place(name: str) -> int:
            stem = re.sub(r"^(minus_)?(from_)?|_times_\d+$", "", name)
            found = (k for k, each in enumerate(coefficients) if each.removeprefix("minus_") == stem)
            return next(found, len(coefficients))

        renamed = {gain.names[0]: min(gain.names, key=place) for gain in self.members}
        code.lines = [re.sub(r"(?<=\bc->)\w+", lambda old: renamed[old[0]], line) for line in code.lines]
        for gain in self.members:
            gain.names.sort(key=place)
        self._members = dict(sorted(self._members.items(), key=lambda item: place(item[1].names[0])))

    def initializer(self) -> list[str]:
        scalars = [f".{g.names[0]} = {g.literals[0]}" for g in self.members if len(g.literals) == 1]
        arrays = [gain for gain in self.members if len(gain.literals) > 1]
        one_line = f"    {{ {', '.join(scalars)} }},"
        if not arrays and len(one_line) <= LINE_WIDTH:
            return [one_line]
        lines = filled(scalars, 8)
        for gain in arrays:
            lines += [f"        .{gain.names[0]} = {{", *filled(gain.literals, 12), "        },"]
        return ["    {", *lines, "    },"]


def gain_name(name: str, negated: bool) -> str:
    if not negated:
        return name
    return name.removeprefix("minus_") if name.startswith("minus_") else f"minus_{name}"
