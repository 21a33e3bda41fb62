"""A checked sweep: its cases in order, made only as they are needed."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fxverify.ground.errors import InputError, UnrealizableError
from fxverify.ground.files import portable_path
from fxverify.jobs.request import rate_warning
from fxverify.jobs.sweeps.build_axes import build_grids
from fxverify.jobs.sweeps.case_file import CaseFile
from fxverify.jobs.sweeps.design_axes import Undesignable
from fxverify.jobs.sweeps.filter_axes import FilterAxes, filter_axes, relative_path
from fxverify.jobs.sweeps.fingerprint import Fingerprint
from fxverify.jobs.sweeps.grid import Grid
from fxverify.judgement.columns import Row, published
from fxverify.judgement.description import identity_columns, verdict_columns
from fxverify.judgement.measured import Measures
from fxverify.judgement.requirements import Requirements
from fxverify.judgement.settings import Settings
from fxverify.machine.stimulus import Recorded
from fxverify.model.filter import Filter, Section, origin, whole_mask, with_origin
from fxverify.model.realize.targets import CMSIS, resolve_target
from fxverify.options.building import FLOATS, UNFACTORED
from fxverify.options.mask import bounds
from fxverify.options.measuring import MeasuringOptions
from fxverify.sources.case import GIVEN, Case, make_case
from fxverify.sources.designs.unfactored import unfactored
from fxverify.sources.readers.signal import Recording, read_recording
from fxverify.sources.readers.text import naming

MAX_CASES = 1_000_000
_NEED_PROOFS = ("no_overflow", "no_limit_cycle", "max_limit_cycle", "no_oscillation")


@dataclass(frozen=True)
class Refusal:
    """A combination that is no case, with the columns that say which it is and why."""

    columns: dict[str, Any]

    def row(self, requirements: Requirements, settings: Settings) -> Row:
        findings = requirements.judge(Measures(floating=self.columns["format"] in FLOATS))
        return published(self.columns | verdict_columns(findings, False, requirements, settings))


@dataclass(frozen=True)
class Plan:
    file: CaseFile
    filters: FilterAxes
    builds: list[Grid]
    settings: Settings
    fingerprint: str  # of everything that the rows depend on
    notes: tuple[str, ...]  # what each file was taken to be, and warnings

    @property
    def cases_per_filter(self) -> int:
        return sum(grid.size for grid in self.builds)

    @property
    def size(self) -> int:
        return self.filters.size * self.cases_per_filter

    def inputs(self) -> Iterator[Path]:
        """Every path that may be a file that the sweep read."""
        names: list[tuple[str, object]] = [("input", self.file.sweep.input)]
        for filter in self.filters.whole:
            names += [("filters", origin(filter).source), *origin(filter).reading]
        for key, name in names:
            if isinstance(name, str):
                yield portable_path(name, self.file.folder_of(key))
        if self.file.path:
            yield self.file.path

    def __iter__(self) -> Iterator[Case | Refusal]:
        # Checking the options takes longer than many measurements, and only a file's own can change them.
        checked: dict[int, Case] = {}
        for filter in self.filters:
            plain = isinstance(filter, Filter) and not origin(filter).stored and not origin(filter).code
            for place, options in enumerate(itertools.chain(*self.builds)):
                if plain and (like := checked.get(place)):
                    assert isinstance(filter, Filter)
                    yield Case(
                        filter, like.form, like.arithmetic, like.arrangement, like.target, like.post_shift
                    )
                    continue
                case = _case(filter, options)
                if plain and isinstance(case, Case) and case.arrangement != UNFACTORED:
                    checked[place] = case
                yield case


def make_plan(file: CaseFile) -> Plan:
    """Raises InputError for anything wrong with the inputs, so that no work is lost to it."""
    with naming(file.path) if file.path else contextlib.nullcontext():
        builds, filters = build_grids(file), filter_axes(file)
        per_filter = sum(grid.size for grid in builds)
        if filters.size * per_filter > MAX_CASES:
            raise InputError(
                f"The sweep has {filters.size * per_filter:,} cases ({filters.size:,} filters, each built in "
                f"{per_filter:,} ways); the limit is {MAX_CASES:,}. Shorten an axis, or split the sweep."
            )
        table = file.sweep
        if table.post_shift is not None and not (
            any(resolve_target(name).library is CMSIS for name in table.targets or ())
            or any(origin(f).stored for f in filters.whole)
        ):
            raise InputError('post_shift belongs to a CMSIS kernel. Add one, as in targets = "cmsis-q15".')
        signal = _recording(file)
        settings = _settings(file, signal)
        notes = dict.fromkeys(f"{table.input}: {note}" for note in (signal.notes if signal else ()))
        fingerprint = Fingerprint(builds, settings, file.requirements)
        for filter in filters.checked():
            fingerprint.add_filter(filter)
            if isinstance(filter, Filter):
                settings.stopband_radians(filter.fs)
                settings.band_ranges(filter.fs)
                bounds(whole_mask(filter, settings.mask), filter.fs)
                notes |= dict.fromkeys(f"{filter.name}: {note}" for note in filter.notes)
                notes |= dict.fromkeys(rate_warning(signal.fs if signal else None, filter))
    return Plan(file, filters, builds, settings, fingerprint.text, tuple(notes))


def _settings(file: CaseFile, signal: Recording | None) -> Settings:
    table, requirements = file.sweep, file.requirements
    proved = [name for name in requirements.active() if name in _NEED_PROOFS]
    if table.proofs is False and proved:
        raise InputError(
            f"The requirement {proved[0]} needs the proofs. Leave proofs out, or set {proved[0]} to false."
        )
    return Settings(
        **table.stated(MeasuringOptions),
        recording=Recorded(signal.samples) if signal else None,
        # A requirement on cycles gets the search that `check` makes, so that the two agree.
        thorough=any(name != "no_overflow" for name in proved),
        proofs=table.proofs is not False,
    ).under(requirements)


def _recording(file: CaseFile) -> Recording | None:
    table = file.sweep
    if table.input is None:
        if table.column is not None:
            raise InputError("column picks a channel of a recording. Add input, or leave column out.")
        if table.input_bits is not None:
            raise InputError("input_bits is the width of a recording's words. Add input, or leave it out.")
        return None
    if table.samples is not None:
        raise InputError("A recording is measured whole. Leave out samples, or input.")
    path, words = relative_path(table.input, file.folder_of("input")), table.input_format or [None]
    signal = read_recording(path, table.column, table.input_bits, words[0])
    if signal.bits and None in words:
        advice = (
            f"Warning: The recording has {signal.bits}-bit samples, and each case takes words of its own "
            f'format. For firmware that takes these samples, add input_format = "fixed{signal.bits}".'
        )
        signal = replace(signal, notes=(*signal.notes, advice))
    peak, covered = signal.peak, min(table.input_peak or [1.0])
    if not peak:
        raise InputError(f"{table.input} is silent, so it has no SNR. Give a recording with a signal in it.")
    if peak <= covered:
        return signal
    warning = f"Warning: The recording peaks at {peak:.6g}, above the input peak of {covered:g}."
    return replace(signal, notes=(*signal.notes, warning))


def _case(filter: Filter | Undesignable, options: dict[str, Any]) -> Case | Refusal:
    if isinstance(filter, Undesignable):
        given = filter.parameters
        f0, fs = given.get("f0"), given.get("fs")
        stand_in = Filter((Section((1.0,), (1.0,)),), filter.name, fs, f0 and f0 / (fs or 1))
        stand_in = with_origin(stand_in, parameters=tuple(given.items()), source=filter.source)
        return _refusal(stand_in, options, f"cannot be designed: {filter.reason}")
    if origin(filter).stored and options["arrangement"] != GIVEN:
        return _refusal(filter, options, "integer coefficients are audited as they are, never rearranged")
    if options["arrangement"] == UNFACTORED:
        try:
            unfactored(filter)
        except UnrealizableError as error:
            return _refusal(filter, options, str(error))
    return make_case(filter, **options)


def _refusal(filter: Filter, options: dict[str, Any], reason: str) -> Refusal:
    columns = identity_columns(make_case(filter, **(options | {"arrangement": None})))
    return Refusal(columns | {"arrangement": options["arrangement"], "sections": None, "reason": reason})
