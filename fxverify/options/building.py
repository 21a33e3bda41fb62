"""How a filter is built: its structure, its number format, and the arithmetic's options."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic

from fxverify.ground.errors import InputError, unknown_name
from fxverify.options.declaration import Kind, Many, Options, flag, option
from fxverify.options.kinds import SWITCH, number, one_of, whole, word
from fxverify.options.modes import Overflow, Rounding, Scaling

MIN_BITS, MAX_BITS = 4, 64
FLOATS = ("float32", "float64")
DEFAULT_FORM, DEFAULT_FORMAT, GIVEN, UNFACTORED = "df1", "fixed16", "given", "unfactored"


def parse_format(format: object) -> str:
    """`fixedW`, `float32` or `float64`, from any of their spellings or from an fxpmath `Fxp`."""
    text = str(getattr(format, "dtype", format) if hasattr(format, "n_word") else format).strip().lower()
    if text in FLOATS:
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
        raise unknown_name("format", format, [*FLOATS, "fixed16", "fixed24", "fixed32", "q15", "q31"])
    if not MIN_BITS <= bits <= MAX_BITS:
        raise InputError(f"'{text}' has {bits} bits. Use a width from {MIN_BITS} to {MAX_BITS}.")
    return f"fixed{bits}"


def parse_edge(name: str, value: object) -> str | None:
    """`fixedN` or `unsignedN`, the word of a converter."""
    if value is None:
        return None
    text = str(value).strip().lower()
    if match := re.fullmatch(r"unsigned(\d{1,6})", text, re.ASCII):
        if not MIN_BITS <= int(match[1]) < MAX_BITS:
            raise InputError(
                f"'{text}' has {int(match[1])} bits. Use a width from {MIN_BITS} to {MAX_BITS - 1}."
            )
        return f"unsigned{int(match[1])}"
    if not re.fullmatch(r"(fixed|q)\d{1,6}", text, re.ASCII):
        raise InputError(
            f"{flag(name)} is a converter's word: fixedN, qN or unsignedN, such as q15 or unsigned12; "
            f"got {str(value)[:40]!r}."
        )
    return parse_format(text)


def _rounding(name: str, value: object) -> Any:
    if str(value).lower().startswith("trunc"):
        raise InputError(
            f"'{value}' means two things. Use 'floor' (a plain right shift) or 'toward-zero' (a C division)."
        )
    return _ROUNDINGS.settle(name, str(value))


_ROUNDINGS = one_of("rounding", Rounding)
ROUNDING = Kind(str, "MODE", _rounding)
EDGE = Kind(str, "WORD", parse_edge)
OVERFLOW = one_of("overflow mode", Overflow, "MODE")


@dataclass(frozen=True, kw_only=True)
class StructureOptions(Options):
    """A sweep lists these under plural keys, and `choose` searches them."""

    title = "Structure and format"

    form: str | Callable[..., Any] | None = option(
        DEFAULT_FORM,
        Kind(object, "FORM"),
        "df1 (default), df2, tdf1, tdf2, df1-ef1, df1-ef2, df1-double, svf, coupled, delta, lattice-ladder, "
        "lattice-normalized, shift-add or FILE.py:function.",
    )
    format: str | None = option(
        DEFAULT_FORMAT,
        Kind(object, "FORMAT", lambda name, value: parse_format(value)),
        "fixed4 to fixed64 (default fixed16), q15, q31, float32 or float64.",
    )
    target: str | None = option(
        None,
        word("KERNEL"),
        "cmsis-q15, cmsis-fast-q15, cmsis-q31, cmsis-fast-q31, cmsis-32x64-q31, cmsis-f32, cmsis-df2t-f32, "
        "sof-df1, sof-df2t, teensy-biquad or esp-dsp-f32.",
    )


@dataclass(frozen=True, kw_only=True)
class CascadeOptions(Options, Generic[Many]):
    title = "Structure and format"

    arrangement: str | Many | None = option(
        GIVEN,
        word("NAME"),
        "given (default), spread-linf, spread-l1, spread-l2, reversed, interleaved, paired, split-zeros, or "
        "unfactored: b and a as one direct form.",
        axis=True,
    )
    post_shift: int | None = option(None, whole(-64, 64), "A CMSIS kernel's postShift.")


@dataclass(frozen=True, kw_only=True)
class ArithmeticOptions(Options, Generic[Many]):
    """Each is an axis of a sweep, and a field of `Arithmetic`."""

    title = "Arithmetic"

    rounding: str | Many = option(
        "nearest", ROUNDING, "nearest (default), floor, ceil, toward-zero, nearest-away or nearest-even."
    )
    overflow: str | Many = option("saturate", OVERFLOW, "saturate (default) or wrap.", column="overflow_mode")
    scaling: str | Many = option(
        "none",
        one_of("scaling", Scaling, "NORM"),
        "none (default), l1, linf or l2: moves each signal's binary point.",
    )
    input_peak: float | Many = option(
        1.0,
        number(
            "PEAK",
            lambda peak: 0 < peak <= 1,
            "The input peak is a fraction of full scale, above 0 and at most 1",
        ),
        "The largest input, as a share of full scale (default 1).",
        floats=True,
        free=True,
    )
    input_format: str | Many | None = option(
        None,
        EDGE,
        "The word that comes in: fixedN, qN or unsignedN (offset binary). By default, --format.",
        floats=True,
        free=True,
    )
    output_format: str | Many | None = option(
        None,
        EDGE,
        "The word that goes out, at the input's scale, rounded and always saturated.",
        floats=True,
        free=True,
    )
    wide_states: bool | Many = option(False, SWITCH, "Stored sums keep the accumulator's width.")
    accumulator_bits: int | Many | None = option(
        None, whole(MIN_BITS, 256), "Sums wrap at this width, instead of being exact.", takes_off=True
    )
    round_products: bool | Many = option(
        False, SWITCH, "Round each product to its signal's format before the sum."
    )
    product_frac_bits: int | Many | None = option(
        None, whole(0, 256), "Round each product to this many fraction bits before the sum."
    )
    coefficient_bits: int | Many | None = option(
        None, whole(MIN_BITS, MAX_BITS), "Coefficients have this width of their own.", takes_off=True
    )
    coefficient_frac_bits: int | Many | None = option(
        None, whole(0, 128), "Coefficients have this binary point.", takes_off=True
    )
    separate_numerator: bool | Many = option(False, SWITCH, "The numerator has a binary point of its own.")
    fma: bool | Many = option(
        False, SWITCH, "Floats use fused multiply-add.", fixed=False, floats=True, free=True
    )
