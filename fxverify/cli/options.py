"""The flags that several commands share. A command gets those that were given as keywords."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import typer

from fxverify.ground.errors import InputError
from fxverify.ground.negations import KEYWORD_TURNED_OFF_BY


class Flag(NamedTuple):
    type: Any
    metavar: str | None
    help: str


FilterArgument = Annotated[
    str,
    typer.Argument(
        metavar="FILTER",
        help="A coefficient file, or a design such as lowpass:f0=80,fs=640.",
        show_default=False,
    ),
]
NO_VALUE = " "  # as a metavar; Typer would show <bool>, as if the switch took one
JsonFlag = Annotated[bool, typer.Option("--json", metavar=NO_VALUE, help="Print only JSON.")]
RawFlag = Annotated[bool, typer.Option("--raw", metavar=NO_VALUE, help="Samples are integers, in and out.")]

ARITHMETIC = {
    "form": Flag(
        str,
        "FORM",
        "df1 (default), df2, tdf1, tdf2, df1-ef1, df1-ef2, df1-double, svf, coupled or FILE.py:function.",
    ),
    "format": Flag(str, "FORMAT", "fixed4 to fixed64 (default fixed16), q15, q31, float32 or float64."),
    "rounding": Flag(
        str, "MODE", "nearest (default), floor, ceil, toward-zero, nearest-away or nearest-even."
    ),
    "overflow": Flag(str, "MODE", "saturate (default) or wrap."),
    "scaling": Flag(str, "NORM", "none (default), l1, linf or l2: moves each signal's binary point."),
    "input_peak": Flag(float, "PEAK", "The largest input, as a share of full scale (default 1)."),
    "target": Flag(
        str,
        "KERNEL",
        "cmsis-q15, cmsis-fast-q15, cmsis-q31, cmsis-fast-q31, cmsis-32x64-q31, cmsis-f32 or cmsis-df2t-f32.",
    ),
    "post_shift": Flag(int, "N", "A CMSIS kernel's postShift."),
    "arrangement": Flag(
        str,
        "NAME",
        "given (default), spread-linf, spread-l1, spread-l2, reversed, interleaved, paired, split-zeros.",
    ),
    "wide_states": Flag(bool, None, "Stored sums keep the accumulator's width."),
    "accumulator_bits": Flag(int, "N", "Sums wrap at this width, instead of being exact."),
    "round_products": Flag(bool, None, "Round each product to its signal's format before the sum."),
    "product_frac_bits": Flag(int, "N", "Round each product to this many fraction bits before the sum."),
    "coefficient_bits": Flag(int, "N", "Coefficients have this width of their own."),
    "coefficient_frac_bits": Flag(int, "N", "Coefficients have this binary point."),
    "separate_numerator": Flag(bool, None, "The numerator has a binary point of its own."),
    "fma": Flag(bool, None, "Floats use fused multiply-add."),
}
SEARCH = ARITHMETIC | {
    "form": Flag(list[str], "FORMS", "Try only these structures, such as df1,svf."),
    "format": Flag(list[str], "FORMATS", "Try only these formats, such as q15,q31,float32."),
    "widths": Flag(list[str], "WIDTHS", "Try only these widths, such as 16,24,32 or 8-32."),
    "scaling": Flag(list[str], "NORMS", "Try only these of none, l1, linf and l2."),
    "target": Flag(list[str], "KERNELS", "Choose among these CMSIS kernels, such as cmsis-q15,cmsis-q31."),
    "arrangement": Flag(
        list[str], "NAMES", "Try only these arrangements; 'given' keeps the sections as they are."
    ),
    "shared_point": Flag(bool, None, "Never give the numerator a binary point of its own."),
    "f0_range": Flag(str, "LOW:HIGH", "The filter is retuned over this range of f0."),
    "q_range": Flag(str, "LOW:HIGH", "The filter is retuned over this range of Q."),
}
REQUIREMENTS = {
    "min_snr": Flag(str, "DB", "Default 60; 'off' drops it."),
    "max_response_error": Flag(
        str, "DB", "Where the response is within 20 dB of its peak. Default 0.1; or 'off'."
    ),
    "min_margin": Flag(str, "X", "The least distance from a pole to the unit circle."),
    "min_depth": Flag(str, "DB", "The least attenuation in the stopband or notch."),
    "max_limit_cycle": Flag(str, "DBFS", "The loudest limit cycle allowed, such as -90."),
    "no_limit_cycle": Flag(bool, None, "Limit cycles must be proved absent."),
    "no_oscillation": Flag(bool, None, "Overflow oscillations must be proved absent."),
    "allow_overflow": Flag(bool, None, "Overflow need not be proved absent."),
    "allow_unstable": Flag(bool, None, "The filter need not be stable."),
}
MEASURING = {
    "input": Flag(str, "FILE", "Your own recording as the stimulus: WAV, CSV or .npy."),
    "column": Flag(str, "N", "The channel or column of the input, by number or name."),
    "input_bits": Flag(int, "N", "The recording is signed integers of this width, as from a converter."),
    "samples": Flag(int, "N", "The length of the built-in stimulus."),
    "stopband": Flag(str, "LOW:HIGH", "Where depth is measured. By default, the ideal response's dips."),
}
READING = {
    "fs": Flag(float, "HZ", "The sample rate."),
    "layout": Flag(str, "NAME", "What the file is, in place of the guess: sos, ba, fir, cmsis, ..."),
    "feedback_sign": Flag(str, "SIGN", "scipy if the file's a1 and a2 are subtracted, negated if added."),
    "gain": Flag(str, "GAIN", "A factor for the whole filter, or a file with MATLAB's G."),
}


def with_flags(**panels: dict[str, Flag]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Put these groups of flags in place of the command's `**options`."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        added = [
            _parameter(name, flag, panel) for panel, flags in panels.items() for name, flag in flags.items()
        ]

        @functools.wraps(command)
        def wrapper(**values: Any) -> None:
            stated = {p.name: value for p in added if (value := values.pop(p.name)) is not p.default}
            command(**values, **dict(_translated(name, value) for name, value in stated.items()))

        setattr(wrapper, "__signature__", inspect.Signature([*own, *added]))  # noqa: B010
        wrapper.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
        return wrapper

    return decorate


def _parameter(name: str, flag: Flag, panel: str) -> inspect.Parameter:
    option = typer.Option(
        "--" + name.replace("_", "-"),
        metavar=flag.metavar or NO_VALUE,
        help=flag.help,
        rich_help_panel=panel,
        show_default=False,
    )
    switch = flag.type is bool
    annotation = Annotated[flag.type if switch else flag.type | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=False if switch else None, annotation=annotation
    )


def _translated(name: str, value: Any) -> tuple[str, Any]:
    """From a flag to the keyword that Python callers use."""
    if name in KEYWORD_TURNED_OFF_BY:
        return KEYWORD_TURNED_OFF_BY[name], False
    if name not in REQUIREMENTS or value is True:
        return name, value
    try:
        return name, None if value.lower() in ("off", "none") else float(value)
    except ValueError:
        raise InputError(f"--{name.replace('_', '-')} takes a number, or 'off'; got '{value}'.") from None


def files_named(filter: str, options: dict[str, Any]) -> list[object]:
    """Every argument that may be a file to read."""
    forms = options.get("form") or []
    listed = ",".join([forms] if isinstance(forms, str) else forms).split(",")
    return [filter, options.get("input"), options.get("gain"), *(form.rpartition(":")[0] for form in listed)]
