"""Small filters as they are found in firmware, through the command."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import fxverify
from fxverify.cli.app import app
from tests.lifting.native import COMPILER, assert_same_bits, needs_compilers

pytestmark = needs_compilers
SAMPLES = Path(__file__).with_name("samples")


def checked(name, *flags):
    done = CliRunner().invoke(app, ["check", str(SAMPLES / name), "--json", *map(str, flags)])
    return json.loads(done.stdout)


def test_a_shift_average_has_a_dead_zone():
    row = checked("shift_average.c", "--function", "average")
    assert row["stored_sos"] == [[1 / 64, 0, 0, 1, -63 / 64, 0]]
    assert (row["dead_zone_lsb"], row["settle_error_lsb"]) == (63, 63)
    assert (row["overflow"], row["overflow_oscillation"], row["limit_cycle"]) == ("absent", "absent", "found")
    rising = fxverify.run(SAMPLES / "shift_average.c", [1000] * 1000, function="average", raw=True)
    assert rising[-1] == 1000 - 63


@pytest.mark.parametrize("name", ["implied_a0_q14.c", "defines.c"])
def test_a_q14_biquad_is_known_for_what_it_is(name):
    filter = fxverify.load(SAMPLES / name, function="biquad")
    np.testing.assert_array_equal(filter.sos * 16384, [[24, 48, 24, 16384, -30950, 14662]])


def test_its_faults_show_in_a_native_build(tmp_path):
    row = checked("defines.c", "--function", "biquad", "--witnesses", tmp_path)
    described = [
        row[key] for key in ("form", "coefficient_frac_bits", "rounding", "overflow_mode", "overflow")
    ]
    assert described == ["df1", 14, "floor", "wrap", "found"]
    assert next(f["cause"] for f in row["findings"] if f["name"] == "overflow").startswith(
        "defines.c:12: `y`"
    )
    for fault in ("overflow", "limit_cycle", "overflow_oscillation"):
        assert CliRunner().invoke(app, ["replay", str(tmp_path / f"{fault}.json")]).exit_code == 0
        subprocess.run([COMPILER, tmp_path / f"{fault}.c", "-o", tmp_path / "test"], check=True)
        shown = subprocess.run([tmp_path / "test"], capture_output=True, text=True)
        assert (shown.returncode, "defines.c:12" in shown.stdout) == (1, True)


def test_floats_and_a_sketch():
    row = checked("implied_a0.c", "--function", "biquad")
    assert (row["stable"], row["pole_radius"]) == (False, pytest.approx(1.0149758**0.5))
    row = checked("smoother.ino", "--function", "smooth")
    assert (row["passed"], row["format"], row["pole_radius"]) == (True, "float32", float(np.float32(0.95)))


def test_a_block_function_is_cut_into_its_sections(tmp_path):
    (path := tmp_path / "cascade.c").write_text((SAMPLES / "block_cascade.c").read_text())
    filter = assert_same_bits(path, "process", init="setup")
    stored = [[1023453, 2046906, 1023453, 1 << 28, -474981542, 210639898]]
    stored += [[1093406, 2186812, 1093406, 1 << 28, -507446600, 243384768]]
    np.testing.assert_array_equal(filter.sos * (1 << 28), stored)
    result = fxverify.check(filter, input_peak=0.5)
    assert result.passed
    assert str(result).count("df1, 28 fraction bits, floor, wrap, error feedback") == 2
