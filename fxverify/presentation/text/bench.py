"""What the bench and the error bounds have shown, as titled lines."""

import math
from collections.abc import Iterator, Sequence

from fxverify.jobs.checking.wording import frequency
from fxverify.judgement.assessment import Assessment

_MOST_LEVELS = 5


def bench_observations(one: Assessment) -> Iterator[tuple[str, str]]:
    measured, fs = one.measured, one.case.filter.fs
    if one.bench and one.reading and one.reading.sinad_db > -math.inf:
        low, *_, high = (frequency(tone, fs) for tone in one.bench.tones * 2)
        span = f", the worst tone from {low} to {high}" if low != high else ""
        yield "SINAD", f"{one.reading.sinad_db:.1f} dB at {frequency(one.reading.f_norm, fs)}{span}"
    if one.levels and one.levels.points:
        yield "SINAD by level", _by_level(one.levels.points, measured.tone_dbfs or 0)
    if one.levels and one.levels.silent_dbfs is not None:
        tone = frequency(one.levels.silent_f_norm or 0, fs)
        yield "quiet tones", f"{tone} at {one.levels.silent_dbfs:.0f} dBFS gives no output"
    if one.reading and (lsb := measured.dc_offset_lsb or 0) >= 0.25:
        size = f"{lsb:,.0f}" if lsb >= 10 else f"{lsb:.2g}"
        yield "DC offset", f"{size} LSB {'low' if one.reading.offset < 0 else 'high'}"
    if (drift := measured.drift_lsb) is not None:
        rate = f"{drift:+.3g} LSB a sample" if math.isfinite(drift) else "without limit, ever faster"
        yield "drift", f"{rate}, from the mean of the rounding errors" if drift else "none from rounding"
    if measured.error_bound_dbfs is not None and measured.roundoff_bound_dbfs is not None:
        text = f"{_dbfs(measured.error_bound_dbfs)}; round-off alone {_dbfs(measured.roundoff_bound_dbfs)}"
        attained = "" if one.attained_dbfs is None else f"; an input attains {_dbfs(one.attained_dbfs)}"
        yield "error bound", text + attained


def _by_level(points: Sequence[tuple[float, float]], stated: float) -> str:
    """The loudest, the stated level, and a few quieter ones. Below 0 dB the tone is lost."""
    loud = [point for point in points if point is points[0] or abs(point[0] - stated) < 0.01]
    rest = [(dbfs, sinad) for dbfs, sinad in points if dbfs < loud[-1][0] and sinad > 0]
    stride = max(math.ceil(len(rest) / (_MOST_LEVELS - 2)), 1)
    (level, first), *others = (*loud, *rest[stride - 1 :: stride])
    later = (f"{sinad:.0f} at {round(dbfs)}" for dbfs, sinad in others)
    return ", ".join([f"{first:.0f} dB at {round(level)} dBFS", *later])


def _dbfs(level: float) -> str:
    return f"{level:.1f} dBFS" if math.isfinite(level) else "zero"
