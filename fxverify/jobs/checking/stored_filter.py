"""The filter that a realization's stored coefficients really make, in SciPy's signs."""

from functools import reduce
from typing import Any

import numpy as np

from fxverify.model.linear.model import linear_model
from fxverify.model.realization import Realization


def stored_filter(realization: Realization | None) -> dict[str, Any]:
    """`stored_taps` for an FIR, and else `stored_sos`. The other is None, as both are with no realization."""
    if realization is None:
        return {"stored_sos": None, "stored_taps": None}
    transfers = linear_model(realization).transfers
    # A biquad with no feedback has a denominator of 1 too, but keeps its row.
    if all(stage.graph.flow_order is not None for stage in realization.stages):
        taps = reduce(np.convolve, (np.array(each.numerator) for each in transfers))
        length = 1 + sum(len(stage.graph.delays) for stage in realization.stages)
        return {"stored_sos": None, "stored_taps": [*map(float, taps), *[0.0] * (length - len(taps))]}
    return {"stored_sos": stored_rows(realization), "stored_taps": None}


def stored_rows(realization: Realization) -> list[list[float]]:
    return [row for each in linear_model(realization).transfers for row in _rows(*each)]


def _rows(b: Any, a: Any) -> list[list[float]]:
    """A section above second order is factored, from its exact coefficients."""
    if max(len(b), len(a)) <= 3:
        return [[float(value) for side in (b, a) for value in (*side, 0, 0, 0)[:3]]]
    from scipy.signal import tf2sos

    from fxverify.sources.designs.factor import factor

    if not any(a[1:]):
        delay = next((n for n, value in enumerate(b) if value), 0)
        shifts = [[0.0, 1.0, 0.0, 1.0, 0.0, 0.0]] * delay
        return [*tf2sos([*map(float, b[delay:])], [1.0]).tolist(), *shifts]
    return [row for section in factor(b, a)[0] for row in _rows(section.b, section.a)]
