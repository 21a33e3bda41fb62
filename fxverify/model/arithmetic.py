"""The arithmetic of a case: its number format and every option, checked."""

import numbers
import re
from dataclasses import dataclass, fields, replace
from typing import Any

from fxverify.ground.errors import InputError, unknown_name
from fxverify.ground.lazy import lazy
from fxverify.model.modes import Overflow, Rounding, Scaling

MIN_BITS, MAX_BITS = 4, 64
_FLOATS = ("float32", "float64")
FLOAT_OPTIONS = ("format", "input_peak", "fma")
_INTEGER_RANGES = {
    "accumulator_bits": (MIN_BITS, 256),
    "product_frac_bits": (0, 256),
    "coefficient_bits": (MIN_BITS, MAX_BITS),
    "coefficient_frac_bits": (0, 128),
}
_SWITCHES = ("wide_states", "round_products", "separate_numerator", "fma")


@dataclass(frozen=True)
class Arithmetic:
    """Options that do not apply to the format are reset, so that equal arithmetic compares equal."""

    format: str = "float64"
    rounding: str = Rounding.NEAREST
    overflow: str = Overflow.SATURATE
    scaling: str = Scaling.NONE
    input_peak: float = 1.0
    wide_states: bool = False
    accumulator_bits: int | None = None
    round_products: bool = False
    product_frac_bits: int | None = None
    coefficient_bits: int | None = None
    coefficient_frac_bits: int | None = None
    separate_numerator: bool = False
    fma: bool = False

    def __post_init__(self) -> None:
        settled: dict[str, Any] = {
            "format": parse_format(self.format),
            "rounding": _mode("rounding", self.rounding, Rounding),
            "overflow": _mode("overflow mode", self.overflow, Overflow),
            "scaling": _mode("scaling", self.scaling, Scaling),
        }
        if not (isinstance(self.input_peak, numbers.Real) and 0 < self.input_peak <= 1):
            raise InputError(
                f"The input peak is a fraction of full scale, above 0 and at most 1; got {self.input_peak}."
            )
        settled["input_peak"] = float(self.input_peak)
        for name, (low, high) in _INTEGER_RANGES.items():
            value = getattr(self, name)
            if value is not None:
                if not (isinstance(value, numbers.Integral) and low <= int(value) <= high):
                    raise InputError(f"{name} must be a whole number from {low} to {high}; got {value!r}.")
                settled[name] = int(value)
        for name in _SWITCHES:
            if getattr(self, name) not in (True, False):
                raise InputError(f"{name} must be true or false; got {getattr(self, name)!r}.")
            settled[name] = bool(getattr(self, name))
        if settled["format"] in _FLOATS:
            settled |= {f.name: f.default for f in fields(self) if f.name not in FLOAT_OPTIONS}
        else:
            settled["fma"] = False
            settled["round_products"] |= self.product_frac_bits is not None
        for name, value in settled.items():
            object.__setattr__(self, name, str(value) if isinstance(value, str) else value)

    @lazy
    def is_fixed(self) -> bool:
        return self.format not in _FLOATS

    @lazy
    def bits(self) -> int:
        return int(self.format[len("fixed") :])

    def changed(self, **options: Any) -> "Arithmetic":
        """A copy with other options, by the names that users type."""
        for name in options:
            if name not in OPTIONS:
                raise unknown_name("option", name, OPTIONS)
        return replace(self, **options)

    def stated(self) -> dict[str, Any]:
        """The options that differ from their defaults, and the format."""
        chosen = {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) != f.default}
        return {"format": self.format} | chosen


OPTIONS = tuple(f.name for f in fields(Arithmetic))


def parse_format(format: object) -> str:
    """`fixedW`, `float32` or `float64`, from any of their spellings or from an fxpmath `Fxp`."""
    text = str(getattr(format, "dtype", format) if hasattr(format, "n_word") else format).strip().lower()
    if text in _FLOATS:
        return text
    if match := re.fullmatch(r"fixed(\d{1,6})", text, re.ASCII):
        bits = int(match[1])
    elif match := re.fullmatch(r"q(\d{1,6})", text, re.ASCII):
        bits = int(match[1]) + 1
    elif match := re.fullmatch(r"fxp-([su])(\d{1,6})/(-?\d{1,6})", text, re.ASCII):
        bits = int(match[2])
        if match[1] == "u":
            raise InputError(f"'{text}' is unsigned, but filters run in two's complement. Use fixed{bits}.")
        if int(match[3]) != bits - 1:
            raise InputError(
                f"'{text}' does not have full scale at 1.0. Its integers are those of fixed{bits}: use that, "
                f"with raw samples or with the input times 2^{int(match[3]) - bits + 1}."
            )
    else:
        raise unknown_name("format", format, [*_FLOATS, "fixed16", "fixed24", "fixed32", "q15", "q31"])
    if not MIN_BITS <= bits <= MAX_BITS:
        raise InputError(f"'{text}' has {bits} bits. Use a width from {MIN_BITS} to {MAX_BITS}.")
    return f"fixed{bits}"


def _mode(kind: str, name: object, modes: type[Rounding | Overflow | Scaling]) -> str:
    text = str(name).lower()
    if modes is Rounding and text.startswith("trunc"):
        raise InputError(
            f"'{name}' means two things. Use 'floor' (a plain right shift) or 'toward-zero' (a C division)."
        )
    if text not in modes.__members__.values():
        raise unknown_name(kind, name, map(str, modes))
    return text
