"""`fxverify.sweep`."""

import logging
import os
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from fxverify.ground.errors import InputError
from fxverify.jobs.sweeps.case_file import describe_sweep
from fxverify.jobs.sweeps.plan import Plan, make_plan
from fxverify.jobs.sweeps.results import read_results
from fxverify.jobs.sweeps.runner import run_plan, save
from fxverify.options.keywords import keywords
from fxverify.options.sweeping import SweepOptions

__all__ = ["read_results", "sweep", "sweep_and_save"]


@dataclass(frozen=True)
class _SweepArguments(SweepOptions):
    case_file: str | os.PathLike[str] | None = None
    _: KW_ONLY
    requirements: Mapping[str, Any] | None = None
    out: str | os.PathLike[str] | None = None
    scheduler: str | None = None
    workers: int | None = None


@keywords(_SweepArguments, checked=False)
def sweep(
    case_file: str | os.PathLike[str] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    **keys: Any,
) -> pd.DataFrame:
    """Measure every combination of filters, structures and arithmetic, and return one row for each.

    For example, `sweep(types="notch", f0=[50, 60], fs=1000, formats=["q15", "float32"])` has four rows.
    With neither a case file nor an axis, it runs the default sweep. `attrs["notes"]` of the result says
    what each file was taken to be. Bad input raises `InputError` before any work is done.

    Args:
        case_file: A TOML case file.
        out: A folder for results.csv and report.html. Rows are also saved there as they finish, so the
            same call resumes after an interruption. Without it, nothing is written.
        scheduler: The address of a Dask scheduler, to run there instead of on this machine.
        workers: How many processes to use on this machine. By default, one for each core, up to 16.
        **keys: The keys of a case file's [sweep] table, which replace those of `case_file`, and
            `requirements` as a dictionary. `filters` also takes `Filter`s and SciPy's descriptions, and
            `forms` also takes structure functions.
    """
    if not isinstance(case_file, str | os.PathLike | None):
        raise InputError(
            f"The first argument is the path of a case file; got a {type(case_file).__name__}. "
            "Pass filters as sweep(filters=...)."
        )
    plan = make_plan(describe_sweep(case_file, keys))
    log = logging.getLogger("fxverify")
    for note in plan.notes:
        log.log(logging.WARNING if "Warning:" in note else logging.INFO, "%s", note)
    folder = None if out is None else Path(out)
    frame = sweep_and_save(plan, folder, scheduler=scheduler, workers=workers, tell=log.warning)
    frame.attrs["notes"] = plan.notes
    return frame


def sweep_and_save(plan: Plan, out: Path | None, **running: Any) -> pd.DataFrame:
    frame = run_plan(plan, out, **running)
    if out:
        from fxverify.presentation.html.sweep_page import sweep_html

        save(plan, frame, sweep_html(frame), out)
    return frame
