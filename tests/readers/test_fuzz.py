"""Whatever the bytes, a reader gives a result or an InputError: no other exception, and no warning."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

from fxverify.ground.errors import InputError
from fxverify.sources.readers.from_file import LAYOUTS
from fxverify.sources.readers.load import load
from fxverify.sources.readers.signal import read_signal
from fxverify.sources.readers.toml import read_toml
from tests.readers.samples import BINARY, TEXT, saved
from tests.readers.test_cmsis import INIT, Q15, Q31

pytestmark = pytest.mark.filterwarnings("error")

PIECES = [
    *(bytes([byte]) for byte in b"\n\t ,;.-e0#%[](){}=:\"'/*\0\xff"),
    *b"nan 1e308 1e-320 1e999 0e99999999999999999999 99999999999999999999 0x8000".split(),
    *b"... b0 a1= g= fs=0 sos true".split(),
]
PRESET = "Preamp: -3 dB\nFilter 1: ON LS 6dB Fc 90 Hz Gain 5 dB\nFilter: ON PK Fc 32 Hz Gain 3 dB BW Oct 1"
FILTERS = [content for _, content in (TEXT | BINARY).values()] + [Q15 + INIT, Q31, PRESET, "0.1\n0.2\n", ""]
SIGNALS = [
    "t;x\n0;0,5\n1;-0,25\n",
    "1\n-2\n3\n",
    "[1, 2]",
    saved(np.save, np.ones((4, 2), np.int16)),
    saved(wavfile.write, 8000, np.ones((4, 2), np.int16)),
    saved(wavfile.write, 8000, np.ones(4, np.float32)),
]


@st.composite
def damaged(draw, files):
    content = draw(st.sampled_from(files))
    data = content.encode() if isinstance(content, str) else content
    for _ in range(draw(st.integers(0, 4))):
        start = draw(st.integers(0, len(data)))
        piece = draw(st.sampled_from(PIECES) | st.binary(max_size=4))
        data = data[:start] + piece + data[start + draw(st.sampled_from([0, len(piece), 20, 9999])) :]
    return data


@settings(max_examples=700)
@given(
    damaged(FILTERS),
    st.fixed_dictionaries(
        {"fs": st.sampled_from([48000, None])},
        optional={
            "layout": st.sampled_from([None] * 10 + [*LAYOUTS]),
            "feedback_sign": st.sampled_from([None, "scipy", "negated"]),
            "post_shift": st.integers(0, 2),
            "target": st.sampled_from([None, "cmsis-q15", "cmsis-q31", "cmsis-f32"]),
        },
    ),
)
def test_filters(write, data, options):
    with contextlib.suppress(InputError):
        notes = load(write(data), **options).notes
        assert notes[0].startswith("Read as ")
        assert all(note.startswith("Warning: ") for note in notes[1:])


@settings(max_examples=300)
@given(damaged(SIGNALS), st.booleans(), st.sampled_from([None, 1, 2, "x"]))
def test_signals(write, data, raw, column):
    with contextlib.suppress(InputError):
        samples = read_signal(write(data), raw=raw, column=column).samples
        assert (samples.dtype, samples.ndim) == (np.int64 if raw else np.float64, 1)
        assert np.isfinite(samples).all()


@given(damaged([TEXT["toml, sos"][1], TEXT["toml, design"][1]]))
def test_toml(write, data):
    with contextlib.suppress(InputError):
        assert isinstance(read_toml(write(data)), dict)
