"""`check`, `choose` and `lowest_f0`."""

from dataclasses import dataclass
from typing import Any

from fxverify.api.results import CheckResult, ChooseResult, check_result, choose_result
from fxverify.jobs.checking.check import check_filter
from fxverify.jobs.choosing.choose import choose_for
from fxverify.jobs.choosing.lowest import lowest_for
from fxverify.options.commands import CheckOptions, ChooseOptions, LowestOptions
from fxverify.options.keywords import keywords


@dataclass(frozen=True)
class _CheckArguments(CheckOptions):
    filter: Any


@dataclass(frozen=True)
class _ChooseArguments(ChooseOptions):
    filter: Any


@dataclass(frozen=True)
class _LowestArguments(LowestOptions):
    filter: Any


@keywords(_CheckArguments)
def check(filter: Any, **options: Any) -> CheckResult:
    """Measure one filter in one structure and arithmetic, and judge it.

    `filter` is a design string, a path, a `Filter`, or anything that `to_filter` takes. The
    options are those of `fxverify check`, with underscores: `form="df2"`, `format="q15"`,
    `min_snr=90`, `input="take.wav"`. A requirement set to None or False is off.
    """
    return check_result(check_filter(filter, options))


@keywords(_ChooseArguments)
def choose(filter: Any, **options: Any) -> ChooseResult:
    """The fewest bits that meet the requirements, for each structure, and one recommendation.

    The options are those of `check`. `form`, `format`, `scaling`, `arrangement` and `target` may be
    lists, and restrict the search, as does `widths`. With `f0_range` or `q_range`, each a (low,
    high) pair, a choice must pass at every point of a grid over them. For a `spec:` design, the
    coefficients' integers are searched first.
    """
    return choose_result(choose_for(filter, options))


@keywords(_LowestArguments)
def lowest_f0(filter: Any, **options: Any) -> ChooseResult:
    """For one `format` or `target`, the lowest f0 at which each structure meets the requirements.

    f0 steps down from a fifth of the sample rate in sixths of an octave. The answer is the last
    step before the first failure, so a lucky rounding further down does not count.
    """
    return choose_result(lowest_for(filter, options))
