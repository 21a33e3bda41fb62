"""The search within one structure. Passing is not monotonic in width, so nothing here bisects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fxverify.jobs.choosing.space import Family, elaborateness
from fxverify.jobs.request import Request
from fxverify.judgement.assessment import Assessment
from fxverify.judgement.columns import Row
from fxverify.judgement.measures.cost import cost_of
from fxverify.judgement.passing import judged, passing
from fxverify.judgement.together import assess
from fxverify.model.arithmetic import MIN_BITS
from fxverify.model.filter import Filter
from fxverify.sources.case import Case

# Below the leading variants' answer, all variants are tried until this many widths in a row fail.
_MISSES = 2
_WIDTHS_A_BATCH = 2


@dataclass(frozen=True)
class Judge:
    """A case passes if it meets the request at every tuning. Cases carry the first."""

    tunings: tuple[Filter, ...]
    request: Request

    def passing(self, cases: Sequence[Case]) -> list[Case]:
        alive = list(cases)
        for number, filter in enumerate(self.tunings):
            tuned = [replace(case, filter=filter) for case in alive] if number else alive
            kept = {id(one.case) for one in passing(tuned, self.request.requirements, self.request.settings)}
            alive = [case for case, tried in zip(alive, tuned, strict=True) if id(tried) in kept]
        return alive

    def worst(self, case: Case) -> Assessment:
        """The tuning that misses by most, or has the least SNR if none misses."""
        tuned = [replace(case, filter=filter) for filter in self.tunings]
        settings = replace(self.request.settings, thorough=len(tuned) == 1)
        return max(
            judged(tuned, self.request.requirements, settings),
            key=lambda one: (self.shortfall(one), -(one.measured.snr_db or 0)),
        )

    def shortfall(self, one: Assessment) -> float:
        missed = [2 + f.shortfall for f in self.request.requirements.judge(one.measured) if not f.met]
        return sum(missed) + 1000 * (not one.realizable)


def fewest_bits(family: Family, judge: Judge) -> Case | None:
    """The plainest variant that passes at the narrowest format found. It is tried at every narrower one."""
    best = _narrowest(family.leading(), judge) or _narrowest(_hopeful(family, judge), judge)
    if best is None:
        return None
    misses = 0
    for format in family.formats[family.formats.index(best.arithmetic.format) :: -1]:
        passed = judge.passing(family.at(format))
        best, misses = (passed[0], 0) if passed else (best, misses + 1)
        if misses == _MISSES:
            break
    # A lucky rounding can pass far below its neighbours.
    narrower = family.formats[: family.formats.index(best.arithmetic.format)]
    return next(iter(judge.passing([best.changed(format=format) for format in narrower])), best)


def _narrowest(family: Family, judge: Judge) -> Case | None:
    for start in range(0, len(family.formats), _WIDTHS_A_BATCH):
        batch = family.formats[start : start + _WIDTHS_A_BATCH]
        if passed := judge.passing([case for format in batch for case in family.at(format)]):
            return passed[0]
    return None


def _hopeful(family: Family, judge: Judge) -> Family:
    """The variants that pass at the widest format."""
    passed = judge.passing(family.at(widest := family.formats[-1]))
    return replace(family, variants=tuple(v for v in family.variants if v.changed(format=widest) in passed))


def failures(one: Assessment, judge: Judge) -> str:
    if not one.realizable:
        return one.reasons[0]
    if one.measured.silent or not (one.measured.stable or one.measured.integrates):
        return "not stable" if not one.measured.stable else "silent"
    missed = (f for f in judge.request.requirements.judge(one.measured) if not f.met)
    return ", ".join(f"{finding.name} {finding.measured}" for finding in missed)


def closest(family: Family, judge: Judge) -> Assessment:
    return min(map(judge.worst, family.at(family.formats[-1])), key=judge.shortfall)


def full_row(case: Case, request: Request) -> Row:
    return full_assessment(case, request).row(request.requirements)


def full_assessment(case: Case, request: Request) -> Assessment:
    """Every column, with the quick cycle search unless a requirement rests on the thorough one."""
    wanted = request.requirements
    return assess([case], replace(request.settings, thorough=wanted.need_every_cycle), wanted)[0]


def every_format(case: Case, formats: Sequence[str], judge: Judge) -> dict[str, bool]:
    cases = [case.changed(format=format) for format in formats]
    passed = judge.passing(cases)
    return {format: tried in passed for format, tried in zip(formats, cases, strict=True)}


def leanest(case: Case, judge: Judge) -> Case:
    """The same case with either its coefficients or its signals narrower, whichever stores less."""
    arithmetic = case.arithmetic
    if case.target or not arithmetic.is_fixed or arithmetic.coefficient_bits:
        return case
    narrower = range(MIN_BITS, arithmetic.bits)
    cases = [case.changed(coefficient_bits=bits) for bits in narrower]
    cases += [case.changed(format=f"fixed{bits}", coefficient_bits=arithmetic.bits) for bits in narrower]
    return min([case, *judge.passing(cases)], key=lambda one: cost(one)[1])


def cost(case: Case) -> tuple[int, int]:
    """Multiplies a sample, and stored bits."""
    return cost_of(case.realize())[:2]


def rank(case: Case) -> tuple[int, ...]:
    """The rule for the recommendation. What still ties goes to the structure listed first."""
    return (case.arithmetic.bits, not case.arithmetic.is_fixed, *cost(case), elaborateness(case))
