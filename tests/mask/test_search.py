"""The integer searches, against published widths and against brute force."""

import itertools

import numpy as np
import pytest
from scipy import optimize, signal

from fxverify.ground.simplex import Program, Work
from fxverify.jobs.choosing.integers.biquad import exhaust
from fxverify.jobs.choosing.integers.fir import FirSearch
from fxverify.jobs.choosing.integers.search import fewest_coefficient_bits
from fxverify.options.mask import as_mask, bounds
from fxverify.sources.designs.masks.design import design_for
from tests.mask.examples import BIQUADS, LARGER, assert_meets, dense_margin, within


def designed(mask, order=None, taps=None):
    return design_for(bounds(as_mask(mask), None), order, taps)


def pairs(sections):
    return [(section.b, section.a) for section in sections]


@pytest.mark.parametrize("seed", range(5))
def test_the_simplex_method_agrees_with_highs(seed):
    random = np.random.default_rng(seed)
    rows, box = random.normal(size=(60, 6)), np.full(6, 0.7)
    program, basis = Program(rows, Work()), None
    for limits in random.uniform(-0.05, 1, size=(6, 60)):
        expected = optimize.linprog(-np.eye(6)[-1], rows, limits, bounds=(-0.7, 0.7))
        _, bound, basis = program.solve(limits, -box, box, basis)
        assert bound == (pytest.approx(-expected.fun, abs=1e-7) if expected.success else -np.inf)


@pytest.mark.parametrize(("mask", "bits"), [row[1:] for row in BIQUADS])
def test_published_biquads(mask, bits):
    found = fewest_coefficient_bits(designed(mask, order=2))
    assert (found.bits, found.proved_least) == (bits, True)
    assert_meets(pairs(found.sections), mask, bits)


def test_kodeks_a35():
    _, mask, bits = LARGER[0]
    found = fewest_coefficient_bits(designed(mask, taps=35))
    assert (found.bits, found.proved_least) == (bits, True)
    assert found.rounded_bits > bits
    assert_meets(pairs(found.sections), mask, bits)


def least_deviation(gains, passing):
    return np.abs(gains - passing).max(axis=-1)


def frequencies(passband, stopband):
    f = np.concatenate([np.linspace(*passband, 12), np.linspace(*stopband, 12)])
    return np.exp(-2j * np.pi * np.outer(np.arange(9), f)), np.arange(24) < 12


SHAPES = [
    ((0, 0.1), (0.3, 0.5)),
    ((0.33, 0.5), (0, 0.12)),
    ((0.2, 0.3), (0.47, 0.5)),
    ((0, 0.05), (0.42, 0.5)),
]


@pytest.mark.parametrize(("passband", "stopband"), SHAPES)
def test_the_exhaustive_biquad_search_agrees_with_brute_force(passband, stopband):
    """Just above the best deviation of all 3-bit biquads one is found, and just below it none."""
    powers, passing = frequencies(passband, stopband)
    tops = np.array([b for b in itertools.product(range(-4, 4), repeat=3) if max(map(abs, b)) > 1])
    tops = np.abs(np.vstack([tops / 2**point for point in range(9)]) @ powers[:3])
    every = {(a1 / 2**p, a2 / 2**p) for a1, a2 in itertools.product(range(-4, 4), repeat=2) for p in range(9)}
    stable = [(1, a1, a2) for a1, a2 in every if abs(a2) < 1 and abs(a1) < 1 + a2]
    best = min(least_deviation(tops / np.abs(a @ powers[:3]), passing).min() for a in stable)
    for deviation, exists in ((1.03 * best, True), (0.999 * best, False)):
        design = designed(mask := within(deviation, [passband], [stopband]), order=2)
        tried = exhaust(design.bounds, design.sections[0], 3, Work())
        assert (bool(tried.found), tried.exhausted) == (exists, not exists)
        if exists:
            assert_meets(pairs(tried.found), mask, 3)


@pytest.mark.parametrize("taps", [7, 8])
@pytest.mark.parametrize(("passband", "stopband"), SHAPES[:2])
def test_the_fir_search_agrees_with_brute_force(passband, stopband, taps):
    powers, passing = frequencies(passband, stopband)
    halves = np.array(list(itertools.product(range(-8, 9), repeat=4)))
    every = np.vstack([np.hstack([halves, sign * halves[:, ::-1][:, taps % 2 :]]) for sign in (1, -1)])
    linear = (every == every[:, ::-1]).all(axis=1) | (every == -every[:, ::-1]).all(axis=1)
    gains = np.abs(every[linear & (every.max(axis=1) < 8)] @ powers[:taps])
    best = min(least_deviation(gains / 2**point, passing).min() for point in range(2, 7))
    for deviation, exists in ((1.05 * best, True), (0.999 * best, False)):
        mask = within(deviation, [passband], [stopband])
        tried = FirSearch(bounds(as_mask(mask), None), taps, Work()).attempt(4, 256)
        assert (bool(tried.found), tried.exhausted) == (exists, not exists)
        if exists:
            assert_meets(pairs(tried.found), mask, 4)


@pytest.mark.parametrize(
    ("mask", "order"),
    [
        ([(0, 0.1, None, -40), (0.15, 0.5, -1, 0)], signal.ellipord(0.15, 0.1, 1, 40, fs=1)[0]),
        ([(0, 0.1, None, -30), (0.2, 0.3, -1, 0), (0.4, 0.5, None, -30)], 6),
        ([(0, 0.04, -1, 0), (0.049, 0.051, None, -40), (0.06, 0.5, -1, 0)], 4),
        ([(0, 0.05, 5, 7), (0.1, 0.2, -1, 1), (0.25, 0.3, None, -30), (0.35, 0.5, -7, -5)], 6),
    ],
)
def test_cascades_of_other_shapes_beat_rounding(mask, order):
    design = designed(mask)
    assert design.order <= order
    assert dense_margin(pairs(design.sections), mask, 4001) > 0
    found = fewest_coefficient_bits(design, steps=12_000)
    assert found.bits < found.rounded_bits
    assert_meets(pairs(found.sections), mask, found.bits)


def test_the_work_limit_ends_the_search_at_the_same_place():
    design = designed(LARGER[1][1], taps=35)
    first = fewest_coefficient_bits(design, steps=8000)
    assert first == fewest_coefficient_bits(design, steps=8000)
    assert (first.steps, first.proved_least) == (8000, False)


@pytest.mark.parametrize(("ripple", "depth"), [(0.5, 60), (0.1, 45), (3, 80)])
def test_the_least_order_is_that_of_the_elliptic_filter(ripple, depth):
    mask, order = (
        [(0, 0.1, -ripple, 0), (0.13, 0.5, None, -depth)],
        signal.ellipord(0.1, 0.13, ripple, depth, fs=1)[0],
    )
    assert designed(mask).order == order
    assert designed(mask, order=order - 1).impossible


def test_an_fir_is_impossible_just_where_remez_misses():
    taps = signal.remez(35, [0, 0.2, 0.25, 0.5], [1, 0], fs=1, grid_density=64)
    best = np.abs(signal.freqz(taps, 1, np.linspace(0.25, 0.5, 4000), fs=1)[1]).max()
    enough, short = (
        designed(within(share * best, [(0, 0.2)], [(0.25, 0.5)]), taps=35) for share in (1.03, 0.97)
    )
    assert (enough.meets, enough.impossible, short.meets, short.impossible) == (True, False, False, True)
