"""Why a mask is not met, in plain words."""

import math

from fxverify.jobs.checking.wording import frequency
from fxverify.judgement.assessment import Assessment
from fxverify.judgement.mask.proof import MAX_ORDER, MaskResult, judge_mask
from fxverify.judgement.requirements import Requirements
from fxverify.judgement.verdict import Verdict
from fxverify.model.realization import Realization
from fxverify.options.mask import bounds


def mask_cause(one: Assessment, realization: Realization, requirements: Requirements) -> str:
    if not one.measured.stable:
        return "the filter is not stable, so it has no frequency response"
    if one.measured.silent:
        return "the filter is silent"
    fs = one.case.filter.fs
    if not one.against_mask or one.against_mask.verdict is not Verdict.FOUND:
        if sum(len(section.b) - 1 for section in one.case.cascade.sections) > MAX_ORDER:
            return f"no violation was found, but the proof stops at order {MAX_ORDER:,}"
        return "the gain is too near a limit to tell which side it is on. Move the limit a little"
    text = _violation(one.against_mask, fs)
    unrounded = judge_mask(one.ideal.transfers, bounds(one.mask, fs))
    if unrounded.verdict is Verdict.FOUND and (miss := -(unrounded.margin_db or 0)) < 1e-6:
        return f"{text}. The design itself lies on the limit, so any rounding may cross it"
    if unrounded.verdict is Verdict.FOUND:
        return f"{text}. Before rounding, the filter misses the mask too, by {miss:.3g} dB"
    if unrounded.verdict is Verdict.ABSENT:
        return f"{text}. Before rounding, the filter has a margin of {unrounded.margin_db:.3g} dB"
    return text


def _violation(result: MaskResult, fs: float | None) -> str:
    assert result.bound
    where, miss = frequency(result.frequency or 0, fs), -(result.margin_db or 0)
    if math.isinf(miss) or (miss > 120 and not result.bound.is_upper):
        return f"the gain has a null at {where}"
    side = "above" if result.bound.is_upper else "below"
    return f"at {where} the gain is {miss:.3g} dB {side} the limit of {float(result.bound.db):g} dB"
