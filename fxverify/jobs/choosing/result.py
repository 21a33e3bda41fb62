"""What `choose` and `lowest_f0` return."""

from dataclasses import dataclass, field
from typing import Any

from fxverify.jobs.checking.check import CheckResult
from fxverify.judgement.columns import Row

TIE_RULE = "fewest bits, then fewest multiplies, fewest stored bits, fewest options, and the order listed"


@dataclass(frozen=True)
class FormChoice:
    """One structure or target. If no width passes, `row` is None and `blocker` is for the widest."""

    name: str
    row: Row | None
    command: str | None = None
    options: str = ""  # its flags beyond the form and the format
    blocker: str = ""  # what fails one bit below
    passes: dict[str, bool] = field(default_factory=dict)  # by format, with those same options
    all_pass_from: int | None = None  # the width from which every wider one in `passes` does
    lean: Row | None = None  # with coefficients or signals narrower still
    lean_command: str | None = None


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
    _forms: tuple[FormChoice, ...]
    _requirements: str
    _settings_tried: int = 1
    _lowest: bool = False  # the rows answer "how low can f0 go", not "how few bits"

    @property
    def passed(self) -> bool:
        """Whether anything meets the requirements."""
        return self.recommended is not None

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        """What `choose --json` prints."""
        detail = self.detail.to_dict()
        return {
            "recommended": self.recommended,
            "by_form": self.by_form,
            "command": self.command,
            "standard": self.standard,
            "standard_command": self.standard_command,
            "baseline_bits": self.baseline_bits,
            "search": {
                form.name: {
                    "command": form.command,
                    "blocker": form.blocker or None,
                    "passes": form.passes,
                    "all_pass_from": form.all_pass_from,
                    "leanest": form.lean,
                    "leanest_command": form.lean_command,
                }
                for form in self._forms
            },
            "worst_setting": detail["source"] if self._settings_tried > 1 else None,
            "nearest_miss": None if self.recommended else detail,
            "notes": detail["notes"],
        }

    def to_html(self) -> str:
        from fxverify.presentation.html.filter_page import filter_html

        return filter_html(self.detail, self)

    def __repr__(self) -> str:
        from fxverify.presentation.text.choose import choice_text

        return choice_text(self)

    def _repr_html_(self) -> str:
        from fxverify.presentation.html.notebook import choice_snippet

        return choice_snippet(self)
