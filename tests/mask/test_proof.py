"""The mask's verdict and margin, against closed forms and against SciPy's freqz."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import signal

from fxverify.ground.errors import InputError
from fxverify.judgement.mask.exact import Gain
from fxverify.judgement.mask.proof import judge_mask
from fxverify.model.linear.transfer import Polynomial, Transfer
from fxverify.options.mask import as_mask, bounds
from tests.mask.examples import dense_margin


def cascade(*sections):
    return tuple(Transfer(*(Polynomial(map(Fraction, p)) for p in section)) for section in sections)


def judged(sections, *mask, fs=None):
    return judge_mask(cascade(*sections), bounds(as_mask(mask), fs))


def resonance(f0, q, gain):
    """A peak of exactly `gain` at f0, and unity far from it."""
    alpha, cosine = math.sin(math.tau * f0) / (2 * q), math.cos(math.tau * f0)
    return [1 + alpha * gain, -2 * cosine, 1 - alpha * gain], [1 + alpha, -2 * cosine, 1 - alpha]


SMOOTHER = ([0.25, 0.5, 0.25], [1])  # cos(w/2)^2


@pytest.mark.parametrize(
    ("section", "touching", "crossing"),
    [
        (SMOOTHER, "0:0.5::0", "0:0.5::-1e-30"),
        (([0.5, 0, -0.5], [1]), "0.1:0.4::0", "0.1:0.4::-1e-30"),  # sin w, at its crest
        (([0.5, 0, 0, 0, 0, 0, 0, 0.5], [1]), "0.1:0.2::0", "0.1:0.2::-1e-30"),  # a crest at 1/7
        (([1, 1], [1]), "0:0.25:3:", "0:0.25:3.0103:"),
        (([1, 0, 0, 0, 1], [1]), "0:0.08:0:", "0:0.0834:0:"),
        (([1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1], [1]), "0:0.05:0:", "0:0.05000000000000001:0:"),  # 1 at the edge
        (([1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1], [1]), "0.05:0.15::0", "0.05:0.15000000000000002::0"),
        (([1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1], [1]), "0.15:0.15:0:0", "0.15:0.15:1e-30:"),
        (([0.5, 1], [1, 0.5]), "0:0.5:0:0", "0:0.5:1e-30:"),  # an all-pass
        (([1], [11, -1]), "0:0.5::-20", "0:0.5::-20.000000000000004"),
        (([0.5], [1]), "0:0.5::-6.020599913279623", "0:0.5::-6.020599913279624"),
    ],
)
def test_a_touch_is_no_violation_and_a_hair_more_is(section, touching, crossing):
    kept, broken = judged([section], touching), judged([section], crossing)
    assert (kept.verdict, broken.verdict) == ("absent", "found")
    assert broken.margin_db < 0 <= kept.margin_db


def test_a_root_at_the_edge_does_not_hide_its_conjugate_in_the_band():
    (bound,) = bounds(as_mask("0.05:0.25::0"), None)
    verdict, point = Gain(cascade(([1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1], [1]))).decide(bound)
    assert verdict == "found"
    assert 0.15 < point.frequency < 0.25


@pytest.mark.parametrize("q", [1e5, 1e9])
def test_a_spike_is_found_and_measured(q):
    found = judged([resonance(0.123456, q, 2.0)], "0:0.5:-1:1")
    assert found.verdict == "found"
    assert found.frequency == pytest.approx(0.123456, abs=0.1 / q)
    assert found.margin_db == pytest.approx(1 - 20 * math.log10(2), abs=1e-4)


def test_a_spike_is_found_inside_one_long_denominator():
    sections = [resonance(0.05 * k + 0.0123, 1e6 if k == 3 else 4, 3.0 if k == 3 else 1.0) for k in range(7)]
    b, a = (np.array([Fraction(1)]) for _ in range(2))
    for top, bottom in cascade(*sections):
        b, a = np.convolve(b, top), np.convolve(a, bottom)
    found = judged([(b, a)], "0:0.5::1")
    assert (found.verdict, found.frequency) == ("found", pytest.approx(0.1623, abs=1e-7))
    assert found.margin_db == pytest.approx(1 - 20 * math.log10(3), abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_cascades_agree_with_a_dense_grid(seed):
    random = np.random.default_rng(seed)
    edge, order = random.uniform(0.03, 0.3), int(random.integers(3, 9))
    sos = signal.ellip(order, 0.5, 40, edge, fs=1, output="sos")
    sections = [(row[:3], row[3:]) for row in sos.astype(np.float16).astype(float)]
    mask = [(0, 0.9 * edge, -0.6, 0.1), (1.6 * edge, 0.5, None, -39.5)]
    expected, result = dense_margin(sections, mask), judged(sections, *mask)
    assert result.margin_db == pytest.approx(expected, abs=2e-5)
    assert result.verdict == ("absent" if expected > 0 else "found")


def test_a_long_fir_is_decided_a_millionth_of_a_decibel_either_side():
    sections = [(signal.remez(301, [0, 0.2, 0.215, 0.5], [1, 0], fs=1), [1])]
    peak = -judged(sections, (0.215, 0.5, None, -200)).margin_db - 200
    assert peak == pytest.approx(-dense_margin(sections, [(0.215, 0.5, None, 0)], 300001), abs=2e-5)
    assert judged(sections, (0.215, 0.5, None, peak + 1e-6)).verdict == "absent"
    assert judged(sections, (0.215, 0.5, None, peak - 1e-6)).verdict == "found"


def test_silence_and_instability():
    assert judged([([0, 0], [1])], "0:0.1:-3:")[:2] == ("found", -math.inf)
    assert judged([([0, 0], [1])], "0:0.1::-3")[:2] == ("absent", math.inf)
    assert judged([([0.1, 0], [1, -1.5])], "0:0.5::0").verdict == "unknown"


def test_hertz_are_exact_fractions_of_the_sample_rate():
    # |1 + 1/z| is 1 at a third of the rate, which no float holds.
    assert judged([([1, 1], [1])], "0:16000:0:", fs=48000)[:2] == ("absent", 0)


@pytest.mark.parametrize(
    ("mask", "message"),
    [
        ("0:0.1:1:-1", "contradicts itself"),
        (["0:0.2:-1:0", "0.2:0.5::-40"], "contradicts itself at 0.2"),
        ("0.2:0.1:-1:0", "from a low frequency"),
        ("0:0.1:-1", "LOW:HIGH:MIN_DB:MAX_DB"),
        ("0:0.1::", "sets no limit"),
        ("0:0.1:nan:", "must be from"),
        ("0:1000:-1:0", "add --fs"),
    ],
)
def test_bad_masks(mask, message):
    with pytest.raises(InputError, match=message):
        bounds(as_mask(mask), None)
