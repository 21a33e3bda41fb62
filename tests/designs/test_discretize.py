import math

import control
import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

from fxverify.ground.errors import InputError
from fxverify.sources.designs.catalog import design
from fxverify.sources.designs.discretize import METHODS
from tests.designs.reference import impulse, response, run

FS = 4
TIME = np.arange(40) / FS
STRICTLY_PROPER = {
    "resonant": ([1], [1, 2, 2]),
    "first order": ([3], [1, 2]),
    "triple pole": ([1, 5], [1, 6, 12, 8]),
    "repeated pair": ([2, 1], [1, 4, 8, 8, 4]),
    "nearly repeated": ([1], np.poly([-0.3, -0.3, -0.3, -0.3])),
    "double integrator": ([1, 1], [1, 3, 0, 0]),
    "band-pass": ([1, 0], [1, 1, 9]),
    "undamped": ([2, 0], [1, 0, 4]),
    "unstable": ([-1, 1], [1, -0.5, 2]),
}
PI, PID = ([2, 5], [1, 0]), ([0.7, 2.5, 5], [0.1, 1, 0])
PROPER = STRICTLY_PROPER | {"PI": PI, "PID": PID, "high-pass": ([1, 0, 0, 0], [1, 2, 2, 1])}


def cases(systems):
    return pytest.mark.parametrize(("num", "den"), systems.values(), ids=systems)


def discretized(num, den, method, **more):
    return design("analog", num=num, den=den, fs=FS, method=method, **more).sections


def assert_close(actual, expected):
    assert_allclose(actual, expected, rtol=0, atol=1e-10 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("method", "b"),
    [
        ("impulse", [0, 0.14539314, 0]),
        ("zoh", [0, 0.08846649, 0.0631925]),
        ("foh", [0.03228073, 0.09983983, 0.01953843]),
    ],
)
def test_known_second_order_values(method, b):
    sos = design("analog", num=[1], den=[1, 2, 2], fs=2, method=method).sos
    assert_allclose(sos, [[*b, 1, -1.06456146, 0.36787944]], rtol=0, atol=5e-9)
    assert (sos[0, :3] == 0).tolist() == [value == 0 for value in b]


def test_known_matched_value():
    result = design("analog", num=[1, 20], den=[1, 4.5, 6.5, 3], fs=1, method="matched")
    b, a = np.convolve(*result.sos[:, :3]), np.convolve(*result.sos[:, 3:])
    assert_allclose(b[:4], [0, *(1.41538523 * np.poly([-1, math.exp(-20)]))], rtol=1e-7)
    assert_allclose(a[:4], [1, -0.72634488, 0.16206945, -0.011109], atol=5e-9)


@cases(STRICTLY_PROPER)
def test_impulse_invariance_keeps_the_impulse_response(num, den):
    expected = signal.impulse((num, den), T=TIME)[1]
    assert_close(run(discretized(num, den, "impulse"), impulse(40)), expected / FS)
    assert_close(run(discretized(num, den, "impulse", impulse_scale=False), impulse(40)), expected)


@cases(PROPER)
def test_zero_order_hold_keeps_the_step_response(num, den):
    assert_close(run(discretized(num, den, "zoh"), np.ones(40)), signal.step((num, den), T=TIME)[1])


@cases(PROPER)
def test_triangle_holds_keep_the_ramp_response(num, den):
    expected = signal.lsim((num, den), TIME, TIME)[1]
    assert_close(run(discretized(num, den, "foh"), TIME), expected)
    assert_close(run(discretized(num, den, "foh-delayed"), TIME), [0, *expected[:-1]])


@cases(PROPER)
def test_predictive_hold_follows_the_line_through_the_last_two_samples(num, den):
    samples = np.random.default_rng(1).normal(size=12)
    system = signal.lti(num, den).to_ss()
    state, expected = np.zeros(len(system.A)), []
    for before, now in zip([0, *samples], samples, strict=False):
        _, output, states = signal.lsim(system, [now, 2 * now - before], [0, 1 / FS], X0=state)
        state = np.atleast_1d(states[1])
        expected.append(output[0])
    assert_close(run(discretized(num, den, "foh-predictive"), samples), expected)


@cases(PROPER)
def test_tustin_keeps_gain_and_phase_at_the_prewarp_frequency(num, den):
    expected = signal.freqs(num, den, [math.tau * 1.3])[1]
    assert_allclose(response(discretized(num, den, "tustin", prewarp=1.3), 1.3 / FS), expected, rtol=1e-12)
    assert_allclose(response(discretized(num, den, "tustin", f0=1.3), 1.3 / FS), expected, rtol=1e-12)


@cases(PROPER)
@pytest.mark.parametrize("method", ["tustin", "zoh", "foh"])
def test_methods_agree_with_python_control(num, den, method):
    theirs = control.c2d(control.tf(num, den), 1 / FS, method)
    frequencies = np.array([0.05, 0.2, 0.4])
    assert_close(
        response(discretized(num, den, method), frequencies), theirs(np.exp(1j * math.tau * frequencies))
    )


def test_prewarp_zero_turns_a_designs_warping_off():
    w = math.tau * 0.2
    assert_allclose(
        design("lowpass1", f0=0.2, prewarp=0).sos[0, [0, 1, 3, 4]], np.ravel(signal.bilinear([w], [1, w]))
    )


def test_tustin_turns_a_zero_at_twice_the_sample_rate_into_a_delay():
    # The first Pade approximant of a delay of one sample.
    assert run(discretized([-1, 2 * FS], [1, 2 * FS], "tustin"), impulse(3)).tolist() == [0, 1, 0]


def test_matched_maps_roots_and_keeps_the_dc_gain():
    sections = discretized([1, 1, 9], [1, 2, 5], "matched")
    assert_allclose(np.sort(np.roots(sections[0].b)), np.sort(np.exp(np.roots([1, 1, 9]) / FS)))
    assert_allclose(np.sort(np.roots(sections[0].a)), np.sort(np.exp(np.roots([1, 2, 5]) / FS)))
    assert_allclose(response(sections, 0), 9 / 5)
    assert_allclose(response(discretized([1, -3], [1, 2, 5], "matched"), 0), -3 / 5)


def test_matched_uses_the_passband_when_dc_is_blocked_or_unbounded():
    assert_allclose(abs(response(design("bandpass", f0=0.2, q=5, method="matched").sections, 0.2)), 1)
    assert_allclose(abs(response(design("highpass1", f0=0.1, method="matched").sections, 0.5)), 5 / 26**0.5)
    assert_allclose(abs(response(discretized([1, 0], [1, 1, 9], "matched"), 3 / math.tau / FS)), 1, rtol=1e-3)
    # Under a unit step the integral term climbs by ki T a sample.
    assert_allclose(np.diff(run(discretized(*PI, "matched"), np.ones(5))), 5 / FS)


@pytest.mark.parametrize("method", [method for method in METHODS if method != "impulse"])
@given(kp=st.floats(0.1, 10), tau=st.floats(0.01, 50))
@settings(max_examples=10)
def test_roots_at_the_origin_land_exactly_on_one(method, kp, tau):
    for num, den in [([kp, 1], [1, 0]), ([kp * tau + 0.3, kp + tau, 1], [tau, 1, 0])]:
        assert sum(sum(section.a) == 0 for section in discretized(num, den, method)) == 1
    assert any(sum(section.b) == 0 for section in discretized([kp, 1, 0], [tau, 1, 2], method))


@pytest.mark.parametrize("method", METHODS)
def test_an_undamped_resonator_stays_on_the_circle(method):
    assert 1.0 in [section.a[-1] for section in discretized([1, 0], [1, 3, 7, 21], method)]


def butterworth_samples(order, f0, integrations, times):
    """The impulse (0), step (1) or ramp (2) response, from the textbook's poles and their residues."""
    with mpmath.workdps(60):
        w = 2 * mpmath.pi * f0
        poles = [w * mpmath.expjpi(mpmath.mpf(2 * k + order + 1) / (2 * order)) for k in range(order)]
        weights = [w**order / mpmath.fprod(p - q for q in poles if q != p) / p**integrations for p in poles]

        def at(time):
            modes = (mpmath.exp(p * time) - sum((p * time) ** k for k in range(integrations)) for p in poles)
            return float(mpmath.fdot(weights, modes).real)

        return [at(time) for time in times]


@pytest.mark.parametrize(
    ("method", "integrations", "lag"),
    [("impulse", 0, 0), ("zoh", 1, 0), ("foh", 2, 0), ("foh-delayed", 2, 1), ("foh-predictive", 2, 0)],
)
def test_order_ten_at_a_very_low_corner(method, integrations, lag):
    index = np.arange(30000.0)
    stimulus = [impulse(30000), np.ones(30000), index][integrations]
    output = run(design("butter-lowpass", order=10, f0=1e-4, method=method).sections, stimulus)
    # The early samples are near 1e-35, and hang on every zero. The predictive hold misses a ramp's
    # first interval, an error that is soon negligible.
    times = np.array([12000, 29000] if method == "foh-predictive" else [2, 3, 7, 100, 5000, 12000, 29000])
    assert_allclose(
        output[times], butterworth_samples(10, 1e-4, integrations, (times - lag).tolist()), rtol=1e-7
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("family", "ripple"), [("butter", ()), ("cheby1", (1,))])
def test_every_method_nears_the_analog_magnitude_at_a_very_low_corner(family, ripple, method):
    frequencies = np.array([0, 0.3e-4, 1e-4, 1.5e-4])
    zpk = getattr(signal, family)(10, *ripple, 1e-4, analog=True, output="zpk")
    ours = response(design(f"{family}-lowpass", order=10, f0=1e-4, method=method).sections, frequencies)
    # What the methods themselves cost is of the order of (2 pi f)^2 = 1e-6.
    assert_allclose(np.abs(ours), np.abs(signal.freqs_zpk(*zpk, frequencies)[1]), rtol=2e-6)


def test_a_pole_far_beyond_nyquist_acts_as_a_gain():
    assert_close(
        run(discretized([1e9], np.poly([-1, -1e9]), "zoh"), np.ones(40)),
        1 - np.exp(-TIME) / (1 - 1e-9) + impulse(40) * 1e-9,
    )


@pytest.mark.parametrize("method", METHODS)
def test_an_improper_system_is_refused(method):
    with pytest.raises(InputError, match="improper"):
        discretized([1, 2, 3], [1, 0], method)


@pytest.mark.parametrize(
    ("num", "den", "method", "message"),
    [
        (*PI, "impulse", "strictly proper"),
        ([1], [1, -2 * FS], "tustin", "to infinity"),
        ([1], [1, -1e6], "zoh", "right half-plane"),
        ([1, 0, (math.tau * FS) ** 2], [1, 1, 1], "matched", "aliases"),
    ],
)
def test_a_method_that_cannot_apply_says_why(num, den, method, message):
    with pytest.raises(InputError, match=message):
        discretized(num, den, method)
