import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from fxverify.ground.errors import InputError
from fxverify.model.filter import origin
from fxverify.sources.designs.analog import analog_response, time_response
from fxverify.sources.designs.catalog import design

NUM, DEN = [1, 5], [1, 6, 12, 8]


def test_frequency_response_is_in_radians_per_sample():
    omega = np.linspace(0, math.pi, 9)
    analog = origin(design("analog", num=NUM, den=DEN, fs=10)).analog
    assert_allclose(analog_response(analog, omega), signal.freqs(NUM, DEN, 10 * omega)[1], rtol=1e-13)


def test_an_integrator_is_infinite_at_dc():
    assert_allclose(
        np.abs(analog_response(origin(design("analog", num=1, den=[1, 0])).analog, [0, 2])), [np.inf, 0.5]
    )


@pytest.mark.parametrize("kind", ["impulse", "step", "ramp"])
def test_both_responses_equal_scipy(kind):
    time = np.arange(30) / 4
    stimulus, analog = {
        "impulse": (signal.unit_impulse(30), signal.impulse((NUM, DEN), T=time)[1] / 4),
        "step": (np.ones(30), signal.step((NUM, DEN), T=time)[1]),
        "ramp": (4 * time, signal.lsim((NUM, DEN), 4 * time, time)[1]),
    }[kind]
    result = time_response(design("analog", num=NUM, den=DEN, fs=4), kind, 30)
    assert np.array_equal(result.time, time)
    assert_allclose(result.analog, analog, rtol=0, atol=1e-12)
    assert_allclose(result.digital, signal.lfilter(*signal.bilinear(NUM, DEN, 4), stimulus), rtol=1e-11)


def test_the_impulse_that_passes_straight_through_is_in_sample_zero():
    w = math.tau * 0.01
    result = time_response(design("highpass1", f0=0.01), "impulse", 5)
    assert_allclose(result.analog, signal.unit_impulse(5) - w * np.exp(-w * np.arange(5)))


def test_the_analog_impulse_follows_the_designs_scale():
    filter = design("analog", num=1, den=[1, 1], fs=4, method="impulse", impulse_scale=False)
    result = time_response(filter, "impulse", 5)
    assert_allclose([result.analog, result.digital], [np.exp(-result.time)] * 2)


def test_a_digital_design_has_no_analog_response():
    result = time_response(design("leaky-integrator", alpha=0.5), "step", 3)
    assert (result.digital.tolist(), result.time.tolist(), result.analog) == ([1, 1.5, 1.75], [0, 1, 2], None)


@pytest.mark.parametrize(("kind", "samples"), [("stepp", 5), ("step", 0), ("step", 2.5), ("step", 10**12)])
def test_bad_requests_are_refused(kind, samples):
    with pytest.raises(InputError, match=r"Did you mean 'step'|whole number"):
        time_response(design("lowpass", f0=0.1), kind, samples)
