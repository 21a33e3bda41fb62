"""The search within one structure. Passing is not monotonic in width, so nothing here bisects."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

from fxverify.jobs.choosing.space import Family, elaborateness, resized
from fxverify.jobs.request import Request
from fxverify.judgement.assessment import Assessment
from fxverify.judgement.columns import Row
from fxverify.judgement.description import identity_columns
from fxverify.judgement.forecast.outlook import Outlook
from fxverify.judgement.measures.cost import cost_of
from fxverify.judgement.passing import judged, passing
from fxverify.judgement.together import Runs, assess
from fxverify.model.arithmetic import MIN_BITS
from fxverify.model.filter import Filter
from fxverify.sources.case import Case

# Below the leading variants' answer, all variants are tried until this many widths in a row fail.
_MISSES = 2
_CASES_A_FORECAST = 16
_CLOSE_DB = 0.3


@dataclass(frozen=True)
class Judge:
    """A case passes if it meets the request at every tuning. Cases carry the first."""

    tunings: tuple[Filter, ...]
    request: Request
    _outlooks: dict[int, Outlook] = field(default_factory=dict, init=False, compare=False)
    _runs: Runs = field(default_factory=dict, init=False, compare=False)
    _verdicts: dict[Case, bool] = field(default_factory=dict, init=False, compare=False)

    def passing(self, cases: Sequence[Case]) -> list[Case]:
        hopeful = list(self._forecast(cases, _may_pass))
        alive = fresh = [case for case in hopeful if case not in self._verdicts]
        for number in range(len(self.tunings)):
            tuned = self._tuned(alive, number)
            kept = {
                id(one.case)
                for one in passing(tuned, self.request.requirements, self.request.settings, self._runs)
            }
            alive = [case for case, tried in zip(alive, tuned, strict=True) if id(tried) in kept]
        self._verdicts.update(dict.fromkeys(fresh, False) | dict.fromkeys(alive, True))
        return [case for case in hopeful if self._verdicts[case]]

    def first_passing(self, cases: Iterable[Case]) -> Case | None:
        """Those after it are not measured."""
        remaining = iter(cases)
        while some := list(itertools.islice(remaining, _CASES_A_FORECAST)):
            for case in self._forecast(some, _may_pass):
                if self.passing([case]):
                    return case
        return None

    def passing_wider(self, cases: Sequence[Case]) -> list[Case]:
        """For wider formats of a case that passes. Those with room to spare are not measured."""
        roomy = list(self._forecast(cases, Outlook.passes))
        if roomy and (roomy[0].arithmetic.input_format or roomy[0].arithmetic.output_format):
            # The edge words decide for them all, unless it is close.
            roomy = roomy if self._stricter().passing(roomy[:1]) else []
        sure = {id(case) for case in roomy}
        sure |= {id(case) for case in self.passing([case for case in cases if id(case) not in sure])}
        return [case for case in cases if id(case) in sure]

    def _stricter(self) -> "Judge":
        wanted = self.request.requirements
        figures = {name: getattr(wanted, name) for name in ("min_snr", "min_sinad")}
        raised = wanted.changed(**{name: db + _CLOSE_DB for name, db in figures.items() if db is not None})
        return Judge(self.tunings, replace(self.request, requirements=raised))

    def _forecast(self, cases: Sequence[Case], holds: Callable[[Outlook, Case], bool]) -> Iterator[Case]:
        """Those of which it holds at every tuning. At the last, only as many are asked as are taken."""
        alive: Iterator[Case] = iter(cases)
        for number, filter in enumerate(self.tunings):
            if number not in self._outlooks:
                self._outlooks[number] = Outlook(filter, self.request.requirements, self.request.settings)
            outlook, tuned = self._outlooks[number], self._tuned(left := list(alive), number)
            outlook.prepare(tuned)
            alive = itertools.compress(left, map(partial(holds, outlook), tuned))
        return alive

    def _tuned(self, cases: list[Case], number: int) -> list[Case]:
        return [replace(case, filter=self.tunings[number]) for case in cases] if number else cases

    def worst(self, case: Case) -> Assessment:
        """The tuning that misses by most, or has the least SNR if none misses."""
        tuned = [replace(case, filter=filter) for filter in self.tunings]
        settings = replace(self.request.settings, thorough=len(tuned) == 1)
        return max(
            judged(tuned, self.request.requirements, settings, self._runs, only_failures=len(tuned) == 1),
            key=lambda one: (self.shortfall(one), -(one.measured.snr_db or 0)),
        )

    def shortfall(self, one: Assessment) -> float:
        missed = [2 + f.shortfall for f in self.request.requirements.judge(one.measured) if not f.met]
        return sum(missed) + 1000 * (not one.realizable)


def _may_pass(outlook: Outlook, case: Case) -> bool:
    return not outlook.fails(case)


def fewest_bits(family: Family, judge: Judge) -> Case | None:
    """The plainest variant that passes at the narrowest format found. It is tried at every narrower one."""
    best = _narrowest(family.leading(), judge)
    formats, misses = family.formats, 0
    if best is None and formats:
        best = _narrowest(_hopeful(family, judge), judge)
    for format in formats[formats.index(best.arithmetic.format) if best else -1 :: -1]:
        if best and format == best.arithmetic.format:
            passed = judge.first_passing(family.at(format))
        else:  # all are likely to fail, so they share a run
            passed = next(iter(judge.passing(family.at(format))), None)
        best, misses = (passed, 0) if passed else (best, misses + 1)
        if misses == _MISSES:
            break
    if best is None:
        return None
    # A lucky rounding can pass far below its neighbours.
    narrower = formats[: formats.index(best.arithmetic.format)]
    return judge.first_passing(resized(best, format) for format in narrower) or best


def _narrowest(family: Family, judge: Judge) -> Case | None:
    return judge.first_passing(case for format in family.formats for case in family.at(format))


def _hopeful(family: Family, judge: Judge) -> Family:
    """The variants that pass at the widest format."""
    passed = judge.passing(family.at(widest := family.formats[-1]))
    return replace(family, variants=tuple(v for v in family.variants if resized(v, widest) in passed))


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


def brief_row(case: Case, request: Request) -> Row:
    """Only the columns that the table on a terminal shows."""
    multiplies, stored_bits = cost(case)
    identity = identity_columns(case, case.coefficients().arithmetic)
    return identity | {"multiplies": multiplies, "stored_bits": stored_bits}


def full_assessment(case: Case, request: Request) -> Assessment:
    """Every column, with the quick cycle search unless a requirement rests on the thorough one."""
    wanted = request.requirements
    return assess([case], replace(request.settings, thorough=wanted.need_every_cycle), wanted)[0]


def every_format(case: Case, formats: Sequence[str], judge: Judge) -> dict[str, bool]:
    """`case` passes, in the first of them."""
    cases = [resized(case, format) for format in formats]
    passed = {one.arithmetic.format for one in [case, *judge.passing_wider(cases[1:])]}
    return {format: format in passed for format in formats}


def leanest(case: Case, judge: Judge) -> Case:
    """The same case with either its coefficients or its signals narrower, whichever stores less."""
    arithmetic = case.arithmetic
    if case.target or not arithmetic.is_fixed or arithmetic.coefficient_bits:
        return case
    narrower = range(MIN_BITS, arithmetic.bits)
    coefficients = judge.first_passing(resized(case, arithmetic.format, bits) for bits in narrower)
    signals = judge.first_passing(resized(case, f"fixed{bits}", arithmetic.bits) for bits in narrower)
    return min(filter(None, [case, coefficients, signals]), key=lambda one: cost(one)[1])


@lru_cache(maxsize=64)
def cost(case: Case) -> tuple[int, int]:
    """Multiplies a sample, and stored bits."""
    return cost_of(case.realize())[:2]


def fewest_multiplies(case: Case) -> int:
    """In any format, without realizing it."""
    nodes = (node for stage in case.coefficients().stages for node in stage.graph.nodes)
    return sum(term.coefficient is not None for node in nodes for term in node.terms)


def rank(case: Case) -> tuple[int, ...]:
    """The rule for the recommendation. What still ties goes to the structure listed first."""
    return (case.arithmetic.bits, not case.arithmetic.is_fixed, *cost(case), elaborateness(case))
