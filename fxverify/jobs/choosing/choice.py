"""What `choose` and `lowest_f0` return."""

from dataclasses import dataclass, field
from typing import NamedTuple

from fxverify.jobs.checking.check import Checked
from fxverify.jobs.choosing.flaws import flaws
from fxverify.judgement.columns import Row
from fxverify.model.filter import Section
from fxverify.sources.case import Case

TIE_RULE = "fewest bits, then fewest multiplies, fewest stored bits, fewest options, and the order listed"


class Integers(NamedTuple):
    """The answer of an integer search."""

    sections: tuple[Section, ...]
    bits: int
    proved_least: bool
    rounded_bits: int  # what plain rounding of the design needs
    steps: int
    step_limit: int


class Point(NamedTuple):
    """A case that no cheaper one beats in quality."""

    case: Case
    instructions: float
    measured: bool
    quality_db: float
    passes: bool
    command: str | None

    @property
    def name(self) -> str:
        return (self.case.target or self.case.form).name


class TradeOff(NamedTuple):
    quality: str  # SINAD or SNR
    least_db: float | None
    points: tuple[Point, ...]  # cheapest first. The first that passes is the recommendation
    too_noisy: tuple[tuple[str, float, float], ...]  # the name, instructions and quality of each such case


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


@dataclass(frozen=True)
class Choice:
    recommended: Row | None
    by_form: dict[str, Row | None]
    command: str | None  # checks the recommendation
    standard: Row | None  # the smallest of 16, 24 and 32 bits and float32 that passes
    standard_command: str | None
    baseline_bits: int | None  # plain df1 with l1 scaling
    detail: Checked  # of the recommendation, or else of the nearest miss; at the worst setting
    forms: tuple[FormChoice, ...]
    requirements: str
    settings_tried: int = 1
    lowest: bool = False  # the rows answer "how low can f0 go", not "how few bits"
    integers: Integers | None = None  # of a specification
    also_tried: tuple[str, ...] = ()  # the special structures that save no bit
    export_command: str | None = None
    trade_off: TradeOff | None = None  # of a choice for a processor

    @property
    def flaws(self) -> tuple[str, ...]:
        """What the recommendation still does wrong."""
        return flaws(self.detail.assessment, retuned=self.settings_tried > 1) if self.recommended else ()

    @property
    def passed(self) -> bool:
        """Whether anything meets the requirements."""
        return self.recommended is not None
