"""How far rounding the coefficients moves the poles."""

import cmath
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from fxverify.model.linear.poles import roots
from fxverify.model.linear.transfer import Polynomial


@dataclass(frozen=True)
class PoleDrift:
    pairs: tuple[tuple[int, complex, complex], ...]  # the section, an ideal pole and its quantized self
    frequency: float | None  # the largest change in a section's natural frequency, over fs
    q: float | None  # the largest change in a section's Q

    @property
    def distance(self) -> float | None:
        return max((abs(ideal - moved) for _, ideal, moved in self.pairs), default=None)

    @property
    def outermost(self) -> tuple[int, complex, complex] | None:
        return max(self.pairs, key=lambda pair: (abs(pair[2]), pair[2].imag), default=None)


@lru_cache(maxsize=512)
def pole_drift(ideal: tuple[Polynomial, ...], quantized: tuple[Polynomial, ...]) -> PoleDrift:
    pairs, frequencies, qs = [], [], []
    for section, denominators in enumerate(zip(ideal, quantized, strict=True)):
        before, after = map(roots, denominators)
        pairs += [(section, *pair) for pair in _matched(before, after)]
        first, second = _resonance(before), _resonance(after)
        if first and second:
            frequencies.append(abs(first[0] - second[0]))
            qs.append(abs(first[1] - second[1]) if first[1] and second[1] else None)
    known = [q for q in qs if q is not None]
    return PoleDrift(tuple(pairs), max(frequencies, default=None), max(known, default=None))


def _matched(before: Sequence[complex], after: Sequence[complex]) -> list[tuple[complex, complex]]:
    """The pairing with the least largest distance. A structure's spare states are poles at the origin."""
    count = max(len(before), len(after))
    before, after = ([*poles, *[0j] * (count - len(poles))] for poles in (before, after))
    if count > 5:  # too many orders to try, so the least sum of squares will do
        from scipy.optimize import linear_sum_assignment

        order = linear_sum_assignment([[abs(a - b) ** 2 for b in after] for a in before])[1]
        return [(pole, after[index]) for pole, index in zip(before, order, strict=True)]
    best = min(
        itertools.permutations(after),
        key=lambda order: max((abs(a - b) for a, b in zip(before, order, strict=True)), default=0),
    )
    return list(zip(before, best, strict=True))


def _resonance(poles: Sequence[complex]) -> tuple[float, float | None] | None:
    """Natural frequency over fs, and Q, of the analog poles `s = ln z`."""
    analog = [cmath.log(pole) for pole in poles if pole]
    if len(analog) == 1:
        return abs(analog[0]) / (2 * math.pi), None
    if len(analog) != 2:
        return None
    omega, decay = math.sqrt(abs(analog[0] * analog[1])), -(analog[0] + analog[1]).real
    return omega / (2 * math.pi), omega / decay if decay > 0 else None
