"""Both zero-input verdicts against brute force over every state."""

import itertools

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fxverify.ground.errors import UnrealizableError
from fxverify.judgement.cycles.limit_cycles import limit_cycles
from fxverify.judgement.cycles.oscillation import SATURATION, overflow_oscillations
from fxverify.judgement.cycles.periodic import PeriodicBounds
from fxverify.judgement.witnesses.replay import replay
from fxverify.model.filter import Filter, Section
from fxverify.model.graph.signals import coefficient, delay, feedback, quantize, residue
from fxverify.model.modes import Overflow, Rounding
from fxverify.model.structures.catalog import DIRECT_FORMS
from fxverify.sources.case import make_case
from tests.forms import BIQUAD_FORMS
from tests.proofs import brute_force
from tests.proofs.examples import built
from tests.strategies import shiftable_sections

MOST_STATE_BITS = 18


def check_sound(realization, truth, thorough):
    cycles = limit_cycles(realization, thorough=thorough)
    oscillations = overflow_oscillations(realization, thorough=thorough)
    assert cycles.verdict != ("found" if truth.amplitude is None else "absent")
    assert oscillations.verdict != ("absent" if truth.oscillates else "found")
    for bound in (cycles.bound_lsb, PeriodicBounds(realization).output(0)):
        assert bound is None or bound >= (truth.amplitude or 0)
    if cycles.exhaustive:
        assert cycles.amplitude_lsb == truth.amplitude
    for result in (cycles, oscillations):
        assert (result.witness is not None) == (result.verdict == "found")
        if result.witness:
            shown = replay(result.witness)
            assert shown.confirmed, shown.explanation
            assert len(shown.outputs) == result.period
            if result is cycles:
                assert max(map(abs, shown.outputs)) == cycles.amplitude_lsb <= truth.amplitude
    return cycles, oscillations


def check_exact(realization, truth):
    check_sound(realization, truth, thorough=False)
    cycles, oscillations = check_sound(realization, truth, thorough=True)
    assert cycles.verdict == ("absent" if truth.amplitude is None else "found")
    assert (cycles.amplitude_lsb, cycles.bound_lsb) == (truth.amplitude, truth.amplitude or 0)
    assert cycles.exhaustive
    assert oscillations.verdict == ("found" if truth.oscillates else "absent")


@st.composite
def denominators(draw, one):
    """Integers a1 and a2 over `one`: in the triangle of stability, on its edge or just outside."""
    a2 = draw(st.integers(-one, one) | st.integers(one // 2, one))
    reach = min(one + a2 + 1, 2 * one - 1)
    return draw(st.integers(-reach, reach) | st.integers(-reach, -reach * 3 // 4)), a2


@pytest.mark.parametrize(
    ("form", "rounding", "overflow"), [*itertools.product(DIRECT_FORMS, Rounding, Overflow)]
)
@settings(max_examples=8)
@given(data=st.data())
def test_direct_forms_equal_brute_force(form, rounding, overflow, data):
    bits = data.draw(st.integers(4, 8) if form.endswith("2") else st.just(4))
    check_direct_form(form, bits, rounding, overflow, data)


@settings(max_examples=6)
@given(st.sampled_from(["df1", "tdf1"]), st.sampled_from(Overflow), st.data())
def test_four_state_forms_equal_brute_force_at_five_bits(form, overflow, data):
    check_direct_form(form, 5, "nearest", overflow, data)


def check_direct_form(form, bits, rounding, overflow, data):
    point = bits - 2
    one = 2**point
    b = data.draw(st.tuples(*[st.integers(-2 * one, 2 * one - 1)] * 3))
    a = data.draw(denominators(one))
    section = [k / one for k in b], [1, *(k / one for k in a)]
    options = {"rounding": rounding, "overflow": overflow, "coefficient_frac_bits": point}
    realization = built([section], form, format=f"fixed{bits}", **options)
    check_exact(realization, brute_force.direct_form(form, b, a, point, bits, rounding, overflow))


def lattice(x, section):
    """A user's structure with two loops that share no word."""
    a = (*section.a, 0.0)
    k1, k2 = coefficient("k1", a[1] / (1 + a[2])), coefficient("k2", a[2])
    inner, outer = feedback(), feedback()
    upper = quantize(x - k2 * delay(outer))
    inner.define(quantize(upper - k1 * delay(inner)))
    outer.define(quantize(k1 * inner + delay(inner)))
    return quantize(section.b[0] * outer + section.b[1] * inner)


def two_loops(x, section):
    """A user's structure with one loop after another, and error feedback in the second."""
    first, second = feedback(), feedback()
    first.define(quantize(section.b[0] * x - section.a[1] / 2 * delay(first)))
    second.define(quantize(section.b[1] * first + section.a[-1] * delay(second) + delay(residue(second))))
    return second


_gains = st.integers(-24, 24).map(lambda k: k / 16)
_biquads = st.builds(
    lambda b, a: Section(b, (1, a[0] / 32, a[1] / 32)), st.tuples(_gains, _gains, _gains), denominators(32)
)
_first_order = st.builds(
    lambda b, pole: Section(b, (1, -pole / 32)), st.tuples(_gains, _gains), st.integers(-32, 32)
)
_firs = st.lists(_gains, min_size=1, max_size=3).map(lambda b: Section(tuple(b), (1,)))
# Few modes, because each needs kernels of its own; the direct forms above go through them all.
_modes = st.sampled_from([("nearest", "saturate"), ("nearest", "saturate"), ("floor", "wrap")])
_options = st.sampled_from(
    [
        {},
        {"scaling": "l1", "input_peak": 0.25},
        {"scaling": "l2"},
        {"wide_states": True},
        {"round_products": True},
        {"wide_states": True, "round_products": True},
        {"accumulator_bits": 7},
        {"coefficient_bits": 7},
    ]
)


@st.composite
def small_realizations(draw, sections, forms):
    """At the most bits, up to a drawn number, that brute force can cover."""
    filter, form, options = Filter(tuple(draw(sections))), draw(forms), draw(_options)
    rounding, overflow = draw(_modes)
    for bits in range(draw(st.integers(4, 8)), 3, -1):
        case = make_case(filter, form, format=f"fixed{bits}", rounding=rounding, overflow=overflow, **options)
        try:
            realization = case.realize()
        except UnrealizableError:
            continue
        if 0 < sum(brute_force.state_bits(realization)) <= MOST_STATE_BITS:
            return realization
    return assume(False)


@pytest.mark.parametrize("form", [*BIQUAD_FORMS, lattice, two_loops])
@settings(max_examples=14)
@given(data=st.data())
def test_any_section_with_any_option_equals_brute_force(form, data):
    realization = data.draw(small_realizations(st.tuples(_biquads | _first_order), st.just(form)))
    check_exact(realization, brute_force.any_structure(realization))


@settings(max_examples=14)
@given(small_realizations(st.tuples(shiftable_sections()), st.just("shift-add")))
def test_shift_add_equals_brute_force(realization):
    check_exact(realization, brute_force.any_structure(realization))


_cascades = st.one_of(
    st.tuples(_first_order, _biquads),
    st.tuples(_biquads, _first_order | _biquads | _firs),
    st.tuples(_first_order, _first_order | _firs, _first_order),
)


@settings(max_examples=90)
@given(small_realizations(_cascades, st.sampled_from(["df1", "df2", "tdf2", "coupled"])), st.booleans())
def test_cascades_are_never_wrong(realization, thorough):
    check_sound(realization, brute_force.any_structure(realization), thorough)


def test_the_saturation_criterion_over_the_triangle_of_stability():
    """It is closest to its limit at few bits, where rounding is large beside the rails."""
    proved = oscillating = 0
    for form, rounding, a2 in itertools.product(("df2", "tdf2"), ("nearest", "floor"), range(-28, 32, 3)):
        for a1 in range(-31 - a2, 32 + a2, 2):
            section = [0.25, 0, 0], [1, a1 / 32, a2 / 32]
            options = {"rounding": rounding, "coefficient_bits": 7, "coefficient_frac_bits": 5}
            result = overflow_oscillations(built([section], form, format="fixed4", **options), thorough=False)
            truth = brute_force.direct_form(form, (8, 0, 0), (a1, a2), 5, 4, rounding, "saturate")
            assert result.verdict == ("found" if truth.oscillates else "absent")
            proved += result.proof == SATURATION
            oscillating += truth.oscillates
    assert proved
    assert oscillating


@settings(max_examples=60)
@given(
    st.integers(32, 63), st.sampled_from([-1, 1]), _gains, denominators(32), st.sampled_from(["df2", "tdf2"])
)
def test_a_driven_biquad_is_never_wrongly_cleared(pole, sign, gain, a, form):
    """A wide dead band, steady or alternating, drives the second section to around its rails."""
    sections = [([1, 0], [1, sign * pole / 64]), ([gain, 0.5, -gain], [1, a[0] / 32, a[1] / 32])]
    realization = built(sections, form, format="fixed5", coefficient_bits=8)
    check_sound(realization, brute_force.any_structure(realization), thorough=False)


def test_a_section_at_rest_can_be_the_one_that_overflows():
    # The first sticks at up to 32, and the second has no state.
    realization = built([([0.5, 0], [1, -63 / 64]), ([8], [1])], format="fixed8")
    _, oscillations = check_sound(realization, brute_force.any_structure(realization), thorough=False)
    assert oscillations.witness.stage == 1
