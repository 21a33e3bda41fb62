"""From the zeros and poles of H(z) to sections.

The rule is that of `scipy.signal.zpk2sos` with `pairing="keep_odd"`. It is written out here because SciPy's
drops the delay of a filter with fewer zeros than poles, and leaves roots at z = 1 a rounding error off.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from fxverify.model.filter import Section
from fxverify.model.linear.roots import split_conjugates

_DELAY = complex(math.inf)  # a zero at infinity


@dataclass(frozen=True)
class Digital:
    """`H(z) = gain * prod(z - zeros) / prod(z - poles)`, with no more zeros than poles."""

    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    gain: float


def pair_sections(system: Digital) -> tuple[Section, ...]:
    """Sections with the poles nearest the unit circle last, and all of the gain in the first.

    Those poles also get the first pick of the zeros, and take the nearest.
    """
    if not system.poles:
        return (Section((system.gain,), (1.0,)),)
    real, upper = split_conjugates(system.zeros)
    real += [_DELAY] * (len(system.poles) - len(system.zeros))
    sections = []
    for poles in _pole_groups(system.poles):
        real.sort(key=lambda zero: abs(zero - poles[0]))
        upper.sort(key=lambda zero: abs(zero - poles[0]))
        # Real zeros leave in twos, so an odd order always has one left for its first-order section.
        if (
            len(poles) == 2
            and upper
            and (len(real) < 2 or abs(upper[0] - poles[0]) < abs(real[0] - poles[0]))
        ):
            zero = upper.pop(0)
            zeros = [zero, zero.conjugate()]
        else:
            zeros = [real.pop(0) for _ in poles]
        sections.append(Section(_expand(zeros), _expand(poles)))
    sections.reverse()
    return (scale_section(sections[0], system.gain), *sections[1:])


def scale_section(section: Section, factor: float) -> Section:
    """The section times `factor`. A zero exactly at z = 1 or z = -1 stays exactly there."""
    b = [value * factor + 0.0 for value in section.b]  # adding 0.0 clears a negative zero
    if len(b) == 3:
        for root in (1, -1):
            if math.fsum((section.b[0], root * section.b[1], section.b[2])) == 0:
                # A rounded sum less its larger term is exact, so the smaller term takes up the rounding.
                larger, smaller = (0, 2) if abs(b[0]) >= abs(b[2]) else (2, 0)
                total = b[0] + b[2]
                b[1], b[smaller] = 0.0 - root * total, total - b[larger]
    return Section(tuple(b), section.a)


def distance_to_circle(root: complex) -> float:
    return abs(1 - abs(root))


def _pole_groups(poles: Sequence[complex]) -> list[list[complex]]:
    real, upper = split_conjugates(poles)
    real.sort(key=distance_to_circle)
    groups = [[pole, pole.conjugate()] for pole in upper]
    groups += [real[start : start + 2] for start in range(0, len(real), 2)]
    return sorted(groups, key=lambda group: distance_to_circle(group[0]))


def _expand(roots: Sequence[complex]) -> tuple[float, ...]:
    """Coefficients in powers of 1/z, for one or two roots."""
    finite = [root for root in roots if root != _DELAY]
    delay = (0.0,) * (len(roots) - len(finite))
    if len(finite) < 2:
        return (*delay, 1.0, *(0.0 - root.real for root in finite))
    first, second = finite
    total, product = (first + second).real, (first * second).real
    if first.imag and abs(product - 1) < 1e-15:
        product = 1.0  # the null of a notch, or an undamped resonator
    for root in (1, -1):
        if root in finite:
            product = root * total - 1
    return (1.0, 0.0 - total, product + 0.0)
