"""Names, comments and numbers as C text. Whatever a user wrote stays text."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable

LINE_WIDTH = 100
_LONGEST_NAME = 40

# Keywords of C and C++, and lower-case macros.
_RESERVED = """
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char class compl complex concept
    const consteval constexpr constinit continue decltype default delete do double else enum errno explicit
    export extern false far float for friend goto i386 if imaginary inline int interrupt linux long mips
    mutable namespace near new noexcept not not_eq nullptr operator or or_eq private protected public register
    requires restrict return short signed sizeof static static_assert stderr stdin stdout struct switch
    template this thread_local throw true try typedef typeid typename typeof union unix unsigned using virtual
    void volatile while xor xor_eq
"""
_RESERVED_SHAPE = re.compile(
    r".*_t|wide_.*|section\d.*|(mul|mac|add|subtract|saturate|clamp|wrap)(32|64|_short|_half|_high|_long|_to_32)"
    r"|opaque|add_product|signal_from|sample_from"
)
# A file of this name would hide a system header, or be a device on Windows.
_BAD_FILE_STEM = re.compile(
    r"assert|ctype|errno|features|float|inttypes|limits|locale|math|signal|std[a-z]+|strings?|time|arm_math"
    r"|aux|con|nul|prn|com\d|lpt\d",
    re.IGNORECASE,
)


def _letters(text: str) -> str:
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^A-Za-z0-9]+", "_", unaccented)[:_LONGEST_NAME].strip("_")


def prefix_from(text: str) -> str:
    """The start of every public identifier and file name."""
    name = _letters(text) or "filter"
    return f"filter_{name}" if name[0].isdigit() or _BAD_FILE_STEM.fullmatch(name) else name


class Scope:
    """Hands out distinct identifiers, in lower case so that no macro can replace one."""

    def __init__(self, *taken: str) -> None:
        self._taken = {*_RESERVED.split(), *taken}

    def claim(self, wanted: str) -> str:
        stem = _letters(wanted).lower()
        if not stem[:1].isalpha() or _RESERVED_SHAPE.fullmatch(stem):
            stem = f"v{stem}_"
        name, count = stem, 1
        while name in self._taken:
            count += 1
            name = f"{stem}_" if count == 2 and not stem.endswith("_") else f"{stem.rstrip('_')}_{count}"
        self._taken.add(name)
        return name


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def block_comment(lines: Iterable[str]) -> str:
    """Long lines are folded. No text can close the comment, form a trigraph or splice two lines."""
    folded = []
    for line in lines:
        text = re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", printable(line))
        indent = " " * (len(text) - len(text.lstrip()))
        folded += textwrap.wrap(
            text, LINE_WIDTH - 3, subsequent_indent=indent and indent + "    ", break_on_hyphens=False
        ) or [""]
    closed = (f"{line} ." if line.endswith("\\") else line for line in folded)
    return "\n".join(["/*", *(f" * {line}".rstrip() for line in closed), " */"])


def integer_literal(value: int) -> str:
    # C has no negative literals, and 2^63 fits no signed type.
    return "INT64_MIN" if value == -(2**63) else str(value)


def float_literal(value: float, format: str) -> str:
    """With enough digits that only one value of the type is near."""
    if format == "float64":
        return repr(float(value))
    digits = f"{value:.9g}"
    return digits + ("f" if re.search("[.e]", digits) else ".0f")


def filled(items: Iterable[str], indent: int) -> list[str]:
    """The items of an initializer, as many to a line as fit."""
    lines: list[str] = []
    for item in items:
        if lines and len(lines[-1]) + len(item) + 2 <= LINE_WIDTH:
            lines[-1] += f" {item},"
        else:
            lines.append(f"{' ' * indent}{item},")
    return lines
