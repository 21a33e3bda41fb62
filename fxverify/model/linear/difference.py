"""The stored coefficients' output less the ideal filter's, as one network with a proved gain.

Two filters run side by side would cancel to round-off. With stored B/A and ideal B'/A', a section's
error obeys A' e = B' (the error before it) + (B - B') x - (A - A') y, where nothing large cancels.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import zip_longest

import numpy as np

from fxverify.model.linear.gains import Array, impulse_response, network_gains
from fxverify.model.linear.network import Network, Row
from fxverify.model.linear.poles import is_stable, roots
from fxverify.model.linear.transfer import Polynomial, Transfer

_WIRE = Transfer(Polynomial([Fraction(1)]), Polynomial([Fraction(1)]))
_ROUNDS = 8


@dataclass(frozen=True)
class Difference:
    network: Network
    output: int
    lost: tuple[tuple[int, int, float], ...]  # row, operand, and what float64 dropped from that weight
    pole_radius: float

    def impulse_response(self, samples: int) -> Array:
        return impulse_response(self.network, self.output, samples)


@lru_cache(maxsize=64)
def difference(stored: tuple[Transfer, ...], ideal: tuple[Transfer, ...]) -> Difference | None:
    """Both must be stable. None if one of them no longer is, once its denominator is in float64."""
    pairs = list(zip_longest(stored, ideal, fillvalue=_WIRE))
    denominators = [_in_float64(transfer.denominator) for pair in pairs for transfer in pair]
    if not all(map(is_stable, denominators)):
        return None
    rows, lost = [Row(False, ())], []
    lines: dict[int, list[int]] = {0: [0]}  # each signal's row, and those of its delays

    def add_signal(*sums: tuple[int | None, Sequence[Fraction]]) -> int:
        """Each sum is a signal and its taps. None is the new signal itself."""
        row, terms = len(rows), []
        rows.append(Row(False, ()))
        lines[row] = [row]
        for signal, taps in sums:
            line = lines[row if signal is None else signal]
            while len(line) < len(taps):
                rows.append(Row(True, ((line[-1], 1.0),)))
                line.append(len(rows) - 1)
            for operand, tap in zip(line, taps, strict=False):
                if tap:
                    terms.append((operand, weight := float(tap)))
                    if weight.as_integer_ratio() != tap.as_integer_ratio():
                        lost.append((row, operand, abs(weight) * 2.0**-52 + 1e-300))
        rows[row] = Row(False, tuple(terms))
        return row

    x, error = 0, None
    for (b, a), (ideal_b, ideal_a) in pairs:
        y = add_signal((x, b), (None, _feedback(a)))
        earlier: list[tuple[int, Polynomial]] = [] if error is None else [(error, ideal_b)]
        error = add_signal(
            *earlier, (x, _less(b, ideal_b)), (y, _less(ideal_a, a)), (None, _feedback(ideal_a))
        )
        x = y
    assert error is not None
    radius = max((abs(pole) for denominator in denominators for pole in roots(denominator)), default=0.0)
    return Difference(tuple(rows), error, tuple(lost), radius)


@lru_cache(maxsize=256)
def difference_range(
    stored: tuple[Transfer, ...], ideal: tuple[Transfer, ...], inputs: tuple[float, float]
) -> tuple[float, float] | None:
    """Proved bounds on the difference, from zero state, for every input between these two values."""
    if stored == ideal:
        return 0.0, 0.0
    found = difference(stored, ideal)
    if not found or not (gains := network_gains(found.network, found.pole_radius, found.output)):
        return None
    targets, operands, weights = np.array(found.lost).reshape(-1, 3).T
    # Suppose bounds on every signal. They bound what the lost weights add, and that must confirm them.
    supposed = np.zeros(len(found.network))
    for _ in range(_ROUNDS):
        high = np.zeros(len(supposed))
        np.add.at(high, targets.astype(int), 1.01 * weights * supposed[operands.astype(int)])
        low = -high
        low[0], high[0] = inputs
        below, above = gains.ranges(low, high)
        reached = np.maximum(-below, above)
        if not found.lost or (reached < supposed).all():
            return float(below[found.output]), float(above[found.output])
        supposed = 2 * reached
    return None


@lru_cache(maxsize=256)
def _in_float64(polynomial: Polynomial) -> Polynomial:
    rounded = type(polynomial)(Fraction(float(term)) for term in polynomial)
    return polynomial if rounded == polynomial else rounded


def _feedback(denominator: Polynomial) -> list[Fraction]:
    return [Fraction(0), *(-term for term in denominator[1:])]


def _less(first: Polynomial, second: Polynomial) -> list[Fraction]:
    return [a - b for a, b in zip_longest(first, second, fillvalue=Fraction(0))]
