"""Norms of the response after each section of a cascade.

They are good to about 0.1%, which is ample for placing gain. They are estimates, and no proof uses them.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fxverify.model.filter import Section
from fxverify.model.linear.network import Row
from fxverify.model.linear.roots import polynomial_roots
from fxverify.sources.designs.pairing import distance_to_circle

NORMS = ("l1", "linf", "l2")
ON_CIRCLE = 1e-12
_GRID_STEP = 0.05
_TIME_CONSTANTS = 16
_LONGEST_RESPONSE = 1 << 21


def running_log_norms(sections: Sequence[Section], norm: str) -> list[float]:
    """The natural logarithm of the norm after each section. No section may be silent.

    Poles on the unit circle are left out, since they make every norm infinite. Where the impulse
    response does not die away in time, `l1` gives way to `linf`.
    """
    poles = [polynomial_roots(section.a) for section in sections]
    decay = 1 - max((abs(pole) for group in poles for pole in group), default=0.0)
    if norm == "l1" and decay * _LONGEST_RESPONSE > _TIME_CONSTANTS:
        return _running_log_l1(sections, math.ceil(_TIME_CONSTANTS / decay))
    poles = [tuple(pole for pole in group if distance_to_circle(pole) > ON_CIRCLE) for group in poles]
    omega = _grid([pole for group in poles for pole in group], max(len(section.b) for section in sections))
    delay = np.exp(-1j * omega)
    magnitude = np.ones_like(omega)
    logs = [0.0]
    for section, group in zip(sections, poles, strict=True):
        size = max(map(abs, section.b))
        magnitude *= np.abs(np.polyval(np.array(section.b[::-1]) / size, delay))
        for pole in group:
            magnitude /= np.abs(1 - pole * delay)
        value = magnitude.max()
        if norm == "l2":
            value *= math.sqrt(np.trapezoid((magnitude / value) ** 2, omega) / math.pi)
        magnitude /= value
        logs.append(logs[-1] + math.log(size) + math.log(value))
    return logs[1:]


def _grid(poles: Sequence[complex], taps: int) -> NDArray[np.float64]:
    """Frequencies whose spacing is everywhere a small part of the distance to the nearest pole."""
    parts = [np.linspace(0, math.pi, max(129, 8 * taps))]
    for pole in poles:
        if pole.imag >= 0:
            width = min(1.0, distance_to_circle(pole))
            offsets = width * np.sinh(np.arange(0, math.asinh(math.pi / width), _GRID_STEP))
            parts += [abs(cmath.phase(pole)) + offsets, abs(cmath.phase(pole)) - offsets]
    omega = np.concatenate(parts)
    return np.sort(omega[(omega >= 0) & (omega <= math.pi)])


def _running_log_l1(sections: Sequence[Section], settling: int) -> list[float]:
    from fxverify.model.linear.impulse import ImpulseRun
    from fxverify.model.linear.wiring import recurrence_of

    # Each section is scaled to a running peak of one, so that a long cascade stays within range.
    peaks = running_log_norms(sections, "linf")
    rows, outputs = [Row(False, ())], [0]
    for section, before, after in zip(sections, [0.0, *peaks], peaks, strict=False):
        b = [math.exp(before - after) * value for value in section.b]
        first, own = len(rows), len(rows) + len(b) + len(section.a) - 2
        forward = [outputs[-1], *range(first, first + len(b) - 1)]
        back = [own, *range(first + len(b) - 1, own)]
        rows += [Row(True, ((source, 1.0),)) for source in (*forward[:-1], *back[:-1])]
        terms = zip([*forward, *back[1:]], [*b, *(-value for value in section.a[1:])], strict=True)
        rows.append(Row(False, tuple(terms)))
        outputs.append(own)
    recurrence = recurrence_of(tuple(rows))
    run = ImpulseRun(recurrence, [0], precise=False)
    # Each section can stretch the response, most of all when they share their poles.
    run.advance(settling + sum(settling // 8 + len(section.b) for section in sections))
    sums = run.totals[:2, 0].sum(axis=0)[recurrence.wiring.node_of_row[outputs[1:]]]
    return [peak + math.log(total) for peak, total in zip(peaks, sums, strict=True)]
