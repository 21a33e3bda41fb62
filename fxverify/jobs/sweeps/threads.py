"""Batches on this machine's cores. The compiled parts release the interpreter lock."""

import itertools
import os
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import numpy as np
from numpy.typing import NDArray

from fxverify.jobs.sweeps.batches import Finished, batches, run_batch
from fxverify.jobs.sweeps.plan import Plan


def usable_cores() -> int:
    if affinity := getattr(os, "sched_getaffinity", None):
        return len(affinity(0))
    return os.cpu_count() or 1


def run_on_threads(plan: Plan, done: NDArray[np.bool_], workers: int | None) -> Generator[Finished]:
    # One thread more than the cores, so that one is ready to run Python when another steps aside.
    workers = workers or usable_cores() + 1
    waiting = batches(plan, done, workers)
    pool = ThreadPoolExecutor(workers, "fxverify")
    running: set[Future[Finished]] = set()
    try:
        while True:
            for batch in itertools.islice(waiting, workers + 1 - len(running)):
                running.add(pool.submit(run_batch, batch, plan.settings, plan.file.requirements))
            if not running:
                return
            # On Windows, Ctrl-C does not interrupt a wait that has no timeout.
            finished, running = wait(running, timeout=0.5, return_when=FIRST_COMPLETED)
            for future in finished:
                yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
