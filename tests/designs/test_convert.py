import contextlib
import math

import control
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

from fxverify.ground.errors import InputError
from fxverify.model.filter import Section, origin
from fxverify.sources.designs.catalog import design
from fxverify.sources.designs.convert import sections_from_ba, to_filter
from tests.designs.reference import impulse, response, run

B, A = signal.ellip(5, 1, 40, 0.2)
NUM, DEN = [1, 3], [1, 2, 5, 4]


@pytest.mark.parametrize(
    "system",
    [
        signal.tf2sos(B, A),
        signal.tf2sos(B, A).tolist(),
        (B, A),
        signal.tf2zpk(B, A),
        signal.dlti(B, A),
        signal.dlti(B, A).to_zpk(),
        signal.dlti(B, A).to_ss(),
        control.tf(B, A, True),
        control.ss(control.tf(B, A, True)),
    ],
    ids=lambda system: type(system).__name__,
)
def test_every_digital_description_gives_one_response(system):
    result = to_filter(system)
    assert result.fs is None
    assert_allclose(run(result.sections, impulse(50)), signal.lfilter(B, A, impulse(50)), rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "system",
    [
        (NUM, DEN),
        signal.tf2zpk(NUM, DEN),
        signal.lti(NUM, DEN),
        signal.lti(NUM, DEN).to_zpk(),
        signal.lti(NUM, DEN).to_ss(),
        control.tf(NUM, DEN),
        control.ss(control.tf(NUM, DEN)),
    ],
    ids=lambda system: type(system).__name__,
)
def test_every_continuous_description_gives_one_response(system):
    result = to_filter(system, fs=5, method="zoh")
    expected = signal.step((NUM, DEN), T=np.arange(50) / 5)[1]
    assert_allclose(run(result.sections, np.ones(50)), expected, rtol=0, atol=1e-12)
    assert (result.fs, len(origin(result).analog.zeros), dict(origin(result).parameters)["method"]) == (
        5,
        1,
        "zoh",
    )


def test_a_continuous_system_goes_by_tustin_with_optional_prewarping():
    result = to_filter(control.tf(NUM, DEN), fs=5, prewarp=1)
    assert_allclose(response(result.sections, 0.2), control.tf(NUM, DEN)(1j * math.tau))


@pytest.mark.parametrize(
    "system",
    [
        signal.dlti([2], [1, -0.5, 0], dt=1 / 49),
        signal.dlti([], [0.5, 0], 2, dt=1 / 49),
        control.tf([2], [1, -0.5, 0], 1 / 49),
    ],
)
def test_a_discrete_system_keeps_its_delay_and_rate(system):
    result = to_filter(system)
    assert (run(result.sections, impulse(4)).tolist(), result.fs) == ([0, 0, 2, 1], 49)


def test_sos_rows_and_filters_pass_unchanged():
    sos = signal.butter(4, 0.01, output="sos")
    for rows in (sos, sos.tolist(), tuple(map(tuple, sos))):
        assert np.array_equal(to_filter(rows, fs=100).sos, sos)
    filter = design("notch", f0=50, fs=1000)
    assert to_filter(filter, fs=1000) is filter


def test_short_and_fir_polynomials_keep_their_coefficients():
    assert sections_from_ba([2, 4, 6, 8, 0], [2, 0]) == ((Section((1, 2, 3, 4, 0), (1,)),), ())
    assert sections_from_ba([0.1], [1, -0.3, 0.7, 0]) == ((Section((0.1, 0, 0), (1, -0.3, 0.7)),), ())
    assert sections_from_ba([0, 1], [1, -1]) == ((Section((0, 1), (1, -1)),), ())


def test_an_fir_given_by_its_zeros_is_one_tapped_line_again():
    zeros = np.exp(2j * np.pi * np.arange(1, 101) / 101)
    (section,) = to_filter((zeros, [], 1 / 101)).sections
    assert_allclose(section.b, np.full(101, 1 / 101), rtol=1e-11)


COEFFICIENTS = st.lists(st.integers(-20, 20).map(lambda value: value / 10), min_size=1, max_size=9)


@given(COEFFICIENTS, COEFFICIENTS)
def test_factoring_keeps_the_impulse_response(b, tail):
    sections, _ = sections_from_ba(b, [1, *tail])
    expected = signal.lfilter(b, [1, *tail], impulse(20))
    assert_allclose(run(sections, impulse(20)), expected, rtol=0, atol=1e-11 * np.abs(expected).max())


def test_factoring_is_true_to_an_ill_conditioned_polynomial_and_warns():
    b, a = signal.butter(8, 100, fs=48000)
    sections, (warning,) = sections_from_ba(b, a)
    assert "have lost the filter" in warning
    whole = type("Polynomials", (), {"b": b, "a": a})
    assert_allclose(
        response(sections, [0.001, 0.002, 0.1]), response([whole], [0.001, 0.002, 0.1]), rtol=1e-9
    )
    assert to_filter((b, a)).notes == (warning,)


def test_a_sound_polynomial_gets_clean_zeros_and_no_warning():
    sections, warnings = sections_from_ba(*signal.butter(4, 1000, fs=48000))
    assert warnings == ()
    assert all(s.b == (s.b[0], 2 * s.b[0], s.b[0]) for s in sections)
    assert_allclose(
        [s.a for s in sections], signal.butter(4, 1000, fs=48000, output="sos")[:, 3:], rtol=1e-11
    )


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (signal.lti(NUM, DEN), {}, "needs a sample rate"),
        ((B, A), {"prewarp": 0.1}, "digital already"),
        (signal.dlti(B, A), {"method": "zoh"}, "digital already"),
        (signal.dlti(B, A, dt=0.1), {"fs": 20}, "sample rate of 10"),
        (design("notch", f0=50, fs=1000), {"fs": 20}, "sample rate is 1000"),
        (control.tf([1, 0, 0], [1, 0.5], True), {}, "future input"),
        (control.tf([[[1], [1]]], [[[1, 1], [1, 2]]]), {"fs": 1}, "several inputs"),
        (([1], [0, 1]), {}, "future input"),
        (([0.5j], [0.1, 0.2], 1), {}, "no conjugate"),
        ([B, A], {}, "two sections, or b and a"),
        ([0.25, 0.5, 0.25], {}, r"\(taps, 1\)"),
        (np.ones((2, 5)), {}, "six numbers"),
        (([1], np.ones(200)), {}, "limit is 128"),
        ("lowpass", {}, "use load"),
    ],
)
def test_bad_systems_name_the_cause(system, options, message):
    with pytest.raises(InputError, match=message):
        to_filter(system, **options)


LEAVES = st.floats() | st.integers(-2, 2) | st.sampled_from([None, "x", 1j])
NESTED = (
    LEAVES
    | st.lists(LEAVES, max_size=6)
    | st.lists(st.floats(allow_nan=False, allow_infinity=False), max_size=6)
)


@given(st.lists(NESTED, max_size=3).map(tuple), st.sampled_from([None, None, *("tustin", "zoh", "matched")]))
@settings(max_examples=200)
def test_nothing_but_input_errors_escape(system, method):
    with contextlib.suppress(InputError):
        to_filter(system, fs=1, method=method)
