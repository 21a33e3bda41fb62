"""A case file as pytest items: one test for each case, and one benchmark for the file."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import pytest

from fxverify.ground.errors import InputError
from fxverify.jobs.checking.changes import Typed
from fxverify.jobs.checking.check import checked
from fxverify.jobs.request import Request
from fxverify.jobs.sweeps.case_file import read_case_file
from fxverify.jobs.sweeps.expectations import Expectation
from fxverify.jobs.sweeps.plan import Plan, Refusal, make_plan
from fxverify.judgement.columns import Row, published
from fxverify.judgement.description import identity_columns
from fxverify.options.building import ArithmeticOptions
from fxverify.options.commands import BuildOptions
from fxverify.options.declaration import declared
from fxverify.plugin.discovery import FOLDER
from fxverify.presentation.text.check import check_text
from fxverify.sources.case import Case

# For each session, the case file that each report folder belongs to. pytest 6 has no stash.
_OWNERS: WeakKeyDictionary[object, dict[Path, Path]] = WeakKeyDictionary()


class CaseFileTests(pytest.File):
    def __init__(self, *, file: Path, timed: bool, **node: Any) -> None:
        super().__init__(**node)
        self.file, self.timed = file, timed

    def collect(self) -> Iterator[pytest.Item]:
        try:
            file = read_case_file(self.file)
            if file.requirements.active() or file.expectations:
                yield from self._tests(make_plan(file))
            elif self.timed:
                make_plan(file)
        except InputError as error:
            raise self.CollectError(str(error)) from None
        if self.timed:
            yield self._benchmark()

    def _tests(self, plan: Plan) -> Iterator[pytest.Item]:
        unused, names = list(plan.file.expectations), Counter[str]()
        for case in plan:
            row = published(identity_columns(case) if isinstance(case, Case) else case.columns)
            expected = [each for each in plan.file.expectations if each.applies_to(row)]
            unused = [each for each in unused if each not in expected]
            if expected or plan.file.requirements.active():
                name = _name(row, plan)
                names[name] += 1
                name += f"-{names[name]}" if names[name] > 1 else ""
                yield CaseTest.from_parent(
                    self, name=f"case[{name}]", plan=plan, case=case, expected=expected
                )
        if unused:
            raise InputError(f"{self.file}: No case has {dict(unused[0].when)}. Mend that [expect]'s when.")

    def _benchmark(self) -> pytest.Item:
        out = self._report_folder()

        def time_sweep(benchmark: Any, request: pytest.FixtureRequest) -> None:
            from fxverify.api.sweep import sweep

            # Once: a second round would time the caches.
            frame = benchmark.pedantic(sweep, (self.file,), {"out": out}, rounds=1)
            benchmark.extra_info["cases"] = len(frame)
            request.node.user_properties.append(("fxverify_report", str(out)))

        item = SweepBenchmark.from_parent(self, name=f"sweep[{self.file.stem}]", callobj=time_sweep)
        item.add_marker(pytest.mark.benchmark(group="case files"))
        return item

    def _report_folder(self) -> Path:
        """reports/NAME, with the folders below cases/ kept, and all of them if two files would clash."""
        root, name = self.config.rootpath, self.file.with_suffix("")
        home = next((folder for folder in name.parents if folder.name == FOLDER), name.parent)
        folder = root / "reports" / name.relative_to(home if home.is_relative_to(root) else name.parent)
        if _OWNERS.setdefault(self.session, {}).setdefault(folder, self.file) == self.file:
            return folder
        return root / "reports" / name.relative_to(root if name.is_relative_to(root) else name.anchor)


class CaseTest(pytest.Item):
    """Passes if the case meets the requirements or, where a fault is expected, if that fault shows."""

    def __init__(
        self, *, plan: Plan, case: Case | Refusal, expected: Sequence[Expectation], **node: Any
    ) -> None:
        super().__init__(**node)
        self.plan, self.case, self.expected = plan, case, expected

    def runtest(self) -> None:
        requirements = self.plan.file.requirements
        if isinstance(self.case, Case):
            request = Request(requirements, self.plan.settings, folder=self.plan.file.folder_of("filters"))
            typed = Typed(request.source(self.case), request.options(self.case))
            result = checked(self.case, request, typed)
            row, passed, explanation = result.row, result.passed, check_text(result)
        else:
            row = self.case.row(requirements, self.plan.settings)
            passed, explanation = False, f"{row['source']} {row['reason']}"
        if misses := [miss for each in self.expected for miss in each.misses(row, explanation)]:
            pytest.fail(f"Not as expected: {'; '.join(misses)}\n\n{explanation}", pytrace=False)
        if not (passed or self.expected):
            pytest.fail(f"Not met: {row['failures']}\n\n{explanation}", pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return _report_info(self)


class SweepBenchmark(pytest.Function):
    def reportinfo(self) -> tuple[Path, int, str]:
        return _report_info(self)


def _report_info(item: pytest.Item) -> tuple[Path, int, str]:
    assert isinstance(item.parent, CaseFileTests)
    return item.parent.file, 0, f"{item.parent.file.name}: {item.name}"


def _name(row: Row, plan: Plan) -> str:
    """The filter, how it is built, and each further option that the file states."""
    parts = [
        row["source"] or row["filter"],
        *([row["target"]] if row["target"] else [row["form"], row["format"]]),
    ]
    if len(plan.file.sweep.fs or ()) > 1 and "fs=" not in parts[0]:
        parts.append(f"fs={row['fs']:g}")
    for key in ("arrangement", *declared(ArithmeticOptions)):
        value = row[str(declared(BuildOptions)[key].column_name)]
        if getattr(plan.file.sweep, key) and value is not None:
            parts.append(f"{key}={value}")
    return "-".join(parts)
