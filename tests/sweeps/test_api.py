import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.io import wavfile

import fxverify
from fxverify.jobs.sweeps.batches import batches, run_batch
from fxverify.jobs.sweeps.case_file import describe_sweep
from fxverify.jobs.sweeps.plan import make_plan
from fxverify.jobs.sweeps.results import results_csv
from fxverify.judgement.columns import COLUMNS
from fxverify.model.structures.direct import df1


def test_rows_are_in_plan_order_whatever_the_threads_and_batches(monkeypatch):
    keys = {"f0": [0.2, 0.05, 0.1], "forms": ["tdf2", "df1"], "formats": ["fixed12", "float32", "fixed8"]}
    alone = fxverify.sweep(workers=1, **keys)
    monkeypatch.setattr("fxverify.jobs.sweeps.batches.batch_size", lambda *_: 5)
    assert results_csv(fxverify.sweep(workers=3, **keys)) == results_csv(alone)
    order = [(f0, form, format) for f0 in keys["f0"] for form in keys["forms"] for format in keys["formats"]]
    assert list(zip(alone["f0_norm"], alone["form"], alone["format"], strict=True)) == order
    # A Butterworth biquad by Tustin has a2 = (1 - r) / (1 + r), with r = sin(w0) / sqrt(2).
    r = np.sin(2 * np.pi * alone["f0_norm"]) / math.sqrt(2)
    radius = np.hypot(alone["ideal_pole_re"], alone["ideal_pole_im"])
    np.testing.assert_allclose(radius, np.sqrt((1 - r) / (1 + r)), rtol=1e-12)


def test_a_users_structure_gets_every_measurement(write, monkeypatch, tmp_path):
    def mine(x, section):
        return df1(x, section)

    write("from fxverify.model.structures.direct import df1 as theirs", "own.py")
    monkeypatch.chdir(tmp_path)
    frame = fxverify.sweep(f0=0.1, forms=["df1", mine, "own.py:theirs"], formats="fixed10")
    assert frame["form"].tolist() == ["df1", "mine", "own.py:theirs"]
    assert len(frame.drop(columns="form").drop_duplicates()) == 1


def test_a_users_structure_reaches_another_process_as_its_graphs():
    def only_narrow(x, section):
        if section.a[1] > -1:
            raise ValueError("too wide")
        return df1(x, section)

    keys = {"f0": [0.01, 0.3], "forms": ["df1", only_narrow], "formats": "fixed16", "proofs": False}
    plan = make_plan(describe_sweep(None, keys))
    (batch,) = batches(plan, np.zeros(plan.size, bool), 1)
    # A nested function cannot be pickled.
    records = run_batch(pickle.loads(pickle.dumps(batch)), plan.settings, plan.file.requirements).records
    rows = [dict(zip(COLUMNS, record, strict=True)) for record in records]
    assert rows[1] == rows[0] | {"form": "only_narrow"}
    assert rows[3]["reason"] == "only_narrow cannot realize section 1: too wide"


def test_what_cannot_be_built_is_a_failed_row_and_the_rest_go_on():
    frame = fxverify.sweep(
        types="highpass",
        q=0.3,
        f0=0.1,
        method=["impulse", "tustin"],
        forms=["coupled", "df1"],
        formats="float64",
        requirements={},
    )
    assert frame["passed"].tolist() == [False, False, False, True]
    assert frame["method"].tolist() == ["impulse", "impulse", "tustin", "tustin"]
    assert frame["reason"][0].startswith("cannot be designed")
    assert "poles are real" in frame["reason"][2]


def test_a_recording_is_the_stimulus(tmp_path):
    noise = np.random.default_rng(1).uniform(-0.5, 0.5, 20_000)
    wavfile.write(tmp_path / "take.wav", 8000, noise)
    frame = fxverify.sweep(filters=([1.0], 1), fs=48000, formats="fixed8", input=tmp_path / "take.wav")
    assert frame["samples"][0] == 20_000
    # Uniform noise one unit wide, against uniform rounding error 2^-7 wide.
    assert frame["snr_db"][0] == pytest.approx(20 * math.log10(128), abs=0.15)
    assert any("8000 Hz" in note and "Warning" in note for note in frame.attrs["notes"])


def test_without_proofs_the_verdicts_are_empty():
    row = fxverify.sweep(f0=0.1, proofs=False).iloc[0]
    assert pd.isna(row[["overflow", "limit_cycle", "passed"]]).all()
    assert row["snr_db"] > 60


def test_a_filter_in_place_of_the_case_file_is_explained():
    with pytest.raises(fxverify.InputError, match="filters="):
        fxverify.sweep(fxverify.design("notch", f0=0.1))
