"""Whether a case's measures meet its requirements. `unknown` and "not measured" never do."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from fxverify.ground.errors import unknown_name
from fxverify.ground.lazy import lazy
from fxverify.judgement.measured import Measures
from fxverify.judgement.verdict import Verdict
from fxverify.options.declaration import declared
from fxverify.options.requirements import Absence, Limit, RequirementOptions

REQUIREMENTS = declared(RequirementOptions)


class Finding(NamedTuple):
    """One requirement against one case. `shortfall` is roughly in bits, and only ranks the failures."""

    name: str
    wanted: str
    measured: str
    met: bool
    shortfall: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Requirements(RequirementOptions):
    # Then `max_limit_cycle` is in dB from the SINAD tone, whose level each case decides.
    cycles_follow_tone: bool = False

    @classmethod
    def given(cls, stated: Mapping[str, Any]) -> Self:
        """From what a user stated, which may take the place of some defaults."""
        plain = cls().changed(**stated)
        implied = {name: value for name, value in plain.implied().items() if name not in stated}
        return replace(plain, **implied, cycles_follow_tone="max_limit_cycle" in implied)

    def implied(self) -> dict[str, Any]:
        """The defaults that these requirements change."""
        found: dict[str, Any] = {other: None for name in self.active() for other in REQUIREMENTS[name].drops}
        return found if self.min_sinad is None else found | {"max_limit_cycle": -self.min_sinad}

    def stated(self) -> dict[str, Any]:
        """What it takes to be `given` these again."""
        implied, stated = self.implied(), super().stated()
        for name, value in implied.items():
            unsaid = self.cycles_follow_tone if name == "max_limit_cycle" else getattr(self, name) == value
            stated[name] = getattr(self, name)
            if unsaid:
                del stated[name]
        return stated

    @property
    def need_bench(self) -> bool:
        return self.min_sinad is not None or self.max_dc_offset is not None

    @property
    def need_every_cycle(self) -> bool:
        """A verdict rests on the thorough search, where a ceiling needs only a bound."""
        return bool(self.no_limit_cycle or self.no_oscillation)

    def cycle_ceiling(self, measured: Measures) -> float | None:
        """In dBFS."""
        if self.max_limit_cycle is None or not self.cycles_follow_tone:
            return self.max_limit_cycle
        return round((measured.tone_dbfs or 0) + self.max_limit_cycle, 2)

    def changed(self, **options: Any) -> Self:
        for name in options:
            if name not in REQUIREMENTS:
                raise unknown_name("requirement", name, REQUIREMENTS)
        return super().changed(**options)

    def active(self) -> list[str]:
        return [
            name for name in REQUIREMENTS if (value := getattr(self, name)) is not None and value is not False
        ]

    @lazy
    def description(self) -> str:
        wanted = (f"{found.name} {found.wanted}" for found in self.judge(Measures()))
        return ", ".join(wanted).replace(" yes", "") or "none"

    def judge(self, measured: Measures) -> list[Finding]:
        return [self.finding(name, measured) for name in self.active()]

    def finding(self, name: str, measured: Measures) -> Finding:
        rule = REQUIREMENTS[name].rule
        if name == "max_limit_cycle" and self.cycles_follow_tone:
            found = _against_limit(rule, self.cycle_ceiling(measured) or 0, measured.limit_cycle_bound_dbfs)
            below = f"{self.min_sinad:g} dB below the tone"
            if measured.integrates:  # it is meant to hold its value
                return Finding(rule.title, below, "does not apply", True)
            return found._replace(wanted=below) if measured.tone_dbfs is None else found
        if name == "mask":
            return _against_mask(name, measured)
        if isinstance(rule, Limit):
            return _against_limit(rule, getattr(self, name), getattr(measured, rule.measure))
        if isinstance(rule, Absence):
            return _against_absence(rule, measured)
        shown = "not measured" if measured.stable is None else "yes" if measured.stable else "no"
        return Finding("stable", "yes", shown, bool(measured.stable), 0 if measured.stable else 64)


def _against_absence(rule: Absence, measured: Measures) -> Finding:
    verdict = getattr(measured, rule.measure)
    # Floats have no overflow mode to oscillate in.
    exempt = measured.floating and rule.measure == "overflow_oscillation"
    met = verdict == Verdict.ABSENT or exempt
    shown = "does not apply" if exempt else str(verdict or "not measured")
    return Finding(rule.title, "absent", shown, met, 0 if met else max(measured.guard_bits or 1, 1))


def _against_mask(title: str, measured: Measures) -> Finding:
    verdict, margin = measured.mask_violation, measured.mask_margin_db or 0
    if verdict is Verdict.ABSENT:
        return Finding(title, "met", f"proved, with {margin:.3g} dB to spare", True)
    if verdict is Verdict.FOUND:
        shown = f"violated by {-margin:.3g} dB" if math.isfinite(margin) else "violated"
        return Finding(title, "met", shown, False, min(math.log2(1 - 10 * margin), 32))
    return Finding(title, "met", str(verdict or "not measured"), False, 32)


def _against_limit(limit: Limit, bound: float, value: float | None) -> Finding:
    wanted = f"at {'least' if limit.is_minimum else 'most'} {bound:g}{limit.unit}"
    if value is None or math.isnan(value):
        return Finding(limit.title, wanted, "not measured", False, 32)
    met = value >= bound if limit.is_minimum else value <= bound
    if limit.logarithmic:
        gap = abs(value - bound) / 6.02
    else:
        gap = abs(math.log2(value / bound)) if value > 0 and bound > 0 else 32
    return Finding(limit.title, wanted, _shown(value, bound, limit.unit), met, 0 if met else min(gap, 32))


def _shown(value: float, bound: float, unit: str) -> str:
    if math.isinf(value):
        return "none" if unit == " dBFS" else "infinite" if value > 0 else "no signal"
    if unit == " LSB" and (value >= 1000 or value == int(value)):
        return f"{math.ceil(value):,}{unit}"
    # Enough digits that a near miss does not print as its limit.
    digits = next((n for n in range(3, 17) if f"{value:.{n}g}" != f"{bound:.{n}g}"), 3)
    return f"{value:.{digits}g}{unit}"


NO_REQUIREMENTS = Requirements(stable=False, max_response_error=None, no_overflow=False, min_snr=None)
