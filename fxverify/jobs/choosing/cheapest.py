"""`choose --cpu`: the case with the fewest instructions, among those that pass.

Estimates put the candidates in order. Only those that may win are compiled.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from fxverify.firmware.cost.count import Cost, can_count
from fxverify.firmware.cost.estimate import estimate
from fxverify.firmware.cost.price import counted
from fxverify.ground.errors import InputError
from fxverify.ground.progress import working
from fxverify.jobs.choosing.choice import Point, TradeOff
from fxverify.jobs.choosing.machine_words import datapaths, neighbours, wraps_unasked
from fxverify.jobs.choosing.search import Judge
from fxverify.jobs.choosing.space import Family
from fxverify.judgement.assessment import Assessment
from fxverify.judgement.cycles.oscillation import overflow_oscillations
from fxverify.judgement.measures.sinad import SURVEY
from fxverify.judgement.overflow.proof import overflows
from fxverify.judgement.passing import passing
from fxverify.judgement.requirements import NO_REQUIREMENTS
from fxverify.judgement.together import run_benches, simulate
from fxverify.judgement.verdict import Verdict
from fxverify.sources.case import Case

# A case whose estimate is this far above another's count does not beat it.
DOUBT = 1.3
_SURVEY_DB = 6  # SINAD from a short run may be this far off
_MOST_COMPILED = 24
_CASES_A_BATCH = 4


@dataclass
class Known:
    costs: dict[Case, Cost] = field(default_factory=dict)
    verdicts: dict[Case, bool] = field(default_factory=dict)
    quality: dict[Case, float] = field(default_factory=dict)
    oscillating: set[Case] = field(default_factory=set)  # they pass, but for that

    def add(self, other: "Known") -> None:
        for name, found in vars(other).items():
            getattr(self, name).update(found)


@dataclass
class Search:
    judge: Judge
    options: Mapping[str, Any]
    cpu: str
    known: Known = field(default_factory=Known)

    @property
    def keep_limiters(self) -> bool:
        return self.judge.request.settings.keep_limiters

    @property
    def by_sinad(self) -> bool:
        """Whether SINAD stands for quality, and not SNR."""
        return self.judge.request.requirements.min_sinad is not None

    @property
    def least_quality(self) -> float:
        wanted = self.judge.request.requirements
        return next((db for db in (wanted.min_sinad, wanted.min_snr) if db is not None), -math.inf)

    def instructions(self, case: Case) -> float:
        """Infinite for a case that has no C."""
        if case not in self.known.costs:
            try:
                self.known.costs[case] = estimate(case.realize(), self.cpu, keep_limiters=self.keep_limiters)
            except InputError:
                return math.inf
        return self.known.costs[case].instructions

    def rank(self, case: Case) -> tuple[float, int, int]:
        is_odd = case.arithmetic.bits not in (16, 32)
        return self.instructions(case), is_odd, len(case.options()) + 2 * bool(case.target)

    def candidates(self, family: Family, *, last_resort: bool) -> list[Case]:
        """Cheapest first, those that pass without a simulation so far."""
        request = self.judge.request
        names = ("stable", "min_margin", "max_response_error", "min_depth", "no_overflow")
        early = NO_REQUIREMENTS.changed(**{name: getattr(request.requirements, name) for name in names})
        alive = passing(datapaths(family, last_resort=last_resort), early, request.settings)
        return sorted((one.case for one in alive if self.instructions(one.case) < math.inf), key=self.rank)

    def first_passing(self, cases: Sequence[Case]) -> Case | None:
        for start in range(0, len(cases), _CASES_A_BATCH):
            for case in self._quiet_enough(cases[start : start + _CASES_A_BATCH]):
                if self.passes(case):
                    return case
        return None

    def _quiet_enough(self, cases: Sequence[Case]) -> list[Case]:
        """This keeps the figure of those that fail, which shows what fewer instructions would give."""
        fresh = [
            Assessment(case, self.judge.request.settings) for case in cases if case not in self.known.quality
        ]
        for one in fresh:
            one.add_coefficients()
        if self.by_sinad:
            run_benches(fresh, SURVEY)
        else:
            simulate(fresh)
        for one in fresh:
            self.note_quality(one.case, one)
        doubt = _SURVEY_DB if self.by_sinad else 0
        return [case for case in cases if self.known.quality[case] >= self.least_quality - doubt]

    def note_quality(self, case: Case, one: Assessment) -> None:
        figure = one.measured.sinad_db if self.by_sinad else one.measured.snr_db
        self.known.quality[case] = -math.inf if figure is None else figure

    def passes(self, case: Case) -> bool:
        if case not in self.known.verdicts:
            self.known.verdicts[case] = bool(self.judge.passing([case])) and self.is_calm(
                case, thorough=False
            )
        return self.known.verdicts[case]

    def is_calm(self, case: Case, *, thorough: bool) -> bool:
        """No overflow oscillation is found. To give up saturation, it and overflow must be proved absent."""
        for filter in self.judge.tunings if case.arithmetic.is_fixed else ():
            realization = replace(case, filter=filter).realize()
            verdicts = {overflow_oscillations(realization, thorough=thorough).verdict}
            if Verdict.FOUND in verdicts:
                self.known.oscillating.add(case)
                return False
            if wraps_unasked(case, self.options):
                verdicts.add(overflows(realization, thorough=False, search=False).verdict)
                if verdicts != {Verdict.ABSENT}:
                    return False
        return True

    def refined(self, case: Case, family: Family) -> Case:
        """Change one choice at a time, for as long as that saves something and still passes."""
        # Floor is never dearer, though an estimate may say so.
        if self.options.get("rounding") is None and not case.target:
            case = next(filter(self.passes, [case.changed(rounding="floor")]), case)
        while True:
            others = [
                each for each in neighbours(case, family, self.options) if self.known.verdicts.get(each, True)
            ]
            better = sorted({c: None for c in others if self.rank(c) < self.rank(case)}, key=self.rank)
            if not (found := next(filter(self.passes, better), None)):
                return case
            case = found

    @working("Counting instructions")
    def winner(self, found: Mapping[str, list[Case]]) -> Case | None:
        """Counts those that may win, and takes out of `found` any that a thorough search sees oscillate."""
        costs = self.known.costs
        while cases := sorted((case for cases in found.values() for case in cases), key=self.rank):
            leaders = [cases[0] for cases in found.values() if cases]
            least = math.inf
            for number, case in enumerate(cases if can_count(self.cpu) else ()):
                may_win = self.instructions(case) <= least * DOUBT
                if not costs[case].measured and may_win and (number < _MOST_COMPILED or case in leaders):
                    costs[case] = counted(case.realize(), self.cpu, keep_limiters=self.keep_limiters)
                if costs[case].measured:
                    least = min(least, self.instructions(case))
            best = min([case for case in cases if costs[case].measured] or cases, key=self.rank)
            if self.is_calm(best, thorough=True):
                return best
            self.known.verdicts[best] = False
            next(cases for cases in found.values() if best in cases).remove(best)
        return None

    def trade_off(self, best: Case | None) -> TradeOff:
        """The recommendation, and each case that nothing measured beats in both cost and quality."""
        floor = self.instructions(best) if best else math.inf
        points, top = [], 0.0
        for case in sorted(
            self.known.quality, key=lambda c: (self.instructions(c), c != best, -self.known.quality[c])
        ):
            quality, is_cheaper = self.known.quality[case], self.instructions(case) < floor
            if is_cheaper and quality >= self.least_quality:
                continue  # it fails for another reason
            # A decibel is no reason for another row.
            if case == best or (quality >= top + 3 and (is_cheaper or self.passes(case))):
                top = quality
                cost, command = self.known.costs[case], self.judge.request.command(case)
                points.append(Point(case, cost.instructions, cost.measured, quality, not is_cheaper, command))
        least = self.least_quality if math.isfinite(self.least_quality) else None
        too_noisy = tuple(
            ((case.target or case.form).name, self.instructions(case), quality)
            for case, quality in self.known.quality.items()
            if 0 < quality < self.least_quality
        )
        return TradeOff("SINAD" if self.by_sinad else "SNR", least, tuple(points), too_noisy)
