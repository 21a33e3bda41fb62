"""The flags that say what a file's numbers are, and the questions that ask for them."""

import json

import numpy as np
import pytest
from scipy import signal

import fxverify
from fxverify.ground.errors import InputError
from fxverify.sources.readers.load import load
from fxverify.sources.readers.response import in_words
from tests.quoting import QUOTE

BLOB = "3,120,88,2,1,0,0,1,1,0,0,3231000000,2137000000,535000000,3224967296,535000000,0,32690"
GAIN_AFTER = "a2 a1 b2 b1 b0 gain\n-0.5 1.4 0.3 -1.1 1 0.5\n"
SHIFTED = "a2 a1 b2 b1 b0 shift gain\n-0.4 1.2 0.5 -1.4 1 -2 0.9\n"


def test_a_column_that_starts_like_a_denominator_is_asked_about(write):
    path = write("1.0\n-1.8\n0.9\n0.05\n0.0\n-0.05\n")
    with pytest.raises(
        InputError,
        match=rf"--fields {QUOTE}a0,a1,a2,b0,b1,b2{QUOTE}:  band-pass.*\n  --layout fir:  high-pass",
    ):
        load(path)
    assert load(path, fields="a0,a1,a2,b0,b1,b2").sos.tolist() == [[0.05, 0, -0.05, 1, -1.8, 0.9]]
    assert len(load(path, layout="fir").sections[0].b) == 6


@pytest.mark.parametrize(
    "row", ["1 -1.9 0.91 0.95 -1.9 0.95", "-1.9 0.91 0.95 -1.9 0.95", "24\n48\n24\n-30950\n14662"]
)
def test_other_orders_do_not_pass_for_the_usual_one(write, row):
    with pytest.raises(InputError, match=rf"--fields {QUOTE}a[01],|--layout five-columns"):
        load(write(row))


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("0.0675 1 2 1 -1.143 0.4128", "gain,b0,b1,b2,a1,a2"),
        ("float c[1][6] = {{1, 2, 1, 1.143, -0.4128, 0.0675}};", "b0,b1,b2,-a1,-a2,gain"),
        ("lowpass p = {{1, -1.143, 0.4128}, {0.0675, 0.135, 0.0675}};", "a0,a1,a2,b0,b1,b2"),
    ],
)
def test_six_values_that_are_no_sos_row(write, text, fields):
    with pytest.raises(InputError, match=f"--fields {QUOTE}{fields}"):
        load(write(text))
    assert load(write(text), fields=fields).sos.tolist() == [[0.0675, 0.135, 0.0675, 1, -1.143, 0.4128]]


def test_sections_among_unsigned_configuration_words(write):
    with pytest.raises(InputError, match=r"configuration words.*--array.*--fields.*--frac-bits"):
        load(write(BLOB))
    result = load(
        write(BLOB.replace(",2137", ",\n2137")),
        array="+11",
        sections=1,
        frac_bits=30,
        fields="-a2,-a1,b2,b1,b0,shift,gain/65536",
    )
    b = np.array([535000000, 3224967296 - 2**32, 535000000]) * 32690 / 16384
    np.testing.assert_allclose(result.sos * 2**30, [[*b, 2**30, -2137000000, 2**32 - 3231000000]])


def test_halved_coefficients(write):
    path = write("/* b1 and a1 are stored halved */\nshort lp[6] = {2210, 2210, 2210, 32767, -18727, 13526};")
    as_written = load(path)
    assert "DC gain 0.241" in as_written.notes[0]
    assert f"--fields {QUOTE}b0,b1/2,b2,a0,a1/2,a2{QUOTE}" in as_written.notes[1]
    (section,) = load(path, fields="b0,b1/2,b2,a0,a1/2,a2").sections
    assert sum(section.b) / sum(section.a) == pytest.approx(8840 / 8839, rel=1e-12)
    stored = fxverify.check(path, fields="b0,b1/2,b2,_,a1/2,a2", frac_bits=15, samples=256).to_dict()
    assert (np.array(stored["stored_sos"]) * 2**15).tolist() == [[2210, 4420, 2210, 32768, -37454, 13526]]


def test_a_shift_column_is_asked_about_and_then_used(write):
    with pytest.raises(InputError, match=r"'shift' changes the filter.*--fields"):
        load(write(SHIFTED))
    for shift, factor in ("shift", 4), ("-shift", 0.25):
        result = load(write(SHIFTED), fields=f"-a2,-a1,b2,b1,b0,{shift},gain")
        np.testing.assert_allclose(result.sos, [[*np.array([1, -1.4, 0.5]) * 0.9 * factor, 1, -1.2, 0.4]])


def test_a_gain_after_the_section_lets_it_overflow_first(write):
    options = {"format": "q31", "input_peak": 0.9, "samples": 256}
    inside = fxverify.check(write(GAIN_AFTER), **options)
    assert "multiplied into b (--gain-position" in inside.notes[0]
    assert inside.row["overflow"] == "absent"
    # The section alone has a DC gain of 0.2 / 0.1, so a step of 0.9 takes it to 1.8.
    assert fxverify.check(write(GAIN_AFTER), gain_position="after", **options).row["overflow"] == "found"


@pytest.mark.parametrize(
    ("position", "first_taps"),
    [("numerator", [2, 15]), ("before", [2, 1, 3, 1, 5]), ("after", [1, 2, 1, 15]), ("output", [1, 1, 30])],
)
def test_where_scale_values_go(write, position, first_taps):
    path = write("SOS Matrix:\n1 2 1 1 -1 0.5\n1 0 1 1 -1 0.25\nScale Values:\n2\n3\n5\n")
    assert [section.b[0] for section in load(path, gain_position=position).sections] == first_taps


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0.25 0.5 0.25 1 -1.5 0.625", {"gain_position": "after"}, "there is none"),
        ("0.25 0.5 0.25 1 -1.5 0.625", {"frac_bits": 14}, "fractions already"),
        ("0.25 0.5 0.25 1 -1.5 0.625", {"sections": 2}, "asks for 2"),
        ("0.25 0.5 0.25 1 -1.5 0.625", {"array": "c"}, "no named arrays"),
        ("0.25 0.5 0.25 1 -1.5 0.625", {"fields": "b0,b1,b2,a1,a2"}, "no multiple of the 5"),
        ("0.25 0.5 0.25 1 -1.5 0.625", {"fields": "b0,b1,b2,a0,a1,c2"}, "'c2' in --fields"),
        ("0.25 0.5 0.25 1 -1.5 0.625", {"fields": "b0,b1,b2,a0,a1,a1"}, "a1 twice"),
        ("24 48 24 -30950 14662", {"fields": "b0,b1,b2,a1,a2"}, "--frac-bits"),
        ("biquad1,\nb0=1,\nb1=0,\nb2=0,\na1=0,\na2=0", {"frac_bits": 3}, "does not apply"),
    ],
)
def test_a_flag_applies_or_says_that_it_does_not(write, text, options, message):
    with pytest.raises(InputError, match=message):
        load(write(text), **options)


@pytest.mark.parametrize(
    ("design", "words"),
    [
        (signal.butter(4, 1200, fs=48000, output="sos"), "low-pass, -3 dB at 1.2 kHz, DC gain 1.0"),
        (signal.butter(3, 20, "high", fs=48000, output="sos"), "high-pass, -3 dB at 20 Hz, DC gain 0,"),
        (
            signal.butter(2, [300, 3400], "band", fs=48000, output="sos"),
            "band-pass, -3 dB at 300 Hz and 3.4 kHz",
        ),
        (signal.tf2sos(*signal.iirnotch(50, 30, fs=48000)), "band-stop, deepest at 50 Hz, DC gain 1.0"),
        ([[0.5, -1.25, 1, 1, -1.25, 0.5]], "flat, DC gain 1.0"),
        ([[1, 0, 0, 1, -1, 0]], "not stable, with a pole of radius 1"),
    ],
)
def test_the_response_in_words(design, words):
    assert in_words(fxverify.to_filter(np.array(design)).sections, 48000).startswith(words)


def test_num_den_dt_is_not_silently_zeros_and_poles():
    assert "(num, den, dt)" in fxverify.to_filter(([0.1, 0.1], [1, -0.8], 0.001)).notes[-1]
    assert fxverify.to_filter(([-1, -1], [0.5, 0.8], 0.001)).notes == ()


@pytest.mark.parametrize("form", ["df1", "df2", "tdf2"])
def test_stored_sos_is_the_rounded_filter(form):
    sos = signal.butter(2, 0.1, output="sos")
    data = json.loads(json.dumps(fxverify.check(sos, form=form, format="fixed12", samples=256).to_dict()))
    assert (data["stored_sos"], data["stored_taps"]) == ((np.round(sos * 1024) / 1024).tolist(), None)


def test_stored_taps_keep_those_that_round_to_zero():
    data = fxverify.check(([1e-4, 0.3, 0.4, 0.3, 1e-4], [1]), format="fixed8", samples=256).to_dict()
    assert (data["stored_sos"], data["stored_taps"]) == (None, [0, 38 / 128, 51 / 128, 38 / 128, 0])


def test_stored_sos_of_the_recommendation():
    data = fxverify.choose("lowpass:f0=0.1", form="df1", widths=16, scaling="l1", samples=256).to_dict()
    sos = signal.butter(2, 0.2, output="sos")
    np.testing.assert_allclose(data["stored_sos"], sos, atol=2**-15)
    assert data["stored_sos"] != sos.tolist()
