"""`Runner` against the interpreter, which is the specification."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fxverify.ground.errors import InputError
from fxverify.machine.interpreter import Interpreter
from fxverify.machine.kernels.integer import hopeful_datapath, integer_datapath
from fxverify.machine.kernels.section import Running
from fxverify.machine.runner import Runner
from fxverify.model.filter import Filter, Section
from fxverify.model.modes import Overflow, Rounding, word_range
from fxverify.model.realize.samples import encode
from fxverify.model.structures.catalog import DIRECT_FORMS, FORMS
from fxverify.sources.case import make_case
from tests import strategies
from tests.engine.examples import DYADIC, LOWPASS, awkward_structure, butterworth, long_fir


def assert_same_run(realization, samples, state=None):
    interpreter, runner = Interpreter(realization, state), Runner(realization, state)
    assert runner.state == interpreter.state
    found = [value for part in np.split(samples, [0, 1, 17]) for value in runner.process(part).tolist()]
    # repr tells -0.0 from 0.0, and nan equals itself in it.
    assert repr(found) == repr(interpreter.run(samples.tolist()))
    assert repr(runner.state) == repr(interpreter.state)
    assert runner.overflow_count == len(interpreter.overflows)
    assert runner.first_overflow == next(iter(interpreter.overflows), None)


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=14)
@given(data=st.data())
def test_fixed_point_equals_the_interpreter(form, data):
    _, realization = data.draw(strategies.realized(forms=st.just(form)))
    assert_same_run(realization, data.draw(strategies.words(realization.arithmetic.bits)))


@settings(max_examples=30)
@given(strategies.realized(strategies.filters(2)), st.data())
def test_any_state_that_fits_its_words(realized, data):
    realization = realized[1]
    ranges = [[word_range(stage.steps[i].bits) for i in stage.graph.delays] for stage in realization.stages]
    state = [[data.draw(st.sampled_from(ends) | st.integers(*ends)) for ends in row] for row in ranges]
    assert_same_run(realization, data.draw(strategies.words(realization.arithmetic.bits)), state)


@settings(max_examples=40)
@given(strategies.realized(options=strategies.float_options), strategies.real_samples(), st.data())
def test_floating_point_equals_the_interpreter(realized, samples, data):
    arithmetic = realized[1].arithmetic
    limits = np.finfo(arithmetic.format)
    level = data.draw(st.sampled_from([1.0, 0.0, float(limits.smallest_normal), float(limits.max) / 1.2]))
    assert_same_run(realized[1], encode(samples * level, arithmetic))


@pytest.mark.parametrize("overflow", Overflow)
@pytest.mark.parametrize("rounding", Rounding)
def test_ties_and_rails_at_every_width(rounding, overflow):
    rng = np.random.default_rng(1)
    for bits in range(4, 65):
        realization = make_case(DYADIC, format=f"fixed{bits}", rounding=rounding, overflow=overflow).realize()
        low, high = word_range(bits)
        assert_same_run(realization, np.array([*rng.integers(-7, 8, 24), *rng.choice([low, high], 16)]))


@settings(max_examples=25)
@given(
    strategies.realized(
        strategies.fir_filters(1, 3) | st.sampled_from([long_fir(49), long_fir(64)]),
        st.sampled_from([*DIRECT_FORMS, "df1-ef2"]),
        strategies.fixed_options() | strategies.float_options,
    ),
    strategies.real_samples(150),
)
def test_short_and_long_firs(realized, samples):
    assert_same_run(realized[1], encode(samples, realized[1].arithmetic))


@pytest.mark.parametrize("format", ["fixed12", "fixed40", "float32"])
def test_a_table_follows_branching_delays_and_repeated_residues(format):
    realization = make_case(LOWPASS, awkward_structure, format=format).realize()
    rng = np.random.default_rng(2)
    state = [rng.integers(-100, 100, len(realization.stages[0].graph.delays)).tolist()]
    if format == "float32":
        state = [[value / 128 for value in state[0]]]
    assert_same_run(realization, encode(rng.uniform(-1, 1, 300), realization.arithmetic), state)


@pytest.mark.parametrize("form", ["df1", "tdf2"])
def test_4096_taps_equal_a_convolution(form):
    realization = make_case(long_fir(4096), form, format="fixed16", wide_states=True).realize()
    samples = np.random.default_rng(3).integers(-3000, 3000, 5000)
    sums = np.convolve(samples, [word.integer for word in realization.stages[0].words])[:5000]
    assert np.array_equal(Runner(realization).process(samples), (sums + (1 << 14)) >> 15)


def test_the_first_overflow_is_the_earliest_in_time_not_in_the_cascade():
    double = Section((2.0,), (1.0,))
    samples = np.zeros(100_000, np.int64)
    samples[[40_000, 70_000]] = 10_000, 20_000  # the first passes one doubling, the second none
    runner = Runner(make_case(Filter((double, double))).realize())
    runner.process(samples)
    assert (runner.first_overflow[:2], runner.overflow_count) == ((40_000, 1), 3)


@pytest.mark.parametrize(
    "options",
    [
        {"format": "q31"},
        {"format": "q31", "form": "tdf2", "overflow": "wrap", "rounding": "toward-zero"},
        {"format": "q31", "accumulator_bits": 62},
        {"target": "cmsis-q31"},
        {"target": "cmsis-fast-q15"},
    ],
    ids=str,
)
def test_a_long_input_gives_what_short_ones_do(options):
    # Long inputs first try 64-bit sums. This one is calm for two chunks and then drives them past 64 bits.
    realization = make_case(butterworth(4, 0.01, "highpass"), **options).realize()
    samples = np.random.default_rng(10).uniform(-0.2, 0.2, 120_000)
    samples[70_000:70_100] = np.resize([1, 1, -1, 1, -1], 100)
    samples = encode(samples, realization.arithmetic)
    long, short = Runner(realization), Runner(realization)
    expected = np.concatenate([short.process(part) for part in np.split(samples, 12)])
    assert np.array_equal(long.process(samples), expected)
    assert (long.state, long.overflow_count) == (short.state, short.overflow_count)
    assert long.first_overflow == short.first_overflow
    assert long.first_overflow.sample >= 70_000


@pytest.mark.parametrize(("taps", "allowed"), [(3, True), (4, False)])
def test_64_bits_are_not_tried_where_a_sum_could_come_all_the_way_round(taps, allowed):
    # A gain of -2 on an input of -1 is 2**62 units, so four of them would look like zero.
    realization = make_case(Filter((Section((-2.0,) * taps, (1.0,)),)), format="q31").realize()
    stage = realization.stages[0]
    assert (hopeful_datapath(stage, integer_datapath(stage)) is not None) == allowed


def test_strided_input_is_read_and_left_alone():
    samples = np.arange(200)
    realization = make_case(LOWPASS).realize()
    assert Runner(realization).process(samples[::2]).tolist() == Interpreter(realization).run(
        range(0, 200, 2)
    )
    assert np.array_equal(samples, np.arange(200))


@pytest.mark.parametrize("samples", [np.zeros(3), np.zeros((3, 1), np.int64), [1, 2], np.zeros(3, np.int16)])
def test_samples_of_another_type_are_refused(samples):
    with pytest.raises(TypeError, match="flat array of int64"):
        Runner(make_case(LOWPASS).realize()).process(samples)


@pytest.mark.parametrize("sample", [32768, -32769])
def test_samples_beyond_the_word_are_refused(sample):
    with pytest.raises(InputError, match="-32768 to 32767"):
        Runner(make_case(LOWPASS).realize()).process(np.array([0, sample]))


@pytest.mark.parametrize(("state", "message"), [([[0, 0]], r"\[4\] values"), ([[0, 0, 32768, 0]], "16 bits")])
def test_a_state_that_does_not_fit_is_refused(state, message):
    with pytest.raises(InputError, match=message):
        Runner(make_case(LOWPASS).realize(), state)


def test_a_kernel_is_never_given_too_few_numbers():
    section = Runner(make_case(LOWPASS).realize())._sections[0]
    with pytest.raises(ValueError, match="Expected"):
        Running(section.datapath, section.graph, section.numbers[:-1], None)
