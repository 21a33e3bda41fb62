"""A case file: what to sweep, what the cases must meet, and which faults are known."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fxverify.ground.errors import InputError, unknown_name
from fxverify.jobs.sweeps.expectations import Expectation, expectation
from fxverify.jobs.sweeps.schema import KEYS, MEASUREMENT_KEYS, SweepTable, sweep_table
from fxverify.judgement.requirements import NO_REQUIREMENTS, Requirements
from fxverify.model.structures.catalog import DIRECT_FORMS
from fxverify.sources.readers.text import PathLike, naming, plain
from fxverify.sources.readers.toml import read_toml

TABLES = ("sweep", "filter", "requirements", "expect")
DEFAULT_SWEEP: dict[str, object] = {
    "types": [
        *("lowpass1", "highpass1", "lowpass", "highpass", "bandpass", "notch"),
        *(f"{family}-lowpass" for family in ("butter", "cheby1", "cheby2", "ellip")),
    ],
    "f0": [1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.2, 0.3, 0.45],
    "forms": DIRECT_FORMS,
    "formats": ["float64", "float32", *(f"fixed{bits}" for bits in range(8, 33, 2))],
    "scaling": ["none", "l1"],
}


@dataclass(frozen=True)
class CaseFile:
    """Without a path, it holds keywords from Python."""

    sweep: SweepTable
    path: Path | None = None
    filter: Mapping[str, Any] | None = None
    requirements: Requirements = NO_REQUIREMENTS
    expectations: tuple[Expectation, ...] = ()
    # Keys that a caller replaced. Their paths start at the current folder, and not at the file's.
    replaced: frozenset[str] = field(default_factory=frozenset)

    @property
    def name(self) -> str:
        return self.path.stem if self.path else "sweep"

    def folder_of(self, key: str) -> Path:
        return self.path.parent if self.path and key not in self.replaced else Path()


def read_case_file(path: PathLike) -> CaseFile:
    document = read_toml(path)
    with naming(path):
        tables = _tables(document)
        expected = tables.get("expect", [])
        return CaseFile(
            sweep_table(_keyed(tables.get("sweep", {}), "[sweep]")),
            Path(path),
            _keyed(tables["filter"], "[filter]") if "filter" in tables else None,
            _requirements(tables["requirements"]) if "requirements" in tables else NO_REQUIREMENTS,
            tuple(
                expectation(_keyed(table, "[expect]"))
                for table in (expected if isinstance(expected, list) else [expected])
            ),
        )


def describe_sweep(path: PathLike | None, keywords: Mapping[str, object]) -> CaseFile:
    """The file with the keywords in place of its keys. With neither a file nor an axis, the default sweep."""
    requirements = keywords.get("requirements")
    keywords = {key: value for key, value in keywords.items() if key != "requirements"}
    given = sweep_table(keywords, ("case_file", "requirements", "out", "scheduler", "workers"))
    stated = {key: value for key, value in given if value is not None}
    if path is not None:
        start = read_case_file(path)
    else:
        start = CaseFile(sweep_table(DEFAULT_SWEEP if set(stated) <= set(MEASUREMENT_KEYS) else {}))
    return replace(
        start,
        sweep=start.sweep.model_copy(update=stated),
        requirements=start.requirements if requirements is None else _requirements(requirements),
        replaced=frozenset(stated),
    )


def _tables(document: Mapping[str, Any]) -> dict[str, Any]:
    tables = _keyed(document, "The file")
    tables.pop("title", None)
    for name, value in tables.items():
        if name in TABLES:
            continue
        if any(isinstance(item, dict) for item in (value if isinstance(value, list) else [value])):
            raise unknown_name("table", name, TABLES)
        raise InputError(f"'{name}' stands above every table. Put the line [sweep] or [filter] over it.")
    if not {"sweep", "filter"} & set(tables):
        raise InputError("There is nothing to sweep. Add a [sweep] table or a [filter] table.")
    return tables


def _keyed(table: object, title: str) -> dict[str, Any]:
    """Keys may be written as the flags are, and in any letter case."""
    if not isinstance(table, Mapping):
        raise InputError(f"{title} must be one table of keys and values; got {table!r:.60}.")
    keyed: dict[str, Any] = {}
    for written, value in table.items():
        key = plain(str(written)).strip().lower().replace("-", "_")
        if key in keyed:
            raise InputError(f"{title} gives {key} twice. Keep one.")
        keyed[key] = value
    return keyed


def _requirements(table: object) -> Requirements:
    if isinstance(table, Requirements):
        return table
    stated = _keyed(table, "requirements")
    if misplaced := [key for key in stated if key in KEYS]:
        raise InputError(f"'{misplaced[0]}' is no requirement. Move it into the [sweep] table.")
    return Requirements.given({key: _unquoted(value) for key, value in stated.items()})


def _unquoted(value: object) -> object:
    """A number or a switch in quotes means what it says, here as in [sweep]."""
    if not isinstance(value, str):
        return value
    with contextlib.suppress(ValueError):
        return float(plain(value))
    return {"true": True, "false": False, "off": False}.get(value.strip().lower(), value)
