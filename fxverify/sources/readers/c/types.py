"""C's types, as far as a table of coefficients needs them."""

import re
from dataclasses import dataclass

NUMBER_TYPE = r"(?:float|double|short|long|int|char|\w+_[tT]|(?:U?[Ii]nt|Word|[su])(?:8|16|32|64))"


@dataclass(frozen=True)
class Array:
    length: int | None  # None if the initializer decides, or a missing header
    element: "CType"


@dataclass(frozen=True)
class Struct:
    members: tuple[tuple[str, "CType"], ...]


# A string is the name of a number type, POINTER, or empty for a type from a missing header.
CType = str | Array | Struct
POINTER = "pointer"


def number_type(spelling: str) -> str:
    """One name for the many that vendors give to a type; empty if it is no known number type."""
    words = spelling.lower().split()
    unsigned = "u" * ("unsigned" in words)
    if re.fullmatch(r"q(7|15|31|63)_t|float\d*(_t)?|real\d*_t|double", words[-1]):
        return words[-1]
    if found := re.fullmatch(r"(?:(u)(?:int)?|s?int|word|s)(8|16|32|64)(?:_t)?", words[-1]):
        return f"{found[1] or ''}int{found[2]}_t"
    if bits := 16 * ("short" in words) or 8 * ("char" in words) or 64 * (words.count("long") == 2):
        return f"{unsigned}int{bits}_t"
    return "long" if "long" in words else "int" if {"int", "unsigned", "signed"} & set(words) else ""


def integer_bits(c_type: str) -> int | None:
    """The width of a fixed-width integer type."""
    found = re.fullmatch(r"q(\d+)_t|u?int(\d{1,2})_t", c_type)
    return found and (int(found[1]) + 1 if found[1] else int(found[2]))


def is_integer(c_type: str) -> bool:
    return c_type in ("int", "long") or bool(integer_bits(c_type))


def is_float(c_type: str) -> bool:
    return c_type.startswith(("float", "real", "double"))


def is_single(c_type: str) -> bool:
    return c_type in ("float", "float_t", "float32", "float32_t", "real32_t")


def member_type(whole: CType, key: int | str | None) -> CType:
    """A member of a pointer or of an unknown type has an unknown type."""
    if isinstance(whole, Array):
        return whole.element
    return dict(whole.members).get(str(key), "") if isinstance(whole, Struct) else whole * (whole != POINTER)
