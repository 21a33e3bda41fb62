"""`--intended`, and the array that `export --fields` adds."""

import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
from scipy import signal

import fxverify

DESIGN = "lowpass:f0=960,fs=48000"
WORDS = [59, 0, 119, 59, 29863, -13716]
SWAPPED = [59, 0, 119, 59, 29836, -13716]


def array(words):
    return f"#define POST_SHIFT 1\nq15_t lp[6] = {{{', '.join(map(str, words))}}};\n"


def test_swapped_digits_fail_only_against_the_intended_filter(write, cli):
    options = {"input_peak": 0.25, "min_snr": 20, "max_response_error": 0.2}
    path = write(array(SWAPPED))
    assert fxverify.check(path, **options).passed
    result = fxverify.check(path, intended=DESIGN, **options)
    assert not result.passed
    # The DC gain is 237 / (16384 - 29836 + 13716), and the design's is 1.
    assert result.row["dc_gain_error_db"] == pytest.approx(20 * np.log10(237 / 264))
    assert result.row["snr_db"] < 23
    assert "differ from the intended filter" in str(result)
    assert cli(*shlex.split(result.command)[1:])[0] == 1
    assert fxverify.check(write(array(WORDS)), intended=DESIGN, **options).passed


def test_the_intended_filter_may_have_other_sections():
    two, one = (signal.butter(order, 0.1, output="sos") for order in (4, 2))
    row = fxverify.check(two, intended=one, format="float64").row
    angle = 2 * np.pi * row["response_error_f_norm"]
    gains = [abs(signal.sosfreqz(sos, [angle])[1][0]) for sos in (two, one)]
    assert row["response_error_db"] == pytest.approx(abs(20 * np.log10(gains[0] / gains[1])))
    assert (row["passed"], row["pole_drift"]) == (False, 0)
    with pytest.raises(fxverify.InputError, match="8000 Hz, but --intended for 48000"):
        fxverify.check("lowpass:f0=100,fs=8000", intended=DESIGN)


def test_a_case_file_names_the_intended_filter(tmp_path):
    case = '[sweep]\nfilters = "{}"\narray = "lp"\nintended = "{}"\ninput_peak = 0.25\n'
    limits = "[requirements]\nmax_response_error = 0.2\nmin_snr = 20\n"
    (cases := tmp_path / "cases").mkdir()
    (cases / "good.c").write_text(array(WORDS))
    (cases / "bad.c").write_text(array(SWAPPED))
    np.savetxt(cases / "design.txt", signal.butter(2, 0.04, output="sos"))
    (cases / "good.toml").write_text(case.format("good.c", "design.txt") + limits)
    (cases / "bad.toml").write_text(case.format("bad.c", DESIGN) + limits)
    command = [sys.executable, "-m", "pytest", "-p", "no:hypothesispytest", "-rf", "cases"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "FAILED cases/bad.toml" in output
    assert "1 failed, 1 passed" in output


@pytest.mark.parametrize(
    ("fields", "frac_bits", "expected"),
    [
        ("-a2,-a1,b2,b1,b0", 14, [-13716, 29863, 59, 119, 59]),
        ("b0,_,b1/2,b2,-a1/2,-a2", 15, [118, 0, 119, 118, 29863, -27432]),
    ],
)
def test_export_adds_the_array(write, cli, tmp_path, fields, frac_bits, expected):
    for source in DESIGN, write(array(WORDS)):
        cli("export", source, "--fields", fields, "--out", tmp_path, "--samples", 256)
        text = (header := tmp_path / "filter_fields.h").read_text()
        assert [*map(int, re.findall(r"(-?\d+),", text.partition("] = {")[2]))] == expected
        assert f"FRAC_BITS {frac_bits}\n" in text
        again = fxverify.load(header, fields=fields, frac_bits=frac_bits)
        assert (again.sos * 2**14).tolist() == [[59, 119, 59, 16384, -29863, 13716]]
        header.write_text(text.replace("119", "0"))


def test_export_reads_by_the_fields_where_the_file_needs_them(write, cli, tmp_path):
    path = write("-0.4128 1.143 0.0675 0.135 0.0675")
    assert (
        cli("export", path, "--fields", "-a2,-a1,b2,b1,b0", "--format", "float64", "--out", tmp_path)[0] == 0
    )
    header = tmp_path / "filter_fields.h"
    assert fxverify.load(header, fields="b0,b1,b2,a1,a2").sos.tolist() == [
        [-0.4128, 1.143, 0.0675, 1, 0.135, 0.0675]
    ]
    assert cli("export", DESIGN, "--fields", "b0,b1,b2,a1,a2", "--form", "svf", "--out", tmp_path)[0] == 2
    assert "no place for b2" in cli("export", DESIGN, "--fields", "b0,b1,a1", "--out", tmp_path)[2]
