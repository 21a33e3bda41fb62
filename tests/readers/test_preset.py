"""Expected values follow from each band's definition: its gain at Fc, at DC and at Nyquist."""

import numpy as np
import pytest
from scipy import signal

from fxverify.ground.errors import InputError
from fxverify.sources.readers.load import load

HALF_POWER = -10 * np.log10(2)


def gain_db(result, *hertz):
    return 20 * np.log10(np.abs(signal.sosfreqz(result.sos, np.array(hertz, float), fs=48000)[1]))


@pytest.mark.parametrize(
    ("band", "expected"),
    [
        ("PK Fc 1000 Hz Gain -3.5 dB Q 4.00", {0: 0, 1000: -3.5}),
        ("pk fc 62,5Hz gain 2,5dB q 1,41", {62.5: 2.5}),
        ("PK Fc 1 250 Hz Gain 6 dB Q 8", {1250: 6}),
        ("PK Fc 2.5 kHz Gain 6 dB Q 8", {2500: 6}),
        ("Modal Fc 40 Hz Gain -6 dB Q 9 T60 target 300 ms", {40: -6}),
        ("LSC Fc 90 Hz Gain 5.0 dB Q 0.70", {0: 5, 90: 2.5, 24000: 0}),
        ("HSC 9 dB Fc 9000 Hz Gain 4 dB", {0: 0, 9000: 2, 24000: 4}),
        ("LS Fc 300 Hz Gain 6 dB", {300: 3}),
        ("LS 12dB Fc 300 Hz Gain 8 dB", {300 * 10**0.1: 4}),
        ("LP Fc 8000 Hz", {0: 0, 8000: HALF_POWER}),
        ("HPQ Fc 30 Hz Q 10", {30: 20}),
        ("HP1 Fc 30 Hz", {30: HALF_POWER}),
        ("BP Fc 500 Hz Q 3", {500: 0}),
    ],
)
def test_bands(write, band, expected):
    result = load(write(f"Filter 1: ON {band}"), fs=48000)
    np.testing.assert_allclose(gain_db(result, *expected), list(expected.values()), atol=1e-6)
    assert result.notes[1:] == ()


def test_a_bandwidth_spans_the_half_gain_points(write):
    result = load(write("Filter: ON PK Fc 100 Hz Gain 12 dB BW Oct 2"), fs=48000)
    # The cookbook's correction for warping is of first order, which is good to 1e-4 dB this low down.
    np.testing.assert_allclose(gain_db(result, 50, 200), 6, atol=1e-3)


def test_preamp_titles_and_idle_slots(write):
    text = """Filter Settings file\nRoom EQ V5,20
    Notes: Fc 100 is low\nEqualiser: Generic
    Preamp: -5,5 dB\nFilter  1: ON  PK  Fc 32 Hz  Gain -3,5 dB  Q 4,00 # hum
    Filter  2: OFF PK  Fc 32 Hz  Gain 9 dB  Q 1
    # Filter: ON PK Fc 32 Hz Gain 9 dB Q 1\nFilter  3: ON  None"""
    result = load(write(text), fs=48000)
    assert (len(result.sections), result.fs) == (1, 48000)
    np.testing.assert_allclose(gain_db(result, 0, 32), [-5.5, -9], atol=1e-6)


@pytest.mark.parametrize(
    ("band", "hertz", "said"),
    [
        ("PK Fc 1.250 Hz Gain 6 dB Q 8", 1250, "read as 1250 Hz"),
        ("LS Fc 100 Hz Gain 8 dB Q 0.70710678", 0, "corner"),
    ],
)
def test_where_programs_disagree_the_reading_is_a_warning(write, band, hertz, said):
    result = load(write(f"Filter 1: ON {band}"), fs=48000)
    assert said in result.notes[1]
    assert gain_db(result, hertz)[0] == pytest.approx(float(band.split("Gain")[1].split()[0]))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Filter 2: ON PK Fc 30000 Hz Gain 1 dB Q 1", "line 2: .*Nyquist"),
        ("Filter 2: ON PK Fc 300 Hz Gain 1 dB", "line 2: PK needs 'Q"),
        ("Filter 2: ON PK Fc 300 Hz Gain 1 dB BW/60 4", "line 2: 'BW/60 4' is not understood"),
        ("Filter 2: ON LT Fc 300 Hz", "line 2: 'ON LT' is not supported"),
        ("Filter 2 ON PK Fc 300 Hz Gain 1 dB Q 1", "line 2: .*malformed"),
        ("Include: more.txt", "line 2: 'Include' is not supported"),
        ("Channel: R\nFilter: ON LP Fc 300 Hz", "line 3: .*several channels"),
        ("Channel: R\nPreamp: -3 dB", "line 3: .*several channels"),
    ],
)
def test_nothing_is_skipped_that_shapes_the_sound(write, line, message):
    with pytest.raises(InputError, match=message):
        load(write(f"Filter 1: ON HP Fc 20 Hz\n{line}"), fs=48000)


def test_the_sample_rate_is_needed(write):
    with pytest.raises(InputError, match="--fs"):
        load(write("Filter 1: ON HP Fc 20 Hz"))
