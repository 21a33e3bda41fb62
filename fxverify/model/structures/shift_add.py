"""The one-pole filter with no multiplier: its pole is at 1 - k, and k is stored as a power of two.

average      y = Q(y1 + k (x - y1) + e1)
DC blocker   y = Q(y1 + x - x1 - k y1 + e1)

e is what rounding took. Firmware keeps it as the low bits of its accumulator, `sum += x - (sum >> n)`,
and it leaves neither a dead zone nor an offset. Whatever k rounds to, an average's DC gain stays exactly 1
and a DC blocker's exactly 0.
"""

import itertools
import math

from fxverify.ground.errors import UnrealizableError
from fxverify.model.filter import Section
from fxverify.model.graph.signals import Signal, coefficient, delay, feedback, quantize, residue
from fxverify.model.structures.direct import total


def shift_add(x: Signal, section: Section) -> Signal:
    if len(section.a) != 2 or not -1 < section.a[1] <= 0:
        raise UnrealizableError("it needs a first-order section with its pole from 0 up to 1")
    leak = 1 + section.a[1]
    wholes, halves = zip(*(_split(b, leak / 2) for b in section.b), strict=True)
    # A Tustin design has k / 2 in its numerator.
    parts = 2 if any(count % 2 for count in halves) else 1
    k = coefficient("k" if parts == 1 else "half_k", leak / parts, group="shift", bits=2)
    y = feedback()
    inputs, y1 = (x, delay(x)), delay(y)
    direct = [count * tap for count, tap in zip(wholes, inputs, strict=True) if count]
    shifted = [count * parts // 2 * tap for count, tap in zip(halves, inputs, strict=True) if count]
    return y.define(
        quantize(total([y1, *direct, k * total([*shifted, -parts * y1]), delay(residue(y))]), "y")
    )


def _split(b: float, half: float) -> tuple[int, int]:
    """`b` as a whole number plus a few halves of k."""
    for count, whole in itertools.product((0, 2, -2, 1, -1), (0, 1, -1)):
        if math.isclose(b - whole, count * half, rel_tol=1e-6, abs_tol=1e-15):
            return whole, count
    raise UnrealizableError("its numerator needs a multiplier; only an average or a DC blocker has none")
