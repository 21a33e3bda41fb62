"""What a case must meet. Each requirement names the measure that it is judged on."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from fxverify.ground.errors import InputError
from fxverify.options.declaration import Kind, Options, Value, option
from fxverify.options.kinds import SWITCH
from fxverify.options.mask import MASK


class Limit(NamedTuple):
    """A figure must be at least, or at most, the option's value."""

    title: str
    measure: str  # a field of `Measures`
    is_minimum: bool
    unit: str = ""
    logarithmic: bool = False


class Absence(NamedTuple):
    """A fault must be proved absent."""

    title: str
    measure: str


def limit(
    default: Value,
    rule: Limit,
    metavar: str,
    help: str,
    allowed: Callable[[float], bool] = math.isfinite,
    mend: str = "",
    drops: tuple[str, ...] = (),
) -> Value:
    """`mend` follows the name of the option, for a value that is not `allowed`."""

    def settle(name: str, value: Any) -> float | None:
        if value is None or value is False or (isinstance(value, str) and value == "off"):
            return None
        if value is True or not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise InputError(f"{name} must be a finite number, or off; got {value!r}.")
        if not allowed(float(value)):
            raise InputError(f"{name} {mend}")
        return float(value)

    kind = Kind(float, metavar, settle)
    return option(default, kind, help, column=False, takes_off=True, rule=rule, drops=drops)


def _in_lsb(title: str, measure: str, help: str) -> float | None:
    mend = "is a size in LSB, such as 1. Leave out the minus sign."
    return limit(None, Limit(title, measure, False, " LSB"), "LSB", help, lambda lsb: lsb >= 0, mend)


def switch(default: bool, rule: Absence | None, help: str, off_flag: str = "") -> bool:
    return option(default, SWITCH, help, column=False, off_flag=off_flag, rule=rule)


@dataclass(frozen=True, kw_only=True)
class RequirementOptions(Options):
    """The defaults are those of `check` and `choose`. None or False turns one off."""

    title = "Requirements"

    stable: bool | None = switch(True, None, "The filter need not be stable.", "allow_unstable")
    min_margin: float | None = limit(
        None,
        Limit("stability margin", "margin", is_minimum=True),
        "X",
        "The least distance from a pole to the unit circle.",
        lambda margin: 0 <= margin < 1,
        "is 1 less the pole radius, from 0 up to 1, such as 1e-4.",
    )
    max_response_error: float | None = limit(
        0.1,
        Limit("response error", "response_error_db", False, " dB"),
        "DB",
        "Where the response is within 20 dB of its peak. Default 0.1; or 'off'.",
        lambda db: db >= 0,
        "is a size in dB, such as 0.1. Leave out the minus sign.",
    )
    mask: Any = option(
        None,
        MASK,
        "Limits on the gain over a band, proved on the stored coefficients; one may be empty. Repeatable. "
        "It drops the default response error and SNR.",
        column=False,
        rule=Absence("mask violation", "mask_violation"),
        drops=("max_response_error", "min_snr"),
    )
    min_depth: float | None = limit(
        None,
        Limit("stopband depth", "depth_db", True, " dB", logarithmic=True),
        "DB",
        "The least attenuation in the stopband or notch.",
        lambda db: db >= 0,
        "is an attenuation in dB, such as 60. Leave out the minus sign.",
    )
    no_overflow: bool | None = switch(
        True, Absence("overflow", "overflow"), "Overflow need not be proved absent.", "allow_overflow"
    )
    min_sinad: float | None = limit(
        None,
        Limit("SINAD", "sinad_db", True, " dB", logarithmic=True),
        "DB",
        "As on a bench, for the worst tone of the band. Limit cycles must be as far below the tone.",
        lambda db: db >= 0,
        "is how far noise and distortion lie below the tone, such as 90. Leave out the minus sign.",
        drops=("min_snr",),
    )
    max_error: float | None = limit(
        None,
        Limit("error bound", "error_bound_dbfs", False, " dBFS", logarithmic=True),
        "DBFS",
        "The proved distance from the ideal output, for every input within the peak.",
        lambda dbfs: dbfs <= 0,
        "is in dBFS, so below 0, such as -80.",
        drops=("min_snr",),
    )
    min_snr: float | None = limit(
        60.0,
        Limit("SNR", "snr_db", True, " dB", logarithmic=True),
        "DB",
        "Counts gain and phase error too. Default 60, unless --min-sinad or --max-error is given; or 'off'.",
    )
    max_dc_offset: float | None = _in_lsb(
        "DC offset", "dc_offset_lsb", "The mean error of the output on a tone."
    )
    max_dead_zone: float | None = _in_lsb(
        "dead zone", "dead_zone_bound_lsb", "The largest step that may give no output. It must be proved."
    )
    max_settle_error: float | None = _in_lsb(
        "settling error", "settle_bound_lsb", "How far from its target a step may settle. It must be proved."
    )
    max_limit_cycle: float | None = limit(
        None,
        Limit("limit-cycle level", "limit_cycle_bound_dbfs", False, " dBFS", logarithmic=True),
        "DBFS",
        "The loudest limit cycle allowed, such as -90.",
        lambda dbfs: dbfs <= 0,
        "is in dBFS, so below 0, such as -90.",
    )
    no_limit_cycle: bool | None = switch(
        False, Absence("limit cycle", "limit_cycle"), "Limit cycles must be proved absent."
    )
    no_oscillation: bool | None = switch(
        False,
        Absence("overflow oscillation", "overflow_oscillation"),
        "Overflow oscillations must be proved absent.",
    )
