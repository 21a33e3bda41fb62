import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from scipy.io import wavfile

LOWPASS = "lowpass:f0=80,fs=640"
IMPULSE_RESPONSE = [1600, 4707, 5504, 3620, 1578, 281, -261, -340, -234, -107, -23, 14]


def lines(name, values):
    Path(name).write_text("".join(f"{value}\n" for value in values))
    return name


def test_a_users_own_sos_file_goes_through_check_and_run(cli):
    sos = signal.ellip(4, 1, 50, 0.3, output="sos")
    np.savetxt("mine.txt", sos)
    status, out, _ = cli("check", "mine.txt", "--format", "float32", "--json")
    row = json.loads(out)
    assert (status, row["filter"], row["stable"], row["sos"]) == (0, "mine.txt", True, sos.tolist())
    x = np.random.default_rng(1).uniform(-1, 1, 50)
    status, out, err = cli("run", "mine.txt", "--format", "float64", "--input", lines("x.csv", x))
    np.testing.assert_allclose(np.array(out.split(), dtype=float), signal.sosfilt(sos, x), atol=1e-14)
    assert status == 0
    assert "SciPy" in err


def test_raw_samples_are_integers_in_and_out(cli):
    out = cli("run", LOWPASS, "--raw", "--input", lines("x.txt", [16384] + [0] * 11))[1]
    assert out == "".join(f"{value}\n" for value in IMPULSE_RESPONSE)
    Path("wire.txt").write_text("1 0 0 1 0 0\n")
    rails = [2**63 - 1, -(2**63), 2**53 + 1]
    out = cli("run", "wire.txt", "--raw", "--format", "fixed64", "--input", lines("x.txt", rails))[1]
    assert list(map(int, out.split())) == rails


def test_wav_in_wav_out_keeps_every_bit(cli):
    wavfile.write("in.wav", 640, np.array([16384] + [0] * 11, dtype=np.int16))
    assert cli("run", LOWPASS, "--input", "in.wav", "--output", "out.wav")[:2] == (0, "")
    rate, samples = wavfile.read("out.wav")
    assert (rate, samples.dtype, samples.tolist()) == (640, np.int16, IMPULSE_RESPONSE)
    cli("run", LOWPASS, "--format", "q31", "--input", "in.wav", "--output", "wide.wav")
    cli("run", LOWPASS, "--format", "q31", "--input", "in.wav", "--output", "wide.npy")
    assert np.array_equal(wavfile.read("wide.wav")[1] / 2**31, np.load("wide.npy"))


def test_run_warns_of_overflow_and_clipping(cli):
    status, _, err = cli("run", LOWPASS, "--input", lines("x.txt", [1.5] * 20))
    assert status == 0
    assert "20 input samples are beyond full scale" in err
    assert "the first is in y of section 1" in err


def test_witnesses_replay(cli):
    options = ["--format", "fixed8", "--overflow", "wrap", "--witnesses", "found", "--cross-check"]
    status, out, _ = cli("check", "lowpass:f0=0.05", *options)
    assert status == 1
    assert "agrees with fxpmath" in out
    for name in ("overflow", "limit_cycle", "overflow_oscillation"):
        status, out, _ = cli("replay", f"found/{name}.json")
        assert status == 0
        assert "section 1" in out


def test_export_writes_and_warns(cli):
    status, _, err = cli("export", LOWPASS, "--out", "risky")
    assert status == 1
    assert "fails its requirements" in err
    assert "guard bit" in Path("risky/filter.h").read_text()
    assert cli("export", LOWPASS, "--scaling", "l1", "--out", "safe", "--name", "lp")[0] == 0
    assert "overflow: absent" in Path("safe/lp.h").read_text()


@pytest.mark.parametrize("raw", [["--raw"], []])
def test_compare_names_the_mode_that_explains_a_capture(cli, raw):
    x = np.random.default_rng(2).integers(-9000, 9000, 200)
    source = ["--input", lines("x.txt", x if raw else x / 32768), *raw]
    cli("run", LOWPASS, "--rounding", "floor", *source, "--output", "device.txt")
    status, out, _ = cli("compare", LOWPASS, *source, "--capture", "device.txt")
    assert status == 1
    assert "matches with --rounding floor" in out
    assert cli("compare", LOWPASS, "--rounding", "floor", *source, "--capture", "device.txt")[0] == 0


def test_a_structure_from_a_users_file(cli):
    Path("mine.py").write_text(
        "from fxverify import delay, feedback\n"
        "def plain(x, section):\n"
        "    (b0, b1, b2), (_, a1, a2) = section.b, section.a\n"
        "    y = feedback()\n"
        "    x1, y1 = delay(x), delay(y)\n"
        "    return y.define(b0 * x + b1 * x1 + b2 * delay(x1) - a1 * y1 - a2 * delay(y1))\n"
    )
    mine, built_in = (
        json.loads(cli("check", LOWPASS, "--form", f, "--json")[1]) for f in ("mine.py:plain", "df1")
    )
    for column in ("snr_db", "overflow", "limit_cycle_lsb", "sensitivity", "pole_drift", "dead_zone_lsb"):
        assert mine[column] == built_in[column]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("check nothing.txt", "nothing.txt"),
        ("check lowpas:f0=0.1", "Did you mean 'lowpass'"),
        ("check notch:f0=215,fs=400 --json", "Nyquist"),
        (f"check {LOWPASS} --rounding truncate", "toward-zero"),
        (f"check {LOWPASS} --form df3", "Unknown form"),
        (f"check {LOWPASS} --form gone.py:f", "Cannot find"),
        (f"check {LOWPASS} --min-snr loud", "takes a number"),
        (f"check {LOWPASS} --min-snr nan", "finite number"),
        (f"check {LOWPASS} --max-limit-cycle 90", "below 0"),
        (f"check {LOWPASS} --stopband 100:400", "Nyquist"),
        (f"check {LOWPASS} --samples 3", "from 16"),
        (f"check {LOWPASS} --target cmsis-q15 --rounding nearest", "Drop --rounding"),
        (f"check {LOWPASS} --post-shift 1", "Add --target"),
        (f"check {LOWPASS} --html x.txt/page.html", "Cannot write"),
        (f"choose {LOWPASS} --lowest-f0", "one format"),
        (f"run {LOWPASS} --input x.txt --raw --format fixed8", "8 bits hold -128 to 127"),
        (f"run {LOWPASS} --input x.txt --raw --format float32", "Drop --raw"),
        ("run lowpass:f0=0.1,q=0.3 --input x.txt --raw --form coupled", "poles are real"),
        ("replay x.txt", "witness"),
    ],
)
def test_bad_input_exits_2_with_the_cause(cli, arguments, message):
    lines("x.txt", [300, 0])
    status, out, err = cli(*arguments.split())
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pandas", "llvmlite"}),
        (["check", LOWPASS], {"scipy", "pandas", "plotly", "mpmath", "pydantic", "flint", "pcpp"}),
    ],
)
def test_commands_import_only_what_they_need(arguments, unwanted):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "fxverify", *arguments], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & unwanted
