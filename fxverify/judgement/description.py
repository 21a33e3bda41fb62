"""The columns that say which case a row is, and what it was judged by."""

from functools import lru_cache
from typing import Any

from fxverify.judgement.columns import OPTION_COLUMNS
from fxverify.judgement.requirements import Finding, Requirements
from fxverify.judgement.settings import Settings
from fxverify.model.arithmetic import OPTIONS, Arithmetic, unused_by
from fxverify.model.filter import origin
from fxverify.options.flags import spelt
from fxverify.sources.case import Case

_SETTING_COLUMNS = {column: each for column, each in OPTION_COLUMNS.items() if hasattr(Settings, each.name)}


def identity_columns(case: Case, realized: Arithmetic | None = None) -> dict[str, Any]:
    """`realized` is the arithmetic that a target comes to, once it has its postShift."""
    filter, known, arithmetic = case.filter, origin(case.filter), realized or case.arithmetic
    parameters = dict(known.parameters)
    shifted = realized and case.target and case.target.has_post_shift
    return {
        "filter": filter.name,
        "source": known.source,
        "reading": dict(known.reading) or None,
        "f0_norm": filter.f0_norm,
        "fs": filter.fs,
        "f0_hz": parameters.get("f0", filter.f0_norm * filter.fs) if filter.f0_norm and filter.fs else None,
        **{name: parameters.get(name) for name in ("q", "order", "gain_db", "method")},
        "sections": len(case.cascade.sections),
        "arrangement": case.arrangement,
        "form": case.form.name,
        "target": case.target and case.target.name,
        "post_shift": arithmetic.bits - 1 - (arithmetic.coefficient_frac_bits or 0) if shifted else None,
        **_option_columns(arithmetic),
    }


@lru_cache(maxsize=256)
def _option_columns(arithmetic: Arithmetic) -> dict[str, Any]:
    unused = unused_by(arithmetic.format, arithmetic.output_format)
    stated = {
        column: value
        for column, each in OPTION_COLUMNS.items()
        if each.name in OPTIONS
        and each.name not in unused
        and (value := getattr(arithmetic, each.name)) is not None
    }
    # Reports group floats with the unscaled cases.
    return stated | {"bits": arithmetic.bits, "scaling": arithmetic.scaling}


def verdict_columns(
    findings: list[Finding], realizable: bool, requirements: Requirements, settings: Settings
) -> dict[str, Any]:
    stated = settings.stated()
    columns: dict[str, Any] = {
        column: spelt(value) if isinstance(value := getattr(settings, each.name), tuple) else value
        for column, each in _SETTING_COLUMNS.items()
    }
    if findings:
        failures = [finding.name for finding in findings if not finding.met]
        columns |= {"passed": realizable and not failures, "failures": ", ".join(failures)}
        columns["requirements"] = requirements.description
        stated |= requirements.stated()
    return columns | {"conditions": {name: _plain(value) for name, value in stated.items()} or None}


def _plain(value: object) -> object:
    """As JSON will give it back."""
    return [_plain(each) for each in value] if isinstance(value, tuple) else value
