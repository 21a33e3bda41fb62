"""Case files as tests.

pytest loads this in every project of the environment, whatever its version. So it uses only what old
versions of pytest and pluggy have too, and imports the rest only for a case file.
"""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest

_LEFT_ALONE = "fxverify_left_alone"


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("fxverify_cases", "Folders or patterns of fxverify case files, besides cases/.", "args")


@pytest.hookimpl(hookwrapper=True)
def pytest_load_initial_conftests(parser: pytest.Parser, args: list[str]) -> Generator[None]:
    """Many projects have their own --benchmark, so ours comes after theirs, and only when asked for."""
    yield
    if {"--benchmark", "--help", "-h"} & set(args) and not _is_defined(parser):
        with contextlib.suppress(ValueError, argparse.ArgumentError):
            parser.getgroup("fxverify").addoption(
                "--benchmark",
                action="store_true",
                dest="fxverify_benchmark",
                help="Time fxverify's case files with pytest-benchmark, and write their reports to reports/.",
            )


def _is_defined(parser: pytest.Parser) -> bool:
    try:
        return not parser.parse_known_and_unknown_args(["--benchmark"])[1]
    except pytest.UsageError:  # theirs takes a value
        return True


def pytest_configure(config: pytest.Config) -> None:
    if config.getoption("fxverify_benchmark", False) and not hasattr(config.option, "benchmark_json"):
        raise pytest.UsageError(
            "--benchmark needs the pytest-benchmark plugin. Install it with: pip install pytest-benchmark"
        )


def _collect(file_path: Path, parent: pytest.Collector, **place: Any) -> pytest.Collector | None:
    if file_path.suffix.lower() != ".toml":
        return None
    from fxverify.plugin.discovery import Likeness, likeness, why_no_case_file

    config, named = parent.config, parent.session.isinitpath(*place.values())
    found = likeness(file_path, config.rootpath, config.getini("fxverify_cases"), named)
    timed = bool(config.getoption("--benchmark", False)) and hasattr(config.option, "benchmark_json")
    if found is Likeness.NONE or (found is Likeness.WITHOUT_TESTS and not timed):
        return None
    if found is not Likeness.PLAIN and (reason := why_no_case_file(file_path)):
        vars(config.option).setdefault(_LEFT_ALONE, []).append(reason)
        return None
    from fxverify.plugin.items import CaseFileTests

    return CaseFileTests.from_parent(parent, **place, file=file_path, timed=timed)


if hasattr(pytest, "version_tuple"):  # from pytest 7

    def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
        return _collect(file_path, parent, path=file_path)

elif hasattr(pytest, "MonkeyPatch"):  # 6.2, the first that runs on the Pythons that fxverify does

    def pytest_collect_file(path: Any, parent: pytest.Collector) -> pytest.Collector | None:  # type: ignore[misc]
        return _collect(Path(path), parent, fspath=path)


def pytest_terminal_summary(terminalreporter: Any) -> None:
    folders = [
        entry[1]
        for report in terminalreporter.stats.get("passed", ())
        for entry in getattr(report, "user_properties", ())
        if isinstance(entry, tuple | list) and len(entry) == 2 and str(entry[0]) == "fxverify_report"
    ]
    if folders:
        terminalreporter.section("fxverify reports")
        for folder in sorted(folders):
            terminalreporter.line(str(Path(folder, "report.html")))
    # No warning, since many suites turn warnings into errors.
    for reason in dict.fromkeys(getattr(terminalreporter.config.option, _LEFT_ALONE, ())):
        terminalreporter.line(f"fxverify took this for another tool's file, and did not run it: {reason}")
