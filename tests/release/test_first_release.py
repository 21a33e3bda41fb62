"""The files in first/ were made by commit ea213fe. Never make them again: every release opens them whole."""

import csv
import importlib
import pickle
from pathlib import Path

import pandas as pd
import pytest

import fxverify
from fxverify.api.sweep import read_results

FIRST = Path(__file__).with_name("first")


def test_results_open_whole():
    frame = read_results(FIRST / "results.csv")
    with (FIRST / "results.csv").open(encoding="utf-8", newline="") as file:
        written = list(csv.DictReader(file))
    assert list(frame.columns[: len(written[0])]) == list(written[0])
    for row, (_, read) in zip(written, frame.iterrows(), strict=True):
        assert {name: "" if pd.isna(read[name]) else str(read[name]) for name in row} == row


def test_the_case_file_gives_the_same_answers():
    then = read_results(FIRST / "results.csv").dropna(axis=1, how="all")
    now = fxverify.sweep(FIRST / "case.toml")[then.columns]
    # Corrected since: where a zero moves into the band, the error is infinite and not float64's 300 dB.
    then["response_error_db"] = then["response_error_db"].mask(then["response_error_db"] > 280)
    # A reason may say more than it did. Another processor's libm may move the last digits of a figure.
    assert (now["reason"].notna() >= then["reason"].notna()).all()
    pd.testing.assert_frame_equal(now.drop(columns="reason"), then.drop(columns="reason"), rtol=1e-6)


@pytest.mark.parametrize("fault", ["overflow", "limit_cycle", "overflow_oscillation"])
def test_witnesses_replay(cli, fault):
    assert cli("replay", FIRST / f"{fault}.json")[0] == 0


@pytest.mark.parametrize("table", ["lp_coefficients.json", "lp_coefficients.csv"])
def test_coefficient_tables_give_the_same_bits(table):
    output = fxverify.run(FIRST / table, [400000, 0, 0, -77777, 0, 0, 0, 0], raw=True)
    assert output.tolist() == [579, 3114, 8014, 13793, 18603, 21479, 22328, 21466]


@pytest.mark.parametrize(
    ("status", "command"),
    [
        (0, "check lowpass:f0=0.1 --scaling l1"),
        (1, "check lowpass:f0=0.1"),
        (2, "check lowpass:f0=0.7"),
        (0, "choose lowpass:f0=0.1 --form df1 --widths 16"),
        (1, "choose lowpass:f0=0.1 --form df1 --widths 6"),
        (0, "export lowpass:f0=0.1 --scaling l1 --out c"),
        (1, "export lowpass:f0=0.1 --out c"),
        (0, "run lowpass:f0=0.1 --input x.csv --raw"),
        (1, "compare lowpass:f0=0.1 --input x.csv --capture x.csv --raw"),
        (1, "sweep case.toml"),
        (0, "report results.csv"),
        (2, "replay x.csv"),
    ],
)
def test_exit_statuses(cli, tmp_path, status, command):
    (tmp_path / "x.csv").write_text("1000\n0\n-500\n", encoding="utf-8")
    for name in ("case.toml", "results.csv"):
        (tmp_path / name).write_bytes((FIRST / name).read_bytes())
    assert cli(*command.split())[0] == status


def test_keys_inside_the_json():
    data = fxverify.check("lowpass:f0=0.1").to_dict()
    assert {"name", "wanted", "measured", "met", "cause"} <= data["findings"][0].keys()
    assert {"text", "flags", "command", "passes"} <= data["remedies"][0].keys()


@pytest.mark.parametrize(
    ("module", "names"),
    {
        "checking.check": "CheckResult check",
        "choosing.choose": "choose",
        "choosing.lowest": "lowest_f0",
        "choosing.result": "ChooseResult",
        "designs.analog": "time_response",
        "designs.catalog": "design",
        "designs.convert": "to_filter",
        "errors": "InputError UnrealizableError",
        "filter": "Filter Section",
        "graph.signals": "Signal coefficient delay feedback quantize residue",
        "readers.load": "load",
        "sweeps.api": "sweep",
        "system": "Stream System run stream",
    }.items(),
)
def test_names_import_from_their_first_modules(module, names):
    home = importlib.import_module(f"fxverify.{module}")
    for name in names.split():
        assert getattr(home, name) is getattr(fxverify, name)
        assert pickle.loads(f"cfxverify.{module}\n{name}\n.".encode()) is getattr(fxverify, name)
