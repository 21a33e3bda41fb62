"""How long a verdict takes. Times are CPU seconds, and leave out compiling and the filter's own gains."""

import itertools
import statistics
import time
import tracemalloc

import numpy as np
import pytest

from fxverify.judgement.cycles.constant_input import constant_input
from fxverify.judgement.cycles.limit_cycles import limit_cycles
from fxverify.judgement.cycles.oscillation import overflow_oscillations
from fxverify.judgement.overflow.proof import overflows
from fxverify.model.linear.model import linear_model
from fxverify.model.structures.catalog import DIRECT_FORMS
from tests.proofs.examples import designed

pytestmark = pytest.mark.speed


def stable_cases(corners):
    grid = itertools.product(
        ("lowpass:", "notch:", "ellip-lowpass:order=4,"), corners, DIRECT_FORMS, (16, 32)
    )
    cases = (designed(f"{kind}f0={f0}", form, format=f"fixed{bits}") for kind, f0, form, bits in grid)
    return [case for case in cases if linear_model(case).gains]


def timed(verdict, cases, thorough):
    seconds, results = [], []
    for case in cases:
        start = time.process_time()
        results.append(verdict(case, thorough=thorough))
        seconds.append(time.process_time() - start)
    return seconds, results


@pytest.mark.parametrize("thorough", [False, True], ids=["sweep", "check"])
@pytest.mark.parametrize("verdict", [overflows, limit_cycles, overflow_oscillations, constant_input])
def test_time_for_a_verdict(benchmark, verdict, thorough):
    cases = stable_cases(np.geomspace(1e-4, 0.45, 4))
    timed(verdict, cases, False)
    seconds, results = benchmark.pedantic(timed, (verdict, cases, thorough), rounds=1)
    benchmark.extra_info |= {
        "cases": len(cases),
        "median_ms": 1e3 * statistics.median(seconds),
        "worst_ms": 1e3 * max(seconds),
    }
    if verdict is not constant_input:
        benchmark.extra_info["decided"] = statistics.mean(result.verdict != "unknown" for result in results)


@pytest.mark.parametrize("rounding", ["nearest", "toward-zero"])
@pytest.mark.parametrize("form", ["df1", "df2"])
def test_exhaustive_search_at_a_low_corner(benchmark, form, rounding):
    case = designed("lowpass:f0=0.001,q=0.707", form, format="fixed32", rounding=rounding)
    tracemalloc.start()
    try:
        limit_cycles(case, thorough=True)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    (seconds,), (result,) = benchmark.pedantic(timed, (limit_cycles, [case], True), rounds=1)
    assert result.exhaustive
    benchmark.extra_info |= {"ms": 1e3 * seconds, "peak_allocated_mb": peak / 2**20}
