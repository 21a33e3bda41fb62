"""Whole processes, so that start-up, the report and peak memory all count. Figures go to extra_info."""

import contextlib
import json
import subprocess
import sys
import time
from statistics import median_high
from typing import NamedTuple

import numpy as np
import psutil
import pytest

from fxverify.api.sweep import read_results
from fxverify.ground.workers import usable_cores
from fxverify.jobs.sweeps.case_file import DEFAULT_SWEEP
from tests.benchmarks import peers

pytestmark = pytest.mark.speed

FXVERIFY = [sys.executable, "-c", "from fxverify.cli import main; main()"]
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
                # On Windows, a virtual environment's python.exe only launches the real one.
                family = [process, *(process.children() if sys.platform == "win32" else ())]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(max(0.005, (time.perf_counter() - started) / 200))  # polling takes a core too
    assert process.returncode in statuses
    return Cost(time.perf_counter() - started, peak / 1e6)


def sweep_cost(folder, keys):
    folder.mkdir(exist_ok=True)
    lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    (folder / "case.toml").write_text(f"[sweep]\n{lines}")
    return cost_of([*FXVERIFY, "sweep", folder / "case.toml", "--out", folder])


def once(benchmark, function, *arguments):
    return benchmark.pedantic(function, arguments, rounds=1)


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
    def both():
        return sweep_cost(tmp_path, SINGLE_SECTIONS | {"samples": LONG}), peers.cmsis("q15").rate(rounds=15)

    cost, theirs = map(median_high, zip(once(benchmark, both), *(both() for _ in range(4)), strict=True))
    rows = read_results(tmp_path / "results.csv")
    assert (rows["samples"] * rows["sections"] == LONG).all()
    ours = len(rows) * LONG / cost.seconds
    benchmark.extra_info |= {
        "cases": len(rows),
        "cores": usable_cores(),
        "seconds": cost.seconds,
        "M section-samples a second": ours / 1e6,
        "the q15 kernel on one core": theirs / 1e6,
        "ratio": ours / theirs,
    }


@pytest.mark.parametrize("words", [["--help"], ["check", "lowpass:f0=80,fs=640"]], ids=["help", "check"])
def test_start_up(words, benchmark):
    def best(command):
        return min(cost_of(command, statuses=(0, 1)).seconds for _ in range(5))

    ours = once(benchmark, best, [*FXVERIFY, *words])
    scipy = best([sys.executable, "-c", "import scipy.signal"])
    benchmark.extra_info |= {"seconds": ours, "import scipy.signal": scipy, "ratio": ours / scipy}
