"""A mask, and the integer search that met it, in words."""

import textwrap
from collections.abc import Iterator

from fxverify.jobs.checking.wording import frequency
from fxverify.jobs.choosing.choice import Choice, Integers
from fxverify.judgement.assessment import Assessment
from fxverify.judgement.verdict import Verdict
from fxverify.model.arithmetic import MIN_BITS
from fxverify.options.mask import describe


def mask_observations(one: Assessment) -> Iterator[tuple[str, str]]:
    """A title and its lines. They go into an exported header too."""
    if not one.mask:
        return
    fs, measured = one.case.filter.fs, one.measured
    if measured.mask_violation is Verdict.ABSENT:
        least = frequency(measured.mask_f_norm or 0, fs)
        yield "mask", f"proved at every frequency; the margin is least at {least}"
    else:
        yield "mask", "violated" if measured.mask_violation is Verdict.FOUND else "not proved"
    yield from (("", describe(band, fs)) for band in one.mask)


def mask_lines(choice: Choice) -> list[str]:
    one = choice.detail.assessment
    bands = [f"  {describe(band, one.case.filter.fs)}" for band in one.mask]
    found = textwrap.wrap(search_summary(choice.integers), 100) if choice.integers else []
    return ["Mask:", *bands, *found] if bands else []


def search_summary(found: Integers) -> str:
    if found.bits == MIN_BITS:
        standing = "the narrowest word there is"
    elif found.proved_least:
        standing = "proved least"
    else:
        standing = "the best found, not proved least"
        standing += " (the search reached its work limit)" * (found.steps >= found.step_limit)
    rounding = f" Rounding the design needs {found.rounded_bits}." * (found.rounded_bits > found.bits)
    return f"Coefficients: {found.bits} bits, {standing}.{rounding}"
