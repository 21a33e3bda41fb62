"""Batches on this machine's cores."""

from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.workers import Workers
from fxverify.jobs.sweeps.batches import Batch, Finished, batches, run_batch
from fxverify.jobs.sweeps.plan import Plan
from fxverify.judgement.requirements import Requirements
from fxverify.judgement.settings import Settings


def run_on_cores(plan: Plan, done: NDArray[np.bool_], workers: int | None) -> Generator[Finished]:
    with Workers((plan.settings, plan.file.requirements), workers) as pool:
        for _, finished in pool.each(_run, batches(plan, done, pool.count)):
            yield finished


def _run(shared: tuple[Settings, Requirements], batch: Batch) -> Finished:
    return run_batch(batch, *shared)
