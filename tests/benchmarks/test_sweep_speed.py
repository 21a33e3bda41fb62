"""Whole processes, so that start-up, the report and peak memory all count. Figures go to extra_info."""

import contextlib
import json
import subprocess
import sys
import time
from statistics import median_high
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil
import pytest

from fxverify.api.sweep import read_results
from fxverify.ground.workers import usable_cores
from fxverify.jobs.sweeps.case_file import DEFAULT_SWEEP
from tests.benchmarks import first_release as first
from tests.benchmarks import peers

pytestmark = pytest.mark.speed

FXVERIFY = [sys.executable, *first.FXVERIFY]
LONG = 1 << 23
# 1,024 cases of one section each
SINGLE_SECTIONS = {
    "types": ["lowpass", "highpass", "bandpass", "notch"],
    "f0": np.geomspace(0.01, 0.4, 8).tolist(),
    "forms": DEFAULT_SWEEP["forms"],
    "formats": [f"fixed{bits}" for bits in range(10, 25, 2)],
}


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost_of(command, statuses=(0,)):
    """Memory is polled: `resource` is POSIX only, and on Linux its peak starts from the parent's size."""
    started, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(max(0.005, (time.perf_counter() - started) / 200))  # polling takes a core too
    assert process.returncode in statuses
    return Cost(time.perf_counter() - started, peak / 1e6)


def case_file(folder, keys):
    folder.mkdir(exist_ok=True)
    lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    (folder / "case.toml").write_text(f"[sweep]\n{lines}")
    return folder / "case.toml"


def sweep_cost(folder, keys):
    return cost_of([*FXVERIFY, "sweep", case_file(folder, keys), "--out", folder])


def beside_the_release(folder, *words):
    """Seconds for the release and for a first and a second run today, once the answers are seen to agree."""
    command = [*first.FXVERIFY, "sweep", *words]
    then = first.timed(first.first_release(), command, folder / "then").seconds
    cold, warm = (first.timed(first.TODAY, command, folder, cache=folder / "cache").seconds for _ in range(2))
    released = folder / "then/reports/results.csv"
    columns = pd.read_csv(released, nrows=0).columns.drop("reason")  # a reason may say more than it did
    before, now = (read_results(path)[columns] for path in (released, folder / "reports/results.csv"))
    # Where rounding moves a zero into the band, the release gave float64's noise for an infinite error.
    at_null = before["response_error_db"] > 280
    before.loc[at_null, "response_error_db"] = np.nan
    for rows in (before, now):
        rows.loc[at_null, "response_error_f_norm"] = np.nan
    pd.testing.assert_frame_equal(now, before, rtol=1e-9, atol=0)
    return then, cold, warm


def once(benchmark, function, *arguments):
    return benchmark.pedantic(function, arguments, rounds=1)


def test_the_default_sweep_against_the_release(benchmark, tmp_path):
    then, cold, warm = once(benchmark, beside_the_release, tmp_path)
    benchmark.extra_info |= {
        "cores": usable_cores(),
        "the release, seconds": then,
        "seconds": cold,
        "times faster": then / cold,
        "times faster, with kernels in the cache": then / warm,
    }


def test_the_default_sweep(benchmark, tmp_path):
    def both():
        return sweep_cost(tmp_path, DEFAULT_SWEEP), sweep_cost(
            tmp_path / "unproved", DEFAULT_SWEEP | {"proofs": False}
        )

    proved, unproved = map(median_high, zip(once(benchmark, both), both(), both(), strict=True))
    rows = read_results(tmp_path / "results.csv")
    fixed = rows[rows["stable"] & rows["format"].str.startswith("fixed")]
    benchmark.extra_info |= {
        "cases": len(rows),
        "cores": usable_cores(),
        "seconds": proved.seconds,
        "peak MB": proved.megabytes,
        "report MB": (tmp_path / "report.html").stat().st_size / 1e6,
        "seconds without proofs": unproved.seconds,
        "time, with proofs over without": proved.seconds / unproved.seconds,
        **{
            f"{verdict} decided, share of stable fixed-point cases": float(
                (fixed[verdict] != "unknown").mean()
            )
            for verdict in ("overflow", "limit_cycle")
        },
    }


def test_ten_times_the_default_sweep(benchmark, tmp_path):
    # Near neighbours of each frequency: as hard as the default sweep's, and sharing nothing with them.
    f0 = [f * (1 + step / 1000) for f in DEFAULT_SWEEP["f0"] for step in range(10)]
    small = sweep_cost(tmp_path / "small", DEFAULT_SWEEP)
    large = once(benchmark, sweep_cost, tmp_path, DEFAULT_SWEEP | {"f0": f0})
    cases = len(read_results(tmp_path / "results.csv"))
    assert cases == 10 * len(read_results(tmp_path / "small" / "results.csv"))
    benchmark.extra_info |= {
        "cases": cases,
        "seconds": large.seconds,
        "peak MB": large.megabytes,
        "time over the default sweep's": large.seconds / small.seconds,
        "memory over the default sweep's": large.megabytes / small.megabytes,
        "kB for each further case": 1000 * (large.megabytes - small.megabytes) / (0.9 * cases),
        "report MB": (tmp_path / "report.html").stat().st_size / 1e6,
    }


def test_memory_against_samples(benchmark, tmp_path):
    keys = SINGLE_SECTIONS | {"types": "lowpass", "f0": 0.05}
    short = sweep_cost(tmp_path, keys | {"samples": LONG >> 8})
    long = once(benchmark, sweep_cost, tmp_path, keys | {"samples": LONG << 2})
    benchmark.extra_info |= {
        f"peak MB at {LONG >> 8:,} samples": short.megabytes,
        f"peak MB at {LONG << 2:,} samples": long.megabytes,
        "ratio": long.megabytes / short.megabytes,
    }


def test_the_whole_process_against_cmsis(benchmark, tmp_path):
    case, peer = case_file(tmp_path, SINGLE_SECTIONS | {"samples": LONG}), peers.cmsis("q15")
    before = peer.rate(rounds=15)
    then, cold, warm = once(benchmark, beside_the_release, tmp_path, case)
    theirs = max(before, peer.rate(rounds=15))
    rows = read_results(tmp_path / "reports/results.csv")
    assert (rows["samples"] * rows["sections"] == LONG).all()
    their_seconds = len(rows) * LONG / theirs
    benchmark.extra_info |= {
        "cases": len(rows),
        "cores": usable_cores(),
        "seconds": cold,
        "the q15 kernel on one core, M samples a second": theirs / 1e6,
        "ratio": their_seconds / cold,
        "ratio, with kernels in the cache": their_seconds / warm,
        "the release's ratio": their_seconds / then,
    }


@pytest.mark.parametrize("words", [["--help"], ["check", "lowpass:f0=80,fs=640"]], ids=["help", "check"])
def test_start_up(words, benchmark):
    def best(command):
        return min(cost_of(command, statuses=(0, 1)).seconds for _ in range(5))

    ours = once(benchmark, best, [*FXVERIFY, *words])
    scipy = best([sys.executable, "-c", "import scipy.signal"])
    benchmark.extra_info |= {"seconds": ours, "import scipy.signal": scipy, "ratio": ours / scipy}
