"""The shift-and-add, delta and lattice structures, against their theory and against firmware idioms."""

import numpy as np
import pytest
from scipy import signal

from fxverify import UnrealizableError, check, run, to_filter
from fxverify.model.linear.model import linear_model
from fxverify.sources.case import make_case
from fxverify.sources.designs.text import parse_design

NOISE = np.random.default_rng(3).integers(-8000, 8000, 3000)
AVERAGE, DC_BLOCKER = ([1 / 64], [1, -63 / 64]), ([1, -1], [1, -63 / 64])


def stored(filter, form, **options):
    filter = parse_design(filter) if isinstance(filter, str) else to_filter(filter)
    (stage,) = make_case(filter, form, **options).realize().stages
    return dict(zip(stage.graph.coefficients, stage.values, strict=True))


def test_the_average_has_the_bits_of_the_accumulator_idiom():
    total, expected = 0, []
    for x in NOISE.tolist():
        total += x - (total >> 6)
        expected.append(total >> 6)
    assert run(AVERAGE, NOISE, form="shift-add", rounding="floor", raw=True).tolist() == expected


def test_the_dc_blocker_has_the_bits_of_fraction_saving():
    total, x1, y, expected = 0, 0, 0, []
    for x in NOISE.tolist():
        total += (x - x1) * 64 - y
        x1, y = x, total >> 6
        expected.append(y)
    assert run(DC_BLOCKER, NOISE, form="shift-add", rounding="floor", raw=True).tolist() == expected


@pytest.mark.parametrize(("design", "settled"), [("lowpass1:f0=0.003", 37), ("highpass1:f0=0.003", 0)])
def test_shift_add_settles_exactly_whatever_its_pole_rounds_to(design, settled):
    # k is 0.0187, which is stored as 1/64.
    assert stored(design, "shift-add") == {"half_k": 1 / 128}
    assert run(design, [37] * 2000, form="shift-add", rounding="floor", raw=True)[-1] == settled


@pytest.mark.parametrize(
    "b", [[0.01], [0, 0.01], [0.005, 0.005], [1], [1, -1], [0.99, -0.99], [0.995, -0.995]]
)
def test_shift_add_takes_each_usual_numerator(b):
    samples = NOISE / 8000
    output = run((b, [1, -0.99]), samples, form="shift-add", format="float64")
    np.testing.assert_allclose(output, signal.lfilter(b, [1, -0.99], samples), atol=1e-11)


@pytest.mark.parametrize(
    ("filter", "form", "why"),
    [
        (([0.3], [1, -0.99]), "shift-add", "needs a multiplier"),
        ("lowpass:f0=0.1", "shift-add", "first-order"),
        (([1], [1, -1]), "lattice-ladder", "inside the unit circle"),
        (([1], [1, -2.1, 0.9]), "lattice-normalized", "inside the unit circle"),
        ("fir:taps=[1,2,3,4]", "delta", "no poles"),
        ("fir:taps=[1,2,3,4]", "lattice-ladder", "no poles"),
    ],
)
def test_what_a_structure_cannot_hold_is_refused(filter, form, why):
    with pytest.raises(UnrealizableError, match=why):
        stored(filter, form)


def test_delta_keeps_its_poles_to_the_precision_of_their_distance_from_one():
    design = "highpass:f0=0.00005"
    distance = abs(1 - np.roots(parse_design(design).sos[0, 3:])[0])
    # Two coefficients, each within 2^-15 of itself.
    assert check(design, form="delta").row["pole_drift"] < distance * 2**-14
    words = stored(design, "delta")
    assert words["q1"] == words["q2"] == 0


def test_reflection_coefficients_are_the_partial_correlations():
    a = parse_design("lowpass:f0=0.07,q=2").sos[0, 3:]
    impulse = signal.lfilter([1], a, np.eye(1, 2000)[0])
    r0, r1, r2 = (impulse[: 2000 - lag] @ impulse[lag:] for lag in range(3))
    k = stored("lowpass:f0=0.07,q=2", "lattice-ladder", format="float64")
    assert (k["k1"], k["k2"]) == pytest.approx((-r1 / r0, -(r0 * r2 - r1**2) / (r0**2 - r1**2)), rel=1e-10)


@pytest.mark.parametrize("design", ["lowpass:f0=0.002,q=9", "notch:f0=0.45,q=30", "highpass1:f0=0.01"])
def test_every_word_of_the_normalized_lattice_has_the_inputs_power(design):
    realization = make_case(parse_design(design), "lattice-normalized", format="float64").realize()
    graph, norms = realization.stages[0].graph, linear_model(realization).gains.from_input()[1]
    inner = [norms[word] for word in graph.words if word != graph.output]
    assert len(inner) >= 2
    assert inner == pytest.approx([1] * len(inner), rel=1e-3)


@pytest.mark.parametrize("form", ["lattice-ladder", "lattice-normalized"])
def test_a_lattice_holds_a_whole_filter_unfactored(form):
    b, a = signal.ellip(5, 1, 50, 0.3)
    output = run((b, a), NOISE / 8000, form=form, format="float64", arrangement="unfactored")
    np.testing.assert_allclose(output, signal.lfilter(b, a, NOISE / 8000), atol=1e-11)
