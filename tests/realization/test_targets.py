"""Each target against ARM's own library."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fxverify.ground.errors import InputError, UnrealizableError
from fxverify.machine.interpreter import Interpreter
from fxverify.machine.runner import Runner
from fxverify.model.filter import Filter, Section, Stored, Word, with_origin
from fxverify.model.realize.targets import TARGETS, post_shift_of
from fxverify.sources.case import make_case
from fxverify.sources.designs.text import parse_design
from tests.realization.cmsis_wheel import KERNELS, padded, run_wheel

BITS = {name: 16 if "q15" in name else 32 for name in KERNELS if "f32" not in name}
FLOATS = [name for name in KERNELS if name not in BITS]
DESIGNS = st.builds(
    "{},f0={}".format,
    st.sampled_from(
        ["lowpass:q=4", "notch:q=2", "butter-lowpass:order=5", "butter-highpass:order=4", "bandpass:q=1"]
    ),
    st.sampled_from([0.0005, 0.01, 0.1, 0.25, 0.45]),
)


def words(bits):
    top = 2 ** (bits - 1)
    extremes = st.sampled_from([-top, -top + 1, top - 1, top // 2, -top // 2, 0, 1, -1])
    return st.one_of(extremes, st.integers(-top, top - 1), st.integers(-40, 40))


def stored_filter(target, rows, post_shift):
    point = BITS[target] - 1 - post_shift
    signed = [(b0, b1, b2, -a1, -a2) for b0, b1, b2, a1, a2 in rows]
    values = [[math.ldexp(word, -point) for word in row] for row in signed]
    names = ("b0", "b1", "b2", "a1", "a2")
    stored = tuple(tuple(Word(n, w, point) for n, w in zip(names, row, strict=True)) for row in signed)
    return with_origin(
        Filter(tuple(Section(tuple(row[:3]), (1.0, *row[3:])) for row in values)),
        stored=Stored(BITS[target], stored, (("target", target),)),
    )


def float_filter(rows):
    return Filter(tuple(Section(tuple(row[:3]), (1.0, -row[3], -row[4])) for row in rows))


def cmsis_rows(filter_):
    return [[*row[:3], -row[4], -row[5]] for row in filter_.sos.tolist()]


def rounded_away(value, point):
    scaled = Fraction(value) * 2**point
    return int(math.copysign(1, value)) * math.floor(abs(scaled) + Fraction(1, 2))


def assert_equals_wheel(case, array, post_shift, samples):
    expected = run_wheel(case.target.name, array, post_shift, samples)
    realization = case.realize()
    np.testing.assert_array_equal(Interpreter(realization).run(samples), expected)
    np.testing.assert_array_equal(Runner(realization).process(np.array(samples, expected.dtype)), expected)


def test_every_target_has_a_kernel_to_be_checked_against():
    assert {name for name in TARGETS if name.startswith("cmsis")} == set(KERNELS)


@pytest.mark.parametrize("target", BITS)
@settings(max_examples=100)
@given(data=st.data())
def test_stored_arrays_equal_the_wheel(target, data):
    bits = BITS[target]
    rows = data.draw(st.lists(st.tuples(*[words(bits)] * 5), min_size=1, max_size=3))
    post_shift = data.draw(st.sampled_from([0, 1, 2, bits - 3, bits - 2]) | st.integers(0, bits - 2))
    samples = data.draw(st.lists(words(bits), min_size=8, max_size=24))
    case = make_case(stored_filter(target, rows, post_shift))
    assert_equals_wheel(case, padded(target, rows), post_shift, samples)


@pytest.mark.parametrize("target", BITS)
def test_the_largest_possible_sums_equal_the_wheel_at_every_post_shift(target):
    top = 2 ** (BITS[target] - 1)
    samples = [-top] * 6 + [top - 1] * 6 + [-top, top - 1] * 3
    for post_shift in range(BITS[target] - 1):
        for row in ([-top] * 5, [top - 1] * 5, [-top] * 3 + [top - 1] * 2):
            case = make_case(stored_filter(target, [row], post_shift))
            assert_equals_wheel(case, padded(target, [row]), post_shift, samples)


@pytest.mark.parametrize("target", BITS)
@settings(max_examples=25)
@given(design=DESIGNS, extra=st.sampled_from([None, 0, 1, 5]), data=st.data())
def test_designed_filters_equal_the_wheel(target, design, extra, data):
    bits, filter_ = BITS[target], parse_design(design)
    top = 2 ** (bits - 1)

    def array(shift):
        return padded(
            target, [[rounded_away(v, bits - 1 - shift) for v in row] for row in cmsis_rows(filter_)]
        )

    least = next(shift for shift in range(bits) if all(-top <= word < top for word in array(shift)))
    case = make_case(filter_, target=target, post_shift=None if extra is None else least + extra)
    samples = data.draw(st.lists(words(bits), min_size=8, max_size=24)) + [top - 1] * 20 + [-top] * 20
    assert post_shift_of(case.realize()) == least + (extra or 0)
    assert_equals_wheel(case, array(least + (extra or 0)), least + (extra or 0), samples)


# The wheel is built with -ffast-math, so its float sums are in an order that changes with the place in the
# block. It settles signs and wiring where every sum is exact; the order comes from the library's source.
@pytest.mark.parametrize("target", FLOATS)
@settings(max_examples=60)
@given(
    rows=st.lists(st.tuples(*[st.integers(-2, 2).map(lambda n: n / 2)] * 5), min_size=1, max_size=2),
    samples=st.lists(st.integers(-7, 7).map(float), min_size=7, max_size=7),
)
def test_float_targets_equal_the_wheel_where_no_sum_rounds(target, rows, samples):
    assert_equals_wheel(make_case(float_filter(rows), target=target), padded(target, rows), None, samples)


@settings(max_examples=25)
@given(design=DESIGNS, samples=st.lists(st.floats(-1, 1, width=32), min_size=16, max_size=40))
def test_df2t_equals_the_wheel_one_sample_at_a_time(design, samples):
    """That path of the wheel happens to keep the source's order."""
    filter_ = parse_design(design)
    array = padded("cmsis-df2t-f32", cmsis_rows(filter_))
    expected = run_wheel("cmsis-df2t-f32", array, None, samples, blocks=len(samples))
    realization = make_case(filter_, target="cmsis-df2t-f32").realize()
    np.testing.assert_array_equal(Interpreter(realization).run(samples), expected)


def documented_order(target, rows, samples):
    for b0, b1, b2, a1, a2 in np.array(rows, np.float32):
        x1 = x2 = y1 = y2 = d1 = d2 = np.float32(0)
        output = []
        for x in np.array(samples, np.float32):
            direct = (((b0 * x + b1 * x1) + b2 * x2) + a1 * y1) + a2 * y2
            y = direct if target == "cmsis-f32" else b0 * x + d1
            x1, x2, y1, y2, d1, d2 = x, x1, y, y1, (b1 * x + d2) + a1 * y, b2 * x + a2 * y
            output.append(y)
        samples = output
    return samples


def within_the_limit_on_gain(rows):
    return np.prod([max(1.0, *map(abs, row)) for row in rows]) <= 1e60


@pytest.mark.parametrize("target", FLOATS)
@settings(max_examples=60)
@given(data=st.data())
def test_float_targets_round_in_the_order_of_the_source(target, data):
    numbers = st.floats(-2, 2, width=32) | st.floats(width=32, allow_nan=False, allow_infinity=False)
    arrays = st.lists(st.tuples(*[numbers] * 5), min_size=1, max_size=3).filter(within_the_limit_on_gain)
    rows = data.draw(DESIGNS.map(parse_design).map(cmsis_rows) | arrays)
    samples = data.draw(st.lists(numbers, min_size=8, max_size=24))
    realization = make_case(float_filter(rows), target=target).realize()
    with np.errstate(all="ignore"):
        expected = documented_order(target, rows, samples)
    np.testing.assert_array_equal(Runner(realization).process(np.array(samples, np.float32)), expected)


def test_a_dead_zone_shows_as_in_the_library():
    case = make_case(stored_filter("cmsis-q15", [(16, 31, 16, 31708, -15387)], 1))
    for step, settled in ((200, 0), (1000, 985)):
        assert run_wheel("cmsis-q15", [16, 0, 31, 16, 31708, -15387], 1, [step] * 2000)[-1] == settled
        assert Runner(case.realize()).process(np.full(2000, step))[-1] == settled


@pytest.mark.parametrize("options", [{"post_shift": 2}, {"target": "cmsis-fast-q15", "post_shift": 3}])
def test_stored_integers_are_never_rounded_again(options):
    with pytest.raises(UnrealizableError, match="never rounded again"):
        make_case(stored_filter("cmsis-q15", [(16, 31, 16, 31708, -15387)], 1), **options).realize()


def test_a_q31_array_does_not_pass_for_q15():
    filter_ = stored_filter("cmsis-q31", [(1, 2, 1, 2**30 + 1, -(2**29))], 1)
    with pytest.raises(UnrealizableError, match="never rounded again"):
        make_case(filter_, target="cmsis-q15").realize()


@pytest.mark.parametrize("post_shift", [0, -1, 15])
def test_a_post_shift_that_cannot_work_is_refused_with_the_range(post_shift):
    case = make_case(parse_design("lowpass:f0=0.01"), target="cmsis-q15", post_shift=post_shift)
    with pytest.raises(UnrealizableError, match=r"at least 1 .* at most 14"):
        case.realize()


def test_an_fir_and_an_unknown_target_are_refused():
    with pytest.raises(UnrealizableError, match="cannot hold an FIR"):
        make_case(Filter((Section((0.25,) * 4, (1.0,)),)), target="cmsis-q15").realize()
    with pytest.raises(InputError, match="Did you mean 'cmsis-q15'"):
        make_case(parse_design("lowpass:f0=0.01"), target="cmsis_q15")
