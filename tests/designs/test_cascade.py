import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from fxverify.ground.errors import InputError
from fxverify.model.filter import Filter, Section, Stored, sections_from_sos, with_origin
from fxverify.sources.designs.cascade import ARRANGEMENTS, arrange, arrangements, spread_gain
from fxverify.sources.designs.catalog import design
from tests.designs.reference import impulse, response, run

FREQUENCIES = np.geomspace(1e-3, 0.45, 7)
GAIN_IN_FRONT = sections_from_sos(signal.butter(8, 100, fs=48000, output="sos"))
NORM_OF = {
    "l1": lambda h: np.abs(h).sum(),
    "l2": np.linalg.norm,
    "linf": lambda h: np.abs(np.fft.rfft(h, 1 << 17)).max(),
}


@pytest.mark.parametrize("norm", NORM_OF)
@pytest.mark.parametrize(
    "sections",
    [
        GAIN_IN_FRONT,
        sections_from_sos(signal.ellip(3, 1, 40, [0.1, 0.12], "bandpass", fs=1, output="sos"))[::-1],
    ],
)
def test_every_partial_response_has_the_norm_of_the_whole(sections, norm):
    spread = spread_gain(sections, norm)
    norms = [NORM_OF[norm](run(spread[: k + 1], impulse(1 << 14))) for k in range(len(spread))]
    assert_allclose(norms, norms[-1], rtol=2e-3)
    assert_allclose(response(spread, FREQUENCIES), response(sections, FREQUENCIES), rtol=1e-12)


def test_spreading_lifts_a_vanishing_first_numerator():
    assert GAIN_IN_FRONT[0].b[0] < 4e-18
    # Datapath DC gain in a section needs b0 of about (pi f0 / fs)^2.
    assert_allclose([s.b[0] for s in spread_gain(GAIN_IN_FRONT, "linf")], (np.pi / 480) ** 2, rtol=0.02)


def test_a_design_has_its_gain_spread_around_a_narrow_peak():
    sections = design("butter-bandpass", f0=1e-4, q=30, order=3).sections
    near = np.linspace(0.96e-4, 1.04e-4, 401)
    gains = np.cumprod([np.abs(signal.freqz(s.b, s.a, near, fs=1)[1]) for s in sections], axis=0)
    assert_allclose(gains.max(axis=1), 1, rtol=2e-3)


@pytest.mark.parametrize("norm", NORM_OF)
@pytest.mark.parametrize("a", [(1, -1, 0), (1, -2, 1), (1, 0.5, 1), (1, -2.5, 1.2), (1, -1 + 1e-10, 0)])
def test_marginal_and_unstable_sections_keep_the_response(a, norm):
    sections = (*GAIN_IN_FRONT, Section((1, 0, 0), a))
    spread = spread_gain(sections, norm)
    assert_allclose(response(spread, FREQUENCIES), response(sections, FREQUENCIES), rtol=1e-12)
    assert spread[0].b[0] > 1e-6


@pytest.mark.parametrize(
    "extreme", [Section((1e-320, 1, 1), (1, 0, 0.5)), Section((1, 0, 1), (1, 1e250, 1e300))]
)
def test_numbers_at_the_ends_of_float64_still_have_arrangements(extreme):
    assert "reversed" in arrangements(Filter((extreme, *GAIN_IN_FRONT)))


def test_a_silent_cascade_is_left_alone():
    sections = (Section((0, 0, 0), (1, 0, 0.5)), *GAIN_IN_FRONT)
    assert arrange(Filter(sections), "paired").sections == spread_gain(sections, "l2") == sections


@pytest.mark.parametrize(
    "filter",
    [
        design("ellip-bandpass", f1=0.05, f2=0.2, order=3),
        design("butter-bandpass", f0=0.01, order=4),
        design("cheby1-lowpass", f0=0.1, order=5, method="zoh"),
        design("a-weighting", fs=48000),
        Filter((Section((1, 2, 3, 4), (1,)), *GAIN_IN_FRONT)),
    ],
)
def test_arrangements_differ_but_share_the_response(filter):
    found = arrangements(filter)
    assert next(iter(found.items())) == ("given", filter)
    assert len({arranged.sections for arranged in found.values()}) == len(found) > 2
    for name, arranged in found.items():
        assert arrange(filter, name) == arranged
        assert_allclose(
            response(arranged.sections, FREQUENCIES), response(filter.sections, FREQUENCIES), rtol=1e-10
        )


def test_each_arrangement_does_what_its_name_says():
    filter = design("ellip-lowpass", f0=0.1, order=8)
    a = [section.a for section in filter.sections]
    assert [s.a for s in arrange(filter, "reversed").sections] == a[::-1]
    assert [s.a for s in arrange(filter, "interleaved").sections] == [a[0], a[3], a[1], a[2]]
    crossed = Filter(tuple(Section(s.b, other) for s, other in zip(filter.sections, a[::-1], strict=True)))
    assert_allclose(arrange(crossed, "paired").sos, filter.sos, rtol=1e-9)
    split = arrange(design("butter-bandpass", f0=0.1, order=4), "split-zeros")
    assert all(s.b == (s.b[0], 0, -s.b[0]) for s in split.sections)
    assert not {"spread-linf", "paired", "split-zeros"} & set(arrangements(filter))
    assert all(re.fullmatch(r"[a-z0-9-]+", name) for name in ARRANGEMENTS)


def test_one_section_or_stored_integers_have_no_other_arrangement():
    stored = with_origin(Filter(GAIN_IN_FRONT), stored=Stored(16, ()))
    assert list(arrangements(stored)) == list(arrangements(design("notch", f0=0.1))) == ["given"]
    with pytest.raises(InputError, match="exactly as they are"):
        arrange(stored, "reversed")
    with pytest.raises(InputError, match="Did you mean 'reversed'"):
        arrange(stored, "reverse")
