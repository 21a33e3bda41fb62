"""C's integer types, and the multi-word type that takes over above 64 bits."""

from typing import NamedTuple

LIMB_BITS = 32


class IntegerType(NamedTuple):
    bits: int
    signed: bool = True

    @property
    def is_wide(self) -> bool:
        return self.bits > 64

    def __str__(self) -> str:
        return "wide_t" if self.is_wide else f"{'' if self.signed else 'u'}int{self.bits}_t"

    def helper(self, operation: str) -> str:
        """The name of a function in the templates that works on this type."""
        return f"wide_{operation}" if self.is_wide else f"{operation}{self.bits}"


INT32, INT64 = IntegerType(32), IntegerType(64)
# Its real width is settled once every sum is known, and is the same throughout a file.
WIDE = IntegerType(65)


def holding(bits: int, at_least: int = 8) -> IntegerType:
    return next((IntegerType(size) for size in (8, 16, 32, 64) if size >= max(bits, at_least)), WIDE)


class Value(NamedTuple):
    """A C expression that a cast may precede without brackets, unless it is `compound`."""

    text: str
    type: IntegerType
    compound: bool = False

    @property
    def bracketed(self) -> str:
        return f"({self.text})" if self.compound else self.text

    def to(self, wanted: IntegerType) -> "Value":
        """The same number, which must fit; or its low bits, if `wanted` is unsigned."""
        if wanted == self.type:
            return self
        if wanted.is_wide:
            return Value(f"wide_from({self.text})", WIDE)
        if self.type.is_wide:
            return Value(f"wide_low({self.text})", INT64).to(wanted)
        return Value(f"({wanted}){self.bracketed}", wanted)

    def promoted(self, wanted: IntegerType) -> "Value":
        """As `to`, but with no cast where C widens the value anyway."""
        widens = not wanted.is_wide and wanted.signed and self.type.signed and self.type.bits < wanted.bits
        return self if widens else self.to(wanted)

    def through(self, operation: str, argument: str) -> "Value":
        return Value(f"{self.type.helper(operation)}({self.text}, {argument})", self.type)
