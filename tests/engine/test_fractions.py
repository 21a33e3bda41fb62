"""Long arrays of fractions are converted in compiled code, and short ones by NumPy. They must agree."""

from fractions import Fraction
from math import floor

import numpy as np
import pytest

import fxverify
from fxverify.ground.errors import InputError

LONG, SHORT = 2**15 + 5, 5000
NOISE = np.random.default_rng(0).uniform(-1, 1, LONG)


def in_short_blocks(stream, samples):
    return np.concatenate([stream(samples[n : n + SHORT]) for n in range(0, len(samples), SHORT)])


@pytest.mark.parametrize("bits", [4, 16, 32, 51, 52])
def test_ties_round_up_and_the_ends_clip(bits):
    unit = 2.0 ** (1 - bits)
    ties = np.array([-1 / unit + 0.5, -2.5, -1.5, -0.5, 0.5, 1.5, 2.5, 1 / unit - 1.5, 1 / unit - 0.5]) * unit
    edges = [*ties, *np.nextafter(ties, 2), *np.nextafter(ties, -2), -0.0, 5e-324, 1, -1, 1.5, -1e308, 1e308]
    top = 2 ** (bits - 1)
    words = [min(max(floor(Fraction(x) * top + Fraction(1, 2)), -top), top - 1) for x in edges]
    wire = fxverify.System(lambda x: x).stream(format=f"fixed{bits}")
    with pytest.warns(UserWarning, match="were clipped") as heard:
        output = wire(np.resize(edges, LONG))
    assert output.tobytes() == (np.resize(words, LONG) * unit).tobytes()
    assert [warning.filename for warning in heard] == [__file__]


@pytest.mark.parametrize(
    "options",
    [
        {"target": "cmsis-q15"},
        {"target": "cmsis-q31"},  # it overflows, and so changes to wider sums
        {"format": "fixed32", "scaling": "l1"},
        {"format": "fixed24", "form": "tdf2", "input_format": "unsigned12", "output_format": "unsigned10"},
    ],
    ids=str,
)
@pytest.mark.parametrize("dtype", ["f8", ">f4"])
def test_the_same_bits_and_overflows(options, dtype, monkeypatch):
    monkeypatch.setattr("fxverify.machine.runner._LONG_CHUNK", 10_001)
    samples = np.concatenate([NOISE / 64, NOISE, NOISE]).astype(dtype)[::2]
    fast, slow = (fxverify.stream("cheby1-highpass:order=4,f0=0.02,ripple_db=3", **options) for _ in "ab")
    for _ in range(2):
        assert fast(samples).tobytes() == in_short_blocks(slow, samples).tobytes()
    assert fast.overflow_count == slow.overflow_count


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.append(NOISE, np.nan), f"sample {LONG + 1} is not a finite"),
        (np.insert(NOISE, 7, -np.inf), "sample 8 is not a finite"),
        (np.rint(NOISE * 100), "raw=True"),
    ],
)
def test_a_refused_block_leaves_the_stream_as_it_was(samples, message):
    stream, untouched = (fxverify.stream("lowpass:f0=0.1,q=5", format="q15") for _ in "ab")
    assert stream(NOISE[:99]).tolist() == untouched(NOISE[:99]).tolist()
    with pytest.raises(InputError, match=message):
        stream(samples)
    assert stream(NOISE[:99]).tolist() == untouched(NOISE[:99]).tolist()
    assert stream.overflow_count == untouched.overflow_count
