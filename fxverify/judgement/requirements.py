"""What a case must meet, and whether its measurements do. `unknown` and "not measured" never do."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

from fxverify.ground.errors import InputError, unknown_name
from fxverify.judgement.verdict import Verdict


class Finding(NamedTuple):
    """One requirement against one case. `shortfall` is roughly in bits, and only ranks the failures."""

    name: str
    wanted: str
    measured: str
    met: bool
    shortfall: float = 0.0


class _Limit(NamedTuple):
    name: str
    column: str
    is_minimum: bool
    unit: str
    logarithmic: bool


_LIMITS = {
    "min_margin": _Limit("stability margin", "margin", True, "", False),
    "max_response_error": _Limit("response error", "response_error_db", False, " dB", False),
    "min_depth": _Limit("stopband depth", "depth_db", True, " dB", True),
    "min_snr": _Limit("SNR", "snr_db", True, " dB", True),
    "max_limit_cycle": _Limit("limit-cycle level", "limit_cycle_bound_dbfs", False, " dBFS", True),
}
_VERDICTS = {
    "no_overflow": ("overflow", "overflow"),
    "no_limit_cycle": ("limit cycle", "limit_cycle"),
    "no_oscillation": ("overflow oscillation", "overflow_oscillation"),
}


@dataclass(frozen=True)
class Requirements:
    """The defaults are those of `check` and `choose`. None or False turns one off."""

    stable: bool = True
    min_margin: float | None = None  # 1 less the largest pole radius
    max_response_error: float | None = 0.1
    min_depth: float | None = None
    no_overflow: bool = True
    min_snr: float | None = 60.0
    max_limit_cycle: float | None = None
    no_limit_cycle: bool = False
    no_oscillation: bool = False

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name not in _LIMITS:
                if value not in (True, False, None):
                    raise InputError(f"{field.name} must be true or false; got {value!r}.")
                value = bool(value)
            elif value is None or value is False or (isinstance(value, str) and value == "off"):
                value = None
            elif value is True or not isinstance(value, numbers.Real) or not math.isfinite(value):
                raise InputError(f"{field.name} must be a finite number, or off; got {value!r}.")
            else:
                value = float(value)
            object.__setattr__(self, field.name, value)
        if (self.max_response_error or 0) < 0:
            raise InputError("max_response_error is a size in dB, such as 0.1. Leave out the minus sign.")
        if not 0 <= (self.min_margin or 0) < 1:
            raise InputError("min_margin is 1 less the pole radius, from 0 up to 1, such as 1e-4.")
        if (self.max_limit_cycle or 0) > 0:
            raise InputError("max_limit_cycle is in dBFS, so below 0, such as -90.")
        if (self.min_depth or 0) < 0:
            raise InputError("min_depth is an attenuation in dB, such as 60. Leave out the minus sign.")

    def changed(self, **options: Any) -> "Requirements":
        for name in options:
            if name not in REQUIREMENTS:
                raise unknown_name("requirement", name, REQUIREMENTS)
        return replace(self, **options)

    def stated(self) -> dict[str, Any]:
        """Those that differ from the defaults."""
        return {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) != f.default}

    def active(self) -> list[str]:
        return [
            name for name in REQUIREMENTS if (value := getattr(self, name)) is not None and value is not False
        ]

    def describe(self) -> str:
        return (
            ", ".join(f"{found.name} {found.wanted}" for found in self.judge({})).replace(" yes", "")
            or "none"
        )

    def judge(self, measured: Mapping[str, Any]) -> list[Finding]:
        return [self.finding(name, measured) for name in self.active()]

    def finding(self, name: str, measured: Mapping[str, Any]) -> Finding:
        if name == "stable":
            stable = measured.get("stable")
            shown = "not measured" if stable is None else "yes" if stable else "no"
            return Finding("stable", "yes", shown, bool(stable), 0 if stable else 64)
        if name in _VERDICTS:
            title, column = _VERDICTS[name]
            verdict = measured.get(column)
            # Floats have no overflow mode to oscillate in.
            exempt = name == "no_oscillation" and str(measured.get("format")).startswith("float")
            met = verdict == Verdict.ABSENT or exempt
            shown = "does not apply" if exempt else str(verdict or "not measured")
            return Finding(title, "absent", shown, met, 0 if met else max(measured.get("guard_bits") or 1, 1))
        limit, bound = _LIMITS[name], getattr(self, name)
        wanted = f"at {'least' if limit.is_minimum else 'most'} {bound:g}{limit.unit}"
        value = measured.get(limit.column)
        if value is None or math.isnan(value):
            return Finding(limit.name, wanted, "not measured", False, 32)
        met = value >= bound if limit.is_minimum else value <= bound
        if limit.logarithmic:
            gap = abs(value - bound) / 6.02
        else:
            gap = abs(math.log2(value / bound)) if value > 0 and bound > 0 else 32
        return Finding(limit.name, wanted, _shown(value, bound, limit.unit), met, 0 if met else min(gap, 32))


def _shown(value: float, bound: float, unit: str) -> str:
    if math.isinf(value):
        return "none" if unit == " dBFS" else "infinite" if value > 0 else "no signal"
    # Enough digits that a near miss does not print as its limit.
    digits = next((n for n in range(3, 17) if f"{value:.{n}g}" != f"{bound:.{n}g}"), 3)
    return f"{value:.{digits}g}{unit}"


REQUIREMENTS = tuple(field.name for field in fields(Requirements))
NO_REQUIREMENTS = Requirements(stable=False, max_response_error=None, no_overflow=False, min_snr=None)
