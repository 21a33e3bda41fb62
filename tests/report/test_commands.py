import json
import os
import shlex
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import fxverify
from fxverify.api.sweep import read_results, sweep
from fxverify.cli.app import app
from fxverify.ground.shell import quoted
from fxverify.presentation.html.commands import filter_arguments, option_flags

SAME = ["form", "format", "target", "scaling", "rounding", "overflow_mode", "input_peak", "fs", "snr_db"]


@pytest.mark.parametrize(
    "keys",
    [
        {"formats": "fixed12", "forms": "tdf2", "scaling": "l1", "rounding": "floor", "overflow": "wrap"},
        {"formats": "fixed12", "wide_states": True, "coefficient_bits": 18, "input_peak": 0.25},
        {"formats": "float32", "fma": True},
        {"targets": "cmsis-fast-q31"},
    ],
)
def test_the_command_gives_the_row_again(keys, tmp_path):
    file = tmp_path / "my $filter's.csv"
    file.write_text("0.1,0.2,0.1,1,-1.2,0.6\n", encoding="utf-8")
    frame = sweep(filters=[str(file), "lowpass:f0=80"], fs=640, **keys)
    arguments, flags = filter_arguments(frame), option_flags(frame)
    for index, row in frame.iterrows():
        command = (
            f"check {arguments.values[arguments.codes[index]]} {flags.values[flags.codes[index]]} --json"
        )
        again = json.loads(CliRunner().invoke(app, shlex.split(command)).stdout)
        assert [again[name] for name in SAME] == [None if pd.isna(row[name]) else row[name] for name in SAME]


def run_again(command):
    return json.loads(CliRunner().invoke(app, [*shlex.split(command)[1:], "--json"]).stdout)


def first_command(frame):
    return f"fxverify check {filter_arguments(frame).values[0]} {option_flags(frame).values[0]}"


@pytest.mark.parametrize("gain", [0.5, "my g.txt"])
@pytest.mark.parametrize("route", ["case file", "loaded sweep", "loaded check"])
def test_the_command_reads_the_file_as_it_was_read(route, gain, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("f.csv").write_text("0.25,0,0,1,0.5,0\n", encoding="utf-8")
    Path("my g.txt").write_text("0.25\n2\n", encoding="utf-8")
    reading = {"layout": "sos", "feedback_sign": "negated", "gain": gain, "fs": 640}
    if route == "case file":
        keys = "".join(f"{name} = {json.dumps(value)}\n" for name, value in reading.items())
        Path("case.toml").write_text(f'[sweep]\nfilters = "f.csv"\nformats = "q15"\n{keys}', encoding="utf-8")
        sweep(tmp_path / "case.toml", out="out")
        command = first_command(read_results("out/results.csv"))
        assert str(tmp_path) not in command
    elif route == "loaded sweep":
        command = first_command(sweep(filters=fxverify.load("f.csv", **reading), formats="q15"))
    else:
        command = fxverify.check(fxverify.load("f.csv", **reading), format="q15").to_dict()["command"]
    again = run_again(command)
    assert again["reading"] == reading
    # 0.125 / (1 - 0.5/z). Without the sign the pole is at -0.5, and without the gain the peak doubles.
    assert (again["pole_re"], again["fs"]) == (0.5, 640)
    assert again["peak_gain_bound"] == pytest.approx(0.25)


@pytest.mark.parametrize("cell", ["{", "[1]", '{"gain": [1]}', '{"html; rm": 1}'])
def test_a_damaged_reading_gives_no_command(cell):
    assert filter_arguments(pd.DataFrame([{"source": "f.csv", "reading": cell}])).values == [None]


def test_what_exists_only_in_python_has_no_command():
    frame = pd.DataFrame([{"source": None, "form": "my_structure", "format": "fixed16"}])
    assert filter_arguments(frame).values == option_flags(frame).values == [None]


@pytest.mark.parametrize(
    ("argument", "written"),
    [
        ("eq.csv", "eq.csv"),
        ("notch:f0=50,fs=1000", '"notch:f0=50,fs=1000"'),
        (r"C:\my filters\eq.csv", r'"C:\my filters\eq.csv"'),
        ("$(date).csv", '"$(date).csv"' if os.name == "nt" else "'$(date).csv'"),
    ],
)
def test_quoting(argument, written):
    assert quoted(argument, portable=True) == written
    assert shlex.split(written) == [argument]
