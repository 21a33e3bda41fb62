"""Where two features meet, the answer is the one that each gives alone, and its advice works."""

import json
import shlex

import numpy as np
import pytest
from typer.testing import CliRunner

import fxverify
from fxverify.cli.app import app

LOWPASS = "lowpass:f0=1000,fs=48000"
AVERAGE = "static short y;\nshort average(short x) { y += (x - y) >> 6; return y; }\n"
# 32767 * 100000 passes a 32-bit long, and fits a 64-bit one.
LONG_SUM = "static short y;\nshort f(short x) { return y = (x * 100000L + y * 31072L) >> 18; }\n"


@pytest.fixture
def average(tmp_path):
    (path := tmp_path / "average.c").write_text(AVERAGE)
    return path


def invoke(*words):
    return CliRunner().invoke(app, [str(word) for word in words])


def test_a_case_file_with_a_cpu_gives_long_that_cores_width(tmp_path):
    (tmp_path / "f.c").write_text(LONG_SUM)
    (tmp_path / "f.toml").write_text('[sweep]\nfilters = "f.c"\nfunction = "f"\ncpu = "cortex-m4"\n')
    assert list(fxverify.sweep(tmp_path / "f.toml", workers=1)["overflow"]) == ["found"]


def test_a_loaded_function_takes_the_cores_data_model_as_its_command_does(tmp_path):
    (tmp_path / "f.c").write_text(LONG_SUM.replace("18", "SHIFT"))
    loaded = fxverify.load(tmp_path / "f.c", function="f", define="SHIFT=18", intended="lowpass1:f0=0.3")
    result = fxverify.check(loaded, cpu="cortex-m4")
    assert result.row["overflow"] == "found"
    assert "for a Cortex-M" in result.notes[0]
    printed = json.loads(invoke(*shlex.split(result.command)[1:], "--json").stdout)
    assert (printed["overflow"], printed["snr_db"]) == ("found", result.row["snr_db"])
    assert list(fxverify.sweep(filters=[loaded], cpu="cortex-m4", workers=1)["overflow"]) == ["found"]


@pytest.mark.parametrize("data_model", ["avr", "host"])
def test_the_proofs_and_the_count_are_never_for_different_machines(average, data_model):
    stated = {"function": "average", "data_model": data_model}
    for job in (
        lambda: fxverify.check(average, cpu="cortex-m0", **stated),
        lambda: fxverify.check(fxverify.load(average, **stated), cpu="rv32imc"),
        lambda: fxverify.sweep(filters=[average], cpu="cortex-m0", workers=1, **stated),
    ):
        with pytest.raises(fxverify.InputError, match="different machines"):
            job()


@pytest.mark.parametrize(
    "command", [("export", "--out", "unused"), ("check", "--format", "q31"), ("choose",)]
)
def test_a_refused_function_is_given_back_as_a_design(average, command):
    error = invoke(command[0], average, "--function", "average", "--fs", 1000, *command[1:]).exception
    filter = fxverify.load(shlex.split(str(error).rstrip("."))[-1])
    assert (filter.fs, filter.sections[0].b[0], filter.sections[0].a[1]) == (1000, 1 / 64, -63 / 64)


def test_a_targets_exported_table_keeps_its_converters(tmp_path):
    words = ("--target", "cmsis-q31", "--input-format", "unsigned12", "--output-format", "unsigned10")
    exported = invoke("export", LOWPASS, *words, "--input-peak", 0.5, "--min-snr", 30, "--out", tmp_path)
    assert exported.output.count("It has an overflow oscillation") == 1
    np.savetxt(tmp_path / "adc.txt", np.full(400, 2048 + 1024), fmt="%d")
    result = invoke("run", tmp_path / "filter_coefficients.json", "--input", tmp_path / "adc.txt", "--raw")
    assert int(result.stdout.split()[-1]) == pytest.approx(512 + 256, abs=1)


def test_a_wrong_response_is_not_blamed_for_noise():
    result = fxverify.check(LOWPASS, intended="lowpass:f0=1200", min_sinad=90, input_peak=0.5)
    blamed = [found.name for found in result.findings if "intended" in found.cause]
    assert blamed == ["response error"]
    assert not next(found for found in result.findings if found.name == "SINAD").met


@pytest.mark.parametrize("format", ["float32", "q31"])
def test_clipping_that_leaves_the_error_unbounded_has_a_remedy(format):
    options = {"format": format, "scaling": "l1", "output_format": "q15", "max_error": -80}
    result = fxverify.check(LOWPASS, **options)
    assert "clipping at the output" in repr(result)
    assert result.remedies[0].flags == "--input-peak 0.91"  # the l1 norm is 1.091
    assert fxverify.check(LOWPASS, **options, input_peak=0.91).passed


@pytest.mark.parametrize(
    ("filter", "options", "message"),
    [
        (LOWPASS, {"cpu": "Cortex-M33"}, "Did you mean 'cortex-m4f'"),
        (LOWPASS, {"cpu": "m0+"}, "Did you mean 'cortex-m0'"),
        ("lowpass:f0=0.1+notch.c", {}, "notch.c looks like a file"),
    ],
)
def test_a_mistake_gets_the_right_hint(filter, options, message):
    with pytest.raises(fxverify.InputError, match=message):
        fxverify.check(filter, **options)


def test_failing_rows_of_a_sweep_can_be_told_apart(tmp_path):
    axes = (
        f'filters = "{LOWPASS}"\nforms = "df1"\nformats = "q15"\nscaling = "l1"\ninput_format = ["q7", "q11"]'
    )
    (tmp_path / "c.toml").write_text(f"[sweep]\n{axes}\n[requirements]\nmin_snr = 100\n")
    output = invoke("sweep", tmp_path / "c.toml", "--out", tmp_path / "out", "--workers", 1).stdout
    assert "input_format=fixed8 fails on" in output
    assert "input_format=fixed12 fails on" in output


def test_a_sweep_and_a_check_count_the_same_limiters():
    case = {"scaling": "l1", "cpu": "cortex-m0"}
    counts = [
        fxverify.check(LOWPASS, **case, no_oscillation=kept).row["instructions"] for kept in (False, True)
    ]
    rows = fxverify.sweep(filters=LOWPASS, **case, requirements={"no_oscillation": True}, workers=1)
    assert counts[0] < counts[1] == rows["instructions"][0]
