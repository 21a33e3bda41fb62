"""Signals longer than a block stay on disk. Here a block is small, so that small files count as long."""

import json
import pickle

import numpy as np
import pytest
from scipy.io import wavfile

import fxverify
from fxverify.ground.errors import InputError
from fxverify.ground.long_arrays import LongArray
from fxverify.sources.readers.signal import read_signal
from tests.readers.samples import saved

FILTER = "lowpass:f0=800,q=3,fs=8000"
WORDS = np.random.default_rng(2).integers(-30_000, 30_000, (4001, 2)).astype(np.int16)
VALUES = WORDS[:, 1] / 2**15
CELLS = list(map(repr, VALUES.tolist()))


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr("fxverify.ground.long_arrays.BLOCK", 500)
    monkeypatch.setattr("fxverify.jobs.compare.BLOCK", 500)
    monkeypatch.setattr("fxverify.sources.readers.columns._PIECE_BYTES", 4099)
    monkeypatch.setattr("fxverify.sources.readers.columns._HEAD_CHARACTERS", 1000)


FILES = {
    "wav": (saved(wavfile.write, 8000, WORDS), 2),
    "float wav": (saved(wavfile.write, 8000, (WORDS / 2**15).astype("f4")), "right"),
    "columns": (saved(np.save, WORDS / 2**15), 2),
    "columns, Fortran": (saved(np.save, np.asfortranarray(WORDS / 2**15)), 2),
    "rows": (saved(np.save, np.ascontiguousarray(WORDS.T / 2**15)), 2),
    "rows, Fortran": (saved(np.save, (WORDS / 2**15).T[:, None]), 2),
    "lines": ("\n".join(CELLS).encode() + bytes(9000), None),
    "UTF-16": ("\r\n".join(CELLS).replace("-", "\N{MINUS SIGN}").encode("utf-16"), None),
    "old Mac": ("\r".join(CELLS).encode(), None),
    "a late code page": ("\r\r\n".join([*CELLS, "# 20 \N{DEGREE SIGN}C"]).encode("cp1252"), None),
    "decimal commas": ("t;x\n" + "".join(f"{n};{c.replace('.', ',')}\n" for n, c in enumerate(CELLS)), None),
    "one row": (",".join(CELLS) + "\n", None),
    "one row, decimal commas": (";".join(CELLS).replace(".", ","), None),
    "JSON": (json.dumps(VALUES.tolist(), separators=",:") + "\n", None),
    "a wrapped list": (f"x = {json.dumps(VALUES.tolist(), indent=1)};\n", None),
}


@pytest.mark.parametrize("kind", FILES)
def test_each_kind_stays_on_disk(write, kind):
    content, column = FILES[kind]
    samples = read_signal(write(content), column=column).samples
    assert isinstance(samples, LongArray)
    assert samples[:].tolist() == VALUES.tolist()
    assert samples[3990:5000].tolist() == VALUES[3990:].tolist()


def test_a_comment_across_pieces_hides_its_numbers(write):
    text = "\n".join([*CELLS[:2000], "/*", *CELLS, "*/", *CELLS[2000:]])
    assert read_signal(write(text)).samples[:].tolist() == VALUES.tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.save, np.append(VALUES, np.nan)), "Sample 4002 is nan"),
        ("\n".join([*CELLS, "1 2"]), "line 4002: this row|line 1: this row .* on line 4002"),
        (",".join(CELLS) + "\n" + ",".join(CELLS), "4001 columns"),
        (json.dumps(VALUES.tolist())[:-1], r"'\["),
        (saved(np.save, WORDS[:, 0]), f"as large as {abs(WORDS[:, 0]).max()},"),
    ],
    ids=lambda value: repr(value)[:16],
)
def test_a_late_fault_comes_before_any_output(cli, write, content, message):
    status, output, error = cli("run", FILTER, "--input", write(content), "--format", "q15")
    assert (status, output) == (2, "")
    with pytest.raises(InputError, match=message):
        raise InputError(error)


def test_a_wav_is_widened_for_its_last_sample(cli, tmp_path):
    wavfile.write("in.wav", 8000, np.append(np.zeros(2000, np.int16), np.int16(1)))
    np.savetxt("half.txt", [[0.5, 0, 0, 1, 0, 0]])
    status, _, error = cli("run", "half.txt", "--input", "in.wav", "--format", "q31", "--output", "out.wav")
    assert (status, error.splitlines()[-1]) == (0, "out.wav is pcm24, as pcm16 would lose bits.")
    assert wavfile.read("out.wav")[1].tolist() == [0] * 2000 + [2**15]
    assert len(list(tmp_path.iterdir())) == 3


def test_run_compare_and_check_give_what_arrays_give(cli, monkeypatch):
    wavfile.write("in.wav", 8000, WORDS[:, 1])
    options, stream = ["--input", "in.wav", "--format", "q15"], fxverify.stream(FILTER, format="q15")
    expected = stream(VALUES)
    _, text, error = cli("run", FILTER, *options)
    assert list(map(float, text.split())) == expected.tolist()
    assert f"{stream.overflow_count:,} overflows" in error
    cli("run", FILTER, *options, "--output", "out.npy")
    assert np.load("out.npy").tolist() == expected.tolist()

    np.save("out.npy", np.append([0, 0], fxverify.run(FILTER, VALUES, format="q15", rounding="floor")))
    assert (
        "floor and the capture 2 samples late" in cli("compare", FILTER, *options, "--capture", "out.npy")[1]
    )
    expected[3777] = 0
    np.save("out.npy", expected)
    status, text, _ = cli("compare", FILTER, *options, "--capture", "out.npy")
    assert (status, text[:12], "1 of 4,001 differ.\nNone of" in text) == (1, "Sample 3,777", True)

    whole = fxverify.sweep(filters=FILTER, formats="q15", forms="df1", input="in.wav", proofs=False)
    monkeypatch.setattr("fxverify.machine.batches.program._WINDOW", 768)
    in_parts = fxverify.sweep(filters=FILTER, formats="q15", forms="df1", input="in.wav", proofs=False)
    assert in_parts["snr_db"][0] == whole["snr_db"][0] > 0


def test_another_process_opens_the_file_and_sees_a_change(write):
    path = write(FILES["wav"][0])
    samples = read_signal(path, column=2).samples
    assert pickle.loads(pickle.dumps(samples))[:].tolist() == VALUES.tolist()
    path.write_bytes(b"RIFF")
    with pytest.raises(InputError, match="changed while it was being read"):
        samples[:]
