"""What `check` and `choose` return: a job's result, which presents itself when asked."""

from dataclasses import dataclass, field
from typing import Any

from fxverify.jobs.checking.check import Checked, Outcome
from fxverify.jobs.checking.remedies import Remedy
from fxverify.jobs.choosing.choice import Choice
from fxverify.judgement.columns import Row
from fxverify.presentation.json_data import check_data, choice_data
from fxverify.presentation.text.check import check_text
from fxverify.presentation.text.choose import choice_text


@dataclass(frozen=True, repr=False)
class CheckResult:
    """Print it for the one-screen account; a notebook shows it as a table."""

    passed: bool
    row: Row
    findings: tuple[Outcome, ...]
    remedies: tuple[Remedy, ...]
    notes: tuple[str, ...]
    command: str | None
    _checked: Checked = field(compare=False)

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        """What `check --json` prints: the row, the ideal sections, and the explanations."""
        return check_data(self._checked)

    def to_html(self) -> str:
        """The whole page on this filter, as one offline file."""
        from fxverify.jobs.curves import curves_of
        from fxverify.presentation.html.filter_page import filter_html

        return filter_html(self._checked, curves_of(self._checked))

    def witnesses(self) -> dict[str, str]:
        """For each fault that was found, the text of a file that `fxverify replay` runs."""
        return self._checked.witnesses()

    def __repr__(self) -> str:
        return check_text(self._checked)

    def _repr_html_(self) -> str:
        from fxverify.presentation.html.notebook import check_snippet

        return check_snippet(self._checked)


@dataclass(frozen=True, repr=False)
class ChooseResult:
    """Print it for the account; a notebook shows it as a table."""

    recommended: Row | None
    by_form: dict[str, Row | None]
    command: str | None  # checks the recommendation
    standard: Row | None  # the smallest of 16, 24 and 32 bits and float32 that passes
    standard_command: str | None
    baseline_bits: int | None  # plain df1 with l1 scaling
    detail: CheckResult  # of the recommendation, or else of the nearest miss; at the worst setting
    _choice: Choice = field(compare=False)

    @property
    def passed(self) -> bool:
        """Whether anything meets the requirements."""
        return self.recommended is not None

    @property
    def export_command(self) -> str | None:
        """Writes the recommendation's C into the folder `firmware`."""
        return self._choice.export_command

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        """What `choose --json` prints."""
        return choice_data(self._choice)

    def to_html(self) -> str:
        from fxverify.jobs.curves import curves_of
        from fxverify.presentation.html.filter_page import filter_html

        return filter_html(self._choice.detail, curves_of(self._choice.detail), self._choice)

    def __repr__(self) -> str:
        return choice_text(self._choice)

    def _repr_html_(self) -> str:
        from fxverify.presentation.html.notebook import choice_snippet

        return choice_snippet(self._choice)


def check_result(done: Checked) -> CheckResult:
    return CheckResult(done.passed, done.row, done.findings, done.remedies, done.notes, done.command, done)


def choose_result(choice: Choice) -> ChooseResult:
    return ChooseResult(
        choice.recommended,
        choice.by_form,
        choice.command,
        choice.standard,
        choice.standard_command,
        choice.baseline_bits,
        check_result(choice.detail),
        choice,
    )
