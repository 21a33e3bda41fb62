"""Array initializers, constants and calls in C. No preprocessor is run, and no expression is evaluated."""

import math
import re
from dataclasses import dataclass

from fxverify.ground.errors import InputError
from fxverify.sources.readers.numbers import UNSIGNED, Printed
from fxverify.sources.readers.text import blanked, excerpt, line_finder
from fxverify.sources.readers.variables import MAX_VARIABLES, Rows, Variable, coefficient_name, role

_COMMENT_OR_STRING = re.compile(r'/\*(?s:.*?)(?:\*/|\Z)|//.*|"(?:[^"\\\n]|\\.)*+"')
_ARRAY = re.compile(
    r"\b(?P<name>[A-Za-z_]\w*+)\s*+(?P<sizes>(?:\[[^\][;]{0,200}\]\s*+){1,4})"
    r"(?:[A-Za-z_]\w*+(?:\s*\([\w\s(),]{0,80}\))?\s*+){0,3}=\s*+\{"
)
_TYPE = re.compile(r"\b(?:q(?:7|15|31)_t|u?int\d+_t|float\d*(?:_t)?|real\d*_t|double|short|long|int)\b", re.I)
_CONSTANT = re.compile(
    r"^[ \t]*#[ \t]*define[ \t]+(\w+)[ \t]+(\S.*)"
    r"|\b(?:const|constexpr|int|\w+_[tT]|float|double|short|char)[ \t]+(\w+)[ \t]*=([^;,{}]{1,200})[;,]",
    re.MULTILINE,
)
_CAST = re.compile(r"\(\s*(?:const\s+)?(?:\w+_[tT]|float|double|short|int|long)\s*\*?\s*\)")
_SECTION_LENGTHS = re.compile(r"\s*1(?:\s*,\s*[123]\s*,\s*1)++[\s,]*")
_LITERAL = re.compile(
    rf"(?:(?P<hex>0[xX][0-9a-fA-F]{{1,16}})|(?P<octal>0[0-7]{{1,22}})|(?P<decimal>{UNSIGNED}))[uUlLfF]{{0,3}}"
)


@dataclass(frozen=True)
class CArray:
    name: str
    c_type: str
    sizes: list[str]
    body: str  # between the outer braces
    line: int


class CSource:
    def __init__(self, text: str) -> None:
        self.code = _without_dead_branches(_COMMENT_OR_STRING.sub(blanked, text))
        self.line_at = line_finder(self.code)
        self.constants: dict[str, set[str]] = {}
        for found in _CONSTANT.finditer(self.code):
            self.constants.setdefault(found[1] or found[3], set()).add((found[2] or found[4]).strip())
        self.arrays = self._find_arrays()

    def number(self, text: str, line: int = 0, depth: int = 0) -> Printed | None:
        """A literal, perhaps behind signs, casts, parentheses, or a name that has one definition."""
        parts = re.fullmatch(r"([-+(\s]*)([^()\s]+)[)\s]*", _CAST.sub("", text)) if len(text) < 500 else None
        if not parts or depth > 8:
            return None
        negative = parts[1].count("-") % 2 == 1
        if literal := _LITERAL.fullmatch(parts[2]):
            digits = str(int(literal["octal"], 8)) if literal["octal"] else literal["decimal"]
            digits = digits or str(int(literal["hex"], 16))
        else:
            definitions = self.constants.get(parts[2], set())
            value = self.number(next(iter(definitions)), line, depth + 1) if len(definitions) == 1 else None
            if value is None:
                return None
            negative, digits = negative != value.text.startswith("-"), value.text.lstrip("-")
        return Printed("-" + digits if negative else digits, line)

    def variable(self, array: CArray) -> Variable:
        rows = self._rows(array)
        sizes = [self._size(text) for text in array.sizes]
        width, count = sizes[-1], sum(map(len, rows))
        if (
            len(sizes) > 1 and width and len(rows) == 1 and count % width == 0
        ):  # the inner braces are optional
            rows = [rows[0][start : start + width] for start in range(0, count, width)]
        if all(sizes) and (declared := math.prod(filter(None, sizes))) != count:
            raise InputError(
                f"line {array.line}: '{array.name}' is declared with {declared} values but lists {count}. "
                "Write every value out, zeros too."
            )
        return Variable(array.name, rows, array.line, array.c_type)

    def variables(self) -> list[Variable]:
        """The arrays that may be coefficients, and the constants that name a part of a filter."""
        variables = [self.variable(array) for array in self.arrays if may_be_coefficients(array)]
        for name in self.constants:
            # Not a gain: what code does with one (multiply, divide, something else) cannot be seen.
            wanted = coefficient_name(name) or role(name) == "fs"
            if wanted and (value := self.number(name)) is not None:
                variables.append(Variable(name, [[value]]))
        return variables

    def _find_arrays(self) -> list[CArray]:
        arrays: list[CArray] = []
        position = 0
        while found := _ARRAY.search(self.code, position):
            line, depth = self.line_at(found.start()), 1
            for brace in re.compile("[{}]").finditer(self.code, found.end()):
                if (depth := depth + (1 if brace[0] == "{" else -1)) == 0:
                    position = brace.start()
                    break
            else:
                raise InputError(f"line {line}: the braces of '{found['name']}' are never closed.")
            declaration = re.split(r"[;{}]|#.*", self.code[max(found.start() - 200, 0) : found.start()])[-1]
            c_type = ["", *_TYPE.findall(declaration.replace("short int", "short"))][-1].lower()
            sizes = re.findall(r"\[([^\]]*)\]", found["sizes"])
            body = "\n" * found[0].count("\n") + self.code[found.end() : position]
            arrays.append(CArray(found["name"], c_type, sizes, body, line))
            if len(arrays) > MAX_VARIABLES:
                raise InputError(f"The file holds more than {MAX_VARIABLES:,} arrays. Keep one filter.")
        return arrays

    def _rows(self, array: CArray) -> Rows:
        rows: Rows = [[]]
        line, after_comma = array.line, False
        for piece in re.findall(r"[{},]|[^{},]+", array.body):
            if piece in ("{", "}"):
                rows.append([])
            elif piece == "," and after_comma:
                raise InputError(f"line {line}: a value is missing between two commas.")
            elif piece != "," and piece.strip():
                start = line + piece[: -len(piece.lstrip())].count("\n")
                if (value := self.number(piece, start)) is None:
                    raise InputError(
                        f"line {start}: {excerpt(piece)} in '{array.name}' is not a plain number, and "
                        "nothing is evaluated. Write the value that the compiler would store."
                    )
                rows[-1].append(_as_stored(value, piece, array.c_type))
            after_comma = piece == "," or (after_comma and not piece.strip())
            line += piece.count("\n")
        if not any(rows):
            raise InputError(f"line {array.line}: '{array.name}' lists no values.")
        return [row for row in rows if row]

    def _size(self, text: str) -> int | None:
        """A size such as `5 * STAGES`, if it is that plain."""
        factors = [self.number(factor) for factor in text.split("*")[:8]]
        return None if None in factors else math.prod(int(factor or 0) for factor in factors)


def may_be_coefficients(array: CArray) -> bool:
    """Not a buffer of zeros, a test signal, or MATLAB's list of section lengths."""
    name = array.name.lower()
    is_buffer = re.search("state|input|output|buf|delay|signal|samples", name) and "coef" not in name
    is_lengths = array.c_type == "int" and _SECTION_LENGTHS.fullmatch(array.body) and role(array.name) != "b"
    is_lengths = is_lengths or (array.c_type == "int" and role(array.name) == "ignored")
    return bool(re.search("[1-9A-Z]", array.body)) and not is_buffer and not is_lengths


def integer_bits(c_type: str) -> int | None:
    """The width of a fixed-width integer type."""
    if found := re.fullmatch(r"q(\d+)_t|u?int(\d{1,2})_t", c_type):
        return int(found[1]) + 1 if found[1] else int(found[2])
    return 16 if c_type == "short" else None


def _as_stored(value: Printed, piece: str, c_type: str) -> Printed:
    """Hexadecimal is a bit pattern: 0xC000 in a q15_t is -16384."""
    bits = integer_bits(c_type)
    if bits and "0x" in piece.lower() and 2 ** (bits - 1) <= value < 2**bits:
        return Printed(str(int(value) - 2**bits), value.line)
    return value


def _without_dead_branches(code: str) -> str:
    """Blank `#if 0` and the `#else` of `#if 1`. Any other condition keeps both of its branches."""
    branches: list[bool | None] = []
    lines = []
    for line in code.split("\n"):
        directive = re.match(r"\s*#\s*(if|elif|else|endif)(.*)", line)
        plain_condition = bool(branches) and branches[-1] is not None
        if directive and directive[1] == "if":
            branches.append({"0": False, "1": True}.get(directive[2].strip()))
            plain_condition = branches[-1] is not None
        elif directive and branches and directive[1] == "endif":
            branches.pop()
        elif directive and plain_condition:
            branches[-1] = False if branches[-1] else (True if directive[1] == "else" else None)
        lines.append("" if False in branches[-64:] or (directive and plain_condition) else line)
    return "\n".join(lines)
