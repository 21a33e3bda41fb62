"""One limit of a mask against an exact transfer function.

The squared gain is P(c) / Q(c), with c = cos w and integer coefficients. It stays below a limit L exactly
where L Q - P is not negative. An irrational limit or edge is enclosed ever more tightly.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import acb, acb_poly, arb, ctx, fmpq, fmpz, fmpz_poly

from fxverify.ground.lazy import lazy
from fxverify.judgement.mask.signs import Enclosure, sign_between
from fxverify.judgement.verdict import Verdict
from fxverify.model.linear.transfer import Polynomial, Transfer
from fxverify.options.mask import Bound

_PRECISIONS = (96, 384, 1536)
_TWICE_COSINE = fmpz_poly([0, 2])


class Point(NamedTuple):
    """How far the gain is inside one limit at one frequency, in cycles a sample."""

    margin_db: float
    frequency: Fraction
    violates: bool  # proved


class Gain:
    """The magnitude response of a stable cascade."""

    def __init__(self, cascade: Sequence[Transfer]) -> None:
        self.numerator, self.denominator = fmpz_poly([1]), fmpz_poly([1])
        for transfer in cascade:
            scale = math.lcm(*(term.denominator for polynomial in transfer for term in polynomial))
            self.numerator *= _whole(transfer.numerator, scale)
            self.denominator *= _whole(transfer.denominator, scale)
        self.order = max(self.numerator.degree(), self.denominator.degree())
        self._cancelling_bits = self.order + self.denominator.height_bits()

    @lazy
    def _squared(self) -> tuple[fmpz_poly, fmpz_poly]:
        return _in_cosine(self.numerator), _in_cosine(self.denominator)

    def at(self, frequency: Fraction, bound: Bound, precision: int = _PRECISIONS[0]) -> Point:
        with ctx.workprec(2 * precision + self._cancelling_bits):
            sine, cosine = arb.sin_cos_pi_fmpq(_rational(2 * frequency))
            values = [acb_poly(p)(acb(cosine, sine)) for p in (self.numerator, self.denominator)]
            above, below = (value.real * value.real + value.imag * value.imag for value in values)
            ratio = above / below / _power(bound.db)
            excess = float(10 * ratio.log() / arb(10).log()) if ratio > 0 else -math.inf
            violates = ratio > 1 if bound.is_upper else ratio < 1
            return Point(-excess if bound.is_upper else excess, frequency, bool(violates))

    def decide(self, bound: Bound) -> tuple[Verdict, Point | None]:
        """Whether the gain passes the limit anywhere in the band, and where. To touch it is no violation."""
        for precision in _PRECISIONS:
            for edge in (bound.low, bound.high):
                if (point := self.at(edge, bound, precision)).violates:
                    return Verdict.FOUND, point
            with ctx.workprec(2 * precision):
                start, stop = (_enclosed(_cosine(edge)) for edge in (bound.high, bound.low))
                limit = _enclosed(_power(bound.db))
            if bound.db % 10:
                room = self._room(limit.below if bound.is_upper else limit.above, bound.is_upper)
            else:
                room = self._room(Fraction(10) ** (bound.db // 10), bound.is_upper)
                room = _without_touches(room, bound)
            positive, suspect = sign_between(room, start, stop, precision)
            if positive:
                return Verdict.ABSENT, None
            for frequency in () if suspect is None else _frequencies_near(suspect, bound, precision):
                if (point := self.at(frequency, bound, precision)).violates:
                    return Verdict.FOUND, point
        return Verdict.UNKNOWN, None

    def _room(self, limit: Fraction, is_upper: bool) -> fmpz_poly:
        above, below = self._squared
        room = below * limit.numerator - above * limit.denominator
        return room if is_upper else -room


def _whole(polynomial: Polynomial, scale: int) -> fmpz_poly:
    return fmpz_poly([term.numerator * (scale // term.denominator) for term in polynomial])


def _in_cosine(polynomial: fmpz_poly) -> fmpz_poly:
    """The squared magnitude on the unit circle: the autocorrelation's Chebyshev series, by Clenshaw's sum."""
    if polynomial.is_zero():
        return polynomial
    product = polynomial * fmpz_poly(polynomial.coeffs()[::-1])
    order = polynomial.degree()
    last = before = fmpz_poly()
    for lag in range(order, 0, -1):
        last, before = last * _TWICE_COSINE - before + product[order + lag], last
    return last * _TWICE_COSINE - 2 * before + product[order]


def _without_touches(room: fmpz_poly, bound: Bound) -> fmpz_poly:
    """A polynomial that is positive all over the band, edges included, just if `room` is nowhere negative."""
    if room.is_zero():
        return fmpz_poly([1])
    edges = [(edge, zero) for edge in (bound.low, bound.high) if (zero := _zero_at(edge, room.degree()))]
    if bound.low == bound.high:
        return fmpz_poly([1]) if edges and (room % edges[0][1]).is_zero() else room
    # A repeated root only touches zero.
    content, factors = room.factor_squarefree()
    room = math.prod((factor for factor, power in factors if power % 2), start=fmpz_poly([content]))
    for edge, zero in edges:
        # The other roots of `zero` are at the other fractions with the edge's denominator.
        n = edge.denominator
        roots = [Fraction(k, n) for k in range(n // 2 + 1) if math.gcd(k, n) == 1]
        if (room % zero).is_zero() and not any(bound.low < root < bound.high for root in roots):
            room = room // zero * (-1) ** sum(root <= bound.low for root in roots)
    return room


def _zero_at(frequency: Fraction, degree: int) -> fmpz_poly | None:
    """The least polynomial with a root at this frequency's cosine, unless it is longer than `degree`."""
    n = frequency.denominator
    if n > 16 * max(degree, 1) ** 2 or fmpz(n).euler_phi() > 2 * degree:
        return None
    least: fmpz_poly = fmpz_poly.cos_minpoly(n)(_TWICE_COSINE)
    return least // least.content()


def _frequencies_near(cosine: Fraction, bound: Bound, precision: int) -> Iterator[Fraction]:
    with ctx.workprec(2 * precision):
        ends = _enclosed(arb(_rational(cosine)).acos() / arb.pi() / 2)
    return (min(max(end, bound.low), bound.high) for end in ends)


def _rational(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def _cosine(frequency: Fraction) -> arb:
    return arb.cos_pi_fmpq(_rational(2 * frequency))


def _power(db: Fraction) -> arb:
    return arb(10) ** arb(_rational(db / 10))


def _enclosed(value: arb) -> Enclosure:
    ends = (end.man_exp() for end in (value.lower(), value.upper()))
    return Enclosure(*(int(mantissa) * Fraction(2) ** int(exponent) for mantissa, exponent in ends))
