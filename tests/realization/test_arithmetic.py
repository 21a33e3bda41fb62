"""The interpreter against the difference equations, written again here on exact fractions."""

import decimal
import math
from fractions import Fraction

import numpy as np
import pytest
from fxpmath import Fxp
from hypothesis import given
from hypothesis import strategies as st

from fxverify import Filter, InputError, Section, UnrealizableError, design
from fxverify.machine.interpreter import Interpreter
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.modes import shift_right
from fxverify.model.realize.samples import encode
from fxverify.sources.case import make_case
from tests import strategies

DECIMAL_MODES = {
    "floor": decimal.ROUND_FLOOR,
    "ceil": decimal.ROUND_CEILING,
    "toward-zero": decimal.ROUND_DOWN,
    "nearest-away": decimal.ROUND_HALF_UP,
    "nearest-even": decimal.ROUND_HALF_EVEN,
}


def rounded(value, mode):
    if mode == "nearest":
        return math.floor(value + Fraction(1, 2))
    with decimal.localcontext(prec=600):
        return int(
            (decimal.Decimal(value.numerator) / value.denominator).to_integral_value(DECIMAL_MODES[mode])
        )


def wrapped(value, half):
    return (value + half) % (2 * half) - half


def equations(form, section, samples, bits, rounding, overflow, wide, products, accumulator):
    """Samples are in LSB."""
    point, half = bits - 1, 2 ** (bits - 1)
    given = [Fraction(value) for value in (*section.b, *section.a[1:])]
    while not all(-half <= rounded(value * Fraction(2) ** point, "nearest-away") < half for value in given):
        point -= 1
    b0, b1, b2, a1, a2 = (
        rounded(v * Fraction(2) ** point, "nearest-away") / Fraction(2) ** point for v in given
    )

    def times(gain, value):
        return Fraction(rounded(gain * value, rounding)) if products else gain * value

    def q(value):
        if accumulator:
            value = wrapped(value, Fraction(2) ** (accumulator - 1 - (0 if products else point)))
        whole = rounded(Fraction(value), rounding)
        return Fraction(min(max(whole, -half), half - 1) if overflow == "saturate" else wrapped(whole, half))

    s = (lambda value: value) if wide else q
    m = n = o = p = Fraction(0)
    for x in map(Fraction, samples):
        if form == "df1":
            y = q(times(b0, x) + times(b1, m) + times(b2, n) - times(a1, o) - times(a2, p))
            m, n, o, p = x, m, y, o
        elif form == "df2":
            w = q(x - times(a1, m) - times(a2, n))
            y = q(times(b0, w) + times(b1, m) + times(b2, n))
            m, n = w, m
        elif form == "tdf1":
            v = q(x + m)
            y = q(times(b0, v) + o)
            m, n, o, p = s(n - times(a1, v)), s(-times(a2, v)), s(p + times(b1, v)), s(times(b2, v))
        else:
            y = q(times(b0, x) + m)
            m, n = s(times(b1, x) - times(a1, y) + n), s(times(b2, x) - times(a2, y))
        yield y


@given(st.data(), st.sampled_from(["df1", "df2", "tdf1", "tdf2"]), strategies.biquads(), strategies.widths)
def test_the_direct_forms_follow_their_equations(data, form, section, bits):
    rounding, overflow = data.draw(strategies.roundings), data.draw(strategies.overflows)
    wide, products = data.draw(st.booleans()), data.draw(st.booleans())
    # Where states are narrow, a transposed form's sum of two words has no product to set its point.
    accumulator = data.draw(st.none() | st.integers(bits, 2 * bits + 1)) if wide or form != "tdf1" else None
    samples = data.draw(strategies.words(bits, 24)).tolist()
    case = make_case(
        Filter((section,)),
        form,
        format=f"fixed{bits}",
        rounding=rounding,
        overflow=overflow,
        wide_states=wide,
        round_products=products,
        accumulator_bits=accumulator,
    )
    expected = equations(form, section, samples, bits, rounding, overflow, wide, products, accumulator)
    assert Interpreter(case.realize()).run(samples) == list(expected)


@given(st.integers(-(2**70), 2**70) | st.integers(-40, 40), st.integers(0, 5), strategies.roundings)
def test_rounding_modes(value, shift, mode):
    assert shift_right(value, shift, mode) == rounded(Fraction(value, 2**shift), mode)


def stored(b, a=(1, 0, 0), **options):
    words = make_case(Filter((Section(b, a),)), **options).realize().stages[0].words
    return [word.integer for word in words], [word.frac_bits for word in words]


def test_known_coefficients():
    section = design("lowpass", f0=80, fs=640).sections[0]
    assert stored(section.b, section.a) == ([3199, 6398, 3199, -30894, 10923], [15] * 5)


@pytest.mark.parametrize(
    ("value", "integer", "point"),
    [
        (-1, -128, 7),
        (1, 64, 6),
        (127.4 / 128, 127, 7),
        (127.5 / 128, 64, 6),
        (-2.5 / 128, -3, 7),
        (1000, 125, -3),
    ],
)
def test_the_binary_point_is_the_finest_that_fits_after_rounding(value, integer, point):
    integers, points = stored((value, 0, 0), format="fixed8")
    assert (integers[0], points[0]) == (integer, point)


def test_coefficient_options():
    b, a = (2.0**-20, 0, 0), (1, -1.5, 0.75)
    assert stored(b, a) == ([0, 0, 0, -24576, 12288], [14] * 5)
    assert stored(b, a, separate_numerator=True) == ([16384, 0, 0, -24576, 12288], [34] * 3 + [14] * 2)
    assert stored(b, a, coefficient_bits=24) == ([4, 0, 0, -3 << 21, 3 << 20], [22] * 5)
    assert stored(b, a, coefficient_frac_bits=2) == ([0, 0, 0, -6, 3], [2] * 5)
    with pytest.raises(UnrealizableError, match="state 14 or fewer"):
        stored(b, a, coefficient_frac_bits=15)


@pytest.mark.parametrize("format", ["q15", "Q15", "fixed16", "fxp-s16/15", Fxp(0, True, 16, 15)])
def test_spellings_of_a_format(format):
    assert Arithmetic(format).format == "fixed16"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rounding": "truncate"}, "'floor'.*'toward-zero'"),
        ({"rounding": "neerest"}, "Did you mean 'nearest'"),
        ({"format": "fixed3"}, "from 4 to 64"),
        ({"format": "fixed65"}, "from 4 to 64"),
        ({"format": "fxp-u16/15"}, "unsigned"),
        ({"format": "fxp-s16/12"}, "fixed16"),
        ({"input_peak": 1.5}, "at most 1"),
        ({"input_peak": math.nan}, "at most 1"),
        ({"coefficient_bits": 2.5}, "whole number"),
        ({"scalling": "l1"}, "Did you mean 'scaling'"),
    ],
)
def test_bad_arithmetic_is_named(options, message):
    with pytest.raises(InputError, match=message):
        Arithmetic().changed(**options)


@pytest.mark.parametrize("bits", [4, 16, 53, 64])
def test_input_rounds_to_nearest_and_clips(bits):
    lsb, top = 2.0 ** (1 - bits), 2 ** (bits - 1)
    samples = [1.0, -1.0, 7.0, lsb / 2, -lsb / 2, np.nextafter(lsb / 2, 0), -1.5 * lsb]
    assert encode(samples, Arithmetic(f"fixed{bits}")).tolist() == [top - 1, -top, top - 1, 1, 0, 0, -1]
