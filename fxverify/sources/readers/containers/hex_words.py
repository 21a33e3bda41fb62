"""Words in hexadecimal or binary: Xilinx .coe files, `$readmemh` files, and lists of 0x numbers."""

import math
import re
import struct
from typing import NamedTuple

from fxverify.ground.errors import InputError
from fxverify.sources.readers.text import blanked, excerpt, line_finder
from fxverify.sources.readers.variables import coefficient_name

_COE_DATA = re.compile(r"\b(coeff?data|memory_initialization_vector)\s*=([^;]*)", re.IGNORECASE)
_RADIX = re.compile(r"radix\s*=\s*(\d{1,2})\b", re.IGNORECASE)
_WIDTH = re.compile(r"\b(?:coefficient_)?width\s*=\s*(\d{1,2})\b[ \t]*;?", re.IGNORECASE)
_MARKED = re.compile(
    r"(?<![\w.])(?P<minus>-?)(?:0x|(?P<bits>\d{1,2})'s?h)(?P<digits>[\da-f]{1,16})[ul]*\b", re.I
)
_BARE = re.compile(r"(?<![\w.])(?P<minus>)(?P<digits>[\da-f]{2,16})(?![\w.])", re.IGNORECASE)
_COMMENT = re.compile(r"/\*(?s:.*?)(?:\*/|\Z)|(?://|#|%|^[ \t]*;).*|^[ \t]*@0+\b", re.MULTILINE)
_USUAL_WIDTHS = (10, 12, 14, 18, 20, 24, 28)


class Words(NamedTuple):
    text: str  # the file with decimal numbers in their place, on the same lines
    bits: int
    remark: str
    are_taps: bool = False


def read_words(text: str, suffix: str) -> Words | None:
    """None if the file has no such words."""
    code = _COMMENT.sub(blanked, text)
    width = _WIDTH.search(code)
    bits = int(width[1]) if width else None
    if data := _COE_DATA.search(code):
        return _coe(code, data, bits)
    code = _WIDTH.sub(blanked, code)
    found = list(_MARKED.finditer(code))
    if len(found) < 2 or len(found) <= len(re.findall(r"\d\.\d", code)):  # an address in a title, say
        cells = re.findall(r"[^\s,;\"]+", code)
        # 1e10 is a decimal number, and so is 1234, unless the file's name says otherwise.
        has_letters = any(not re.fullmatch(r"\d+(?:e\d+)?", cell, re.IGNORECASE) for cell in cells)
        same_length = len(set(map(len, cells))) == 1 and len(cells) > 2 and not coefficient_name(cells[0])
        if not (
            same_length and all(map(_BARE.fullmatch, cells)) and (has_letters or suffix in (".hex", ".mem"))
        ):
            return None
        found = list(_BARE.finditer(code))
    radix = 2 if all(len(each["digits"]) > 8 and set(each["digits"]) <= set("01") for each in found) else 16
    sized = {int(each["bits"]) for each in found if each.groupdict().get("bits")}
    # A comment may name the columns.
    kept = _WIDTH.sub(blanked, re.sub(r"(?m)^[ \t]*(?:;.*|@0+\b)", blanked, text))
    return _decoded(kept, found, radix, bits or max(sized, default=None))


def _coe(code: str, data: re.Match[str], bits: int | None) -> Words:
    line_at = line_finder(code)
    radix = int(found[1]) if (found := _RADIX.search(code)) else 10
    if radix not in (2, 10, 16):
        raise InputError(f"The radix is {radix}. A .coe file has 2, 10 or 16.")
    body = "\n" * (line_at(data.start(2)) - 1) + data[2]
    cells = list(re.finditer(r"(?P<minus>-?)(?:0x)?(?P<digits>[^\s,]+)", body))
    digits = {2: r"[01]{1,64}", 10: r".*", 16: r"[\da-fA-F]{1,16}"}[radix]
    if fault := next((cell for cell in cells if not re.fullmatch(digits, cell["digits"])), None):
        raise InputError(
            f"line {line_finder(body)(fault.start())}: {excerpt(fault[0])} is no word in radix {radix}."
        )
    if not cells or re.search(r",\s*,", body):
        raise InputError(
            f"line {line_at(data.start())}: a value is missing from {data[1]}. Write 0 if it is zero."
        )
    words = Words(body, bits or 0, "") if radix == 10 else _decoded(body, cells, radix, bits)
    start = len(words.text) - len(words.text.lstrip())
    listed = words.text[:start] + "[" + re.sub(r"(?<=[^,\s])(?=\s)", ",", words.text[start:].rstrip()) + "]"
    return words._replace(text=listed, are_taps=True)


def _decoded(code: str, found: list[re.Match[str]], radix: int, bits: int | None) -> Words:
    patterns = [int(each["digits"], radix) for each in found]
    digits = max(len(each["digits"]) for each in found)
    if bits is None and radix == 16 and (floats := _as_floats(patterns, digits)):
        values, remark = floats, f"The words are the bit patterns of {4 * digits}-bit floats."
        bits = 0
    else:
        bits = bits or (digits if radix == 2 else _width(patterns, digits))
        if max(patterns) >> bits:
            raise InputError(
                f"The word {max(patterns):#x} does not fit the stated {bits} bits. Mend one of them."
            )
        values = [
            -value if each["minus"] else value - (value >> (bits - 1) << bits)
            for each, value in zip(found, patterns, strict=True)
        ]
        remark = f"The words are {bits}-bit two's complement."
    pieces, position = [], 0
    for each, value in zip(found, values, strict=True):
        pieces += [code[position : each.start()], f" {value!r}"]
        position = each.end()
    return Words("".join(pieces) + code[position:], bits, remark)


def _width(patterns: list[int], digits: int) -> int:
    """Narrower words than their digits show have negative values that look large and positive."""
    bits, used = 4 * digits, max(patterns).bit_length()
    if digits == 5 and used <= 18:
        return 18
    shares = [value / 2**used for value in patterns]
    if (
        used < bits
        and used in _USUAL_WIDTHS
        and max(shares) > 0.75
        and not any(0.4 < s < 0.7 for s in shares)
    ):
        raise InputError(
            f"These words may have {bits} bits, or {used} bits with some of them negative. "
            f"Say which in a line above them, such as 'width = {used};'."
        )
    return bits


def _as_floats(patterns: list[int], digits: int) -> list[float]:
    """Words that all have a float's exponent are floats: as integers they would crowd around one value."""
    if digits not in (8, 16):
        return []
    values = [
        struct.unpack(">f" if digits == 8 else ">d", each.to_bytes(digits // 2))[0] for each in patterns
    ]
    plausible = all(math.isfinite(value) and (value == 0 or 1e-20 < abs(value) < 64) for value in values)
    return values if plausible and any(values) else []
