"""The arithmetic of a case: its number format and every option, checked."""

from dataclasses import dataclass
from typing import Any, Never

from fxverify.ground.lazy import lazy
from fxverify.model.formats import Port, port_of
from fxverify.options.building import FLOATS, MAX_BITS, MIN_BITS, ArithmeticOptions, parse_format
from fxverify.options.declaration import declared

__all__ = ["FREE_OPTIONS", "MAX_BITS", "MIN_BITS", "OPTIONS", "Arithmetic", "parse_format", "unused_by"]

_DECLARED = declared(ArithmeticOptions)
OPTIONS = ("format", *_DECLARED)
# Those that a target leaves to the user.
FREE_OPTIONS = tuple(name for name, each in _DECLARED.items() if each.free)
_UNUSED = {
    is_fixed: {
        n: each.default for n, each in _DECLARED.items() if not (each.fixed if is_fixed else each.floats)
    }
    for is_fixed in (True, False)
}


def unused_by(format: str, output_format: object = None) -> dict[str, Any]:
    """The options that do not apply to a format, with their defaults. An output word needs rounding."""
    unused = _UNUSED[format not in FLOATS]
    return {name: value for name, value in unused.items() if name != "rounding"} if output_format else unused


@dataclass(frozen=True)
class Arithmetic(ArithmeticOptions[Never]):
    """Options that do not apply to the format are reset, so that equal arithmetic compares equal."""

    format: str = "float64"

    def __post_init__(self) -> None:
        super().__post_init__()
        format = parse_format(self.format)
        implied = {"round_products": self.round_products or self.product_frac_bits is not None}
        vars(self).update(implied | unused_by(format, self.output_format), format=format)

    @lazy
    def is_fixed(self) -> bool:
        return self.format not in FLOATS

    @lazy
    def bits(self) -> int:
        return int(self.format[len("fixed") :])

    @lazy
    def own_port(self) -> Port | None:
        return port_of(self.format) if self.is_fixed else None

    @lazy
    def input_port(self) -> Port | None:
        return port_of(self.input_format) if self.input_format else None

    @lazy
    def output_port(self) -> Port | None:
        return port_of(self.output_format) if self.output_format else None

    def stated(self) -> dict[str, Any]:
        """The format, and the options that differ from their defaults."""
        return {"format": self.format} | super().stated()
