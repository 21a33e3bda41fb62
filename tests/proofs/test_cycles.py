import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from scipy.signal import lfilter, unit_impulse

from fxverify.judgement.cycles.enumeration import enumerate_limit_cycles
from fxverify.judgement.cycles.limit_cycles import LimitCycles, limit_cycles
from fxverify.judgement.cycles.periodic import PeriodicBounds
from fxverify.judgement.verdict import Verdict
from fxverify.judgement.witnesses.replay import replay
from fxverify.model.realize.targets import TARGETS
from fxverify.model.structures.catalog import DIRECT_FORMS
from fxverify.sources.case import make_case
from fxverify.sources.designs.text import parse_design
from tests.forms import BIQUAD_FORMS
from tests.proofs.examples import built, designed

ABSENT = LimitCycles(Verdict.ABSENT, bound_lsb=0, exhaustive=True)
# By an outside brute force in fixed16: nearest, floor and toward-zero. None is absent.
KNOWN = {
    0.2: {"df1": (None, 1, None), "df2": (None, 1, None), "tdf1": (None, 3, None), "tdf2": (None, 1, None)},
    0.125: {"df1": (1, 2, None), "df2": (0, 1, None), "tdf1": (0, 3, None), "tdf2": (1, 2, None)},
    0.02: {"df1": (34, 69, None), "df2": (0, 1, None), "tdf1": (0, 3, 0), "tdf2": (59, 129, 62)},
}


def bound_from_gains(realization):
    return PeriodicBounds(realization).output(0)


def dead_band(realization):
    """The largest y that `nearest` holds in a df1 loop on both sides of zero: |y| A(1) <= 1/2."""
    return math.floor(1 / (2 * (1 + sum(map(Fraction, realization.stages[-1].values[3:])))))


@pytest.mark.parametrize("f0", KNOWN)
@pytest.mark.parametrize("form", DIRECT_FORMS)
def test_known_amplitudes(f0, form):
    for rounding, amplitude in zip(("nearest", "floor", "toward-zero"), KNOWN[f0][form], strict=True):
        result = limit_cycles(designed(f"lowpass:f0={f0}", form, rounding=rounding), thorough=True)
        if amplitude is None:
            assert result == ABSENT
        else:
            assert (result.verdict, result.amplitude_lsb, result.bound_lsb) == ("found", amplitude, amplitude)
            assert result.exhaustive
            assert replay(result.witness).confirmed


@pytest.mark.parametrize("bits", [24, 32, 48, 64])
def test_the_quick_search_reaches_the_edge_of_the_dead_band(bits):
    realization = designed("lowpass:f0=0.0003", format=f"fixed{bits}")
    result = limit_cycles(realization, thorough=False)
    assert dead_band(realization) == result.amplitude_lsb < result.bound_lsb == bound_from_gains(realization)
    assert (result.period, result.exhaustive) == (1, False)
    response = lfilter([1], [1, *realization.stages[0].values[3:]], unit_impulse(40_000))
    assert result.bound_lsb == math.floor(np.abs(response).sum() / 2)


def test_a_low_corner_is_exhausted_along_its_sliver():
    realization = designed("lowpass:f0=0.001", format="fixed32")
    result = limit_cycles(realization, thorough=True)
    assert result.exhaustive
    assert result.amplitude_lsb == result.bound_lsb >= dead_band(realization)
    square = (2 * dead_band(realization)) ** 2
    assert enumerate_limit_cycles(PeriodicBounds(realization), 0, square // 100).complete


@pytest.mark.parametrize("bits", [16, 40])
@pytest.mark.parametrize(("transposed", "direct"), [("tdf2", "df1"), ("tdf1", "df2")])
def test_wide_states_add_no_dimensions(transposed, direct, bits):
    options = {"format": f"fixed{bits}", "rounding": "floor"}
    wide = limit_cycles(designed("lowpass:f0=0.01", transposed, wide_states=True, **options), thorough=True)
    plain = limit_cycles(designed("lowpass:f0=0.01", direct, **options), thorough=True)
    assert wide.exhaustive
    assert wide.amplitude_lsb == plain.amplitude_lsb
    assert replay(wide.witness).confirmed


def test_a_region_over_budget_is_unknown_not_absent():
    realization = designed("lowpass:f0=0.002", format="fixed32", rounding="toward-zero")
    quick = limit_cycles(realization, thorough=False)
    assert quick == LimitCycles(Verdict.UNKNOWN, bound_lsb=bound_from_gains(realization))
    assert limit_cycles(realization, thorough=True) == ABSENT


def test_one_sections_cycle_drives_the_next():
    # The first sticks at up to 0.5 / (1 - 15/16) = 8. The second, y = Q(2 x + y1 / 4), then holds 22.
    result = limit_cycles(built([([1, 0], [1, -15 / 16]), ([2, 0], [1, -0.25])]), thorough=True)
    assert result.amplitude_lsb == 22
    assert result.witness.stage == 0
    assert replay(result.witness).confirmed


def test_a_cycle_that_overflows_further_on_is_no_limit_cycle():
    # Any non-zero output of the first section, times 200, is beyond 8 bits.
    sections = [([0.5, 0], [1, -0.75]), ([200.0], [1])]
    assert (
        limit_cycles(built(sections, format="fixed8", coefficient_bits=16), thorough=True).verdict != "found"
    )
    assert limit_cycles(built(sections, format="fixed16"), thorough=True).amplitude_lsb == 400


@pytest.mark.parametrize("form", ["df1", "tdf2"])
def test_a_long_fir_has_no_cycle(form):
    realization = built([(np.hanning(3000) / 1500, [1])], form)
    assert limit_cycles(realization, thorough=True) == ABSENT
    assert bound_from_gains(realization) == 0


def test_a_cycle_passes_through_a_long_fir():
    result = limit_cycles(built([([1, 0], [1, -15 / 16]), ([1 / 64] * 128, [1])]), thorough=True)
    assert (result.amplitude_lsb, result.bound_lsb) == (16, 16)
    assert replay(result.witness).confirmed


def test_an_integrator_holds_any_value_and_has_no_bound():
    realization = built([([0.5, 0], [1, -1])], format="fixed32")
    result = limit_cycles(realization, thorough=False)
    assert result.amplitude_lsb >= 2**31 - 1
    assert result.bound_lsb is bound_from_gains(realization) is None


@pytest.mark.parametrize("bits", [16, 64])
@pytest.mark.parametrize("form", BIQUAD_FORMS)
def test_every_structure_gets_a_witness_within_its_bound(form, bits):
    realization = designed("butter-lowpass:order=3,f0=0.02", form, format=f"fixed{bits}", scaling="l1")
    result = limit_cycles(realization, thorough=False)
    assert result.amplitude_lsb <= result.bound_lsb <= bound_from_gains(realization)
    assert replay(result.witness).confirmed


@pytest.mark.parametrize("target", TARGETS)
def test_every_target_gets_a_witness(target):
    realization = make_case(parse_design("lowpass:f0=0.02"), target=target).realize()
    assert replay(limit_cycles(realization, thorough=False).witness).confirmed


@pytest.mark.parametrize("format", ["float32", "float64"])
def test_floats_stick_among_the_subnormals(format):
    # 15/16 of 8 subnormal steps is 7.5, a tie that goes to the even 8. From 9 it falls.
    result = limit_cycles(built([([1, 0], [1, -15 / 16])], format=format), thorough=True)
    assert (result.verdict, result.amplitude_lsb, result.bound_lsb) == ("found", 8, None)
    assert abs(replay(result.witness).outputs[0]) == 8 * float(np.finfo(format).smallest_subnormal)


def test_floats_are_absent_only_without_a_loop():
    assert limit_cycles(built([([1, 0], [1, -0.25])], format="float32"), thorough=True).verdict == "unknown"
    assert limit_cycles(built([([1, 0.5], [1])], format="float32"), thorough=True) == ABSENT


def test_threads_and_order_change_nothing():
    cases = [designed(f"ellip-lowpass:order=4,f0={f0}", "tdf2") for f0 in (0.01, 0.03, 0.1, 0.3)] * 4
    expected = [limit_cycles(realization, thorough=False) for realization in cases]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda r: limit_cycles(r, thorough=False), cases[::-1])) == expected[::-1]
