"""Captures come from ARM's library, or from a loop written here as firmware would have it."""

import numpy as np
import pytest

from fxverify.ground.errors import InputError
from fxverify.jobs import compare as capture
from fxverify.jobs.compare import compare_capture
from fxverify.machine.runner import Runner
from fxverify.model.filter import Filter, Section
from fxverify.sources.case import make_case
from tests.realization.cmsis_wheel import padded, run_wheel
from tests.realization.test_targets import stored_filter

ROW = (1181, 2363, 1181, 24903, -13244)  # b0, b1, b2, -a1, -a2 with 14 fraction bits; it resonates
FILTER = Filter((Section(tuple(v / 2**14 for v in ROW[:3]), (1.0, -ROW[3] / 2**14, -ROW[4] / 2**14)),))
CASE = make_case(FILTER)
QUIET = np.random.default_rng(1).integers(-2000, 2000, 300)
# Silence, then noise, and only late a step that overflows.
LOUD = np.concatenate([np.zeros(50, np.int64), np.tile(QUIET, 5), np.full(100, 32767)])


def firmware(samples, *, half=1 << 13, wrap=False, each_product=False):
    history, output = [0] * 4, []
    for x in samples.tolist():
        products = [c * v for c, v in zip(ROW, [x, *history], strict=True)]
        y = (sum(products) + half) >> 14
        if each_product:  # with SciPy's signs: a1 y1 is rounded, and then subtracted
            y = sum((p + half) >> 14 for p in products[:3]) - sum((half - p) >> 14 for p in products[3:])
        y = (y + 32768) % 65536 - 32768 if wrap else min(max(y, -32768), 32767)
        history = [x, history[0], y, history[2]]
        output.append(y)
    return np.array(output)


def changes(result):
    return [dict(explanation.changes) for explanation in result.explanations]


def test_a_faithful_capture_matches():
    result = compare_capture(CASE, LOUD, firmware(LOUD))
    assert (result.matches, result.differing, result.first_difference, result.explanations) == (
        True,
        0,
        None,
        (),
    )


@pytest.mark.parametrize("index", [0, 123, 299])
def test_one_wrong_sample_is_located_and_not_explained_away(index):
    captured = firmware(QUIET)
    captured[index] += 1
    result = compare_capture(CASE, QUIET, captured)
    assert result.first_difference == (index, captured[index] - 1, captured[index])
    assert (result.matches, result.differing, result.explanations) == (False, 1, ())
    assert result.search_complete


@pytest.mark.parametrize(
    ("habits", "expected"),
    [
        ({"half": 0}, {"rounding": "floor"}),
        ({"wrap": True}, {"overflow": "wrap"}),
        ({"half": 0, "wrap": True}, {"rounding": "floor", "overflow": "wrap"}),
        ({"each_product": True}, {"round_products": True}),
        (
            {"half": 0, "wrap": True, "each_product": True},
            {"rounding": "floor", "overflow": "wrap", "round_products": True},
        ),
    ],
)
def test_the_smallest_change_is_named_first(habits, expected):
    captured = firmware(LOUD, **habits)
    result = compare_capture(CASE, LOUD, captured)
    assert changes(result)[0] == expected
    assert result.differing == np.count_nonzero(captured != firmware(LOUD))
    assert all(compare_capture(each.case, LOUD, captured).matches for each in result.explanations)


def test_a_mode_that_the_capture_never_exercises_is_not_claimed():
    result = compare_capture(CASE, QUIET, firmware(QUIET, half=0, wrap=True))
    assert changes(result) == [{"rounding": "floor"}]


def test_latency_alone_and_with_a_mode():
    late = np.concatenate([[0, 0], firmware(QUIET)])
    assert changes(compare_capture(CASE, QUIET, late[:300])) == [{"latency": 2}]
    assert changes(compare_capture(CASE, QUIET, firmware(QUIET, half=0)[3:]))[0] == {
        "rounding": "floor",
        "latency": -3,
    }


def test_a_dead_device_gets_no_far_fetched_explanation():
    assert changes(compare_capture(CASE, QUIET[:6], np.zeros(6, np.int64))) == []


@pytest.mark.parametrize(("inputs", "outputs"), [(300, 200), (200, 300)])
def test_equal_samples_of_unequal_length_are_no_match(inputs, outputs):
    result = compare_capture(CASE, QUIET[:inputs], firmware(QUIET)[:outputs])
    assert (result.matches, result.compared, result.differing) == (False, 200, 0)
    assert (result.input_length, result.capture_length) == (inputs, outputs)


def test_nothing_to_compare_is_an_error():
    with pytest.raises(InputError, match="capture has no samples"):
        compare_capture(CASE, QUIET, QUIET[:0])


@pytest.mark.parametrize("given", [{"target": "cmsis-q31"}, {"format": "q31"}])
@pytest.mark.parametrize("target", ["cmsis-fast-q31", "cmsis-32x64-q31"])
def test_another_cmsis_kernel(given, target):
    samples = QUIET * 65537
    captured = run_wheel(target, [word << 16 for word in ROW], 1, samples)
    assert {"target": target} in changes(compare_capture(make_case(FILTER, **given), samples, captured))


def test_the_right_array_with_the_wrong_post_shift():
    captured = run_wheel("cmsis-q15", padded("cmsis-q15", [ROW]), 0, QUIET)
    designed, stored = make_case(FILTER, target="cmsis-q15"), make_case(stored_filter("cmsis-q15", [ROW], 1))
    assert changes(compare_capture(designed, QUIET, captured)) == [{"init_post_shift": 0}]
    assert changes(compare_capture(stored, QUIET, captured)) == [{"post_shift": 0}]


def test_firmware_that_is_not_the_cmsis_kernel():
    result = compare_capture(make_case(FILTER, target="cmsis-q15"), QUIET, firmware(QUIET))
    assert changes(result)[0] == {"target": None, "rounding": "nearest"}


@pytest.mark.parametrize(
    ("given", "change"),
    [
        ({"format": "float32"}, {"fma": True}),
        ({"format": "float32"}, {"form": "tdf2"}),
        ({"target": "cmsis-f32"}, {"fma": True}),
        ({"form": "tdf2"}, {"wide_states": True}),
        ({}, {"accumulator_bits": 16}),
        ({"scaling": "l1"}, {"form": "df2"}),
    ],
)
def test_other_options(given, change):
    case = make_case(FILTER, **given)
    samples = QUIET if case.arithmetic.is_fixed else (QUIET / 3001).astype(np.float32)
    captured = Runner(make_case(FILTER, **(given | change)).realize()).process(samples)
    assert changes(compare_capture(case, samples, captured))[0] == change


def test_floats_compare_as_text_would_keep_them():
    case = make_case(Filter((Section((-1.0,), (1.0,)),)), format="float32")
    samples = np.array([0.0, np.nan, 1.0], np.float32)
    assert compare_capture(case, samples, np.array([0.0, np.nan, -1.0], np.float32)).matches


def test_a_search_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(capture, "_BUDGET", 20)
    result = compare_capture(CASE, QUIET, QUIET)
    assert (result.search_complete, result.explanations) == (False, ())
