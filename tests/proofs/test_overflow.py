import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fxverify import Filter, Section, check, delay, design, feedback
from fxverify.judgement.overflow.floating import float_cycle_bound, float_overflow
from fxverify.judgement.overflow.proof import overflows, safe_input_peak
from fxverify.judgement.overflow.search import worst_case_input
from fxverify.judgement.witnesses.replay import replay
from fxverify.machine.interpreter import Interpreter
from fxverify.machine.runner import Runner
from fxverify.model.linear.model import input_range, linear_model
from fxverify.sources.case import make_case
from tests import strategies


def can_overflow(realization, most_states=600):
    """Try every input from every reachable state. None if there are too many."""
    low, high = input_range(realization.incoming, realization.arithmetic.input_peak)
    start = tuple(stage.initial for stage in realization.stages)
    seen, pending = {start}, [start]
    while pending and len(seen) < most_states:
        state = pending.pop()
        for sample in range(low, high + 1):
            interpreter = Interpreter(realization, state)
            interpreter.step(sample)
            if interpreter.overflows:
                return True
            if (after := tuple(map(tuple, interpreter.state))) not in seen:
                seen.add(after)
                pending.append(after)
    return None if pending else False


def with_peak(options, peaks):
    return st.builds(lambda chosen, peak: chosen | {"input_peak": peak}, options, peaks)


NARROW = with_peak(strategies.fixed_options(st.integers(4, 5)), st.sampled_from([0.125, 0.25, 0.3, 0.5, 1.0]))
ANY_WIDTH = with_peak(strategies.fixed_options(st.integers(4, 8) | strategies.widths), st.floats(0.01, 1))


@settings(max_examples=150)
@given(strategies.realized(strategies.filters(1), options=NARROW))
def test_verdicts_agree_with_a_search_of_every_reachable_state(drawn):
    verdict, truth = overflows(drawn[1], thorough=False).verdict, can_overflow(drawn[1])
    assume(verdict != "unknown")
    assert truth is not (verdict == "absent")


@settings(max_examples=200)
@given(strategies.realized(strategies.filters(2) | strategies.fir_filters(), options=ANY_WIDTH))
def test_absent_survives_hard_inputs_and_every_witness_replays(drawn):
    realization = drawn[1]
    result = overflows(realization, thorough=False)
    if result.verdict == "found":
        assume(result.witness.samples < 3000)
        assert replay(result.witness).confirmed
        return
    assume(result.verdict == "absent")
    low, high = input_range(realization.incoming, realization.arithmetic.input_peak)
    rng, runner = np.random.default_rng(0), Runner(realization)
    for _, _, row in linear_model(realization).words:
        signs = worst_case_input(realization, row, 2000) < 0
        runner.process(np.concatenate([np.where(signs, low, high), np.where(signs, high, low)]))
    runner.process(np.repeat(rng.choice([low, high], 500), rng.integers(1, 20, 500)))
    assert runner.overflow_count == 0


@given(strategies.realized(strategies.filters(2), options=ANY_WIDTH))
def test_l1_scaling_proves_overflow_absent_or_says_why_not(drawn):
    options = drawn[1].arithmetic.stated() | {
        "scaling": "l1",
        "accumulator_bits": None,
        "coefficient_frac_bits": None,
    }
    realization = make_case(drawn[0], "tdf2", **options).realize()
    assert realization.caveat or overflows(realization, thorough=False).verdict == "absent"


def verdict(b, a=(1.0,), **options):
    return overflows(make_case(Filter((Section(b, a),)), **options).realize(), thorough=True).verdict


def test_the_range_is_asymmetric():
    assert verdict((1.0,)) == "absent"
    assert verdict((-1.0,)) == "found"  # -(-1.0) does not fit
    assert verdict((-1.0,), input_peak=1 - 2.0**-15) == "absent"


def test_the_rounding_mode_decides_a_value_on_the_edge():
    edge = {"b": (1.25,), "format": "fixed4", "input_peak": 0.75}  # 1.25 * 6 = 7.5, and the word ends at 7
    assert verdict(**edge, rounding="floor") == "absent"
    assert verdict(**edge, rounding="nearest") == "found"


@pytest.mark.parametrize(("rounding", "bias"), [("floor", -1), ("nearest-even", 0), ("ceil", 1)])
def test_a_biased_mode_shifts_the_range_by_the_noise_gain_at_dc(rounding, bias):
    filter = design("lowpass", f0=0.01)
    realization = make_case(filter, format="fixed24", rounding=rounding, input_peak=0.5).realize()
    (word,) = overflows(realization, thorough=False).headroom
    assert word.low + word.high == pytest.approx(bias / filter.sos[0, 3:].sum(), abs=2)


def test_a_partial_sum_may_wrap_but_the_final_sum_may_not():
    # A 31-bit accumulator holds full scale and no more; the first two terms reach 1.5.
    def there_and_back(x, section):
        return 0.75 * x + 0.75 * x - 0.75 * x

    def staying(x, section):
        return 0.25 * x + 0.25 * x + 0.25 * x

    assert verdict((1.0,), form=there_and_back, accumulator_bits=31) == "absent"
    assert verdict((1.0,), form=staying, accumulator_bits=31) == "absent"
    assert verdict((1.0,), form=staying, accumulator_bits=30) == "found"


def test_a_smoother_whose_weights_add_to_one_is_proved_by_intervals():
    assert verdict((0.125, 0.125), (1.0, -0.75)) == "absent"


def test_the_witness_names_the_section_and_the_signal():
    row = check([[0.01, 0, 0, 1, 0, 0], [0.001, 0, 0, 1, -1.9, 0.902]], form="df2").row
    assert (row["overflow"], row["overflow_section"], row["overflow_signal"]) == ("found", 2, "w")
    assert row["guard_bits"] == 3  # 0.01 / 0.002 = 5


@pytest.mark.parametrize("form", ["df1", "df2"])
@pytest.mark.parametrize("bits", [16, 32])
def test_the_safe_peak_is_safe_and_nearly_the_largest(form, bits):
    case = make_case(design("lowpass", f0=0.125), form, format=f"fixed{bits}")
    peak = safe_input_peak(case.realize(), overflows(case.realize(), thorough=True))
    assert overflows(case.changed(input_peak=peak).realize(), thorough=True).verdict == "absent"
    assert overflows(case.changed(input_peak=peak * 1.001).realize(), thorough=True).verdict == "found"


def test_floats_are_proved_finite_only_when_they_are():
    def realized(*sections):
        return make_case(Filter(sections), format="float32").realize()

    loud = Section((1e20, 0.0), (1.0, -0.5))
    assert float_overflow(realized(loud)) == "absent"
    assert float_overflow(realized(loud, loud)) == "unknown"
    assert float_overflow(realized(Section((1.0, 0.0), (1.0, -1.5)))) == "unknown"


def test_the_float_cycle_bound_covers_the_subnormal_dead_band():
    # y = 0.99 y sticks wherever 0.01 y is under half the smallest subnormal: up to 50 of them.
    realization = make_case(Filter((Section((1.0, 0.0), (1.0, -0.99)),)), format="float32").realize()
    assert 50 <= float_cycle_bound(realization) <= 1000


def test_a_bracketed_sum_passes_through_the_accumulator_too():
    def bracketed(x, section):
        return -(0.4 * x + 0.4 * delay(x))

    assert verdict((1.0,), form=bracketed) == "absent"
    assert verdict((1.0,), form=bracketed, accumulator_bits=20) == "found"


def test_a_structure_that_changes_between_calls_is_read_again():
    pole = 0.25

    def leak(x, section):
        y = feedback()
        return y.define(0.25 * x + pole * delay(y))

    assert verdict((1.0,), form=leak) == "absent"
    pole = 1.5
    assert verdict((1.0,), form=leak) == "found"
