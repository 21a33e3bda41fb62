from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter, unit_impulse

from fxverify.judgement.cycles.constant_input import ConstantInput, constant_input
from fxverify.machine.interpreter import Interpreter
from fxverify.model.filter import Filter, Section
from fxverify.model.structures.catalog import DIRECT_FORMS
from fxverify.sources.case import make_case
from tests.proofs.examples import built, designed


@pytest.mark.parametrize("thorough", [False, True])
def test_a_reported_cmsis_dead_zone(thorough):
    # The q15 array 16, 0, 31, 16, 31708, -15387 with postShift 1. Its DC gain is 63/63.
    section = Section(np.array([16, 31, 16]) / 16384, np.array([16384, -31708, 15387]) / 16384)
    realization = make_case(Filter((section,)), target="cmsis-q15", post_shift=1).realize()
    assert not any(Interpreter(realization).run([200] * 100))
    assert Interpreter(realization).run([1000] * 2000)[-1] == 985
    result = constant_input(realization, thorough=thorough)
    assert result.dead_zone_lsb == 16383 // 63 == 260
    assert 260 <= result.settle_error_lsb <= result.settle_bound_lsb
    # Floor's error is in (-1, 0], so the most that it takes off is the sum of the positive response.
    response = lfilter([1], section.a, unit_impulse(4000))
    assert result.settle_bound_lsb == pytest.approx(response.clip(0).sum() * (1 - 2**-14), abs=2**-10)
    assert result.float_stick is None


@pytest.mark.parametrize("bits", [28, 32, 64])
@pytest.mark.parametrize("rounding", ["nearest", "floor", "ceil"])
def test_df1_is_silent_until_its_numerator_sums_to_a_rounding_step(rounding, bits):
    realization = designed("lowpass:f0=0.0002", format=f"fixed{bits}", rounding=rounding)
    total = sum(map(Fraction, realization.stages[0].values[:3]))
    # `nearest` keeps -1/2 at zero; the others keep anything short of a whole LSB, on one side.
    expected = 1 // (2 * total) if rounding == "nearest" else -(-1 // total) - 1
    assert constant_input(realization, thorough=False).dead_zone_lsb == expected


def settled(realization, step):
    """Whether the step never gives output, and one period of its outputs unless they overflow."""
    interpreter, seen, outputs = Interpreter(realization), {}, []
    while (state := repr(interpreter.state)) not in seen:
        seen[state] = len(outputs)
        outputs.append(interpreter.step(step))
    overflows = any(event.sample >= seen[state] for event in interpreter.overflows)
    return not any(outputs) and not interpreter.overflows, [] if overflows else outputs[seen[state] :]


@settings(max_examples=25)
@given(
    st.sampled_from(DIRECT_FORMS),
    st.sampled_from(
        ["lowpass:f0=0.06", "lowpass1:f0=0.01", "butter-lowpass:order=4,f0=0.08", "notch:f0=0.1"]
    ),
    st.sampled_from(["nearest", "floor"]),
    st.sampled_from(["none", "l1"]),
)
def test_every_step_agrees_with_the_interpreter(form, design, rounding, scaling):
    realization = designed(design, form, format="fixed8", rounding=rounding, scaling=scaling)
    gain = 2.0 ** (realization.output_frac_bits - 7)
    for stage in realization.stages:
        order = len(stage.values) // 2
        gain *= sum(stage.values[: order + 1]) / (1 + sum(stage.values[order + 1 :]))
    steps = {step: settled(realization, step) for step in range(-128, 128)}
    worst = max(abs(y - gain * step) for step, (_, outputs) in steps.items() for y in outputs)
    result = constant_input(realization, thorough=True)
    assert result.dead_zone_lsb == max(abs(step) for step, (silent, _) in steps.items() if silent)
    assert result.settle_error_lsb <= worst + 1e-9
    assert worst <= result.settle_bound_lsb


def test_a_filter_that_blocks_dc_has_no_dead_zone_but_still_settles_off_target():
    result = constant_input(designed("highpass:f0=0.01"), thorough=True)
    assert result.dead_zone_lsb is None
    assert 0 < result.settle_error_lsb <= result.settle_bound_lsb


def test_a_silent_filter_is_all_dead_zone():
    assert (
        constant_input(designed("lowpass:f0=0.002", format="fixed14"), thorough=False).dead_zone_lsb == 8192
    )


def test_an_unstable_filter_has_no_target():
    assert constant_input(built([([0.5, 0], [1, -1])]), thorough=True) == ConstantInput()


def test_a_transposed_fir_rounds_each_tap_away():
    # Each product is x / 1024, which rounds to zero from -512 to 511.
    result = constant_input(built([([2.0**-10] * 300, [1])], "tdf2"), thorough=True)
    assert result.dead_zone_lsb == 512
    assert result.settle_error_lsb == result.settle_bound_lsb // 1 == 150


def test_a_float_smoother_sticks_where_its_update_is_lost():
    # y = x / 1024 + (1023 / 1024) y1 stops once (x - y) / 1024 is within its two roundings, an ulp in all.
    result = constant_input(built([([2.0**-10, 0], [1, 2.0**-10 - 1])], format="float32"), thorough=True)
    assert 2.0**-26 * 1024 <= result.float_stick <= 2.0**-23 * 1024
    assert result.dead_zone_lsb is result.settle_error_lsb is result.settle_bound_lsb is None
