"""IR types, with the sizes and offsets that the target gives them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto


class Sort(Enum):
    INTEGER = auto()
    FLOAT = auto()
    POINTER = auto()
    ARRAY = auto()
    STRUCT = auto()
    OTHER = auto()  # void, functions, and floats of other widths


@dataclass(frozen=True, slots=True)
class Type:
    sort: Sort
    size: int = 0  # in bytes, with padding
    align: int = 1
    bits: int = 0
    parts: tuple["Type", ...] = ()  # a struct's fields, or an array's one element type
    offsets: tuple[int, ...] = ()
    count: int = 0

    @property
    def is_aggregate(self) -> bool:
        return self.sort in (Sort.ARRAY, Sort.STRUCT)

    def members(self) -> list[tuple[int, "Type"]]:
        """The offset and type of each field or element."""
        if self.sort is Sort.ARRAY:
            return [(k * self.parts[0].size, self.parts[0]) for k in range(self.count)]
        return list(zip(self.offsets, self.parts, strict=True))


VOID = Type(Sort.OTHER)


class Layout:
    """A module's `target datalayout`."""

    def __init__(self, text: str) -> None:
        self._aligns = {"i8": 1, "i16": 2, "i32": 4, "i64": 4, "f32": 4, "f64": 8}
        self._aligns |= {name: int(bits) // 8 for name, bits in re.findall(r"-([if]\d+):(\d+)", text)}
        stated = re.search(r"-p0?:(\d+):(\d+)", text)
        bits, align = map(int, stated.groups()) if stated else (64, 64)
        self.pointer = Type(Sort.POINTER, bits // 8, align // 8, bits)

    def integer(self, bits: int) -> Type:
        whole = max(8, 1 << (bits - 1).bit_length())
        align = self._aligns.get(f"i{whole}", self._aligns["i64"])
        return Type(Sort.INTEGER, _padded(-(-bits // 8), align), align, bits)

    def floating(self, bits: int) -> Type:
        return Type(Sort.FLOAT, bits // 8, self._aligns[f"f{bits}"], bits)


def array_of(element: Type, count: int, *, vector: bool = False) -> Type:
    size = element.size * count
    return Type(Sort.ARRAY, size, size if vector else element.align, parts=(element,), count=count)


def struct_of(fields: Sequence[Type], *, packed: bool) -> Type:
    offsets, end = [], 0
    for field in fields:
        offsets.append(end if packed else _padded(end, field.align))
        end = offsets[-1] + field.size
    align = 1 if packed else max((field.align for field in fields), default=1)
    return Type(Sort.STRUCT, _padded(end, align), align, parts=tuple(fields), offsets=tuple(offsets))


def _padded(size: int, align: int) -> int:
    return -(-size // align) * align
