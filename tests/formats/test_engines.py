"""Mixed formats: every engine against the interpreter, and the interpreter against plain Python."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fxverify import InputError, System, UnrealizableError, coefficient, delay, feedback, quantize
from fxverify.jobs.checking import cross_check
from fxverify.machine.batches import long_run
from fxverify.machine.batches.measure import Trial, measure
from fxverify.machine.interpreter import Interpreter
from fxverify.machine.runner import Runner
from fxverify.machine.stimulus import Recorded
from fxverify.model.filter import Filter, Section
from fxverify.model.modes import Rounding
from fxverify.sources.case import make_case
from tests import strategies
from tests.engine.oracle import assert_close, expected_measurement
from tests.engine.test_lanes import assert_same_in_a_lane, fits_lanes
from tests.engine.test_runner import assert_same_run

WIRE = Filter((Section((1.0,), (1.0,)),))


def smoother(x, section=None):
    state = feedback()
    pole = coefficient("pole", 0.999, bits=24, rounding="floor")
    state.define(
        quantize(x + pole * delay(state), "state", bits=32, frac_bits=24, rounding="floor", overflow="wrap")
    )
    return quantize(state, "y", bits=16, frac_bits=9, rounding="nearest", overflow="saturate")


def test_a_wrapping_state_and_a_saturating_output_are_what_firmware_computes():
    samples = [32767] * 200 + [-20000] * 300 + [3] * 50
    state, expected = 0, []
    for x in samples:
        state = (((x << 32) + int(0.999 * 2**23) * state >> 23) + 2**31) % 2**32 - 2**31
        expected.append(min(max((state + 2**14) >> 15, -32768), 32767))
    assert {32767, -32768} <= set(expected)
    # The case's own modes are the opposite ones, and reach nothing that states its own.
    options = {"format": "q15", "rounding": "ceil", "overflow": "wrap"}
    assert System(smoother).run(samples, raw=True, **options).tolist() == expected


def test_scaling_moves_only_the_points_that_are_not_stated():
    def structure(x, section):
        return quantize(5 * quantize(3 * x, "pinned", bits=24, frac_bits=20), "y", bits=12)

    steps = make_case(WIRE, structure, scaling="l1").realize().stages[0].steps
    assert [(step.bits, step.frac_bits) for step in steps] == [(16, 15), (24, 20), (12, 7)]


def test_each_coefficient_group_has_its_own_width_point_and_rounding():
    def structure(x, section):
        gains = [
            coefficient("plain", 0.3),
            coefficient("short", 0.3, bits=6),
            coefficient("floored", 0.3, bits=6, rounding="floor"),
            coefficient("small", 0.003, group="own", bits=6),
            coefficient("pinned", 0.3, frac_bits=4),
        ]
        return sum(gain * x for gain in gains)

    realization = make_case(WIRE, structure).realize()
    (stage,) = realization.stages
    assert [(word.integer, word.frac_bits) for word in stage.words] == [
        (9830, 15),
        (10, 5),
        (9, 5),
        (25, 13),
        (5, 4),
    ]
    assert realization.coefficient_bits(stage) == (16, 6, 6, 6, 16)


@pytest.mark.parametrize(
    ("function", "error", "words"),
    [
        (lambda x: quantize(x, bits=1), InputError, "bits must be a whole number from 2 to 128"),
        (lambda x: quantize(x, frac_bits=1.5), InputError, "frac_bits must be a whole number"),
        (lambda x: quantize(x, rounding="truncate"), InputError, "means two things"),
        (lambda x: quantize(x, overflow="clip"), InputError, "saturate"),
        (lambda x: quantize(x, bits=8, double=True), InputError, "Drop one"),
        (lambda x: coefficient("g", 3.0, bits=8, frac_bits=7) * x, UnrealizableError, "state 5 or fewer"),
        (
            lambda x: coefficient("g", 0.5, group="k", bits=8) * x + coefficient("h", 0.5, group="k") * x,
            InputError,
            "state different formats",
        ),
    ],
)
def test_a_bad_format_is_refused_with_its_mend(function, error, words):
    with pytest.raises(error, match=words):
        System(function).run([0.5], format="q15")


@settings(max_examples=40)
@given(strategies.mixed_cases((4, 8, 16, 24, 32, 40, 64), clamps=True), st.data())
def test_scalar_kernels_equal_the_interpreter(drawn, data):
    assert_same_run(drawn[1], data.draw(strategies.words(drawn[1].input.bits)))


@settings(max_examples=25)
@given(strategies.mixed_cases((6, 12, 16, 24, 30), sections=1), st.data())
def test_vector_kernels_equal_the_interpreter(drawn, data):
    assume(fits_lanes(drawn[1]))
    assert_same_in_a_lane(
        drawn[1], data.draw(strategies.words(drawn[1].input.bits)), data.draw(st.integers(1, 2))
    )


def test_a_long_graph_of_mixed_modes_runs_from_its_table():
    def chain(x, section):
        for k, rounding in enumerate(list(Rounding) * 5):
            overflow = ("wrap", "saturate")[k % 2]
            x = quantize(0.75 * x + 0.5 * delay(x), bits=9 + k % 4, rounding=rounding, overflow=overflow)
        return x

    realization = make_case(WIRE, chain, format="fixed10").realize()
    assert not fits_lanes(realization)
    assert_same_run(realization, np.random.default_rng(0).integers(-512, 512, 80) >> np.arange(80) // 10)


@pytest.mark.parametrize("long", [False, True])
def test_a_batch_of_mixed_and_uniform_cases_measures_each_as_the_interpreter_does(long, monkeypatch):
    if long:
        monkeypatch.setattr(long_run, "SAMPLES_THAT_PAY", 1)
    stimulus = Recorded(np.random.default_rng(0).uniform(-0.4, 1, 300))
    forms = [smoother, "df1", strategies.mixed_structure(3, clamps=True)]
    cases = [make_case(WIRE, form, format=f"fixed{bits}") for form in forms for bits in (12, 16)]
    trials = [Trial(case.realize(), stimulus, WIRE.sections) for case in cases]
    for found, trial in zip(measure(trials), trials, strict=True):
        assert_close(found, expected_measurement(trial), 1e-7, 1e-12)


def test_the_64_bit_shortcut_of_a_long_run_gives_the_same_words():
    realization = make_case(WIRE, smoother, format="fixed24").realize()
    samples = np.random.default_rng(0).integers(-(2**21), 2**22, 1 << 15)
    assert Runner(realization).process(samples).tolist() == Interpreter(realization).run(samples.tolist())


@settings(max_examples=10)
@given(strategies.mixed_cases((6, 8, 12), clamps=True, sections=1))
def test_fxpmath_agrees(drawn):
    with mock.patch.object(cross_check, "_TERMS_IN_ALL", 60):
        opinion = cross_check.cross_check(drawn[0].changed(input_format="q9", output_format="q6").realize())
    assume(opinion.agrees is not None)
    assert opinion.agrees, opinion.text
