"""`measure` against the interpreter and 300-bit references, and against itself in other company."""

import math
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fxverify.ground.errors import InputError
from fxverify.machine.batches import long_run
from fxverify.machine.batches.measure import Trial, measure, stimulus_samples
from fxverify.machine.batches.reference import ideal_models, needs_double_double, stored_models
from fxverify.machine.batches.sine_fit import Sines, SineTrial, fit_sines
from fxverify.machine.kernels.datapath import LANES
from fxverify.machine.runner import Runner
from fxverify.machine.stimulus import Recorded, Tones
from fxverify.model.filter import Filter, Section
from fxverify.model.graph.signals import quantize
from fxverify.model.realize.samples import encode
from fxverify.model.structures.direct import df1
from tests import strategies
from tests.engine.examples import LOWPASS, butterworth, long_fir, mixed_trials, tones, trial
from tests.engine.oracle import assert_close, expected_measurement, mp

WIRE = Filter((Section((1.0,), (1.0,)),))


@pytest.fixture(autouse=True)
def plain_kernels(monkeypatch):
    monkeypatch.setattr(long_run, "SAMPLES_THAT_PAY", math.inf)


@settings(max_examples=70)
@given(
    strategies.realized(
        strategies.filters(2) | strategies.fir_filters(1, 4),
        options=strategies.fixed_options() | strategies.float_options,
    ),
    strategies.real_samples(110).map(Recorded)
    | st.builds(tones, st.floats(0.01, 0.7), st.just(130), st.just(50)),
)
def test_powers_and_overflows_match_the_oracle(realized, stimulus):
    filter, realization = realized
    case = Trial(realization, stimulus, filter.sections)
    expected = expected_measurement(case)
    # The stated margin: a reference is off by under 2**-8 of the last bit. It matters for exact outputs.
    if realization.arithmetic.is_fixed:
        floor = 2.0 ** (min(-realization.output_frac_bits, 0) - 8)
    else:
        floor = float(np.finfo(realization.arithmetic.format).eps) * 2**-8 * expected.signal_power**0.5
    assert_close(measure([case])[0], expected, 1e-6, floor)


@pytest.mark.parametrize("form", ["df1-ef2", "svf"])
@pytest.mark.parametrize("format", ["fixed32", "fixed40", "fixed64", "float32", "float64"])
def test_poles_next_to_z_1(form, format):
    filter = butterworth(2, 1.6e-6, "highpass")  # its poles are 1e-5 from z = 1
    case = trial(filter, tones(1e-3, 3000, 1000), form, format=format)
    assert_close(measure([case])[0], expected_measurement(case), 1e-6)


@pytest.mark.parametrize("form", ["df1-ef2", "svf"])
@pytest.mark.parametrize("f0", [3e-4, 1e-3, 5e-3])
@pytest.mark.parametrize("kind", ["lowpass", "highpass"])
@pytest.mark.parametrize("steady", [False, True], ids=["tones", "one level"])
def test_float64_references_hold_at_the_widest_word_that_gets_them(form, f0, kind, steady):
    # These forms have the least noise, and svf's transfer function does not fit float64.
    stimulus = Recorded(np.full(4000, 0.3)) if steady else tones(f0, 4000)
    cases = [trial(butterworth(2, f0, kind), stimulus, form, format=f"fixed{bits}") for bits in range(16, 48)]
    widest = [
        case
        for case in cases
        if not needs_double_double(
            case.realization, case.stimulus, ideal_models(case.ideal), stored_models(case.realization)
        )
    ][-1]
    assert widest.realization.arithmetic.bits > 20
    assert_close(measure([widest])[0], expected_measurement(widest), 1e-3)


@pytest.mark.parametrize("format", ["fixed16", "fixed32", "fixed64", "float32", "float64"])
def test_a_long_fir_and_a_fourth_order_structure(format):
    def twice(x, section):
        return df1(quantize(df1(x, section)), section)

    stimulus = tones(0.03, 200, 70)
    cases = [trial(long_fir(70), stimulus, format=format), trial(LOWPASS, stimulus, twice, format=format)]
    for case, found in zip(cases, measure(cases), strict=True):
        assert_close(found, expected_measurement(case), 1e-6)


@pytest.mark.parametrize("bits", [4, 16, 32, 52, 53, 54, 55, 63, 64])
def test_the_input_is_rounded_as_encode_does(bits):
    last_bit = 2.0 ** (1 - bits)
    halves = np.array([0.5, -0.5, 1.5, -1.5, 2.5, np.nextafter(0.5, 0), np.nextafter(-0.5, -1)]) * last_bit
    for value in (*halves, 1.0, -1.0, 1.5, -1.5, np.nextafter(1, 0), 1 - last_bit / 2, 0.5 + last_bit):
        case = trial(WIRE, Recorded(np.array([value])), format=f"fixed{bits}")
        word = encode([value], case.realization.arithmetic).item()
        error = float(mp.ldexp(word, 1 - bits) - mp.mpf(float(value)))
        assert measure([case])[0] == (value * value, error * error, 0.0, 0)


def test_rounding_noise_is_a_twelfth_of_a_last_bit_squared():
    found = measure([trial(WIRE, tones(0.0123, 1 << 16), format="fixed12")])[0]
    assert found.signal_power == pytest.approx(4 * 0.2**2 / 2, rel=0.01)
    assert found.error_power == pytest.approx(2.0**-22 / 12, rel=0.02)


@pytest.mark.parametrize("omega", [0.0, 1e-7, 1e-4, 0.3, 3.1])
def test_tones_keep_their_formula_for_millions_of_samples(omega):
    stimulus = Tones((omega, omega / 3, 1.0, 2.0), (0.3, 1.1, 2.5, 4.0), 0.25, 1 << 21, 0)
    found = stimulus_samples(stimulus)
    for n in (0, 1, 1000, len(found) - 1):
        parts = [mp.sin(mp.mpf(w) * n + p) for w, p in zip(stimulus.omegas, stimulus.phases, strict=True)]
        assert found[n] == pytest.approx(float(sum(parts)) / 4, abs=1e-8)


def test_stimulus_samples_are_the_ones_measured():
    stimulus = tones(0.01, 5000)
    cases = [
        trial(LOWPASS, given, format="float64") for given in (stimulus, Recorded(stimulus_samples(stimulus)))
    ]
    assert measure(cases[:1]) == measure(cases[1:])


def test_a_result_does_not_depend_on_its_batch():
    trials = mixed_trials()
    alone = [measure([case])[0] for case in trials]
    assert any(found.overflow_count for found in alone)
    rng = np.random.default_rng(6)
    batches = [rng.permutation(len(trials))[:size] for size in (len(trials), 60, 20, 20)]
    with ThreadPoolExecutor(2) as pool:
        results = pool.map(lambda batch: measure([trials[k] for k in batch]), batches)
    assert list(results) == [[alone[k] for k in batch] for batch in batches]


def test_long_run_kernels_give_the_same_bits(monkeypatch):
    trials = mixed_trials()
    expected = measure(trials)
    monkeypatch.setattr(long_run, "SAMPLES_THAT_PAY", 0)
    assert measure(trials) == expected


@settings(max_examples=40)
@given(
    strategies.realized(strategies.filters(2), options=strategies.fixed_options()),
    strategies.real_samples(110).map(Recorded),
)
def test_shortcuts_change_no_bit(realized, stimulus):
    filter, realization = realized
    trials = [Trial(realization, stimulus, filter.sections)]
    expected = measure(trials)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(long_run, "SAMPLES_THAT_PAY", 0)
        np.testing.assert_array_equal(measure(trials), expected)


@pytest.mark.parametrize(("gain", "overflows"), [(-1.0, 1), (-63 / 64, 0), (1.0, 0), (65 / 64, 2)])
def test_a_word_keeps_its_limiter_unless_no_input_can_overflow_it(monkeypatch, gain, overflows):
    monkeypatch.setattr(long_run, "SAMPLES_THAT_PAY", 0)
    rails = Recorded(np.array([-1.0, 127 / 128]))
    beside = trial(Filter((Section((0.25,), (1.0,)),)), rails, format="fixed8")
    case = trial(Filter((Section((gain,), (1.0,)),)), rails, format="fixed8")
    assert [found.overflow_count for found in measure([beside, case])] == [0, overflows]


@pytest.mark.parametrize("overflow", ["saturate", "wrap"])
@pytest.mark.parametrize("form", ["df1", "tdf1", "df1-double"])
def test_a_long_run_counts_overflows_that_come_after_calm(monkeypatch, form, overflow):
    rng = np.random.default_rng(7)
    samples = rng.uniform(-0.01, 0.01, 40_000)
    for start, level in ((5_003, 1.0), (19_999, -1.0), (39_980, 1.0)):
        samples[start : start + 12] = level
    case = trial(butterworth(4, 0.1), Recorded(samples), form, format="fixed16", overflow=overflow)
    runner = Runner(case.realization)
    runner.process(encode(samples, case.realization.arithmetic))
    expected = measure([case])
    monkeypatch.setattr(long_run, "SAMPLES_THAT_PAY", 0)
    assert measure([case]) == expected
    assert expected[0].overflow_count == runner.overflow_count > 0


@pytest.mark.parametrize("bits", [8, 24, 40])
def test_a_long_run_holds_each_lane_to_its_own_range(monkeypatch, bits):
    # One lane at a time doubles a sample to one step past a rail. The others are wider, and so hold it.
    monkeypatch.setattr(long_run, "SAMPLES_THAT_PAY", 0)
    for sample in (0.5, -0.5 - 2.0 ** (1 - bits)):
        stimulus = Recorded(np.array([0, sample, 0]))
        for loud in range(LANES):
            filters = [
                Filter((Section((2.0 if k == loud else (k + 1) / 32,), (1.0,)),)) for k in range(LANES)
            ]
            cases = [
                trial(filter, stimulus, format=f"fixed{bits + (k != loud)}", coefficient_bits=8)
                for k, filter in enumerate(filters)
            ]
            assert [found.overflow_count for found in measure(cases)] == [k == loud for k in range(LANES)]


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("lanes", [1, LANES // 2 + 1, LANES])
@pytest.mark.parametrize("alike", [False, True], ids=["own tones", "the same tones"])
def test_tones_in_one_loop_with_the_ideal_filter_give_the_same_bits(monkeypatch, order, lanes, alike):
    centres = [0.05 if alike else 0.05 + k / 100 for k in range(lanes)]
    cases = [
        trial(butterworth(order, f0), tones(f0, 300, round(1000 * f0)), format=f"fixed{10 + k}")
        for k, f0 in enumerate(centres)
    ]
    alone = [measure([case])[0] for case in cases]
    monkeypatch.setattr(long_run, "SAMPLES_THAT_PAY", 0)
    assert measure(cases) == alone
    assert_close(alone[-1], expected_measurement(cases[-1]), 1e-6)


def test_the_bench_of_a_long_run_gives_the_same_bits(monkeypatch):
    sines = Sines((0.01, 0.1, 0.3), (0.0, 1.0, 2.0), 0.9)
    trials = [
        SineTrial(case.realization, sines, np.ones(3, complex), range(number, 300 + 7 * number), False)
        for number, case in enumerate(mixed_trials()[28:90])
    ]
    alone = [fit_sines([one])[0] for one in trials]
    monkeypatch.setattr(long_run, "SAMPLES_THAT_PAY", 0)
    np.testing.assert_array_equal(fit_sines(trials), alone)


@pytest.mark.parametrize(("sample", "overflows"), [(63, 0), (64, 1), (-64, 0), (-65, 1)])
def test_a_long_run_sees_one_step_past_either_rail(monkeypatch, sample, overflows):
    monkeypatch.setattr(long_run, "SAMPLES_THAT_PAY", 0)
    case = trial(
        Filter((Section((2.0,), (1.0,)),)), Recorded(np.array([0, sample / 128, 0])), format="fixed8"
    )
    assert measure([case])[0].overflow_count == overflows


def test_an_unstable_lane_is_quiet_and_leaves_its_neighbours_alone():
    unstable = Filter((Section((1.0, 0.0, 0.0), (1.0, -2.5, 1.2)),))
    stimulus = tones(0.01, 4000)
    formats = ("fixed16", "fixed64", "float32", "float64")
    calm, wild = ([trial(f, stimulus, format=format) for format in formats] for f in (LOWPASS, unstable))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = measure(calm + wild)
    assert found[:4] == measure(calm)
    assert not any(math.isfinite(result.error_power) for result in found[4:])
    assert [result.overflow_count > 0 for result in found[4:]] == [True, True, False, False]


def test_memory_does_not_grow_with_the_length():
    def peak(samples):
        cases = [trial(LOWPASS, tones(0.1, samples))]
        tracemalloc.start()
        measure(cases)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(100)
    assert peak(1 << 20) < 1.5 * peak(1 << 10)


def test_no_trials():
    assert measure([]) == []


@pytest.mark.parametrize(
    "stimulus",
    [
        Recorded(np.zeros(0)),
        Recorded(np.zeros((4, 2))),
        tones(0.1, 10, 10),
        Tones((0.1,), (0.0,), 0.2, 10, 0),
    ],
)
def test_a_stimulus_with_nothing_to_measure_is_refused(stimulus):
    with pytest.raises(InputError):
        measure([trial(LOWPASS, stimulus)])
