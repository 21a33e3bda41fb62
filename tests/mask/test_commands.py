"""Masks, specifications and series, as a user types them."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest

import fxverify
from tests.mask.examples import BIQUADS, LOWPASS, assert_meets, dense_margin, stored_sections

ELLIPTIC = "ellip-lowpass:order=4,f0=1000,ripple_db=0.5,stop_db=40,fs=16000"
MASK = [(0, 950, -0.6, 0.1), (2000, 8000, None, -39)]


def mask_flags(mask):
    return [word for band in mask for word in ("--mask", ":".join("" if v is None else str(v) for v in band))]


@pytest.mark.parametrize(
    ("form", "format", "verdict"),
    [
        ("df1", "fixed16", "absent"),
        ("df1", "fixed8", "found"),
        ("svf", "fixed14", "absent"),
        ("tdf2", "float32", "absent"),
    ],
)
def test_check_agrees_with_freqz(cli, form, format, verdict):
    flags = ["--form", form, "--format", format, "--allow-overflow", *mask_flags(MASK)]
    status, out, _ = cli("check", ELLIPTIC, *flags, "--json")
    data = json.loads(out)
    assert (data["mask_violation"], status) == (verdict, int(verdict == "found"))
    assert data["mask_margin_db"] == pytest.approx(
        dense_margin(stored_sections(data), MASK, fs=16000), abs=1e-4
    )
    assert [finding["name"] for finding in data["findings"]] == ["stable", "mask"]
    assert data["sinad_f_norm"] <= 950 / 16000


def test_a_stated_snr_stays_beside_a_mask():
    result = fxverify.check(ELLIPTIC, mask=MASK, min_snr=60, scaling="l1")
    assert "SNR" in [finding.name for finding in result.findings]
    assert "--min-snr 60" in result.command


def test_the_found_integers_are_checked_run_and_exported_with_no_search(cli, monkeypatch):
    spec, mask, bits = BIQUADS[5]
    status, out, _ = cli("choose", spec, *mask_flags(mask), "--format", "q15", "--form", "df1", "--json")
    data = json.loads(out)
    assert (status, data["recommended"]["coefficient_bits"], data["recommended"]["bits"]) == (0, bits, 16)
    assert data["integer_search"]["proved_least"]
    assert_meets(stored_sections(data), mask, bits)

    monkeypatch.delattr("fxverify.sources.designs.specification.design_for")
    words = shlex.split(data["command"])[2:]
    status, out, _ = cli("check", *words, "--json")
    assert (status, json.loads(out)["stored_sos"]) == (0, data["stored_sos"])
    Path("in.csv").write_text("0.25\n0\n0\n0\n")
    assert cli("run", *words, "--input", "in.csv", "--output", "out.csv")[0] == 0
    assert cli("export", *words, "--name", "lp", "--out", "c")[0] == 0
    header = " ".join(Path("c/lp.h").read_text().replace("*", " ").split())
    assert "mask: proved" in header
    assert "dB from 0.35 to 0.5 of fs" in header


def test_the_signals_of_a_specification_keep_round_off_within_the_mask():
    choice = fxverify.choose("spec:fpass=0.1,fstop=0.3,ripple_db=1,stop_db=30", form="df1")
    row = choice.recommended
    assert "--max-error" not in choice.command
    assert row["mask_violation"] == "absent"
    assert row["roundoff_bound_dbfs"] <= -30


def test_a_stated_coefficient_width_is_kept():
    spec, mask, bits = BIQUADS[4]
    wide, narrow = (
        fxverify.choose(spec, mask=mask, form="df1", format="q15", coefficient_bits=n) for n in (12, bits - 1)
    )
    assert wide.recommended["coefficient_bits"] == 12
    assert not narrow.passed
    assert f"{bits} will do" in " ".join(narrow.detail.notes)


def test_an_order_that_is_too_low_is_said_to_be(cli):
    status, out, _ = cli("choose", f"{LOWPASS},order=4")
    assert status == 1
    assert "No filter of order 4 meets this mask" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["lowpass:f0=0.1", "--mask", "0:0.2:-1:0", "--mask", "0.1:0.5::-40"], "contradicts itself"),
        ([LOWPASS, "--mask", "900:1200::-20"], "contradicts itself"),
        (["lowpass:f0=0.1", "--mask", "0:1000:-1:0"], "add --fs"),
        (["spec:order=2"], "needs a mask"),
        (["spec:order=2", "--mask", "0.3:0.5::-20"], "silence meets it"),
        (["spec:fpass=0.1,fstop=0.2"], "needs ripple_db and stop_db"),
        (["spec:fpass=[0.1,0.3],fstop=[0.2,0.4],ripple_db=1,stop_db=40"], "one pair inside the other"),
        (["spec:fpass=0.1,fstop=0.100001,ripple_db=0.01,stop_db=120"], "the limit is order"),
        ([f"{LOWPASS}+notch:f0=50"], "cannot be in series"),
        (["lowpass:f0=10,fs=100+notch:f0=5,fs=200"], "share one sample rate"),
        (["lowpass:f0=0.1+"], "a design on each side"),
    ],
)
def test_mistakes(cli, arguments, message):
    status, _, err = cli("check", *arguments)
    assert status == 2
    assert message in " ".join(err.split())


def test_designs_in_series():
    whole = fxverify.load("highpass:f0=5e-1 + peaking:f0=5e+1,gain_db=+6,fs=1e+3+notch:f0=50,q=5")
    parts = ("highpass:f0=0.5", "peaking:f0=50,gain_db=6", "notch:f0=50,q=5")
    assert np.array_equal(whole.sos, np.vstack([fxverify.load(part, fs=1000).sos for part in parts]))
    again = fxverify.load(fxverify.check(whole, format="float64").row["source"])
    assert (again.sections, again.fs) == (whole.sections, 1000)


def test_a_case_file_sweeps_a_mask_and_a_specification(cli):
    Path("mask.toml").write_text(
        f'[sweep]\nfilters = ["{ELLIPTIC}", "{LOWPASS}"]\nforms = "df1"\nformats = ["fixed8", "fixed16"]\n'
        'scaling = "l1"\n[requirements]\nmask = ["0:950:-0.6:0.1", "2000:8000::-39"]\n'
    )
    frame = fxverify.sweep("mask.toml")
    assert list(frame["mask_violation"]) == ["found", "absent"] * 2
    assert list(frame["passed"]) == [False, True] * 2
    assert len(json.loads(frame["conditions"].iloc[3])["mask"]) == 4
