"""SINAD against the level of the tone, down to where a tone gives no output."""

import math

from fxverify.judgement.curves import Levels
from fxverify.judgement.measures.response import decibels
from fxverify.judgement.measures.sinad import FULL, SURVEY, Bench, Reading, read_benches
from fxverify.model.realization import Realization

_EFFORT = SURVEY._replace(patience=FULL.patience // 8)
_MOST_POINTS = 16
_LOWEST_FOR_FLOATS = -140


def sinad_by_level(realization: Realization, bench: Bench, stated: Reading) -> Levels:
    """`stated` is the reading at the bench's own level, which is one of the points."""

    def read(dbfs: float) -> Reading | None:
        return read_benches([(realization, bench._replace(amplitude=10 ** (dbfs / 20)))], _EFFORT)[0]

    word, own = realization.input, decibels(bench.amplitude)
    # Below half an LSB, the input itself is zero.
    lowest = -decibels(2.0 ** (word.frac_bits + 1)) if word else _LOWEST_FOR_FLOATS
    top = decibels(realization.arithmetic.input_peak)
    step = 10 * max(math.ceil((top - lowest) / 10 / _MOST_POINTS), 1)
    grid = range(step * math.floor((top - 1) / step), math.floor(lowest) - step, -step)
    points: list[tuple[float, float]] = []
    for dbfs in sorted({own, *(level for level in (top, *grid) if abs(level - own) > 2)}, reverse=True):
        if (reading := stated if dbfs == own else read(dbfs)) is None:
            break
        if reading.sinad_db > -math.inf:
            points.append((dbfs, reading.sinad_db))
            continue
        heard, tone = points[-1][0] if points else dbfs, reading.f_norm
        while dbfs < (between := round((heard + dbfs) / 2)) < heard:
            if (found := read(between)) and found.sinad_db == -math.inf:
                dbfs, tone = between, found.f_norm
            else:
                heard = between
        return Levels(tuple(points), dbfs, tone)
    return Levels(tuple(points), None, None)
