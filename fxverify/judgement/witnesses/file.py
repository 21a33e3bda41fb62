"""Witnesses as JSON files that replay with nothing else at hand."""

import json
from dataclasses import replace
from fractions import Fraction
from typing import Any

from pydantic import ValidationError

from fxverify.ground.errors import InputError, unknown_name
from fxverify.judgement.verdict import Fault, Witness
from fxverify.judgement.witnesses.error import MOST_WORK, ideal_work
from fxverify.judgement.witnesses.schema import (
    FIRST_FAULTS,
    FORMAT,
    MAX_FILE_BYTES,
    MAX_SAMPLES,
    MAX_TITLE,
    MAX_WORK,
    VERSIONS,
    WitnessEntry,
)
from fxverify.judgement.witnesses.stage import read_section, section_fields, signal_names
from fxverify.model.arithmetic import OPTIONS, Arithmetic
from fxverify.model.formats import Port
from fxverify.model.linear.transfer import Polynomial, transfer_of
from fxverify.model.realization import Realization
from fxverify.sources.readers.text import PathLike, excerpt, naming, read_text

_LINE = 110
_RUNS_A_LINE = 6


def witness_json(witness: Witness, *, title: str = "") -> str:
    stages, arithmetic = witness.realization.stages, witness.realization.arithmetic
    title = title[:MAX_TITLE].encode(errors="replace").decode()  # a file name may hold lone surrogates
    # Stated even at their defaults, so that the file says all that a replay needs.
    modes = ("rounding", "overflow", "input_peak") if arithmetic.is_fixed else ("fma",)
    version = _oldest_version(witness)
    fields: dict[str, Any] = {"format": FORMAT, "version": version, "title": title}
    fields |= {"fault": str(witness.fault), "section": witness.stage + 1}
    if witness.node is not None:
        fields["signal"] = signal_names(stages[witness.stage].graph)[witness.node]
    if any(any(stage.initial) for stage in stages):
        fields["initialized"] = True
    always = {name: getattr(arithmetic, name) for name in ("format", *modes)}
    fields["arithmetic"] = always | arithmetic.stated()
    fields["sections"] = [section_fields(*pair, version) for pair in zip(stages, witness.state, strict=True)]
    if witness.fault is Fault.ERROR:
        fields["ideal"] = [{"b": _exact(b), "a": _exact(a)} for b, a in witness.ideal]
        fields["error"] = witness.error
    entries = [f'  "{name}": {_laid_out(value, "  ")}' for name, value in fields.items()]
    runs = [f"[{value}, {count}]" for value, count in witness.runs]
    lines = [", ".join(runs[start : start + _RUNS_A_LINE]) for start in range(0, len(runs), _RUNS_A_LINE)]
    entries.append('  "input": [\n    ' + ",\n    ".join(lines) + "\n  ]")
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _exact(polynomial: Polynomial) -> list[float | str]:
    return [
        float(term) if float(term) == term else f"{term.numerator}/{term.denominator}" for term in polynomial
    ]


def _oldest_version(witness: Witness) -> int:
    """So that older releases go on reading all that they can."""
    arithmetic, stages = witness.realization.arithmetic, witness.realization.stages
    edges = arithmetic.input_format or arithmetic.output_format
    return (
        2 if edges or witness.fault not in FIRST_FAULTS or any(s.graph.states_formats for s in stages) else 1
    )


def _laid_out(value: Any, indent: str) -> str:
    """On one line if it is short or flat, and otherwise one item a line."""
    line, inner = json.dumps(value, allow_nan=False), indent + "  "
    if len(indent + line) <= _LINE or not isinstance(value, dict | list):
        return line
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + _laid_out(item, inner) for item in value) + f"\n{indent}]"
    if not any(isinstance(item, dict | list) for item in value.values()):
        return line
    if "terms" in value:
        head = json.dumps({name: item for name, item in value.items() if name != "terms"})
        return f'{head[:-1]}, "terms": {_laid_out(value["terms"], indent)}}}'
    items = (f"{inner}{json.dumps(name)}: {_laid_out(item, inner)}" for name, item in value.items())
    return "{\n" + ",\n".join(items) + f"\n{indent}}}"


def read_witness(path: PathLike) -> Witness:
    """Raises InputError unless the file is well formed. Whether its claim is true is for `replay`."""
    text = read_text(path, limit=MAX_FILE_BYTES)
    with naming(path):
        return _witness(_validated(_parsed(text)))


def _parsed(text: str) -> Any:
    def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(fields := dict(pairs)) != len(pairs):
            raise InputError("a key appears twice in one object of the witness.")
        return fields

    def refuse(literal: str) -> None:
        raise InputError(f"a witness cannot hold {literal}.")

    try:
        return json.loads(text, object_pairs_hook=distinct, parse_constant=refuse)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: a witness is JSON, and this is not ({error.msg}).") from None
    except (ValueError, RecursionError):
        raise InputError("a number is too long, or the nesting too deep, for a witness.") from None


def _validated(fields: Any) -> WitnessEntry:
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise InputError("this is not a witness. `fxverify check --witnesses DIR` writes them.")
    if type(version := fields.get("version")) is not int or version not in VERSIONS:
        raise InputError(
            f"the witness has version {excerpt(str(version))}, and this release reads up to "
            f"version {VERSIONS[-1]}. A newer fxverify may read it."
        )
    try:
        return WitnessEntry.model_validate(fields)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        place = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:40]}" for part in first["loc"])
        raise InputError(f"the witness is damaged at {place[1:]}: {first['msg'][:120]}.") from None


def _witness(entry: WitnessEntry) -> Witness:
    if "format" not in entry.arithmetic:
        raise InputError("the witness is damaged: its arithmetic has no format.")
    for name in entry.arithmetic:
        if name not in OPTIONS:
            raise unknown_name("arithmetic option", name[:40], OPTIONS)
    arithmetic = Arithmetic().changed(**entry.arithmetic)
    if entry.version == 1 and entry.fault not in FIRST_FAULTS:
        raise InputError(f"the witness is damaged: version 1 has no fault '{entry.fault}'.")
    stages, states = [], []
    word = arithmetic.own_port if entry.version == 1 else None
    for number, section in enumerate(entry.sections, start=1):
        try:
            stage, state = read_section(section, arithmetic, entry.version)
            if word and (stage.steps[0].bits, stage.steps[0].frac_bits) != word[:2]:
                raise InputError(f"its input must have {word.frac_bits} fraction bits of {word.bits}")
        except InputError as error:
            raise InputError(f"the witness is damaged in section {number}: {error}.") from None
        if stage.steps:
            word = Port(stage.steps[stage.graph.output].bits, stage.steps[stage.graph.output].frac_bits)
        stages.append(replace(stage, initial=state) if entry.initialized else stage)
        states.append(state)
    if entry.section > len(stages):
        raise InputError(f"the witness names a section beyond its {len(stages)}.")
    names = signal_names(stages[entry.section - 1].graph)
    if entry.signal is not None and entry.signal not in names:
        raise InputError(f"the witness names a signal '{entry.signal}' that section {entry.section} lacks.")
    node = None if entry.signal is None else names.index(entry.signal)
    realization = Realization(tuple(stages), arithmetic)
    runs = _runs(entry.input, realization, entry.version)
    witness = Witness(Fault(entry.fault), realization, tuple(states), runs, entry.section - 1, node)
    if (witness.fault is Fault.ERROR) != bool(entry.ideal) or any(each.a[0] != 1 for each in entry.ideal):
        raise InputError("the witness is damaged: an error, and no other fault, has an ideal with a[0] = 1.")
    ideal = tuple(transfer_of(map(Fraction, each.b), map(Fraction, each.a)) for each in entry.ideal)
    witness = replace(witness, ideal=ideal, error=entry.error)
    most = min(MAX_SAMPLES, MAX_WORK // sum(len(stage.graph.nodes) for stage in stages))
    most = min(most, MOST_WORK // ideal_work(ideal, 1)) if ideal else most
    if witness.samples > most:
        raise InputError(f"the witness's input is past the limit of {most:,} samples for a filter this size.")
    return witness


def _runs(entries: list[Any], realization: Realization, version: int) -> tuple[tuple[Any, int], ...]:
    fixed = realization.arithmetic.is_fixed
    low, high = realization.incoming.range if fixed else (-1, 1) if version > 1 else (0, 0)
    kinds = (int,) if fixed or version == 1 else (int, float)
    for position, run in enumerate(entries):
        pair = type(run) is list and len(run) == 2 and type(run[0]) in kinds and type(run[1]) is int
        if not (pair and low <= run[0] <= high and run[1] > 0):
            raise InputError(
                f"the witness is damaged at input[{position}]: expected [value, count], "
                f"with the value from {low} to {high} and the count an integer above 0."
            )
    return tuple((value, count) for value, count in entries)
