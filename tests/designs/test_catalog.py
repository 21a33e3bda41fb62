import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

from fxverify.ground.errors import InputError
from fxverify.model.filter import origin
from fxverify.sources.designs.catalog import TYPES, design, parameters_of
from fxverify.sources.designs.discretize import METHODS
from fxverify.sources.designs.text import parse_design
from tests.designs.reference import decibels, impulse, response, run

WITH_CORNER = [type for type in TYPES if "f0" in parameters_of(type) and type != "analog"]
HALF_POWER = -10 * math.log10(2)
FAMILIES = {
    "butter": {},
    "cheby1": {"ripple_db": 0.5},
    "cheby2": {"stop_db": 50},
    "ellip": {"ripple_db": 0.5, "stop_db": 50},
    "bessel": {},
}


def test_known_lowpass():
    result = design("lowpass", f0=80, fs=640)
    assert_allclose(result.sos, [[0.09763107, 0.19526215, 0.09763107, 1, -0.94280904, 0.33333333]], atol=5e-9)
    assert (result.name, result.fs, result.f0_norm) == ("lowpass", 640, 0.125)
    assert result.sections == design("lowpass", f0=0.125).sections
    assert dict(origin(result).parameters)["q"] == math.sqrt(0.5)
    assert_allclose(np.abs(origin(result).analog.poles), math.pi / 4)


@pytest.mark.parametrize("f0", [1e-4, 0.02, 0.45])
@pytest.mark.parametrize("type", WITH_CORNER)
def test_a_corner_alone_gives_a_stable_filter_that_its_source_gives_again(type, f0):
    result = design(type, f0=f0)
    assert result.f0_norm == f0
    assert all(abs(pole) < 1 for section in result.sections for pole in np.roots(section.a))
    assert parse_design(origin(result).source) == result


@pytest.mark.parametrize("shape", ["lowpass", "highpass", "bandpass", "bandstop"])
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("order", [1, 2, 3, 10])
def test_classical_families_equal_scipy(family, shape, order):
    levels = FAMILIES[family]
    for low, high in [(1e-4, 3e-4), (0.1, 0.45)]:
        edges = {"f1": low, "f2": high} if shape.startswith("band") else {"f0": high}
        zpk = getattr(signal, family)(
            order, *levels.values(), np.squeeze(list(edges.values())), shape, output="zpk", fs=1
        )
        frequencies = np.geomspace(low / 3, min(0.49, high * 3), 8)  # an odd count would hit the null
        ours = response(design(f"{family}-{shape}", order=order, **edges, **levels).sections, frequencies)
        # An ulp in a1 is about 1e-9 of a section's gain at 1e-4, and more beside a resonance.
        assert_allclose(ours, signal.freqz_zpk(*zpk, frequencies, fs=1)[1], rtol=1e-6)


@pytest.mark.parametrize("order", [4, 7])
def test_sections_are_paired_and_ordered_as_scipy_does(order):
    expected = signal.zpk2sos(*signal.ellip(order, 1, 60, 0.1, fs=1, output="zpk"), pairing="keep_odd")
    ours = design("ellip-lowpass", order=order, f0=0.1, spread="none").sos
    assert_allclose(ours, expected, rtol=1e-12)


@pytest.mark.parametrize("type", ["peaking", "lowshelf", "highshelf", "allpass", "notch", "bandpass"])
def test_biquads_equal_the_cookbooks_digital_formulas(type):
    f0, q, level = 0.03, 1.7, 10 ** (-9 / 40)
    cos, alpha = math.cos(math.tau * f0), math.sin(math.tau * f0) / (2 * q)
    up, down, root = level + 1, level - 1, 2 * math.sqrt(level) * alpha
    plain = [1 + alpha, -2 * cos, 1 - alpha]

    def shelf(sign):
        return np.array(
            [up + sign * down * cos + root, -2 * (sign * down + up * cos), up + sign * down * cos - root]
        )

    b, a = {
        "peaking": (
            [1 + alpha * level, -2 * cos, 1 - alpha * level],
            [1 + alpha / level, -2 * cos, 1 - alpha / level],
        ),
        "lowshelf": (level * shelf(-1), shelf(1)),
        "highshelf": (level * shelf(1), shelf(-1)),
        "allpass": (plain[::-1], plain),
        "notch": ([1, -2 * cos, 1], plain),
        "bandpass": ([alpha, 0, -alpha], plain),
    }[type]
    gain = {"gain_db": -9} if "gain_db" in parameters_of(type) else {}
    assert_allclose(design(type, f0=f0, q=q, **gain).sos[0], np.r_[b, a] / a[0], rtol=1e-13)


@pytest.mark.parametrize("type", ["lowpass1", "highpass1"])
def test_first_order_is_one_short_section(type):
    (section,) = design(type, f0=0.01).sections
    assert_allclose([section.b, section.a], signal.butter(1, 0.01, type[:-1], fs=1), rtol=1e-13)


@given(st.floats(1e-4, 0.45), st.floats(0.3, 30))
@settings(max_examples=30)
def test_structural_coefficients_are_exact(f0, q):
    b0, b1, b2 = design("bandpass", f0=f0, q=q).sections[0].b
    assert (b1, b2) == (0, -b0)
    b0, _, b2 = design("notch", f0=f0, q=q).sections[0].b
    assert b0 == b2
    (allpass,) = design("allpass", f0=f0, q=q).sections
    assert allpass.b == allpass.a[::-1]
    assert all(sum(s.b) == 0 for s in design("cheby1-highpass", f0=f0, order=5).sections)
    assert all(s.b[0] - s.b[1] + s.b[2] == 0 for s in design("butter-lowpass", f0=f0, order=6).sections)


def test_finite_notch():
    assert_allclose(decibels(design("finite-notch", f0=0.01, depth_db=35, alpha=3).sections, 0.01), -35)
    result = design("finite-notch", f0=0.01, q=4, alpha=2)
    s = 1j * np.tan(np.pi * np.array([0, 0.004, 0.01, 0.3])) / np.tan(np.pi * 0.01)
    assert_allclose(
        response(result.sections, [0, 0.004, 0.01, 0.3]), (s * s + s / 4 + 1) / (s * s + 2.5 * s + 1)
    )
    assert dict(origin(result).parameters)["depth_db"] == pytest.approx(20)


@pytest.mark.parametrize("order", [1, 2])
def test_compositions_are_the_product_and_the_sum_of_their_parts(order):
    frequencies = np.geomspace(1e-3, 0.49, 12)

    def part(shape, f0):
        return signal.freqz(*signal.butter(order, f0, shape, fs=1), frequencies, fs=1)[1]

    series = design("series-bandpass", f1=0.01, f2=0.2, order=order)
    assert_allclose(response(series.sections, frequencies), part("high", 0.01) * part("low", 0.2), rtol=1e-9)
    parallel = design("parallel-bandstop", f1=0.01, f2=0.2, order=order)
    assert_allclose(
        response(parallel.sections, frequencies), part("low", 0.01) + part("high", 0.2), rtol=1e-9
    )


def test_a_band_given_by_its_centre_and_q_generalizes_the_biquads():
    for band, biquad in [("butter-bandpass", "bandpass"), ("butter-bandstop", "notch")]:
        assert_allclose(design(band, order=1, f0=0.4, q=3).sos, design(biquad, f0=0.4, q=3).sos, rtol=1e-13)


def test_the_prototype_of_a_band_has_its_edges_where_they_were_asked_for():
    analog = origin(design("butter-bandpass", f1=0.2, f2=0.45)).analog
    edges = signal.freqs_zpk(analog.zeros, analog.poles, analog.gain, math.tau * np.array([0.2, 0.45]))[1]
    assert_allclose(20 * np.log10(np.abs(edges)), HALF_POWER)


def test_a_weighting_follows_the_standards_table():
    sections = design("a-weighting", fs=192000).sections
    table = {10: -70.4, 100: -19.1, 10**2.7: -3.2, 1000: 0.0, 10**3.4: 1.3, 10**3.6: 1.0}
    assert_allclose(decibels(sections, np.array(list(table)) / 192000), list(table.values()), atol=0.05)
    assert_allclose(decibels(sections, 1000 / 192000), 0, atol=1e-9)


def test_leaky_integrator():
    assert run(design("leaky-integrator", alpha=0.5).sections, impulse(4)).tolist() == [1, 0.5, 0.25, 0.125]
    assert design("leaky-integrator", f0=10, fs=1000).sections[0].a[1] == pytest.approx(
        -math.exp(-math.pi / 50)
    )


def test_fir_stays_one_tapped_line():
    taps = np.random.default_rng(0).normal(size=4096)
    result = design("fir", taps=taps)
    assert [(s.b, s.a) for s in result.sections] == [(tuple(taps), (1.0,))]
    assert parse_design(origin(result).source) == result


@pytest.mark.parametrize(
    ("shape", "passes"), [("lowpass", 0), ("highpass", 0.5), ("bandpass", 0.15), ("bandstop", 0)]
)
def test_windowed_fir_has_linear_phase_and_half_gain_at_its_edges(shape, passes):
    edges = {"f1": 0.1, "f2": 0.2} if shape.startswith("band") else {"f0": 0.1}
    (section,) = design(f"fir-{shape}", taps=201, window="kaiser-8.6", **edges).sections
    assert len(section.b) == 201
    assert section.b == section.b[::-1]
    # That window's ripple is about -87 dB.
    assert_allclose(
        np.abs(response([section], [passes, *edges.values()])), [1, *[0.5] * len(edges)], atol=1e-4
    )


def test_a_pole_that_float64_cannot_hold_is_noted():
    assert "rounds it onto the circle" in design("analog", num=1, den=[1, 1e-18]).notes[0]
    assert design("analog", num=1, den=[1, 0]).notes == ()


def test_tustin_designs_import_nothing_heavy():
    program = (
        "import sys; from fxverify.sources.designs.text import parse_design\n"
        "for type in ('lowpass', 'peaking', 'butter-lowpass', 'cheby2-highpass', 'bessel-bandpass'):\n"
        "    parse_design(type + ':f0=0.1')\n"
        "parse_design('ellip-lowpass:order=2,f0=0.1')\n"
        "print([name for name in ('scipy.signal', 'mpmath') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "[]\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("notch:f0=215,fs=400", "above the Nyquist frequency of 200 Hz"),
        ("notch:f0=200,fs=400", "at the Nyquist frequency of 200 Hz"),
        ("lowpass:f0=1000", "add the sample rate"),
        ("lowpass:f0=0.1,prewarp=0.5", "Nyquist"),
        ("lowpas:f0=0.1", "Did you mean 'lowpass'"),
        ("butterworth-lowpass:f0=0.1", "Did you mean 'butter-lowpass'"),
        ("butter-lowpass:ordr=2,f0=0.1", "Did you mean 'order'"),
        ("lowpass:fc=0.1", "Did you mean 'f0'"),
        ("lowpass:f0=0.1,order=4", "use butter-lowpass"),
        ("lowpass:f0=0.1,gain_db=4", "takes no parameter"),
        ("lowpass", "needs f0"),
        ("lowpass:f0=0", "positive"),
        ("lowpass:f0=1e-9", "limit is 1e-07"),
        ("lowpass:f0=nan", "finite"),
        ("lowpass:f0=0.1,q=0,707", "one finite number"),
        ("lowpass:f0=1,fs=-4", "positive"),
        ("lowpass:f0=0.1,method=bilinear", "Choose from: tustin"),
        ("lowpass:f0=0.1,method=zoh,prewarp=0.1", "only tustin"),
        ("lowpass:f0=0.1,impulse_scale=false", "method=impulse"),
        ("butter-lowpass:f0=0.1,order=25", "from 1 to 24"),
        ("butter-lowpass:f0=0.1,order=2.5", "whole number"),
        ("butter-bandpass:f1=0.2,f2=0.1", "below f2"),
        ("butter-bandpass:f1=0.2", "needs f2"),
        ("butter-bandpass:f1=0.1,f2=0.2,q=3", "already set the width"),
        ("ellip-lowpass:f0=0.1,ripple_db=3,stop_db=2", "more than ripple_db"),
        ("ellip-lowpass:f0=0.1,order=24,ripple_db=3,stop_db=4", "too narrow"),
        ("fir-highpass:f0=0.1,taps=64", "odd number"),
        ("fir-lowpass:f0=0.1,taps=20000", "16,384"),
        ("fir-lowpass:f0=0.1,window=hanning", "Did you mean"),
        ("fir-lowpass:f0=0.1,window=kaiser", "needs a beta"),
        ("fir:taps=63", "fir-lowpass"),
        ("a-weighting", "sample rate"),
        ("analog:num=[1],den=[0]", "all zeros"),
        ("analog:num=[1e300],den=[1e-300,1]", "range of float64"),
    ],
)
def test_bad_designs_name_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_design(text)


ANYTHING = st.one_of(
    st.floats(),
    st.floats(0, 0.5),
    st.integers(-1, 6),
    st.sampled_from([*METHODS, None, True, 10**400, 1j, "l1", {}, b"x"]),
    st.lists(st.floats() | st.integers(-3, 3), max_size=5),
)


@given(st.sampled_from(TYPES), st.data())
@settings(max_examples=300)
def test_any_parameters_give_a_filter_or_an_input_error(type, data):
    names = parameters_of(type)
    usable = {name: value for name, value in {"f0": 0.1, "num": [1], "den": [1, 1]}.items() if name in names}
    try:
        result = design(
            type, **usable | data.draw(st.dictionaries(st.sampled_from(names), ANYTHING, max_size=2))
        )
    except InputError:
        return
    assert parse_design(origin(result).source) == result
