"""The compiled engine against other libraries, published values, and identities between forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from fxverify.machine.runner import Runner
from fxverify.model.filter import Filter, Section
from fxverify.model.structures.catalog import DIRECT_FORMS
from fxverify.sources.case import make_case
from tests import strategies
from tests.engine.examples import LOWPASS, butterworth, long_fir
from tests.engine.outside_filters import FXPMATH_ROUNDING, apytypes_filter, fxpmath_filter
from tests.forms import BIQUAD_FORMS


def run(filter, form, samples, **options):
    return Runner(make_case(filter, form, **options).realize()).process(samples)


def assert_agrees(oracle, form, section, samples, bits, rounding, overflow):
    options = {"format": f"fixed{bits}", "rounding": rounding, "overflow": overflow}
    realization = make_case(Filter((section,)), form, **options).realize()
    words = {word.name: word for word in realization.stages[0].words}
    integers = [words[name].integer for name in ("b0", "b1", "b2", "a1", "a2")]
    expected = oracle(form, integers, words["a1"].frac_bits, samples.tolist(), bits, rounding, overflow)
    assert Runner(realization).process(samples).tolist() == expected


@pytest.mark.parametrize("form", DIRECT_FORMS)
@settings(max_examples=30)
@given(strategies.biquads(), strategies.widths, strategies.roundings, strategies.overflows, st.data())
def test_apytypes_agrees(form, section, bits, rounding, overflow, data):
    assert_agrees(apytypes_filter, form, section, data.draw(strategies.words(bits)), bits, rounding, overflow)


@pytest.mark.parametrize("form", DIRECT_FORMS)
@settings(max_examples=8)
@given(strategies.biquads(), st.integers(4, 24), st.sampled_from(list(FXPMATH_ROUNDING)), st.data())
def test_fxpmath_agrees(form, section, bits, rounding, data):
    samples, overflow = data.draw(strategies.words(bits, 16)), data.draw(strategies.overflows)
    assert_agrees(fxpmath_filter, form, section, samples, bits, rounding, overflow)


@pytest.mark.parametrize("form", BIQUAD_FORMS)
@pytest.mark.parametrize(
    "filter",
    [butterworth(1, 0.1), butterworth(6, 0.03), butterworth(4, 0.3, "highpass")],
    ids=["first-order", "low", "high"],
)
def test_float64_agrees_with_sosfilt(form, filter):
    samples = np.random.default_rng(8).uniform(-1, 1, 2000)
    expected = signal.sosfilt(filter.sos, samples)
    np.testing.assert_allclose(run(filter, form, samples, format="float64"), expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("form", DIRECT_FORMS)
def test_a_float64_fir_agrees_with_lfilter(form):
    samples, filter = np.random.default_rng(9).uniform(-1, 1, 500), long_fir(100)
    expected = signal.lfilter(filter.sections[0].b, 1, samples)
    np.testing.assert_allclose(run(filter, form, samples, format="float64"), expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize(("transposed", "direct"), [("tdf2", "df1"), ("tdf1", "df2")])
@settings(max_examples=20)
@given(strategies.filters(2), strategies.widths, strategies.roundings, strategies.overflows, st.data())
def test_wide_states_make_a_transposed_form_a_direct_one(
    transposed, direct, filter, bits, rounding, overflow, data
):
    options = {"format": f"fixed{bits}", "rounding": rounding, "overflow": overflow}
    samples = data.draw(strategies.words(bits))
    expected = run(filter, direct, samples, **options)
    assert np.array_equal(run(filter, transposed, samples, wide_states=True, **options), expected)


# The 80 Hz Butterworth low-pass at 640 Hz in fixed16, as an independent model computed it.
@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("df1", [1600, 4707, 5504, 3620, 1578, 281, -261, -340, -234, -107, -23, 14]),
        ("df2", [1600, 4707, 5504, 3620, 1578, 281, -261, -340, -234, -107, -23, 14]),
        ("tdf1", [1600, 4707, 5505, 3620, 1579, 282, -260, -340, -233, -106, -23, 15]),
        ("tdf2", [1600, 4707, 5504, 3620, 1578, 281, -261, -340, -234, -108, -24, 13]),
    ],
)
def test_known_impulse_responses(form, expected):
    assert run(LOWPASS, form, np.array([16384] + [0] * 11), format="fixed16").tolist() == expected


def test_a_leaky_integrator_halves_down_through_the_subnormals():
    impulse = np.array([1] + [0] * 151, np.float32)
    found = run(Filter((Section((1.0, 0.0), (1.0, -0.5)),)), "df1", impulse, format="float32")
    assert found.tolist() == [2.0**-n for n in range(150)] + [0.0, 0.0]
