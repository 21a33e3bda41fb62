"""The linear models that a trial is compared with, and the precision that they must run in."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from fxverify.machine.stimulus import Stimulus, Tones
from fxverify.model.filter import Section, exact_polynomials
from fxverify.model.graph.nodes import Graph, Kind, Node, Term
from fxverify.model.linear.transfer import section_transfer
from fxverify.model.realization import Realization

# float64 will do if its error bound is this far below the last bit of what it is compared with.
_MARGIN = 2.0**-8
_FLOAT32_LAST_BIT = 2.0**-26  # of the peak, for a signal that stays 12 dB below it
_MOST_BITS_FOR_FLOAT64 = 48


class Model(NamedTuple):
    """`y = sum(gains * (x, x1, x2, ..., y2, y1))`. Each gain is `high + low`."""

    taps: int
    order: int
    high: tuple[float, ...]
    low: tuple[float, ...]


Cascade = tuple[Model, ...]


@lru_cache(maxsize=64)
def ideal_models(sections: tuple[Section, ...]) -> Cascade:
    return tuple(_model(*exact_polynomials(section)) for section in sections)


def stored_models(realization: Realization) -> Cascade:
    return tuple([_stored_model(stage.graph, stage.values) for stage in realization.stages])


@lru_cache(maxsize=256)
def _stored_model(graph: Graph, values: tuple[float, ...]) -> Model:
    above, denominator = section_transfer(graph, values)
    numerator = list(above)
    if len(denominator) == 1:  # an FIR keeps its length, and so its kernel, when end taps round to zero
        numerator += [Fraction(0)] * (len(graph.delays) + 1 - len(numerator))
    return _model(numerator, denominator)


def _model(numerator: Sequence[Fraction], denominator: Sequence[Fraction]) -> Model:
    pairs = [_high_and_low(b.numerator, b.denominator) for b in numerator]
    pairs += [_high_and_low(-a.numerator, a.denominator) for a in denominator[:0:-1]]
    high, low = zip(*pairs, strict=True)
    return Model(len(numerator), len(denominator) - 1, high, low)


def _high_and_low(top: int, bottom: int) -> tuple[float, float]:
    try:
        high = top / bottom
    except OverflowError:
        return math.inf if top > 0 else -math.inf, 0.0
    high_top, high_bottom = high.as_integer_ratio()
    return high, (top * high_bottom - high_top * bottom) / (bottom * high_bottom)


@lru_cache(maxsize=64)
def model_graph(taps: int, order: int) -> Graph:
    """Direct form I, with the newest output added last."""
    output = taps + order
    nodes = [Node("x", Kind.INPUT)]
    nodes += [Node(f"x{k}", Kind.DELAY, (Term(k - 1),)) for k in range(1, taps)]
    nodes += [Node(f"y{k + 1}", Kind.DELAY, (Term(taps + k - 1 if k else output),)) for k in range(order)]
    operands = [*range(taps), *reversed(range(taps, output))]
    nodes.append(Node("y", Kind.WORD, tuple(Term(operand, 1, slot) for slot, operand in enumerate(operands))))
    return Graph(tuple(nodes), output, tuple(f"c{slot}" for slot in range(output)), ("",) * output)


def needs_double_double(
    realization: Realization, stimulus: Stimulus, ideal: Cascade, stored: Cascade
) -> bool:
    """Decided from the trial alone, so that its figures do not depend on the rest of its batch."""
    arithmetic = realization.arithmetic
    widest = max((port.bits for port in (realization.input, realization.output) if port), default=0)
    if arithmetic.format == "float64" or widest > _MOST_BITS_FOR_FLOAT64:
        return True
    white = isinstance(stimulus, Tones)  # a recording may rest at one level, where roundings repeat
    if (ideal_error := _float64_error(ideal, white)) is None:
        return True
    # A model that only rounding made unstable runs away from the output, and needs no precision.
    for error, peak in (ideal_error, _float64_error(stored, white) or ideal_error):
        if arithmetic.is_fixed:
            last_bit = math.ldexp(1.0, min(-realization.output_frac_bits, 0))
        else:
            last_bit = peak * _FLOAT32_LAST_BIT
        if not error <= _MARGIN * last_bit:
            return True
    return False


@lru_cache(maxsize=256)
def _float64_error(cascade: Cascade, white: bool) -> tuple[float, float] | None:
    """The output's error in float64, and its peak, for a full-scale tone. None if not stable.

    The error is the RMS if roundings are `white`, and otherwise that of roundings which all resonate.
    """
    error, level = 0.0, 1.0
    for taps, order, gains, lows in cascade:
        size = sum(map(abs, gains[:taps]))
        if order == 0:
            peak, added = size, size * math.sqrt(taps)
        elif order > 2:
            return math.inf, 1.0
        else:
            a2, a1 = (0.0, *(-gain for gain in gains[taps:]))[-2:]
            if not (abs(a2) < 1 and abs(a1) < 1 + a2):
                return None
            # The gain is greatest at a band edge, at the centre frequency, or where the poles resonate.
            cosines = (1.0, -1.0, -a1 / (1 + a2), min(max(-a1 * (1 + a2) / (4 * a2), -1), 1) if a2 else 1.0)
            peak = resonance = 0.0
            for cosine in cosines:
                z = complex(cosine, math.sqrt(1 - cosine * cosine))
                above, below = 0j, max(_length((a2 * z + a1) * z + 1), 1e-30)
                for b in reversed(gains[:taps]):
                    above = above * z + b
                peak, resonance = max(peak, _length(above) / below), max(resonance, 1 / below)
            added = size + (1 + abs(a1) + abs(a2)) * peak
            if white:
                # What float64 drops from the gains is no noise: it follows the signal.
                dropped = sum(map(abs, lows[:taps])) + sum(map(abs, lows[taps:])) * peak
                power = (1 + a2) / max((1 - a2) * (1 + a2 - a1) * (1 + a2 + a1), 1e-60)
                added = added * math.sqrt(power) + dropped * 2.0**53 * resonance
            else:
                added *= resonance
        error, level = error * peak + level * added * 2.0**-53, level * peak
    return error, level


def _length(z: complex) -> float:
    """Unlike `abs`, the same bits on every platform, and no exception on overflow."""
    return math.sqrt(z.real * z.real + z.imag * z.imag)
