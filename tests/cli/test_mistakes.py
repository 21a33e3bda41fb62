"""What newcomers really do: each gets the right answer, or a message with the mend, and loses nothing."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile

import fxverify

LOWPASS = "lowpass:f0=1000,fs=16000"
SOS = "0.25 0.5 0.25 1 -0.5 0.25\n"
Q15_ARRAY = "#define POST_SHIFT 1\nconst q15_t coeffs[6] = {491, 0, 982, 491, 23826, -9405};\n"
TONE = np.sin(0.05 * np.arange(4000))


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    "arguments",
    [
        "check mine.txt --html mine.txt",
        "choose mine.txt --html ./folder/../mine.txt",
        "check lowpass:f0=0.1 --input x.csv --html x.csv",
        "run mine.txt --input x.csv --output mine.txt",
        "run mine.txt --input x.csv --output x.csv",
        "export lp.c --out . --name lp",
        "export mine.txt --out . --name lp",
    ],
)
def test_no_output_replaces_a_file_of_the_users(cli, arguments):
    mine = {"mine.txt": SOS, "x.csv": "0.5\n0.25\n", "lp.c": Q15_ARRAY}
    Path("folder").mkdir()
    for name, text in mine.items():
        Path(name).write_text(text)
    status, _, err = cli(*arguments.split())
    assert (status, "another" in err) == (2, True)
    assert {path.name: path.read_text() for path in Path().glob("*.*")} == mine


def test_an_export_replaces_an_earlier_one_and_tells_what_is_left(cli):
    for target in ("cmsis-q15", "cmsis-32x64-q31", "cmsis-q31"):  # each fails, and so starts with a banner
        assert cli("export", LOWPASS, "--target", target, "--out", "out")[0] == 1
    status, _, err = cli("export", LOWPASS, "--scaling", "l1", "--out", "out")
    assert (status, "filter_cmsis.h is left from an earlier export" in err) == (0, True)
    assert "cc second.c second_selftest.c" in cli("export", LOWPASS, "--out", "out", "--name", "second")[2]


def test_a_clipped_recording_is_blamed_and_not_the_coefficients():
    result = fxverify.check(LOWPASS, format="q31", scaling="l1", input=1.4 * TONE)
    (failure,) = (finding for finding in result.findings if not finding.met)
    assert failure.cause.startswith(f"{(np.abs(1.4 * TONE) > 1).sum():,} samples of the recording are beyond")


def test_integer_audio_is_never_taken_for_fractions():
    audio = np.rint(16000 * TONE).astype(np.int16)
    with pytest.raises(fxverify.InputError, match="raw=True"):
        fxverify.run(LOWPASS, audio)
    with pytest.raises(fxverify.InputError, match="input_bits"):
        fxverify.check(LOWPASS, input=audio)
    with pytest.warns(UserWarning, match="clipped"):
        fxverify.run(LOWPASS, 1.5 * TONE)


def test_a_converters_log_is_a_stimulus(cli):
    log = np.rint(1000 * TONE).astype(int)
    np.savetxt("log.csv", log, fmt="%d")
    assert "--input-bits" in cli("check", LOWPASS, "--input", "log.csv")[2]
    row = json.loads(cli("check", LOWPASS, "--input", "log.csv", "--input-bits", 12, "--json")[1])
    assert row["signal_dbfs"] == pytest.approx(20 * np.log10(1000 / 2048 / np.sqrt(2)), abs=0.05)
    assert row["command"].endswith("--input-bits 12 --input log.csv")
    assert fxverify.check(LOWPASS, input=log, input_bits=12).row["snr_db"] == row["snr_db"]
    swept = fxverify.sweep(filters=LOWPASS, forms="df1", formats="q15", input="log.csv", input_bits=12)
    assert swept["snr_db"].tolist() == pytest.approx([row["snr_db"]], abs=1e-3)
    assert "10 bits hold -512 to 511" in cli("check", LOWPASS, "--input", "log.csv", "--input-bits", 10)[2]


def test_an_exported_table_warns_only_if_it_is_rounded_again(cli):
    cli("export", LOWPASS, "--form", "svf", "--format", "q31", "--scaling", "l1", "--out", "out")
    table = "out/filter_coefficients.json"
    assert "rounded again" not in cli("check", table)[1]
    assert "rounded again" in cli("check", table, "--form", "coupled")[1]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("const int16_t coef[5] = {491, 982, 491, -23826, 9405};", ""),
        ("const int16_t coef[5] = {491, 982, 491, -23826, 9405};", "--layout five-columns"),
        ("#define B0 491\n#define B1 982\n#define B2 491\n#define A1 -23826\n#define A2 9405\n", ""),
        ("b0,b1,b2,a1,a2\n491,982,491,-23826,9405\n", "--feedback-sign scipy"),
    ],
)
def test_integers_with_no_scale_are_told_how_to_give_one(cli, text, flags):
    Path("own.h").write_text(text)
    status, _, err = cli("check", "own.h", *flags.split())
    assert (status, "a0 the integer that stands for 1" in err) == (2, True)
    Path("own.h").write_text("491 982 491 16384 -23826 9405\n")
    row = fxverify.check("own.h").row
    assert (row["stable"], row["pole_drift"]) == (True, 0)


def test_the_screen_says_what_is_easy_to_miss(cli):
    Path("fw.c").write_text(Q15_ARRAY)
    assert "cannot show a wrong one" in words(cli("check", "fw.c")[1])
    assert "6 dB down" in cli("check", LOWPASS, "--scaling", "l1")[1]
    assert "6 dB down" in cli("choose", LOWPASS, "--form", "df1", "--widths", 16)[1]
    assert "dB down" not in cli("check", LOWPASS)[1]
    assert "does not use --scaling" in cli("check", LOWPASS, "--format", "float32", "--scaling", "l1")[1]


def test_no_remedy_only_adds_to_another():
    remedies = fxverify.check("butter-lowpass:order=4,f0=1000,fs=16000,spread=none").remedies
    enough = [set(remedy.flags.split("--")) for remedy in remedies if remedy.passes]
    assert enough
    assert not any({*map(str.strip, a)} < {*map(str.strip, b)} for a in enough for b in enough)


def test_a_remedy_that_restores_a_default_hides_no_other():
    remedies = fxverify.check("lowpass:f0=0.01", format="fixed20", scaling="l1", rounding="floor").remedies
    assert [remedy.flags.partition(" ")[0] for remedy in remedies] == ["--rounding", "--form", "--format"]


def test_a_wider_word_gives_a_wider_pcm_file(cli):
    wavfile.write("in.wav", 16000, np.rint(16000 * TONE).astype(np.int16))
    assert "pcm32" in cli("run", LOWPASS, "--format", "q31", "--input", "in.wav", "--output", "out.wav")[2]
    assert wavfile.read("out.wav")[1].dtype == np.int32


@pytest.mark.parametrize(
    ("arguments", "mend"),
    [
        ("check FILTER --form DF2T", "Did you mean 'tdf2'"),
        ("check FILTER --format float", "Did you mean 'float32'"),
        ("check FILTER --format int16_t", "Did you mean 'fixed16'"),
        ("check FILTER --input-bits 12", "Give that file"),
        ("run FILTER --raw --input signed.txt --output x.mp3", "End the name in .wav"),
        ("compare FILTER --raw --input signed.txt --capture unsigned.txt", "unsigned.txt: Raw samples"),
        ("compare FILTER --raw --input signed.txt --capture unsigned.txt", "state their format as unsigned"),
        ("compare FILTER --raw --input signed.txt --capture hex.txt", "signed decimal"),
        ("sweep cases/misplaced.toml", "Move it into the [sweep] table"),
        ("sweep cases/path.toml", "start at its own folder"),
    ],
)
def test_the_message_names_the_mend(cli, arguments, mend):
    Path("cases").mkdir()
    for name, text in {
        "signed.txt": "0\n-1\n",
        "unsigned.txt": "0\n65535\n",
        "hex.txt": "0x0000\n0xFFFF\n",
        "cases/misplaced.toml": '[sweep]\ntypes = "lowpass"\n[requirements]\nstopband = [0.3, 0.5]\n',
        "cases/path.toml": '[sweep]\nfilters = "signed.txt"\n',
    }.items():
        Path(name).write_text(text)
    status, _, err = cli(*arguments.replace("FILTER", LOWPASS).split())
    assert (status, mend in err) == (2, True), err


def test_a_result_is_true_only_if_it_passed():
    assert not fxverify.check(LOWPASS)
    assert fxverify.check(LOWPASS, no_overflow=False, min_snr="off")
    assert fxverify.choose(LOWPASS, form="df1", widths=16)
    assert not fxverify.choose(LOWPASS, form="df1", widths=6)


@pytest.mark.parametrize(
    ("call", "mend"),
    [
        (lambda: fxverify.check(LOWPASS, allow_overflow=True), "no_overflow=False"),
        (lambda: fxverify.Filter(np.ones((2, 6))), "use to_filter"),
        (lambda: fxverify.to_filter(LOWPASS), "use load"),
    ],
)
def test_python_names_the_mend(call, mend):
    with pytest.raises(fxverify.InputError, match=mend):
        call()


def test_a_range_may_have_a_dash():
    depths = [fxverify.check(LOWPASS, stopband=band).row["depth_db"] for band in ("4e3-8000", (4000, 8000))]
    assert depths[0] == depths[1] > 0
