"""Each column against theory, SciPy or mpmath."""

import json
import math

import mpmath
import numpy as np
import pytest
from scipy import signal

from fxverify import design
from fxverify.jobs.request import read_filter
from fxverify.judgement.measured import Measures
from fxverify.judgement.requirements import NO_REQUIREMENTS, Requirements
from fxverify.judgement.settings import Settings
from fxverify.judgement.together import assess
from fxverify.machine.stimulus import Recorded
from fxverify.sources.case import make_case


def row(filter, form="df1", settings=None, **options):
    case = make_case(read_filter(filter, {}), form, **options)
    return assess([case], settings or Settings())[0].row(NO_REQUIREMENTS)


def rounded_sos(sos, point):
    return np.sign(sos) * np.floor(abs(sos) * 2.0**point + 0.5) / 2.0**point


def test_known_values():
    found = row("lowpass:f0=80,fs=640")
    assert found["pole_drift"] == pytest.approx(1.4548e-5, abs=5e-10)
    assert found["peak_gain_bound"] == pytest.approx(1.117986, abs=5e-7)
    assert found["pole_radius"] == pytest.approx(math.sqrt(10923 / 32768), rel=1e-15)
    assert (found["f0_norm"], found["f0_hz"], found["guard_bits"]) == (0.125, 80, 1)
    assert (found["stored_bits"], found["multiplies"]) == (9 * 16, 5)
    assert found["accumulator_bits_needed"] == math.ceil(math.log2(2**15 * (12796 + 30894 + 10923))) + 1


def test_pole_drift_in_hertz_and_q():
    def resonance(a):
        s = np.log(np.roots(a)[0])
        return abs(s) * 8000 / (2 * np.pi), abs(s) / (-2 * s.real)

    filter = design("bandpass", f0=100, fs=8000, q=8)
    before, after = resonance(filter.sos[0, 3:]), resonance(rounded_sos(filter.sos, 10)[0, 3:])
    found = row(filter, format="fixed12")
    assert (found["pole_drift_hz"], found["pole_drift_q"]) == pytest.approx(abs(np.subtract(before, after)))


def test_sensitivity_is_the_energy_of_each_derivative():
    sos = design("cheby1-lowpass", f0=0.03, order=4).sos
    whole, expected = signal.sosfilt(sos, signal.unit_impulse(1 << 14)), {}
    for number, section in enumerate(sos, start=1):
        without_zeros = sos.copy()
        without_zeros[number - 1, :3] = 1, 0, 0
        by_b = np.sum(signal.sosfilt(without_zeros, signal.unit_impulse(1 << 14)) ** 2)
        by_a = np.sum(signal.lfilter([1], section[3:], whole) ** 2)
        expected |= {f"{number}.b{k}": by_b for k in range(3)} | {f"{number}.a{k}": by_a for k in (1, 2)}
    for form in ("df1", "tdf1"):
        found = row(sos, form)
        assert found["sensitivity"] == pytest.approx(sum(expected.values()), rel=1e-8)
        assert found["sensitivity_by_coefficient"] == pytest.approx(expected, rel=1e-5)


def test_sensitivity_comes_from_the_structures_own_coefficients():
    filter = design("lowpass", f0=0.001)
    pole = np.roots(filter.sos[0, 3:])[0]
    # A direct form has dp/da1 = -p / (p - p*) and dp/da2 = -1 / (p - p*); a coupled pole is re + j im.
    assert row(filter)["pole_sensitivity"] == pytest.approx(2 * (1 + abs(pole) ** 2) / (2 * pole.imag) ** 2)
    assert row(filter, "coupled")["pole_sensitivity"] == pytest.approx(4)
    assert row(filter, "coupled")["pole_drift"] <= 2.0**-16 * math.sqrt(2) < row(filter)["pole_drift"]
    assert row(filter, "svf")["sensitivity"] < 1e-4 * row(filter)["sensitivity"]


@pytest.mark.parametrize("taps", [5, 101])
def test_an_fir_has_one_unit_of_sensitivity_a_tap_and_no_poles(taps):
    found = row(design("fir-lowpass", f0=0.1, taps=taps), "tdf2")
    assert found["sensitivity"] == pytest.approx(taps)
    assert (found["stable"], found["pole_radius"], found["limit_cycle"]) == (True, None, "absent")


@pytest.mark.parametrize("name", ["ellip-lowpass:f0=0.05,order=4,spread=none", "fir-lowpass:f0=0.1,taps=63"])
def test_response_error_matches_a_very_fine_grid(name):
    filter = read_filter(name, {})
    stages = make_case(filter, format="fixed14").realize().stages
    ideal = got = 1
    for section, stage in zip(filter.sections, stages, strict=True):
        b, a = stage.values[: len(section.b)], (1, *stage.values[len(section.b) :])
        ideal = ideal * abs(signal.freqz(section.b, section.a, 1 << 20)[1])
        got = got * abs(signal.freqz(b, a, 1 << 20)[1])
    band, found = ideal >= 0.1 * ideal.max(), row(filter, format="fixed14")
    assert found["response_error_db"] == pytest.approx(
        abs(20 * np.log10(got[band] / ideal[band])).max(), rel=1e-3
    )
    assert found["response_error_abs"] == pytest.approx(abs(got - ideal).max(), rel=1e-3)


def test_a_narrow_notch_near_dc_is_not_missed():
    filter = design("notch", f0=1e-4, q=30)
    with mpmath.workdps(40):

        def magnitude(sos, f):
            z = mpmath.expjpi(-2 * mpmath.mpf(f))
            b0, b1, b2, a0, a1, a2 = sos[0].tolist()
            return abs((b0 + b1 * z + b2 * z**2) / (a0 + a1 * z + a2 * z**2))

        stored = rounded_sos(filter.sos, 30)
        pairs = [
            (magnitude(filter.sos, f), magnitude(stored, f)) for f in 1e-4 * np.linspace(0.99, 1.01, 1201)
        ]
        error = max(abs(20 * mpmath.log10(got / ideal)) for ideal, got in pairs if ideal >= 0.1)
        depth = -20 * mpmath.log10(magnitude(stored, 1e-4))
    found = row(filter, format="q31")
    assert found["response_error_db"] == pytest.approx(float(error), rel=0.02)
    assert found["depth_db"] == pytest.approx(float(depth), abs=0.01)
    assert error > 0.5


def test_depth_is_the_ripple_level_or_that_of_the_band_given():
    assert row("cheby2-lowpass:f0=0.1,order=5,stop_db=50", format="float64")["depth_db"] == pytest.approx(
        50, abs=0.01
    )
    settings = Settings(stopband=(0.25, 0.5))
    expected = 10 * math.log10(1 + (1 / math.tan(0.1 * math.pi)) ** 4)
    assert row("lowpass:f0=0.1", format="float64", settings=settings)["depth_db"] == pytest.approx(expected)
    assert row("allpass:f0=0.1")["depth_db"] is None


def test_discretization_error_is_apart_from_quantization():
    coarse, fine = (row("lowpass:f0=0.01", format=format) for format in ("fixed12", "float64"))
    f = 0.01 * 99**0.25  # where a second-order Butterworth is 20 dB down
    warped = math.tan(math.pi * f) / math.tan(math.pi * 0.01)
    assert fine["discretization_error_db"] == pytest.approx(10 * math.log10(1 + warped**4) - 20, rel=0.01)
    assert coarse["discretization_error_db"] == fine["discretization_error_db"]
    assert fine["response_error_db"] == 0 < coarse["response_error_db"]


@pytest.mark.parametrize(("form", "shaping"), [("df1", [1]), ("df1-ef1", [1, -1]), ("df1-ef2", [1, -2, 1])])
def test_noise_is_the_textbook_figure(form, shaping):
    filter = design("lowpass", f0=0.02)
    energy = np.sum(signal.lfilter(shaping, filter.sos[0, 3:], signal.unit_impulse(4096)) ** 2)
    expected = 10 * math.log10(2.0**-46 / 12 * energy)
    found = row(filter, form, Settings(samples=1 << 16), format="fixed24")
    assert found["predicted_noise_dbfs"] == pytest.approx(expected, abs=0.01)
    assert found["noise_dbfs"] == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize("form", ["df1", "df2", "tdf1", "tdf2", "df1-double", "svf", "coupled"])
@pytest.mark.parametrize(
    ("options", "within"),
    [({"format": "fixed24"}, 1), ({"format": "q31", "rounding": "floor"}, 1), ({"format": "float32"}, 3)],
)
def test_predicted_noise_matches_simulated(form, options, within):
    found = row("ellip-lowpass:f0=0.04,order=4", form, Settings(samples=1 << 15), scaling="l1", **options)
    assert found["noise_dbfs"] == pytest.approx(found["predicted_noise_dbfs"], abs=within)


def test_float64_has_a_real_snr_29_bits_above_float32():
    low, high = (row("lowpass:f0=0.01", format=format) for format in ("float32", "float64"))
    assert low["noise_dbfs"] - high["noise_dbfs"] == pytest.approx(29 * 6.02, abs=2)
    assert high["snr_db"] == pytest.approx(high["signal_dbfs"] - high["noise_dbfs"])


def test_snr_of_a_recording():
    sos, x = design("highpass", f0=0.05).sos, np.random.default_rng(5).uniform(-0.3, 0.3, 5000)
    ideal = signal.sosfilt(sos, x)
    error = signal.sosfilt(sos.astype(np.float32), x.astype(np.float32)) - ideal
    found = row(sos, "tdf2", Settings(recording=Recorded(x)), format="float32")
    assert found["snr_db"] == pytest.approx(10 * np.log10(ideal @ ideal / (error @ error)), abs=0.01)


@pytest.mark.parametrize("format", ["fixed16", "float32"])
@pytest.mark.parametrize(
    ("filter", "form", "words"),
    [
        ([[1, 0, 0, 1, -2.5, 1]], "df1", "outside the unit circle"),
        ([[1, 0, 0, 1, -1, 1]], "df2", "on the unit circle"),
        ([[1, -1, 0, 1, -1, 0]], "df1", "a zero hides it"),
        ("analog:num=[2,1],den=[1,0],fs=10", "tdf2", "marginal and its gain is unbounded"),
        ([[0, 0, 0, 1, -0.5, 0]], "df1", "silent"),
        ("lowpass:f0=0.1,q=0.3", "coupled", "its poles are real"),
    ],
)
def test_a_faulty_filter_is_a_row_with_its_reason(filter, form, words, format):
    found = row(filter, form, format=format)
    assert words in found["reason"]
    integrates = "hides it" in words or "marginal" in words  # these are measured away from DC
    assert (found["response_error_db"] is not None) == integrates
    assert found["stable"] or (found["peak_gain_bound"] is None and found["overflow"] != "absent")
    json.dumps(found, allow_nan=False)


def test_unknown_and_unmeasured_meet_nothing():
    wanted = Requirements(no_limit_cycle=True, max_limit_cycle=-90, min_depth=40, no_oscillation=True)
    verdicts = dict.fromkeys(["overflow", "limit_cycle", "overflow_oscillation"], "unknown")
    assert [finding.met for finding in wanted.judge(Measures(**verdicts, snr_db=math.nan))] == [False] * 8
