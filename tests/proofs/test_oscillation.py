import numpy as np
import pytest

from fxverify.judgement.cycles.oscillation import (
    CONTRACTION,
    EXHAUSTION,
    NO_LOOP,
    RANGES,
    SATURATION,
    overflow_oscillations,
)
from fxverify.judgement.witnesses.replay import replay
from fxverify.model.structures.catalog import DIRECT_FORMS
from tests.proofs.examples import built, designed


@pytest.mark.parametrize("thorough", [False, True])
@pytest.mark.parametrize("bits", [8, 16, 32, 64])
@pytest.mark.parametrize("form", DIRECT_FORMS)
def test_a_low_pass_oscillates_if_it_wraps_and_not_if_it_saturates(form, bits, thorough):
    wraps, saturates = (
        overflow_oscillations(
            designed("lowpass:f0=0.05", form, format=f"fixed{bits}", overflow=mode), thorough=thorough
        )
        for mode in ("wrap", "saturate")
    )
    assert wraps.verdict == "found"
    assert replay(wraps.witness).confirmed
    assert saturates.verdict == "absent"


@pytest.mark.parametrize(("a1", "verdict"), [(-0.48, "absent"), (-0.52, "found"), (0.52, "found")])
def test_wrapping_is_safe_just_while_the_feedback_sums_to_less_than_one(a1, verdict):
    result = overflow_oscillations(built([([0.1, 0, 0], [1, a1, 0.5])], overflow="wrap"), thorough=True)
    assert (result.verdict, result.proof) == (verdict, RANGES if verdict == "absent" else None)


@pytest.mark.parametrize("form", [*DIRECT_FORMS, "df1-ef1", "df1-ef2", "df1-double"])
@pytest.mark.parametrize(
    "design", ["lowpass:f0=0.0005", "highpass:f0=0.49", "butter-lowpass:order=4,f0=0.01"]
)
def test_saturation_is_proved_safe_at_widths_beyond_any_search(design, form):
    result = overflow_oscillations(designed(design, form, format="fixed32"), thorough=False)
    assert (result.verdict, result.proof) == ("absent", SATURATION)


def test_the_coupled_form_is_safe_even_if_it_wraps():
    result = overflow_oscillations(designed("lowpass:f0=0.1,q=4", "coupled", overflow="wrap"), thorough=False)
    assert (result.verdict, result.proof) == ("absent", CONTRACTION)


def test_a_dead_band_that_reaches_the_rail_is_not_argued_away():
    # With y1 = y2 = -128, floor takes the sum to the rail or past it.
    section = [0.1, 0, 0], [1, -1.96875, 0.97265625]
    options = {"format": "fixed8", "coefficient_bits": 12, "rounding": "floor"}
    result = overflow_oscillations(built([section], **options), thorough=True)
    assert result.proof in (None, EXHAUSTION)


def test_a_wrapping_accumulator_defeats_saturation():
    result = overflow_oscillations(designed("lowpass:f0=0.05", accumulator_bits=30), thorough=False)
    assert result.verdict == "found"
    assert replay(result.witness).confirmed


def test_an_upstream_limit_cycle_counts_as_input():
    # The first section sticks at 32 LSB, and the second has a DC gain of 8: too much for 8 bits.
    sticky, amplifier = ([0.5, 0], [1, -63 / 64]), ([1, 0], [1, -7 / 8])
    for section in (sticky, amplifier):
        assert overflow_oscillations(built([section], format="fixed8"), thorough=False).verdict == "absent"
    result = overflow_oscillations(built([sticky, amplifier], format="fixed8"), thorough=False)
    assert (result.verdict, result.witness.stage) == ("found", 1)
    assert replay(result.witness).confirmed


def test_an_unstable_filter_sticks_on_its_rail():
    result = overflow_oscillations(built([([0.5, 0], [1, -1.25])]), thorough=False)
    assert replay(result.witness).outputs == (-32768,)


def test_a_long_fir_cannot_oscillate():
    result = overflow_oscillations(built([(np.ones(3000), [1])], "tdf2", overflow="wrap"), thorough=True)
    assert (result.verdict, result.proof) == ("absent", NO_LOOP)
