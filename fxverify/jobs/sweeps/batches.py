"""Cases in batches: large enough to share work and fill the vector lanes, small enough to save often."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxverify.jobs.processor import add_cost
from fxverify.jobs.sweeps.fingerprint import users_forms
from fxverify.jobs.sweeps.plan import Plan, Refusal
from fxverify.jobs.sweeps.table import Record, to_record
from fxverify.judgement.requirements import Requirements
from fxverify.judgement.settings import Settings
from fxverify.judgement.together import assess
from fxverify.machine.kernels.datapath import LANES
from fxverify.model.realize.build import traced
from fxverify.sources.case import Case

_MOST_CASES = 256
_ENOUGH_SAMPLES = 1 << 28
_MOST_SAMPLES = 1 << 31  # a few seconds of the engine, which is the most that Ctrl-C loses


class Batch(NamedTuple):
    start: int  # the place of its first case in the plan
    cases: list[Case | Refusal]


class Finished(NamedTuple):
    start: int
    records: Sequence[Record]


def batch_size(plan: Plan, remaining: int, workers: int) -> int:
    recording = plan.settings.recording
    samples = len(recording.values) if recording else plan.settings.samples or 1
    share = LANES * math.ceil(remaining / workers / LANES)
    # Long runs go in the smallest batches that fill the lanes, so that the workers finish together.
    formats = {grid.axes.get("format", grid.axes.get("target")) for grid in plan.builds}
    enough = max(plan.cases_per_filter * math.ceil(LANES / len(formats)), _ENOUGH_SAMPLES // samples)
    size = max(LANES, min(_MOST_CASES, _MOST_SAMPLES // samples // LANES * LANES, share, enough))
    # Whole filters where they fit, because the cases of one filter share most of their analysis.
    return size - size % plan.cases_per_filter if plan.cases_per_filter <= size else size


def batches(plan: Plan, done: NDArray[np.bool_], workers: int) -> Iterator[Batch]:
    """The cases that are not done, in order."""
    size = batch_size(plan, int((~done).sum()), workers)
    for is_done, run in itertools.groupby(enumerate(plan), key=lambda entry: done[entry[0]]):
        while not is_done and (entries := list(itertools.islice(run, size))):
            yield Batch(entries[0][0], _without_functions([case for _, case in entries], plan))


def _without_functions(cases: list[Case | Refusal], plan: Plan) -> list[Case | Refusal]:
    """Users' structures are traced here, because another process may lack their modules or hold others."""
    for form in users_forms(plan.builds):
        own = {
            place: case for place, case in enumerate(cases) if isinstance(case, Case) and case.form is form
        }
        graphs = traced(form, [section for case in own.values() for section in case.cascade.sections])
        for place, case in own.items():
            cases[place] = replace(case, form=graphs)
            vars(cases[place])["cascade"] = case.cascade  # another machine might round it differently
    return cases


def run_batch(batch: Batch, settings: Settings, requirements: Requirements) -> Finished:
    measured = assess([case for case in batch.cases if isinstance(case, Case)], settings, requirements)
    for one in measured:
        add_cost(one)
    assessed = iter(measured)
    rows = (
        next(assessed).row(requirements) if isinstance(case, Case) else case.row(requirements, settings)
        for case in batch.cases
    )
    return Finished(batch.start, [to_record(row) for row in rows])
