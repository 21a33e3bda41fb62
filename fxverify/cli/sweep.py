"""`fxverify sweep` and `fxverify report`."""

import sys
import time
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from fxverify.ground.progress import working
from fxverify.ground.workers import helper_importing


def sweep(
    case_file: Annotated[
        Path | None,
        typer.Argument(metavar="[CASE.toml]", help="A case file. Without one, the default sweep."),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for results.csv and report.html.")
    ] = Path("reports"),
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Processes on this machine. By default, one for each core."),
    ] = None,
) -> None:
    """Measure every combination of filters, structures and formats, and write a CSV and a report.

    A sweep that was stopped resumes when the same command is run again.
    """
    started = time.perf_counter()
    alone = scheduler or workers == 1
    with nullcontext() if alone else helper_importing("fxverify.jobs.sweeps.cores"):
        from fxverify.api.sweep import sweep_and_save
        from fxverify.jobs.sweeps.case_file import describe_sweep
        from fxverify.jobs.sweeps.plan import make_plan
        from fxverify.jobs.sweeps.runner import REPORT, RESULTS
        from fxverify.presentation.text.sweep import summary

        with working("Planning"):
            plan = make_plan(describe_sweep(case_file, {}))
        tell = partial(print, file=sys.stderr)
        for note in plan.notes:
            tell(note)
        try:
            frame = sweep_and_save(plan, out, scheduler=scheduler, workers=workers, tell=tell)
        except KeyboardInterrupt:
            tell("Stopped. The finished rows are saved, and the same command resumes from them.")
            raise typer.Exit(130) from None
    print(f"{len(frame):,} {'case' if len(frame) == 1 else 'cases'} in {time.perf_counter() - started:.1f} s")
    print(summary(frame))
    print(f"Wrote {out / RESULTS} and {out / REPORT}")
    if not frame["passed"].all():
        raise typer.Exit(1)


def report(
    results: Annotated[Path, typer.Argument(metavar="RESULTS.csv", help="The saved rows of a sweep.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for report.html. By default, the CSV's.")
    ] = None,
) -> None:
    """Rebuild the HTML report from the saved rows of a sweep."""
    from fxverify.ground.files import write_atomically
    from fxverify.jobs.sweeps.results import read_results
    from fxverify.jobs.sweeps.runner import REPORT
    from fxverify.presentation.html.sweep_page import sweep_html

    with working("Reading the rows"):
        frame = read_results(results)
    page = (out or results.parent) / REPORT
    write_atomically(page, sweep_html(frame))
    print(f"Wrote {page} from {len(frame):,} {'row' if len(frame) == 1 else 'rows'}")
