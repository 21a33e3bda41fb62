"""Reported cases in which the SNR misled. Each answer is confirmed on the exported C."""

import json
import re

import numpy as np
import pytest
from scipy import signal

import fxverify
from tests.bench.instruments import burst, of_row, realized, sine_fit, through_c, tone

RUMBLE = "butter-lowpass:order=4,f0=20,fs=48000"
PI = ([0.21, -0.2], [1, -1])
INTEGRATING = {"stable": False, "no_overflow": False}


def dbfs(amplitude):
    return 20 * np.log10(max(amplitude, 1e-30))


def causes(result):
    return {finding.name: finding.cause for finding in result.findings}


def test_gain_error_fails_the_snr_but_not_the_sinad(tmp_path):
    built = {"form": "df1-ef2", "scaling": "l1", "max_response_error": 0.2}
    assert "--min-sinad" in causes(fxverify.check(RUMBLE, format="q31", min_snr=90, **built))["SNR"]
    result = fxverify.check(RUMBLE, format="fixed25", min_sinad=90, **built)
    assert (result.passed, result.row["snr_db"] < 50) == (True, True)
    f = result.row["sinad_f_norm"]
    (output,) = through_c([of_row(result.row)], [tone(f, 80_000)], tmp_path)
    assert result.row["sinad_db"] == pytest.approx(sine_fit(output, f, 30_000)[0], abs=1)


@pytest.mark.parametrize(
    ("design", "search", "least", "hertz"),
    [
        (RUMBLE, {"form": "svf", "widths": "23,28-30", "arrangement": "given"}, 90, [5, 15]),
        ("lowshelf:f0=100,gain_db=24,fs=48000", {"form": "svf", "widths": "24-30"}, 90, [31, 997]),
        ("lowpass:f0=200,q=15,fs=48000", {"form": "svf", "widths": "19-26"}, 60, [50.3, 130]),
        ("notch:f0=50,q=30,fs=500", {"form": "coupled", "widths": "14-22"}, 60, [10.3, 48.1]),
        ("lowpass:f0=100,fs=8000", {"form": "svf", "widths": "12-20"}, 60, [23, 90.7]),
    ],
)
def test_what_choose_promises_holds_at_other_tones_and_in_silence(design, search, least, hertz, tmp_path):
    row = fxverify.choose(design, min_sinad=least, scaling="l1", **search).recommended
    tones = [f / row["fs"] for f in hertz]
    signals = [burst(1), *(tone(f, 100_000) for f in tones)]
    silence, *outputs = through_c([of_row(row)] * 3, signals, tmp_path)
    assert dbfs(np.abs(silence[-2000:]).max()) <= -6 - least
    assert min(sine_fit(output, f, 25_000)[0] for output, f in zip(outputs, tones, strict=True)) > least - 1


def chosen_by_snr(design, **options):
    choice = fxverify.choose(design, scaling="l1", **options)
    return choice.recommended, " ".join(choice.to_dict()["flaws"]), " ".join(str(choice).split())


@pytest.mark.parametrize(
    ("design", "options", "hertz"),
    [
        ("lowshelf:f0=100,gain_db=24,fs=48000", {"min_snr": 90, "widths": "20-24"}, 997),
        ("lowpass:f0=200,q=15,fs=48000", {"widths": "17-21"}, 50.3),
    ],
)
def test_the_sinad_shows_what_tones_at_the_peak_hide(design, options, hertz, tmp_path):
    row, _, _ = chosen_by_snr(design, form="svf", **options)
    (output,) = through_c([of_row(row)], [tone(hertz / 48000, 150_000)], tmp_path)
    measured = sine_fit(output, hertz / 48000, 25_000)[0]
    assert max(row["sinad_db"], measured) < row["snr_db"] - 12
    built = {name: row[name] for name in ("form", "format", "scaling")}
    there = fxverify.check(design, band=(hertz, hertz), min_snr=None, **built).row
    assert there["sinad_db"] == pytest.approx(measured, abs=1)


def test_choose_says_that_its_winner_sticks(tmp_path):
    row, flaws, text = chosen_by_snr(RUMBLE, form="svf", min_snr=90, widths=23, arrangement="given")
    assert f"stick at {row['limit_cycle_dbfs']:.1f} dBFS" in flaws
    assert flaws in text
    outputs = through_c([of_row(row)] * 6, [burst(seed, quiet=25_000) for seed in range(6)], tmp_path)
    tails = np.array(outputs)[:, -2000:]
    assert not np.ptp(tails, axis=1).any()
    assert -90 < dbfs(np.abs(tails).max()) <= row["limit_cycle_dbfs"] + 0.01


def test_choose_says_that_its_winner_hums(tmp_path):
    row, flaws, _ = chosen_by_snr("notch:f0=50,q=30,fs=500", form="coupled", widths=16)
    assert "hum at 50 Hz" in flaws
    tail = through_c([of_row(row)], [burst(1, quiet=5000)], tmp_path)[0][-1000:]
    assert np.abs(np.fft.rfft(tail)).argmax() / 1000 * 500 == 50
    assert -60 < dbfs(np.abs(tail).max()) <= row["limit_cycle_dbfs"] + 0.01


def test_choose_says_that_its_winner_swallows_quiet_tones(tmp_path):
    row, flaws, _ = chosen_by_snr("lowpass:f0=100,fs=8000", form="svf", widths=15)
    hertz, level = map(float, re.search(r"dead zone: a tone of (\S+) Hz at (\S+) dBFS", flaws).groups())
    assert level >= -60
    assert not through_c([of_row(row)], [tone(hertz / 8000, 5000, level)], tmp_path)[0].any()


def test_choose_says_that_its_winner_clips():
    narrow = {"form": "df1", "widths": 24}
    assert "output word clips" in chosen_by_snr("lowpass:f0=0.1", output_format="q15", **narrow)[1]
    assert "may overflow, and then it clips" in chosen_by_snr("lowpass:f0=0.1", input_peak=0.3, **narrow)[1]


def test_the_offset_of_floor_is_named(tmp_path):
    options = {"target": "cmsis-q15", "input_peak": 0.5}
    result = fxverify.check("lowpass:f0=150,fs=48000", **options)
    assert "offset of floor" in causes(result)["SNR"]
    case = realized("lowpass:f0=150,fs=48000", **options)
    (output,) = through_c([case], [tone(0.0011, 40_000, -12)], tmp_path)
    assert -result.row["dc_offset_lsb"] == pytest.approx(sine_fit(output, 0.0011, 3000)[1] * 32768, rel=0.03)


def test_a_pi_controller_is_measured_away_from_dc_and_passes(tmp_path):
    assert fxverify.check(PI, format="float64", **INTEGRATING).passed
    assert "--allow-unstable" in causes(fxverify.check(PI, format="float64"))["stable"]
    result = fxverify.check(PI, format="q23", min_sinad=80, **INTEGRATING)
    assert result.passed
    f = result.row["sinad_f_norm"]
    (output,) = through_c(
        [realized(PI, format="q23")], [tone(f, 16_384, phase=np.pi / 2 + np.pi * f)], tmp_path
    )
    assert result.row["sinad_db"] == pytest.approx(sine_fit(output, f, 0)[0], abs=1)


def test_the_response_error_of_a_pi_controller_is_that_of_its_integral_gain():
    stored = np.round(np.array(PI[0]) * 2**11) / 2**11
    row = fxverify.check(PI, format="fixed12", **INTEGRATING).row
    assert row["response_error_db"] == pytest.approx(abs(dbfs(stored.sum() / 0.01)), rel=1e-3)


@pytest.mark.parametrize(("form", "rounding"), [("df1", "floor"), ("df1", "nearest"), ("df1-ef1", "floor")])
def test_drift_is_what_the_c_does(form, rounding, tmp_path):
    hidden, options = ([0.25, -0.25], [1, -1]), {"form": form, "rounding": rounding}
    result = fxverify.check(hidden, **options, **INTEGRATING)
    x = np.random.default_rng(2).uniform(-0.1, 0.1, 20_000)
    error = through_c([realized(hidden, **options)], [x], tmp_path)[0] - signal.lfilter(*hidden, x)
    assert result.row["drift_lsb"] == pytest.approx(error[-1] * 32768 / len(x), abs=0.01)
    assert result.passed == (form == "df1-ef1")
    if not result.passed:
        assert "df1-ef1) it does not" in causes(result)["SNR"]
        assert "--form df1-ef1" in [remedy.flags for remedy in result.remedies]


def test_a_floats_limit_cycle_figure_says_what_it_covers(cli):
    found = json.loads(cli("check", "highpass:f0=5,fs=96000", "--format", "float32", "--json")[1])
    assert "covers only states among the subnormals" in found["reason"]
    held = np.float32(found["reason"].split("can also stay at ")[1].split()[0])
    a1, a2 = np.float32(found["sos"][0][4:])
    assert (-a1 * held - a2 * held, held > 0.5) == (held, True)
    assert "no cycle passes" in cli("check", "highpass:f0=0.05", "--format", "float32")[1]


def test_the_peak_named_for_an_output_that_never_clips_holds_for_the_worst_input():
    words = {"input_format": "q15", "output_format": "q15"}
    row, flaws, _ = chosen_by_snr("highpass:f0=0.01", form="df1", widths=24, **words)
    peak = float(re.search(r"It never does on those within ([\d.]+) of full scale", flaws)[1])
    response = signal.sosfilt(signal.butter(2, 0.02, "high", output="sos"), signal.unit_impulse(2000))
    assert 0.95 < peak * np.abs(response).sum() < 1
    built = {"form": "df1", "format": "fixed24", "scaling": "l1", **words}
    built |= {"separate_numerator": row["separate_numerator"]}
    safe, loud = (
        fxverify.run("highpass:f0=0.01", level * np.sign(response[::-1]), **built).max()
        for level in (peak, 1.1 * peak)
    )
    assert safe < loud == 1 - 2.0**-15
    _, flaws, _ = chosen_by_snr("highpass:f0=0.01", form="df1", widths=24, f0_range=(0.01, 0.1), **words)
    assert "clips on some inputs" in flaws
    assert "never" not in flaws  # another setting has another gain


def test_an_oscillation_is_told_after_the_kernel_that_has_it():
    text = str(fxverify.choose("highpass:f0=40,fs=48000", input_peak=0.4, target="cmsis-32x64-q31"))
    assert text.index("Recommended: cmsis-32x64-q31") < text.index("It has an overflow oscillation")


def test_a_retuned_filters_safe_peak_names_the_one_setting_that_it_is_for():
    wanted = {"form": "df1", "widths": 24, "scaling": "none", "no_overflow": False}
    flaws = " ".join(fxverify.choose("lowpass:f0=0.01", f0_range=(0.01, 0.45), **wanted).to_dict()["flaws"])
    peak = re.search(r"peak of ([\d.]+)\. That is for lowpass:f0=0.01; another setting may allow less", flaws)
    response = signal.sosfilt(signal.butter(2, 0.9, output="sos"), signal.unit_impulse(500))
    assert float(peak[1]) * np.abs(response).sum() > 1  # the top of the range does
