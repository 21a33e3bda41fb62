"""The filters of a sweep, from `types`, `filters` and the [filter] table."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fxverify.ground.errors import InputError
from fxverify.ground.files import portable_path
from fxverify.jobs.sweeps.case_file import CaseFile
from fxverify.jobs.sweeps.design_axes import (
    DEFAULT_TYPE,
    Undesignable,
    checked_designs,
    design_grids,
    designs,
)
from fxverify.jobs.sweeps.grid import Grid
from fxverify.jobs.sweeps.schema import DESIGN_KEYS, sweep_table
from fxverify.model.filter import Filter, origin, with_origin
from fxverify.model.realize.targets import resolve_target
from fxverify.options.declaration import declared
from fxverify.options.reading import ReadingOptions
from fxverify.sources.designs.catalog import design, parameters_of
from fxverify.sources.designs.convert import to_filter
from fxverify.sources.designs.text import looks_like_design, parse_design, states_rate, with_mask
from fxverify.sources.lifting.load import LIFTING_OPTIONS, implied_by_cpu
from fxverify.sources.readers.load import load, loaded_for

_FILE_KEYS = tuple(key for key in declared(ReadingOptions) if key != "fs")


@dataclass(frozen=True)
class FilterAxes:
    """Designs are made as they are needed, since there may be very many."""

    grids: list[Grid]
    design_name: str | None
    whole: tuple[Filter, ...]

    @property
    def size(self) -> int:
        return sum(grid.size for grid in self.grids) + len(self.whole)

    def __iter__(self) -> Iterator[Filter | Undesignable]:
        yield from designs(self.grids, self.design_name)
        yield from self.whole

    def checked(self) -> Iterator[Filter | Undesignable]:
        yield from checked_designs(self.grids, self.design_name)
        yield from self.whole


def filter_axes(file: CaseFile) -> FilterAxes:
    table, own = file.sweep, dict(file.filter or {})
    axes = {key: values for key in DESIGN_KEYS if (values := getattr(table, key)) is not None}
    types = table.types or ([] if table.filters or file.filter is not None else [DEFAULT_TYPE])
    name = str(own.pop("name", "")) or None
    whole, used = [], set[str]()
    if file.filter is not None and table.types:
        raise InputError("The [filter] table stands in place of types. Keep one of them.")
    if "type" in own:
        types = [str(own.pop("type")).strip().lower()]
        axes |= _one_value_axes(types[0], own, axes)
    elif file.filter is not None and file.path:
        whole += _from_own_table(file.path, name or file.name, file, used)
    for number, item in enumerate(table.filters or (), start=1):
        for filter in _from_item(item, file, used):
            nameless = filter.name == "filter" and len(table.filters or ()) > 1
            whole.append(replace(filter, name=f"filter {number}") if nameless else filter)
    if "spec" in types and file.requirements.mask:
        axes["mask"] = [tuple(map(str, file.requirements.mask))]
    grids = design_grids(types, axes, default_f0=file.filter is None)
    used.update(*(grid.axes for grid in grids))
    for key in (*axes, *(key for key in _FILE_KEYS if getattr(table, key) is not None)):
        if key not in used:
            raise InputError(f"{key} would have no effect: no filter in this sweep takes it. Leave it out.")
    return FilterAxes(grids, name, tuple(dict.fromkeys(whole)))


def _one_value_axes(type: str, own: Mapping[str, Any], axes: Mapping[str, object]) -> dict[str, list[Any]]:
    if unknown := {key: 1 for key in own if key not in parameters_of(type)}:
        design(type, **unknown)  # which names the parameter that was meant
    if twice := [key for key in own if key in axes]:
        raise InputError(f"{twice[0]} is in both [filter] and [sweep]. Keep one.")
    table = sweep_table(own)
    values = {key: getattr(table, key) for key in own}
    if several := [key for key in values if len(values[key]) > 1]:
        raise InputError(f"[filter] is one filter, but its {several[0]} is a list. Move it into [sweep].")
    return values


def _from_own_table(path: Path, name: str, file: CaseFile, used: set[str]) -> list[Filter]:
    """Coefficients in [filter] make the case file a filter file too, so the same reader takes them."""
    try:
        found = _from_file(path.name, path.parent, file, used)
    except InputError as error:
        raise InputError(str(error).removeprefix(f"{path}: ")) from None
    # That reader says which tables it left unused, and here they are used.
    return [
        replace(filter, name=name, notes=tuple(note.partition(" Not used: ")[0] for note in filter.notes))
        for filter in found
    ]


def _from_item(item: object, file: CaseFile, used: set[str]) -> list[Filter]:
    """`used` gains the keys that had a say."""
    table, folder = file.sweep, file.folder_of("filters")
    if isinstance(item, str) and looks_like_design(item) and not os.path.exists(folder / item):  # noqa: PTH110
        item = with_mask(item, file.requirements.mask)
        if table.fs is None or states_rate(item):
            return [parse_design(item)]
        used.add("fs")
        return [parse_design(item, fs) for fs in table.fs]
    if isinstance(item, str | os.PathLike):
        return _from_file(os.fspath(item), folder, file, used)
    if file.path and "filters" not in file.replaced:
        raise InputError("filters lists files and designs, each in quotes. Coefficients go in [filter].")
    period = getattr(item, "dt", True)
    has_rate = item.fs is not None if isinstance(item, Filter) else period and period is not True
    taken = [] if has_rate else ["fs"] if period else ["method", "fs", "prewarp"]
    axes = {key: getattr(table, key) for key in taken if getattr(table, key) is not None}
    used.update(axes)
    return [loaded_for(table.cpu, to_filter(item, **options)) for options in Grid(axes)]


def _from_file(name: str, folder: Path, file: CaseFile, used: set[str]) -> list[Filter]:
    table = file.sweep
    used.update(("fs", *_FILE_KEYS))
    # An integer array is read as its kernel takes it, so targets that disagree on that say nothing.
    targets = table.targets or []
    arrays = {(each.library, each.arithmetic.format) for each in map(resolve_target, targets)}
    target = targets[0] if len(arrays) == 1 else None
    stated: dict[str, Any] = table.stated(ReadingOptions) | {"target": target, "post_shift": table.post_shift}
    if table.function:  # which may lift only for the narrower input
        stated |= {key: values[0] for key in LIFTING_OPTIONS if (values := getattr(table, key))}
        stated |= implied_by_cpu(stated | {"cpu": table.cpu})
    # As written, so that the results do not depend on the folder that the sweep ran from.
    written = {key: value for key, value in stated.items() if is_path(key, value)}
    stated |= {key: _beside(file, key, value) for key, value in written.items()}
    rates: list[dict[str, Any]] = [{"fs": fs} for fs in table.fs or (None,)]
    found = (load(relative_path(name, folder), **(stated | rate)) for rate in rates)
    written = {key: tuple(value) if isinstance(value, list) else value for key, value in written.items()}
    return [
        with_origin(filter, source=name, reading=tuple((dict(origin(filter).reading) | written).items()))
        for filter in found
    ]


def is_path(key: str, value: object) -> bool:
    each = declared(ReadingOptions).get(key)
    if key == "intended" and isinstance(value, str) and looks_like_design(value):
        return False
    return each is not None and each.kind.type is os.PathLike and isinstance(value, str | list | tuple)


def _beside(file: CaseFile, key: str, value: Any) -> Any:
    if isinstance(value, str):
        return relative_path(value, file.folder_of(key))
    return [_beside(file, key, each) for each in value]


def relative_path(name: str, folder: Path) -> Path:
    path = portable_path(name, folder)
    if folder != Path() and not os.path.exists(path):  # noqa: PTH110
        raise InputError(f"There is no file {path}. Paths in a case file start at its own folder.")
    return path
