"""The verdict on a whole mask, and its least margin. A grid only suggests where to look."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fxverify.judgement.verdict import Verdict
from fxverify.model.linear.poles import is_stable
from fxverify.model.linear.spectrum import SHORT, Array, Frequencies, graded
from fxverify.model.linear.transfer import Transfer
from fxverify.options.mask import Bound

if TYPE_CHECKING:
    from fxverify.judgement.mask.exact import Gain, Point

MAX_ORDER = 4096  # of a proof; a violation is found at any length
_TOLERANCE_DB = Fraction(1, 10**5)
_ROUNDS, _DIPS, _ZOOMS = 24, 8, 3


class MaskResult(NamedTuple):
    verdict: Verdict
    margin_db: float | None = None  # negative for a violation
    frequency: float | None = None  # of the least margin, in cycles a sample
    bound: Bound | None = None  # the limit that has it


@lru_cache(maxsize=1024)
def judge_mask(cascade: tuple[Transfer, ...], bounds: tuple[Bound, ...]) -> MaskResult:
    """An unstable filter has no frequency response, so its verdict is unknown."""
    from fxverify.judgement.mask.exact import Gain  # FLINT is slow to load

    if not all(is_stable(transfer.denominator) for transfer in cascade):
        return MaskResult(Verdict.UNKNOWN)
    gain = Gain(cascade)
    bound, frequency = _sampled(cascade, bounds)
    worst = gain.at(frequency, bound)
    # The grid follows the poles of short sections only.
    resolved = all(len(transfer.denominator) <= SHORT for transfer in cascade)
    verdict = Verdict.UNKNOWN
    if not (worst.violates and resolved) and gain.order <= MAX_ORDER:
        worst, bound, is_least = _least(gain, bounds, worst, bound)
        if is_least and worst.margin_db > 2 * _TOLERANCE_DB:
            verdict = Verdict.ABSENT
        elif not worst.violates:
            answers = [(*gain.decide(each), each) for each in bounds]
            if all(answer is Verdict.ABSENT for answer, _, _ in answers):
                verdict = Verdict.ABSENT
            worst, bound = next(((point, each) for _, point, each in answers if point), (worst, bound))
    if worst.violates:
        return MaskResult(Verdict.FOUND, min(worst.margin_db, -math.ulp(0)), float(worst.frequency), bound)
    margin = worst.margin_db if worst.margin_db > 1e-40 else 0.0
    return MaskResult(verdict, margin, float(worst.frequency), bound)


def _least(gain: "Gain", bounds: Sequence[Bound], worst: "Point", at: Bound) -> tuple["Point", Bound, bool]:
    """Prove that no margin is less than the worst so far, to the tolerance, or else move to one that is."""
    pending = list(bounds)
    for _ in range(len(bounds) + _ROUNDS):
        if not pending or not math.isfinite(worst.margin_db):
            break
        bound, inset = pending[-1], Fraction(worst.margin_db) - _TOLERANCE_DB
        verdict, point = gain.decide(bound._replace(db=bound.db + (-inset if bound.is_upper else inset)))
        if point:
            worst, at = _descended(gain, bound, point.frequency), bound
        elif verdict is Verdict.ABSENT:
            pending.pop()
        else:
            break
    return worst, at, not pending


def _descended(gain: "Gain", bound: Bound, frequency: Fraction) -> "Point":
    """The bottom of the dip in the margin that holds this frequency."""
    best, step = gain.at(frequency, bound), (bound.high - bound.low) / (8 * gain.order + 8)
    for _ in range(200):
        ends = (max(best.frequency - step, bound.low), min(best.frequency + step, bound.high))
        near = sorted(gain.at(end, bound) for end in ends)
        if near[0].margin_db < best.margin_db:
            best = near[0]
        elif near[1].margin_db - best.margin_db > _TOLERANCE_DB / 100:
            step /= 2
        else:
            break
    return best


def _sampled(cascade: Sequence[Transfer], bounds: Sequence[Bound]) -> tuple[Bound, Fraction]:
    """Where the margin seems least: each limit's deepest dips on a grid, magnified."""
    grid = graded((polynomial for transfer in cascade for polynomial in transfer), 0.2)
    sides = np.array([1.0 if bound.is_upper else -1.0 for bound in bounds])
    limits = np.array([float(bound.db) for bound in bounds])

    def margins(omega: Array, which: np.ndarray) -> Array:
        with np.errstate(all="ignore"):
            db = 20 * np.log10(np.abs(Frequencies(omega.ravel()).response(cascade))).reshape(omega.shape)
        room: Array = sides[which] * (limits[which] - db)
        return np.nan_to_num(room, nan=1e9, posinf=1e9, neginf=-1e9)

    edges = [(math.tau * bound.low, math.tau * bound.high) for bound in bounds]
    bands = [np.concatenate([[low], grid[(grid > low) & (grid < high)], [high]]) for low, high in edges]
    which = np.repeat(np.arange(len(bounds)), [len(band) for band in bands])
    omega = np.concatenate(bands)
    values, index = margins(omega, which), np.arange(len(omega))
    left = index - (np.diff(which, prepend=-1) == 0)
    right = index + (np.diff(which, append=-1) == 0)
    dips = np.flatnonzero((values <= values[left]) & (values <= values[right]))
    dips = dips[np.argsort(values[dips], kind="stable")[: _DIPS + len(omega) // 16]]
    low, high, rows = omega[left[dips]], omega[right[dips]], np.arange(len(dips))
    for _ in range(_ZOOMS):
        omega = np.linspace(low, high, 17, axis=1)
        values = margins(omega, which[dips, None])
        best = values.argmin(axis=1)
        low, high = omega[rows, np.maximum(best - 1, 0)], omega[rows, np.minimum(best + 1, 16)]
    row = int(values.min(axis=1).argmin())
    number, found = which[dips[row]], omega[row, best[row]]
    bound = bounds[number]
    exact = dict(zip(edges[number], bound[:2], strict=True))
    return bound, exact.get(found, min(max(Fraction(found / math.tau), bound.low), bound.high))
