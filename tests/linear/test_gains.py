import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from fxverify import Filter, Section, check, delay, design, feedback
from fxverify.machine.interpreter import Interpreter
from fxverify.model.linear import gains
from fxverify.model.linear.model import linear_model
from fxverify.model.linear.network import section_network
from fxverify.model.linear.poles import is_stable
from fxverify.model.linear.transfer import Polynomial
from fxverify.model.linear.wiring import Wiring
from fxverify.sources.case import make_case
from tests import strategies
from tests.forms import BIQUAD_FORMS


def exact_l1(section):
    """For complex poles. Between changes of sign the response is a geometric series, summed whole."""
    with mpmath.workdps(60):
        (b0, b1, b2), (_, a1, a2) = (map(mpmath.mpf, side) for side in (section.b, section.a))
        pole = mpmath.mpc(-a1 / 2, mpmath.sqrt(a2 - a1**2 / 4))
        weight = 2 * (b0 * pole**2 + b1 * pole + b2) / (pole * (pole - pole.conjugate()))  # h[n] = Re(w p^n)
        angle, phase = mpmath.arg(pole), mpmath.arg(weight)
        total, start, at_start = abs(b0), 1, pole
        turn = int(mpmath.floor((angle + phase) / mpmath.pi - 0.5)) + 1
        while abs(weight * at_start) > 1e-30 * total * (1 - abs(pole)):
            stop = int(mpmath.floor(((turn + 0.5) * mpmath.pi - phase) / angle)) + 1
            at_stop = pole**stop
            total += abs((weight * (at_start - at_stop) / (1 - pole)).real)
            start, at_start, turn = stop, at_stop, turn + 1
        assert start > 1
        return total


def l1_bound(filter, form="df1", format="float64"):
    model = linear_model(make_case(filter, form, format=format).realize())
    return model.gains.from_input()[0][model.output]


@pytest.mark.parametrize("form", ["df1", "df2", "tdf1", "tdf2"])
@pytest.mark.parametrize("numerator", [(1.0, 2.0, 1.0), (1.0, -2.0, 1.0), (0.3, 0.1, -0.9)])
@pytest.mark.parametrize(("distance", "angle"), [(0.3, 1.0), (1e-3, 0.02), (1e-5, 1e-5), (1e-5, 1e-4)])
def test_the_bound_is_above_the_exact_norm_and_within_a_millionth(form, numerator, distance, angle):
    section = Section(numerator, (1.0, -2 * (1 - distance) * math.cos(angle), (1 - distance) ** 2))
    exact = exact_l1(section)
    assert exact <= l1_bound(Filter((section,)), form) <= exact * (1 + 1e-6)


@pytest.mark.parametrize("a", [(1, -(1 - 2.0**-17)), (1, -2 * (1 - 2.0**-12), (1 - 2.0**-12) ** 2)])
def test_positive_real_poles_give_the_dc_gain(a):
    exact = 1 / sum(map(Fraction, a))
    assert exact <= l1_bound(Filter((Section((1, 0, 0)[: len(a)], a),))) <= exact * (1 + 1e-6)


def test_a_run_cut_short_still_bounds_the_tail(monkeypatch):
    section = Section((1.0, 0.0), (1.0, -0.9991))
    monkeypatch.setattr(gains, "WORK_BUDGET", 5 * 9000)  # eight time constants
    exact = 1 / (1 - Fraction(0.9991))
    assert exact <= l1_bound(Filter((section,))) <= exact * 1.001


def test_a_filter_that_rings_past_the_budget_has_no_bound():
    assert (
        linear_model(make_case(Filter((Section((1, 0), (1, -1 + 1e-12)),)), format="float64").realize()).gains
        is None
    )


@given(strategies.filters(), strategies.forms)
def test_every_node_has_the_gain_that_the_interpreter_shows(filter, form):
    realization = make_case(filter, form, format="float64").realize()
    model, interpreter, seen = linear_model(realization), Interpreter(realization), 0
    for sample in signal.unit_impulse(60):
        interpreter.step(sample)
        seen = seen + np.abs(np.concatenate(interpreter.values))
    bound = model.gains.from_input()[0]
    slack = 1e-11 * bound.max()
    assert (seen <= bound + slack).all()
    if model.pole_radius < 0.55:
        np.testing.assert_allclose(bound, seen, rtol=1e-6, atol=slack)


@pytest.mark.parametrize("form", ["df1", "tdf2"])
def test_a_long_fir_has_the_sum_of_its_taps(form):
    filter = design("fir-lowpass", f0=0.1, taps=4096)
    exact = sum(abs(Fraction(tap)) for tap in filter.sections[0].b)
    assert exact <= l1_bound(filter, form) <= exact * (1 + 1e-6)


@pytest.mark.parametrize("form", BIQUAD_FORMS)
def test_every_structure_has_its_sections_transfer_function(form):
    filter = design("peaking", f0=0.03, q=3, gain_db=9)
    transfer = linear_model(make_case(filter, form, format="float64").realize()).transfers[0]
    np.testing.assert_allclose(
        [float(c) for c in (*transfer.numerator, *transfer.denominator)], filter.sos[0], rtol=1e-14
    )


@given(st.integers(-20, 20), st.integers(-12, 12))
def test_stability_is_the_open_triangle(a1, a2):
    assert is_stable(Polynomial(Fraction(c, 8) for c in (8, a1, a2))) == (a2 < 8 and abs(a1) < 8 + a2)


def test_stability_is_decided_below_float64s_resolution():
    tiny = Fraction(1, 2**200)
    assert is_stable(Polynomial([Fraction(1), Fraction(-3, 2) + tiny, Fraction(1, 2)]))
    assert not is_stable(Polynomial([Fraction(1), Fraction(-3, 2), Fraction(1, 2)]))


@pytest.mark.parametrize("gain", [1e-250, 1e-290])
def test_a_tiny_gain_is_not_lost_to_underflow(gain):
    assert l1_bound(Filter((Section((gain, 0), (1, -0.999)),))) >= gain * 1000


def test_a_long_comb_and_a_huge_gain_are_refused_with_a_reason():
    def comb(x, section):
        line = y = feedback()
        for _ in range(200):
            line = delay(line)
        return y.define(x + 0.5 * line)

    assert "more than 32 delays" in check([[1, 0, 0, 1, 0, 0]], form=comb).row["reason"]
    assert "scale them down" in check([[1e5, 1e5, 1e5, 1, 0, 0]] * 64, scaling="l1").row["reason"]


def test_exact_and_float_weights_are_not_mixed_up_by_the_cache():
    stage = make_case(design("lowpass", f0=0.1234)).realize().stages[0]
    for kind in (Fraction, float):
        network = section_network(stage.graph, [kind(value) for value in stage.values])
        assert {type(weight) for _, weight in network[stage.graph.output].terms} == {kind}


def test_the_response_of_a_long_transposed_fir_needs_no_table_of_every_pair_of_taps(monkeypatch):
    monkeypatch.setattr(Wiring, "sources", property(lambda self: pytest.fail("quadratic in the taps")))
    taps = signal.firwin(2049, 0.2)
    model = linear_model(make_case(Filter((Section(taps, (1,)),)), "tdf2", format="float64").realize())
    np.testing.assert_array_equal(gains.impulse_response(model.network, model.output, len(taps)), taps)
