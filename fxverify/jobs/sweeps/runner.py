"""Run a plan to its end, saving rows as they finish."""

import contextlib
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from fxverify.ground.errors import InputError
from fxverify.ground.files import spare_inputs, write_together
from fxverify.ground.progress import working
from fxverify.jobs.sweeps.cores import run_on_cores
from fxverify.jobs.sweeps.journal import Journal
from fxverify.jobs.sweeps.plan import Plan
from fxverify.jobs.sweeps.results import results_csv
from fxverify.jobs.sweeps.table import Table

RESULTS, REPORT = "results.csv", "report.html"


def run_plan(
    plan: Plan,
    out: Path | None = None,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    tell: Callable[[str], object] = lambda message: None,
) -> pd.DataFrame:
    """`tell` hears of a resumed sweep."""
    if workers is not None and (scheduler or type(workers) is not int or workers < 1):
        raise InputError(
            "workers is the number of processes on this machine: 1 or more, and not with a scheduler."
        )
    if out:
        spare_inputs([out / RESULTS, out / REPORT], plan.inputs(), "Write to another folder, or rename it.")
    table = Table(plan.size)
    journal = Journal(out, plan.file.name, plan.fingerprint) if out else None
    if journal:
        for saved in journal.recover():
            table.put(*saved)
        if count := int(table.filled.sum()):
            tell(f"Resuming: {count:,} of {plan.size:,} cases were saved by an earlier run.")
        elif journal.discarded:
            tell("Starting afresh: the rows of an unfinished run are for other inputs or another version.")
    if scheduler:
        from fxverify.jobs.sweeps.cluster import run_on_cluster

        running = run_on_cluster(plan, table.filled.copy(), scheduler)
    else:
        running = run_on_cores(plan, table.filled.copy(), workers)
    with contextlib.closing(running), working("Sweeping", plan.size, "cases") as task:
        task.done = int(table.filled.sum())
        for finished in running:
            if journal:
                journal.append(finished)
            table.put(*finished)
            task.done += len(finished.records)
    return table.frame()


def save(plan: Plan, frame: pd.DataFrame, page: str, out: Path) -> None:
    """The results and their page take the place of the rows that were saved on the way."""
    # The CSV goes first: if a spreadsheet holds it open on Windows, neither file is replaced.
    write_together({out / RESULTS: results_csv(frame), out / REPORT: page})
    Journal(out, plan.file.name, plan.fingerprint).remove()
