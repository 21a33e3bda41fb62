"""Mixed formats: each proof against brute force at small widths, and on the shapes that firmware has."""

import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fxverify import coefficient, delay, feedback, quantize, residue
from fxverify.judgement.cycles import oscillation
from fxverify.judgement.cycles.constant_input import constant_input
from fxverify.judgement.cycles.limit_cycles import limit_cycles
from fxverify.judgement.cycles.oscillation import overflow_oscillations
from fxverify.judgement.cycles.periodic import PeriodicBounds
from fxverify.judgement.measures.noise import predicted_fixed_noise
from fxverify.judgement.overflow.proof import overflows
from fxverify.judgement.witnesses.replay import replay
from fxverify.machine.batches.measure import Trial, measure
from fxverify.machine.interpreter import Interpreter
from fxverify.machine.stimulus import Recorded
from fxverify.model.formats import Format
from fxverify.model.graph.signals import Quantize
from fxverify.model.linear.model import linear_model
from fxverify.model.modes import Overflow, Rounding
from fxverify.sources.case import make_case
from tests import strategies
from tests.formats.test_engines import WIRE
from tests.proofs import brute_force
from tests.proofs.test_overflow import can_overflow
from tests.proofs.test_soundness import check_sound

SMALL = (3, 4, 5, 6)


@settings(max_examples=40)
@given(strategies.mixed_cases(SMALL, clamps=True), st.booleans())
def test_zero_input_verdicts_are_never_wrong(drawn, thorough):
    assume(0 < sum(brute_force.state_bits(drawn[1])) <= 16 and brute_force.is_exact_for(drawn[1]))
    check_sound(drawn[1], brute_force.any_structure(drawn[1]), thorough)


@settings(max_examples=40)
@given(strategies.mixed_cases(SMALL, clamps=True, sections=1), st.sampled_from([0.125, 0.25, 0.5, 1.0]))
def test_overflow_verdicts_agree_with_every_reachable_state(drawn, peak):
    realization = drawn[0].changed(input_peak=peak).realize()
    result = overflows(realization, thorough=False)
    assume(result.verdict != "unknown")
    assert can_overflow(realization, 200) is not (result.verdict == "absent")
    assert result.witness is None or replay(result.witness).confirmed


def int32(signal, frac_bits, rounding="floor"):
    return quantize(signal, bits=32, frac_bits=frac_bits, rounding=rounding, overflow="wrap")


def int16(signal, overflow="wrap"):
    return quantize(signal, bits=16, frac_bits=15, rounding="floor", overflow=overflow)


def shifted(signal, by, frac_bits, rounding="floor"):
    return int32(coefficient("", 2.0**-by, bits=2, frac_bits=by) * signal, frac_bits, rounding)


def q14(value):
    return coefficient("", value, bits=16, frac_bits=14)


def short_average(x, section):
    """y += (x - y) >> 4"""
    y = feedback()
    return y.define(int16(delay(y) + shifted(int32(x - delay(y), 15), 4, 15)))


def dividing_average(x, section):
    """y += (x - y) / 16"""
    y = feedback()
    return y.define(int16(delay(y) + shifted(int32(x - delay(y), 15), 4, 15, "toward-zero")))


def fine_average(x, section):
    """acc += ((x << 14) - acc) >> 6; return acc >> 14"""
    acc = feedback()
    return int16(acc.define(int32(delay(acc) + shifted(int32(x - delay(acc), 29), 6, 29), 29)))


def leaky_sum(x, section):
    """acc += x - (acc >> 6); return acc >> 6"""
    acc = feedback()
    acc.define(int32(delay(acc) + x - shifted(delay(acc), 6, 15), 15))
    return int16(shifted(acc, 6, 15))


def sum_less_output(x, section):
    """acc += x - y; y = acc >> 6, with both kept"""
    acc, y = feedback(), feedback()
    acc.define(int32(delay(acc) + x - delay(y), 15))
    return int16(y.define(shifted(acc, 6, 15)))


def dc_blocker(x, section):
    y = feedback()
    return y.define(int16(int32(x - delay(x) + int32(q14(0.995) * delay(y), 15), 15)))


def biquad(overflow, error_feedback=False):
    def structure(x, section):
        y, scaled = feedback(), feedback()
        total = q14(0.05) * x + q14(0.1) * delay(x) + q14(0.05) * delay(delay(x))
        total += q14(1.5) * delay(y) - q14(0.7) * delay(delay(y))
        scaled.define(int32(int32(total + delay(residue(scaled)) if error_feedback else total, 29), 15))
        return y.define(int16(scaled, overflow))

    return structure


def whole_gains(x, section):
    return int16(shifted(int32(x + 2 * delay(x) + delay(delay(x)), 15), 2, 15))


@pytest.mark.parametrize(
    ("structure", "verdicts"),
    [
        (short_average, ("absent", "found", "absent")),
        (dividing_average, ("absent", "found", "absent")),
        (fine_average, ("absent", "found", "absent")),
        (leaky_sum, ("absent", "found", "absent")),
        (sum_less_output, ("absent", "found", "absent")),
        (dc_blocker, ("found", "found", "absent")),
        (biquad("saturate"), ("found", "found", "absent")),
        (biquad("saturate", error_feedback=True), ("found", "found", "absent")),
        (biquad("wrap"), ("found", "found", "found")),
        (whole_gains, ("absent", "absent", "absent")),
    ],
)
def test_the_shapes_of_firmware_are_decided(structure, verdicts):
    realization = make_case(WIRE, structure).realize()
    results = [
        prove(realization, thorough=True) for prove in (overflows, limit_cycles, overflow_oscillations)
    ]
    assert tuple(result.verdict for result in results) == verdicts
    assert all(replay(result.witness).confirmed for result in results if result.witness)


def test_a_shift_average_ignores_steps_below_its_divisor():
    found = constant_input(make_case(WIRE, short_average).realize(), thorough=False)
    assert (found.dead_zone_lsb, found.settle_error_lsb) == (15, 15)
    assert 15 <= found.settle_bound_lsb < 15.01


def test_the_noise_model_takes_each_word_in_its_own_mode():
    def structure(x, section):
        return quantize(0.7 * quantize(0.9 * x, bits=10, rounding="floor"), bits=11, rounding="nearest")

    realization = make_case(WIRE, structure, rounding="ceil").realize()
    stimulus = Recorded(np.random.default_rng(0).uniform(-1, 1, 1 << 14))
    (found,) = measure([Trial(realization, stimulus, WIRE.sections)])
    assert predicted_fixed_noise(realization) == pytest.approx(found.noise_power, rel=0.05)


def two_pole(seed):
    """A 4- or 5-bit biquad as C has it: a sum, a shift and a clamp, each in a format of its own."""

    def structure(x, section):
        rng = random.Random(seed)
        bits, modes = rng.choice([4, 5]), [str(mode) for mode in Rounding]
        half, a2 = 1 << bits - 1, rng.randint(-12, 15)
        a = [coefficient("", k / 16, bits=7, frac_bits=4) for k in (rng.randint(-15 - a2, 15 + a2), a2)]

        def word(signal, width, point, overflow=None, limits=None):
            stated = Format(width, point, rng.choice(modes), overflow or rng.choice(list(Overflow)), limits)
            return Quantize(signal, "", False, stated)

        u, v = feedback(), feedback()
        limits = rng.choice([None, (1 - half, half - 1), (-rng.randrange(half), rng.randrange(1, half))])
        if seed % 3 == 0:  # a rotation, for the contraction argument
            re, im = (
                coefficient("", rng.choice([-10, -9, 8, 9, 10]) / 16, bits=7, frac_bits=4) for _ in "ri"
            )
            u.define(word(x + re * delay(u) - im * delay(v), bits, bits - 1, "saturate", limits))
            unsigned = (0, half - 1) if rng.random() < 0.3 else None
            return v.define(
                word(im * delay(u) + re * delay(v), bits, bits - rng.choice([1, 1, 2]), "wrap", unsigned)
            )
        total = word(x - a[0] * delay(u) - a[1] * delay(delay(u)), bits + rng.randint(4, 6), bits + 3)
        shifted = word(total, bits + rng.randint(1, 3), bits - rng.randint(0, 1))
        return u.define(word(shifted, bits, bits - 1, "saturate", limits))

    return structure


def arguments_used(seeds):
    """Each argument on its own, with no search to cover for it."""
    used = Counter()
    for seed in seeds:
        realization = make_case(WIRE, two_pole(seed), format="fixed4").realize()
        proof = oscillation._argument(PeriodicBounds(realization), 0, 0)
        oscillates = brute_force.any_structure(realization).oscillates
        assert not (proof and oscillates), (seed, proof)
        used[proof or oscillates] += 1
    return used


def test_no_argument_clears_a_mixed_loop_that_oscillates():
    used = arguments_used(range(150))
    assert {oscillation.RANGES, oscillation.SATURATION, oscillation.CONTRACTION, True} <= used.keys()


@settings(max_examples=8)
@given(strategies.mixed_cases(SMALL, clamps=True, sections=1))
def test_every_step_settles_within_the_bound(drawn):
    realization = drawn[1]
    found = constant_input(realization, thorough=False)
    assume(found.settle_bound_lsb is not None)
    ((above, below),) = linear_model(realization).transfers
    gain = (
        sum(above) / sum(below) * Fraction(2) ** (realization.output.frac_bits - realization.input.frac_bits)
    )
    for step in range(realization.input.range[0], realization.input.range[1] + 1, 3):
        run = Interpreter(realization)
        outputs = run.run([step] * 150)
        if not run.overflows and linear_model(realization).pole_radius < 0.9:
            assert abs(outputs[-1] - gain * step) <= found.settle_bound_lsb + 1e-3
