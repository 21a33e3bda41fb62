"""The fewest coefficient bits for a mask: round its design, then take off bits while a search can."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass

from fxverify.ground.progress import Task, working
from fxverify.ground.simplex import Work
from fxverify.jobs.choosing.choice import Integers
from fxverify.jobs.choosing.integers.beam import Attempt, Sections, verdict_on
from fxverify.jobs.choosing.integers.biquad import exhaust
from fxverify.jobs.choosing.integers.cascade import CascadeSearch
from fxverify.jobs.choosing.integers.fir import FirSearch
from fxverify.judgement.verdict import Verdict
from fxverify.model.arithmetic import MIN_BITS
from fxverify.model.filter import Section
from fxverify.model.realize.coefficients import finest_point
from fxverify.sources.designs.masks.design import MaskDesign

MOST_BITS = 48
STEPS = 600_000
_WIDTHS = (1, 4, 16, 64, 256, 1024, 4096, 16384)
_LABEL = "Searching the integers, {} bits so far"


class _OutOfWorkError(Exception):
    pass


@dataclass(kw_only=True)
class _Budget(Work):
    task: Task
    limit: float

    def add(self, numbers: int) -> None:
        super().add(numbers)
        self.task.done = self.done
        if self.done > self.limit:
            raise _OutOfWorkError


def fewest_coefficient_bits(
    design: MaskDesign, steps: int = STEPS, enough: int = MIN_BITS
) -> Integers | None:
    """None if no rounding of the design meets its mask. The search ends when it is down to `enough` bits."""
    widths = range(enough, max(enough, MOST_BITS) + 1)
    roundings = ((bits, _rounded(design.sections, bits)) for bits in widths)
    first = next(((b, s) for b, s in roundings if verdict_on(s, design.bounds) is Verdict.ABSENT), None)
    if first is None:
        return None
    (bits, sections), proved = first, False
    with contextlib.suppress(_OutOfWorkError), working(_LABEL.format(bits), steps) as task:
        work = _Budget(task=task, limit=steps)
        for attempt, proves in _attempts(design, work):
            tried = Attempt()
            while bits > enough and (tried := attempt(bits - 1)).found:
                bits, sections = bits - 1, tried.found
                task.label = _LABEL.format(bits)
            proved = tried.exhausted and proves
            if proved or bits <= enough or (tried.exhausted and design.order > 2):
                break
    return Integers(sections, bits, proved or bits == MIN_BITS, first[0], round(min(work.done, steps)), steps)


def _attempts(design: MaskDesign, work: Work) -> list[tuple[Callable[[int], Attempt], bool]]:
    """From quickest to most thorough, each with whether its exhaustion is a proof."""
    search: FirSearch | CascadeSearch
    if design.factors is None:
        search = FirSearch(design.bounds, len(design.sections[0].b), work)
    else:
        search = CascadeSearch(design.bounds, design.order, design.factors, work)

    def of_width(width: int) -> Callable[[int], Attempt]:
        return lambda bits: search.attempt(bits, width)

    beams = [(of_width(width), design.factors is None) for width in _WIDTHS]
    if design.factors is not None and design.order <= 2:
        return [*beams[:3], (lambda bits: exhaust(design.bounds, design.sections[0], bits, work), True)]
    # For an FIR, a beam of no width is least squares, which is quick at any length.
    return beams if design.factors else [(of_width(0), True), *beams]


def _rounded(sections: Sections, bits: int) -> Sections:
    def group(values: tuple[float, ...], finest: int) -> tuple[float, ...]:
        point = finest_point([0.0, *values], bits, finest)
        return tuple(math.ldexp(round(math.ldexp(value, point)), -point) for value in values)

    return tuple(Section(group(s.b, bits + 63), (1.0, *group(s.a[1:], bits - 1))) for s in sections)
