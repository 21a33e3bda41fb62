"""The vector kernels against the interpreter, sample by sample."""

from dataclasses import replace
from itertools import chain

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fxverify.machine.interpreter import Interpreter
from fxverify.machine.kernels.datapath import LANES, by_lane
from fxverify.machine.kernels.exact_numbers import lane_datapath, lane_numbers, limbs_needed
from fxverify.machine.kernels.floating import FloatDatapath, stage_gains
from fxverify.machine.kernels.section import Running
from fxverify.machine.kernels.shortcuts import with_shortcuts
from fxverify.model.filter import Filter, Section
from fxverify.model.modes import Overflow, Rounding, word_range
from fxverify.model.realize.samples import encode
from fxverify.model.structures.catalog import DIRECT_FORMS, FORMS
from fxverify.sources.case import make_case
from tests import strategies
from tests.engine.examples import DYADIC, LOWPASS, awkward_structure, butterworth, long_fir


def assert_same_in_a_lane(realization, samples, limbs=1, lane=LANES - 3, shortcuts=False):
    arithmetic = realization.arithmetic
    sections = []
    for stage in realization.stages:
        if arithmetic.is_fixed:
            datapath = replace(lane_datapath([stage]), limbs=max(limbs, limbs_needed(stage)))
            datapath = with_shortcuts(datapath, [stage]) if shortcuts else datapath
            numbers = lane_numbers(datapath, stage)
        else:
            datapath = FloatDatapath(arithmetic.format, arithmetic.fma, LANES)
            numbers = stage_gains(datapath, stage)
        numbers, state = (by_lane([row], [lane], datapath.dtype) for row in (numbers, stage.initial))
        sections.append(Running(datapath, stage.graph, numbers, state))
    # States too: an error in a sum's last bit shows in a residue, but seldom in an output.
    interpreter, found, expected = Interpreter(realization), [], []
    for position, sample in enumerate(samples.tolist()):
        stream = by_lane([[sample]], [lane])
        for section in sections:
            section.kernel(position, 1, *section.arrays(stream, stream))
            found += section.delays(position + 1)[lane::LANES].tolist()
        found.append(stream[lane])
        output = interpreter.step(sample)
        expected += [*chain(*interpreter.state), output]
    np.testing.assert_array_equal(found, expected)
    assert sum(section.tally[lane] for section in sections) == len(interpreter.overflows)


def fits_lanes(realization):
    return all(limbs_needed(stage) for stage in realization.stages)


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=14)
@given(data=st.data())
def test_fixed_point_equals_the_interpreter(form, data):
    options = strategies.fixed_options(st.integers(4, 35) | st.integers(24, 35))
    _, realization = data.draw(strategies.realized(strategies.filters(2), st.just(form), options))
    assume(fits_lanes(realization))
    samples = data.draw(strategies.words(realization.arithmetic.bits, 60))
    assert_same_in_a_lane(
        realization, samples, data.draw(st.integers(1, 2)), shortcuts=data.draw(st.booleans())
    )


@settings(max_examples=25)
@given(strategies.realized(options=strategies.float_options), strategies.real_samples(), st.booleans())
def test_floating_point_equals_the_interpreter(realized, samples, subnormal):
    arithmetic = realized[1].arithmetic
    level = float(np.finfo(arithmetic.format).smallest_normal) if subnormal else 1.0
    assert_same_in_a_lane(realized[1], encode(samples * level, arithmetic))


@pytest.mark.parametrize("overflow", Overflow)
@pytest.mark.parametrize("rounding", Rounding)
def test_ties_and_rails_at_every_width(rounding, overflow):
    rng = np.random.default_rng(1)
    for bits in range(4, 35):
        realization = make_case(DYADIC, format=f"fixed{bits}", rounding=rounding, overflow=overflow).realize()
        low, high = word_range(bits)
        samples = np.array([*rng.integers(-7, 8, 24), *rng.choice([low, high], 16)])
        assert_same_in_a_lane(realization, samples)


@pytest.mark.parametrize("accumulator_bits", [None, 61])
@pytest.mark.parametrize("rounding", Rounding)
def test_the_last_bit_of_the_fine_limb_breaks_a_tie(rounding, accumulator_bits):
    # With inputs of 1, 2 and 3, these gains put the sum one or two units off a tie or a whole number.
    for gain in (0.5 + 2.0**-31, 0.5 - 2.0**-31, 0.5):
        options = {"format": "fixed32", "rounding": rounding, "accumulator_bits": accumulator_bits}
        realization = make_case(Filter((Section((gain,), (1.0,)),)), **options).realize()
        assert limbs_needed(realization.stages[0]) == 2
        assert_same_in_a_lane(
            realization, np.array([1, 2, 3, -1, -2, -3, 2**30, -(2**30), 2**31 - 1, -(2**31)])
        )


@pytest.mark.parametrize("form", ["df1", "df1-ef2"])
def test_the_largest_sums_stay_exact_up_to_the_width_that_is_refused(form):
    # Every bit of every multiplier matters, and inputs near the rails drive the sums to their bounds.
    rng = np.random.default_rng(4)
    accepted = set()
    for bits in range(22, 40):
        for _ in range(6):
            gains = rng.uniform(0.9, 1, 5) * rng.choice([-1, 1], 5)
            filter = Filter((Section(tuple(gains[:3]), (1.0, *gains[3:])),))
            realization = make_case(filter, form, format=f"fixed{bits}", overflow="wrap").realize()
            if fits_lanes(realization):
                accepted.add(bits)
                near_top = word_range(bits)[1] - rng.integers(0, 1000, 60)
                assert_same_in_a_lane(realization, near_top * rng.choice([-1, 1], 60))
    assert set(range(22, 34)) <= accepted
    assert 39 not in accepted


@pytest.mark.parametrize("rounding", Rounding)
@pytest.mark.parametrize(("form", "bits"), [("tdf2", 8), ("tdf1", 8), ("tdf2", 32), ("df1-ef2", 8)])
def test_shortcuts_keep_ties_signs_and_rails(form, bits, rounding):
    # Small inputs of both signs, so that a sum and its last term differ in sign, and in parity.
    rng = np.random.default_rng(2)
    samples = np.array([*rng.integers(-7, 8, 60), *rng.choice(word_range(bits), 16)])
    realization = make_case(DYADIC, form, format=f"fixed{bits}", rounding=rounding).realize()
    assert_same_in_a_lane(realization, samples, shortcuts=True)


@pytest.mark.parametrize("shortcuts", [False, True])
@pytest.mark.parametrize("rounding", Rounding)
@pytest.mark.parametrize("form", ["df2", "tdf1"])
def test_a_word_that_is_a_small_difference_of_huge_products_stays_in_lanes(form, rounding, shortcuts):
    # The input is scaled far down, into the fine limb, and the output's cut is above its binary point.
    options = {"format": "fixed32", "scaling": "l1", "rounding": rounding}
    realization = make_case(butterworth(2, 1e-4, "highpass"), form, **options).realize()
    (stage,) = realization.stages
    output = stage.steps[stage.graph.output]
    assert output.sum_bits - 52 > output.shift
    assert limbs_needed(stage) == 2
    # A state that is large and smooth keeps the output in range, and a rough one drives it far outside.
    rng = np.random.default_rng(3)
    samples = rng.integers(*word_range(32), 40)
    smooth = (2**30 + 12345,) * 2 if form == "df2" else stage.initial
    for initial in (smooth, tuple(rng.integers(*word_range(32), len(smooth)).tolist())):
        started = replace(realization, stages=(replace(stage, initial=initial),))
        assert_same_in_a_lane(started, samples, shortcuts=shortcuts)


def test_such_a_word_leaves_the_lanes_if_it_wraps():
    case = make_case(butterworth(2, 1e-4, "highpass"), "df2", format="fixed32", scaling="l1", overflow="wrap")
    assert limbs_needed(case.realize().stages[0]) is None


@pytest.mark.parametrize(("gain", "start", "kept"), [(0.25, 0, 0), (0.5, 0, 1), (0.25, 127, 2)])
def test_a_word_loses_its_limiter_only_if_the_words_before_it_stay_small(gain, start, kept):
    realization = make_case(Filter((Section((0.25, 0.25, gain), (1.0,)),)), "tdf2", format="fixed8").realize()
    stage = replace(realization.stages[0], initial=(start, start))
    assert (
        len(stage.graph.words) - len(with_shortcuts(lane_datapath([stage]), [stage]).unlimited_words) == kept
    )
    for rail in word_range(8):
        assert_same_in_a_lane(replace(realization, stages=(stage,)), np.full(5, rail), shortcuts=True)


@pytest.mark.parametrize("form", DIRECT_FORMS)
def test_usual_widths_stay_in_lanes(form):
    for filter in (LOWPASS, butterworth(2, 1e-3, "highpass")):
        stages = [make_case(filter, form, format=f"fixed{bits}").realize().stages[0] for bits in (24, 32, 48)]
        assert [limbs_needed(stage) for stage in stages] == [1, 2, None]


def test_words_of_unequal_width_leave_the_lanes():
    stage = make_case(LOWPASS, "df2").realize().stages[0]
    narrowed = replace(stage, steps=(*stage.steps[:-1], stage.steps[-1]._replace(bits=12)))
    assert limbs_needed(narrowed) is None


@pytest.mark.parametrize("form", ["df1", "tdf2", awkward_structure])
@pytest.mark.parametrize(
    "options",
    [
        {"format": "fixed12"},
        {"format": "fixed18", "wide_states": True, "overflow": "wrap", "accumulator_bits": 34},
        {"format": "fixed30", "rounding": "nearest-even"},
        {"format": "fixed28", "round_products": True, "rounding": "toward-zero"},
        {"format": "float32", "fma": True},
    ],
    ids=str,
)
def test_tables_equal_the_interpreter(form, options):
    realization = make_case(long_fir(60), form, **options).realize()
    samples = encode(np.random.default_rng(5).uniform(-1.2, 1.2, 150), realization.arithmetic)
    assert_same_in_a_lane(realization, samples)
