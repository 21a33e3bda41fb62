"""Hypothesis strategies for filters, arithmetic, realizations and inputs."""

import math
import random

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

from fxverify.ground.errors import UnrealizableError
from fxverify.model.filter import Filter, Section
from fxverify.model.formats import Format
from fxverify.model.graph.signals import Quantize, coefficient, delay, feedback, residue
from fxverify.model.modes import Overflow, Rounding, Scaling, word_range
from fxverify.sources.case import make_case
from tests.forms import BIQUAD_FORMS

# Multiples of 1/8 make ties and exact results common, which arbitrary gains never do in wide words.
_gains = st.one_of(
    st.integers(-16, 16).map(lambda k: k / 8), st.integers(-(2**54), 2**54).map(lambda k: k / 2**53)
)
_radii = st.one_of(st.floats(0.05, 0.95), st.sampled_from([0.5, 0.99, 0.9999]))

roundings = st.sampled_from([str(mode) for mode in Rounding])
overflows = st.sampled_from([str(mode) for mode in Overflow])
scalings = st.sampled_from([str(mode) for mode in Scaling])
forms = st.sampled_from(BIQUAD_FORMS)
# Any width, and more often those where a sum outgrows a float64, two of them, or an int64.
widths = st.one_of(
    st.integers(4, 64), st.sampled_from([16, 24, 25, 26, 27, 31, 32, 33, 34, 35, 53, 54, 55, 64])
)


@st.composite
def biquads(draw):
    """Stable, with complex poles, so that every form can realize it."""
    radius, angle = draw(_radii), draw(st.one_of(st.floats(0.001, 3.1), st.just(math.pi / 3)))
    return Section(draw(st.tuples(_gains, _gains, _gains)), (1.0, -2 * radius * math.cos(angle), radius**2))


@st.composite
def first_order_sections(draw):
    return Section(draw(st.tuples(_gains, _gains)), (1.0, draw(_radii) * draw(st.sampled_from([-1, 1]))))


@st.composite
def shiftable_sections(draw):
    """Averages and DC blockers."""
    k = draw(st.sampled_from([0.5, 0.3, 1 / 8, 1 / 64, 0.001]))
    b = draw(st.sampled_from([(k, 0), (0, k), (k / 2, k / 2), (1, 0), (1, -1), (1 - k / 2, k / 2 - 1)]))
    return Section(b, (1.0, k - 1))


def firs(min_taps=1, max_taps=8):
    return st.lists(_gains, min_size=min_taps, max_size=max_taps).map(lambda b: Section(tuple(b), (1.0,)))


def filters(max_sections=3):
    """Stable cascades of biquads and first-order sections."""
    sections = st.one_of(biquads(), biquads(), first_order_sections())
    return st.lists(sections, min_size=1, max_size=max_sections).map(lambda found: Filter(tuple(found)))


def fir_filters(min_taps=1, max_taps=8):
    return firs(min_taps, max_taps).map(lambda section: Filter((section,)))


@st.composite
def fixed_options(draw, widths=widths, scalings=scalings):
    """Keywords for `make_case`. Each of the rarer options is on about one time in four."""

    def sometimes(strategy):
        return draw(strategy) if draw(st.integers(0, 3)) == 3 else None

    bits = draw(widths)
    return {
        "format": f"fixed{bits}",
        "rounding": draw(roundings),
        "overflow": draw(overflows),
        "scaling": draw(st.one_of(st.just("none"), scalings)),
        "wide_states": sometimes(st.just(True)),
        "accumulator_bits": sometimes(st.integers(max(4, 2 * bits - 6), 2 * bits + 2) | st.integers(4, 140)),
        "round_products": sometimes(st.just(True)),
        "product_frac_bits": sometimes(st.none() | st.integers(0, 2 * bits)),
        "coefficient_bits": sometimes(st.integers(4, 64)),
        "coefficient_frac_bits": sometimes(st.none() | st.integers(0, bits - 3)),
        "separate_numerator": sometimes(st.just(True)),
    }


float_options = st.fixed_dictionaries(
    {"format": st.sampled_from(["float32", "float64"]), "fma": st.booleans()}
)


@st.composite
def realized(draw, filters=None, forms=forms, options=None):
    """A filter and one realization of it."""
    filter, form = draw(_FILTERS if filters is None else filters), draw(forms)
    if form == "shift-add":
        filter = Filter(tuple(draw(shiftable_sections()) for _ in filter.sections))
    case = make_case(filter, form, **draw(_FIXED if options is None else options))
    try:
        return filter, case.realize()
    except UnrealizableError:
        assume(False)


_FILTERS, _FIXED = filters(), fixed_options()


@st.composite
def words(draw, bits, count=40):
    """int64 samples: both rails, powers of two (which make ties), small values and any others."""
    low, high = word_range(bits)
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    kinds = [
        rng.integers(low, high, count, endpoint=True),
        rng.integers(low, high, count, endpoint=True) >> draw(st.integers(0, bits - 1)),
        rng.choice([low, high], count),
        rng.choice([-1, 1], count) << rng.integers(0, bits - 1, count),
        rng.integers(-4, 5, count),
    ]
    chosen = draw(st.lists(st.integers(0, len(kinds) - 1), min_size=1, max_size=4))
    return np.choose(rng.choice(chosen, count), kinds).astype(np.int64)


@st.composite
def real_samples(draw, count=40):
    """float64 samples in units of full scale: some beyond it, some on the rails, some exact in few bits."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    kinds = [
        rng.uniform(-1.1, 1.1, count),
        rng.uniform(-1, 1, count) * 2.0 ** -draw(st.integers(0, 20)),
        rng.choice([-1.0, 1.0], count),
        rng.choice([-1.0, 1.0], count) * 2.0 ** -rng.integers(1, 66, count),
        rng.integers(-16, 16, count) / 16,
    ]
    chosen = draw(st.lists(st.integers(0, len(kinds) - 1), min_size=1, max_size=4))
    return np.choose(rng.choice(chosen, count), kinds)


def mixed_structure(seed, widths=(8, 12, 16, 24, 32), clamps=False):
    """A random structure whose words and coefficients state their own formats. It ignores its section.

    With `clamps`, some words are unsigned or have other limits, as in users' C.
    """

    def structure(x, section):
        rng = random.Random(seed)

        def maybe(choices):
            return rng.choice(choices) if rng.random() < 0.7 else None

        def gain():
            if rng.random() < 0.35:
                return rng.choice([1, 1, 1, -1, -1, 2, -3])
            value = rng.choice(
                [rng.randint(-15, 15) / 16, rng.uniform(-1, 1), rng.choice([0.5, -0.25, 0.125])]
            )
            return coefficient("", value, bits=maybe(widths), rounding=maybe(list(Rounding)))

        signals = [feedback() for _ in range(rng.randint(1, 4))]
        stored = [delay(signal) for signal in rng.sample(signals, rng.randint(1, min(2, len(signals))))]
        stored += rng.choice([[], [], [delay(x)], [delay(stored[0])], [delay(residue(rng.choice(signals)))]])
        for number, signal in enumerate(signals):
            operands = [
                [x, *signals][number],
                *rng.choices([x, *signals[:number], *stored], k=rng.randint(0, 2)),
            ]
            operands += rng.sample(stored, 1) if number == 0 else []
            total = sum(operand if (g := gain()) == 1 else g * operand for operand in operands)
            bits, overflow, limits = maybe(widths), maybe([str(mode) for mode in Overflow]), None
            if clamps and bits and rng.random() < 0.4:
                half = 1 << bits - 1
                overflow, limits = rng.choice(
                    [
                        ("wrap", (0, half - 1)),
                        ("wrap", (-1, half - 2)),
                        ("saturate", (1 - half, half - 1)),
                        ("saturate", (-rng.randrange(half), half - 1)),
                    ]
                )
            point = maybe(range(bits - 4, bits + 1)) if bits else None
            stated = Format(bits, point, maybe([str(mode) for mode in Rounding]), overflow, limits)
            signal.define(Quantize(total, f"w{number}", False, stated))
        return signals[-1]

    return structure


@st.composite
def mixed_cases(draw, widths=(8, 12, 16, 24, 32), clamps=False, sections=2):
    """A case in a random mixed-format structure, and its realization."""
    structure = mixed_structure(draw(st.integers(0, 2**32)), widths, clamps)
    options = draw(fixed_options(st.sampled_from([bits for bits in widths if bits >= 4])))
    options["coefficient_frac_bits"] = None
    case = make_case(
        Filter((Section((1.0,), (1.0,)),) * draw(st.integers(1, sections))), structure, **options
    )
    try:
        return case, case.realize()
    except UnrealizableError:
        assume(False)
