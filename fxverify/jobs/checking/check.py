"""One case against its requirements."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from fxverify.ground.progress import working
from fxverify.jobs.checking.causes import cause
from fxverify.jobs.checking.changes import Typed
from fxverify.jobs.checking.edge_limits import edge_limits
from fxverify.jobs.checking.in_code import advise_on_code, overflow_in_code
from fxverify.jobs.checking.oscillation import oscillation_warning
from fxverify.jobs.checking.remedies import Advice, Remedy, advise
from fxverify.jobs.checking.scope import factoring_caution, realization_notes
from fxverify.jobs.processor import add_cost
from fxverify.jobs.request import Request, make_request, read_case, word_warning
from fxverify.judgement.assessment import Assessment
from fxverify.judgement.columns import Row
from fxverify.judgement.measures.worst_error import error_witness
from fxverify.judgement.together import assess_thoroughly
from fxverify.judgement.verdict import Fault
from fxverify.model.filter import origin
from fxverify.sources.case import Case


class Outcome(NamedTuple):
    """One requirement. `cause` is empty if it is met."""

    name: str
    wanted: str
    measured: str
    met: bool
    cause: str


@dataclass(frozen=True)
class Checked:
    passed: bool
    row: Row
    findings: tuple[Outcome, ...]
    remedies: tuple[Remedy, ...]
    notes: tuple[str, ...]
    command: str | None
    assessment: Assessment = field(compare=False)
    cautions: tuple[str, ...] = ()  # those of the notes that belong right beside the verdict
    worth_a_search: bool = False  # it fails, and another structure or width might not

    def witnesses(self) -> dict[str, str]:
        """For each fault that was found, the text of a file that `fxverify replay` runs."""
        from fxverify.judgement.witnesses.file import witness_json

        title = self.command or self.row["filter"]
        return {str(fault): witness_json(w, title=title) for fault, w in self.assessment.witnesses.items()}


def check_filter(filter: Any, options: Mapping[str, Any], *, with_remedies: bool = True) -> Checked:
    case = read_case(filter, options)
    return checked(
        case, make_request(case.filter, options), Typed(filter, options), with_remedies=with_remedies
    )


@working("Checking")
def checked(
    case: Case, request: Request, typed: Typed | None = None, *, with_remedies: bool = True
) -> Checked:
    request = replace(request, settings=replace(request.settings, thorough=True))
    one, requirements = assess_thoroughly(case, request.settings, request.requirements), request.requirements
    add_cost(one)
    if requirements.max_error is not None:
        _add_error_witness(one)
    findings = tuple(
        Outcome(*found[:4], "" if found.met else cause(name, one, requirements))
        for name, found in zip(requirements.active(), requirements.judge(one.measured), strict=True)
    )
    passed = one.realizable and all(finding.met for finding in findings)
    hopeless = () if passed else edge_limits(case, request)
    advice, code = Advice(), origin(case.filter).code
    if with_remedies and not (passed or hopeless):
        advice = advise_on_code(one, request) if code else advise(one, request, typed)
    if code and one.realization and (lines := overflow_in_code(one, code)):
        findings = tuple(
            f._replace(cause=lines) if f.name == "overflow" and not f.met else f for f in findings
        )
    if mends := " or ".join(advice.against_overflow):
        more = f" It is {mends}, but other requirements still fail."
        findings = tuple(f._replace(cause=f.cause + more) if f.name == "overflow" else f for f in findings)
    notes = [*case.filter.notes, *request.notes, *hopeless]
    notes += word_warning(request.recorded_bits, one.realization)
    notes += [] if code else realization_notes(case, one.realization, request.asked)
    if _rounded_again(one):
        notes.append(
            "Warning: This form and format cannot hold the file's integers, so they were rounded again."
        )
    cautions = (*(oscillation_warning(one) if passed else ()), *factoring_caution(case))
    command = request.command(case)
    return Checked(
        passed,
        one.row(requirements),
        findings,
        advice.remedies,
        (*notes, *cautions),
        command,
        one,
        cautions,
        bool(typed and command and one.own.stable and not (passed or hopeless or code)),
    )


def _add_error_witness(one: Assessment) -> None:
    realization, roundoff, coefficients = one.realization, one.roundoff, one.coefficient_error
    if not (realization and roundoff and coefficients):
        return
    if witness := error_witness(realization, one.ideal.transfers, roundoff, coefficients):
        one.witnesses[Fault.ERROR] = witness


def _rounded_again(one: Assessment) -> bool:
    stored, realization = origin(one.case.filter).stored, one.realization
    if not stored or not realization or all(stage.values == stage.ideal for stage in realization.stages):
        return False
    # An exported table of a structure with coefficients of its own lists them beside the ideal sections.
    return stored.sections != tuple(stage.words for stage in realization.stages)
