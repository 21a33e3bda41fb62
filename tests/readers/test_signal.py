import struct
import wave

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import wavfile

from fxverify.ground.errors import InputError
from fxverify.jobs import signal_output
from fxverify.jobs.signal_output import format_samples
from fxverify.sources.readers.signal import read_signal
from tests.readers.samples import saved

LONG = np.random.default_rng(1).uniform(-1, 1, 5000)  # long enough for NumPy's reader to take over


def write_signal(path, samples, fs=None, encoding=""):
    return signal_output.write_signal(path, lambda: [np.array(samples)], len(samples), fs, encoding)


def pcm(path, words, bits, channels=1):
    """Written by the standard library."""
    with wave.open(str(path), "wb") as file:
        file.setparams((channels, bits // 8, 44100, 0, "NONE", ""))
        file.writeframes(
            b"".join((w + 128 * (bits == 8)).to_bytes(bits // 8, "little", signed=bits > 8) for w in words)
        )
    return path


@pytest.mark.parametrize("bits", [8, 16, 24, 32])
def test_pcm(tmp_path, bits):
    words = [-(2 ** (bits - 1)), -1, 0, 1, 2 ** (bits - 1) - 1]
    path = pcm(tmp_path / "in.wav", words, bits)
    raw, scaled = read_signal(path, raw=True), read_signal(path)
    assert (raw.samples.tolist(), raw.samples.dtype, raw.fs, raw.encoding) == (
        words,
        np.int64,
        44100,
        f"pcm{bits}",
    )
    assert scaled.samples.tolist() == [word / 2 ** (bits - 1) for word in words]
    for recording in raw, scaled:
        write_signal(tmp_path / "out.wav", recording.samples, fs=recording.fs, encoding=recording.encoding)
        assert wavfile.read(tmp_path / "out.wav")[1].tolist() == wavfile.read(path)[1].tolist()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_floating_point_wav(tmp_path, write, dtype):
    samples = np.array([0.1, -1.5, 0], dtype)
    path = write(saved(wavfile.write, 8000, samples))
    assert read_signal(path).samples.tolist() == samples.tolist()
    with pytest.raises(InputError, match="floating-point samples, not integers"):
        read_signal(path, raw=True)
    write_signal(tmp_path / "out.wav", samples.astype(float), fs=8000)
    fs, written = wavfile.read(tmp_path / "out.wav")
    assert (fs, written.dtype, written.tolist()) == (8000, dtype, samples.tolist())


def test_extensible_with_24_bits_in_32_after_a_chunk_of_odd_length(write):
    layout = struct.pack("<HHIIHHHHIH14x", 0xFFFE, 1, 48000, 192000, 4, 32, 22, 24, 4, 1)
    body = b"WAVEfmt (\0\0\0" + layout + b"LIST\3\0\0\0abc\0data\x08\0\0\0" + struct.pack("<2i", -256, 2**30)
    path = write(b"RIFF" + struct.pack("<I", len(body)) + body)
    assert read_signal(path, raw=True).samples.tolist() == [-1, 2**22]
    assert read_signal(path).samples.tolist() == [-(2.0**-23), 0.5]


def test_channels_and_a_file_cut_short(tmp_path, write):
    path = pcm(tmp_path / "in.wav", [1, 2, 3, 4], 16, channels=2)
    assert "--column" in read_signal(path).notes[1]
    for column in 2, "2", "Right":
        assert read_signal(path, raw=True, column=column).samples.tolist() == [2, 4]
    with pytest.raises(InputError, match="counts from 1"):
        read_signal(path, column=0)
    assert "1 of 2 samples" in read_signal(write(path.read_bytes()[:-1]), column=1).notes[1]


@pytest.mark.parametrize(
    "text",
    [
        "1\n0\n-0.25\n",
        "1, 0, -0.25",
        "[1.0, 0.0,\n -0.25]",
        "# volts\n1\n\n0 # rest\n\N{MINUS SIGN}0.25",
        "1\n0\n-0,25\n",
        "Messung 1;\nZeit [s];Wert\n0;1,0\n0,1;0,0\n0,2;-0,25\n",
        "time,x\ns,V\n0,1\n1,0\n2,-0.25\n",
        ",0\n0,1.0\n1,0.0\n2,-0.25\n",
        "when,x\n2024-01-05 12:00:00,1\n2024-01-05 12:00:01,0\n2024-01-05 12:00:02,-0.25\n",
    ],
)
def test_text(write, text):
    assert read_signal(write(text.replace("\n", "\r\n").encode("utf-16"))).samples.tolist() == [1, 0, -0.25]


@pytest.mark.parametrize("row", ["{1!r}", "{0},{1!r}", "{0};{2}", "{0}\t{2}\t", '{0},"{2}"', "{0} {1!r} # x"])
def test_long_text(write, row):
    rows = [row.format(n, value, repr(value).replace(".", ",")) for n, value in enumerate(LONG.tolist())]
    column = 2 if "{0}" in row else None
    assert read_signal(write("Title\n" + "\n".join(rows)), column=column).samples.tolist() == LONG.tolist()


def test_a_file_of_several_blocks_with_one_irregular(write):
    block = format_samples(LONG) * 12  # several pieces
    text = f"{block}\n# paused\n0.5\n"
    assert read_signal(write(text)).samples.tolist() == [*LONG.tolist() * 12, 0.5]
    with pytest.raises(InputError, match=r"line 60004\b"):
        read_signal(write(f"{text}x\n"))


@pytest.mark.parametrize("fault", ["nan", "1e999", "0.5 0.5", "0.5x", "#N/A"])
def test_a_fault_deep_in_a_long_file_gives_its_line(write, fault):
    with pytest.raises(InputError, match=r"line 5001\b"):
        read_signal(write(f"{format_samples(LONG)}{fault}\n0.5\n"))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("16384\n0\n0\n", {}, "--raw"),
        (saved(np.save, np.array([16384, 0], np.int16)), {}, "--raw"),
        ("1\n0.5\n", {"raw": True}, "line 2: '0.5' is not a plain signed integer"),
        (f"{2**63}\n", {"raw": True}, "up to 64 bits"),
        ("7\n1.000\n", {"raw": True}, "line 2"),
        (saved(np.save, np.array([2**63], np.uint64)), {"raw": True}, "Sample 1"),
        (saved(np.save, np.array([0, np.nan])), {}, "Sample 2 is nan"),
        (saved(np.save, np.zeros((5, 2))), {}, "--column"),
        ("left,right\n0.1,0.2\n0.3,0.4\n", {}, r"--column: 1 \(left\), 2 \(right\)"),
        ("left,right\n0.1,0.2\n", {"column": "rigth"}, "Did you mean 'right'"),
        ("time,x\n0,\n1,\n", {}, "only the column 'time'"),
        ("n/a\n0.5\n", {}, "line 1: 'n/a'"),
        ("", {}, "no rows"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_refusals(write, content, options, message):
    with pytest.raises(InputError, match=message):
        read_signal(write(content), **options)


def test_raw_words_never_pass_through_a_float(tmp_path, write):
    for repeats in 1, 2000:
        words = [2**63 - 1, -(2**63), 2**53 + 1] * repeats
        for name in "out.txt", "out.npy":
            write_signal(tmp_path / name, np.array(words))
            assert read_signal(tmp_path / name, raw=True).samples.tolist() == words
    assert read_signal(write("1.6384e+04\n9007199254740993.0\n"), raw=True).samples.tolist() == [
        16384,
        2**53 + 1,
    ]


@given(st.lists(st.floats(-1, 1), min_size=1, max_size=8))
def test_floats_come_back_exactly(tmp_path, values):
    (tmp_path / "out.csv").write_text(format_samples(values))
    assert read_signal(tmp_path / "out.csv").samples.tolist() == values


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        ([0.5], {}, "--fs"),
        ([2**31], {"fs": 8000, "encoding": "pcm16"}, "do not fit"),
    ],
)
def test_a_wav_is_never_written_wrong(tmp_path, samples, options, message):
    with pytest.raises(InputError, match=message):
        write_signal(tmp_path / "out.wav", samples, **options)
    assert not list(tmp_path.iterdir())
