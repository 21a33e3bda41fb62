"""One case against its requirements."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from fxverify.jobs.checking.causes import cause
from fxverify.jobs.checking.remedies import Remedy, remedies
from fxverify.jobs.request import CASE, EVERYTHING, Request, check_names, make_request, picked, read_filter
from fxverify.judgement.assessment import Assessment, assess
from fxverify.judgement.columns import Row
from fxverify.judgement.requirements import Requirements
from fxverify.judgement.settings import Settings
from fxverify.model.filter import origin
from fxverify.sources.case import Case, make_case


class Outcome(NamedTuple):
    """One requirement. `cause` is empty if it is met."""

    name: str
    wanted: str
    measured: str
    met: bool
    cause: str


@dataclass(frozen=True, repr=False)
class CheckResult:
    """Print it for the one-screen account; a notebook shows it as a table."""

    passed: bool
    row: Row
    findings: tuple[Outcome, ...]
    remedies: tuple[Remedy, ...]
    notes: tuple[str, ...]
    command: str | None
    _assessment: Assessment = field(compare=False)

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        """What `check --json` prints: the row, the ideal sections, and the explanations."""
        cascade = self._assessment.case.cascade
        long_fir = any(len(section.b) > 3 for section in cascade.sections)
        return self.row | {
            "sos": None if long_fir else cascade.sos.tolist(),
            "taps": list(cascade.sections[0].b) if long_fir and len(cascade.sections) == 1 else None,
            "findings": [finding._asdict() for finding in self.findings],
            "remedies": [vars(remedy).copy() for remedy in self.remedies],
            "notes": list(self.notes),
            "command": self.command,
        }

    def to_html(self) -> str:
        """The whole page on this filter, as one offline file."""
        from fxverify.presentation.html.filter_page import filter_html

        return filter_html(self)

    def witnesses(self) -> dict[str, str]:
        """For each fault that was found, the text of a file that `fxverify replay` runs."""
        from fxverify.judgement.witnesses.file import witness_json

        title = self.command or self.row["filter"]
        return {str(fault): witness_json(w, title=title) for fault, w in self._assessment.witnesses.items()}

    def __repr__(self) -> str:
        from fxverify.presentation.text.check import check_text

        return check_text(self)

    def _repr_html_(self) -> str:
        from fxverify.presentation.html.notebook import check_snippet

        return check_snippet(self)


def check(filter: Any, **options: Any) -> CheckResult:
    """Measure one filter in one structure and arithmetic, and judge it.

    `filter` is a design string, a path, a `Filter`, or anything that `to_filter` takes. The
    options are those of `fxverify check`, with underscores: `form="df2"`, `format="q15"`,
    `min_snr=90`, `input="take.wav"`. A requirement set to None or False is off.
    """
    check_names(options, EVERYTHING)
    ideal = read_filter(filter, options)
    return checked(make_case(ideal, **picked(options, CASE)), make_request(ideal, options))


def check_case(case: Case, requirements: Requirements, settings: Settings) -> CheckResult:
    return checked(case, Request(requirements, settings, None if settings.recording else ()))


def checked(case: Case, request: Request, *, with_remedies: bool = True) -> CheckResult:
    request = replace(request, settings=replace(request.settings, thorough=True))
    one, requirements = assess([case], request.settings)[0], request.requirements
    findings = tuple(
        Outcome(*found[:4], "" if found.met else cause(name, one, requirements))
        for name, found in zip(requirements.active(), requirements.judge(one.measured), strict=True)
    )
    passed = one.realizable and all(finding.met for finding in findings)
    notes = [*case.filter.notes, *request.notes]
    if _rounded_again(one):
        notes.append(
            "Warning: This form and format cannot hold the file's integers, so they were rounded again."
        )
    return CheckResult(
        passed,
        one.row(requirements),
        findings,
        remedies(one, request) if with_remedies and not passed else (),
        tuple(notes),
        request.command(case),
        one,
    )


def _rounded_again(one: Assessment) -> bool:
    stored, realization = origin(one.case.filter).stored, one.realization
    if not stored or not realization or all(stage.values == stage.ideal for stage in realization.stages):
        return False
    # An exported table of a structure with coefficients of its own lists them beside the ideal sections.
    return stored.sections != tuple(stage.words for stage in realization.stages)
