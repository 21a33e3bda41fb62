"""The CSV and JSON that `fxverify export` writes.

A file is accepted only if its filter, realized with its options, gives the very coefficients that it lists.
"""

import csv
import json
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from fxverify.ground.errors import InputError, UnrealizableError
from fxverify.ground.wording import counted
from fxverify.model.arithmetic import FREE_OPTIONS
from fxverify.model.filter import AmplifiedSection, Filter, Section, Stored, Word, section_of, with_origin
from fxverify.model.realization import Realization
from fxverify.model.realize.targets import CMSIS, TARGETS
from fxverify.model.structures.catalog import FORMS
from fxverify.sources.case import make_case
from fxverify.sources.readers.cascade import check_count
from fxverify.sources.readers.document import Document

VERSION = 1
_MARK = re.compile(
    r'"file"\s*:\s*"fxverify-coefficients"|^"?file[",;\t ]+fxverify-coefficients', re.MULTILINE
)
_C_MARK = re.compile(r"\A\s*/\*[\s*]*Written by fxverify export\.")
_LIBRARY_MARK = re.compile(r"The filter for [^(]{1,60}?(\S+)\(\),[\s*]+from[\s*]+fxverify\.")
_FIELDS_MARK = "Laid out by fxverify export --fields."
# What a tree of the wrong shape raises, wherever it is first touched.
_DAMAGE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError, csv.Error)

# A coefficient's name, with its integer and fraction bits, or with its value and None.
_Listed = dict[str, tuple[float, int | None]]


def recognizes(document: Document) -> bool:
    return bool(_MARK.search(document.text) or _C_MARK.match(document.text))


def header_remark(document: Document) -> str:
    """For the headers of an export that hold one array, and are read like any other C."""
    options, library = document.options, _LIBRARY_MARK.search(document.text)
    if not (library or _FIELDS_MARK in document.text):
        return ""
    table = "the _coefficients.json that was written beside it"
    target = next((each for each in TARGETS.values() if library and each.function == library[1]), None)
    if target and target.library is not CMSIS and not (options.array_of or options.fields or options.layout):
        raise InputError(
            f"This array was exported for {target.name}. Give --target {target.name}, or {table}."
        )
    return (
        "This header does not bring the export's options, such as its sample rate, input peak and input and "
        f"output formats. To check the case that was exported, give those flags again, or {table}."
    )


def read(document: Document) -> Filter:
    text = document.text.strip()
    if not _MARK.search(text):
        raise InputError(
            "This is not the coefficient table of an export. Give the file whose name ends in "
            "_coefficients.json or _coefficients.csv, which `fxverify export` writes beside the C."
        )
    if document.options.feedback_sign:
        raise InputError("An exported table states its own signs. Leave --feedback-sign out.")
    try:
        return _filter(json.loads(text) if text.startswith("{") else _from_csv(text))
    except InputError:
        raise
    except _DAMAGE as e:
        raise InputError(f"The exported table is damaged ({type(e).__name__}: {e}). Export it again.") from e


def _filter(content: dict[str, Any]) -> Filter:
    if content["version"] != VERSION:
        raise InputError(
            f"The table has version {content['version']}, but this fxverify reads {VERSION}. Upgrade it."
        )
    options = dict(content["options"])
    # A form may name a Python file, and a data file must never get one run.
    if "user_structure" in options or options.get("form", "df1") not in FORMS:
        raise InputError(
            "These coefficients belong to a structure that is not built in, and mean nothing without it. "
            "Give the filter that they were exported from, with --form."
        )
    check_count(len(content["sections"]))
    listed = [_listed(section["coefficients"]) for section in content["sections"]]
    for sections, taken_as in _readings(content, listed):
        filter_ = Filter(sections, fs=None if content["fs"] is None else float(content["fs"]))
        try:
            realization = make_case(filter_, **options).coefficients()
        except UnrealizableError:
            continue
        if _as_listed(realization) == listed:
            return _described(filter_, realization, options, taken_as)
    raise InputError(
        "The coefficients listed are not those that the table's options give, so it was edited or lost "
        "digits in a spreadsheet. Export it again, or give the coefficients as sos rows."
    )


def _listed(coefficients: list[dict[str, Any]]) -> _Listed:
    return {
        each["name"]: (each["value"], None)
        if each["integer"] is None
        else (each["integer"], each["frac_bits"])
        for each in coefficients
    }


def _as_listed(realization: Realization) -> list[_Listed]:
    return [
        {word.name: (word.integer, word.frac_bits) for word in stage.words}
        or {name: (value, None) for name, value in zip(stage.graph.coefficients, stage.values, strict=True)}
        for stage in realization.stages
    ]


def _readings(content: dict[str, Any], listed: list[_Listed]) -> Iterator[tuple[tuple[Section, ...], str]]:
    """The stored coefficients themselves, where they are b and a; then the sections that they came from."""
    if all(re.fullmatch(r"(b|a|minus_a)\d+|gain", name) for section in listed for name in section):
        yield tuple(map(_direct_section, listed)), "as stored, with the signs that their names give"
    ideal = [section["ideal"] for section in content["sections"]]
    yield (
        tuple(section_of(each["b"], each["a"]) for each in ideal),
        "from the ideal b and a (SciPy's signs) that give the stored coefficients",
    )


def _direct_section(listed: _Listed) -> Section:
    values = {name: math.ldexp(number, -(point or 0)) for name, (number, point) in listed.items()}
    values |= {name.removeprefix("minus_"): -value for name, value in values.items() if "minus_" in name}
    b, a = (sum(name.startswith(side) for name in values) for side in "ba")
    gain = values.get("gain", 1.0)
    found = section_of(
        [gain * values[f"b{k}"] for k in range(b)], [1.0, *(values[f"a{k + 1}"] for k in range(a))]
    )
    return found if gain in (0, 1) else AmplifiedSection(found.b, found.a, gain)


def _described(filter_: Filter, realization: Realization, options: dict[str, Any], taken_as: str) -> Filter:
    arithmetic = realization.arithmetic
    flags = " ".join(
        f"--{name.replace('_', '-')}" + f" {value}" * (value is not True) for name, value in options.items()
    )
    note = (
        f"Read as coefficients exported by fxverify: {counted(len(filter_.sections), 'section')}, {taken_as}."
    )
    if not arithmetic.is_fixed:
        return replace(filter_, notes=(f"{note} To run them as they were exported, give {flags}.",))
    words = tuple(tuple(map(_with_scipy_sign, stage.words)) for stage in realization.stages)
    kept = ("target", *FREE_OPTIONS) if "target" in options else options
    settings = tuple((name, value) for name, value in options.items() if name in kept)
    stored = Stored(arithmetic.coefficient_bits or arithmetic.bits, words, settings)
    return with_origin(replace(filter_, notes=(f"{note} They were exported with {flags}.",)), stored=stored)


def _with_scipy_sign(word: Word) -> Word:
    name = word.name.removeprefix("minus_")
    return word if name == word.name else Word(name, -word.integer, word.frac_bits)


def _from_csv(text: str) -> dict[str, Any]:
    """The same tree as the JSON. A spreadsheet may have changed the separator and the decimal mark."""
    lines = text.splitlines()
    separator = max(",;\t", key=lines[0].count)
    content: dict[str, Any] = {"options": {}, "fs": None}
    sections: dict[int, dict[str, Any]] = {}
    for cells in csv.DictReader(lines, delimiter=separator):
        row = {column.strip().lower(): _parsed(cell or "") for column, cell in cells.items()}
        if row["record"] == "file":
            content["version"] = row["value"]
        elif row["record"] in ("about", "option"):
            (content if row["record"] == "about" else content["options"])[row["name"]] = row["value"]
        elif row["record"] in ("coefficient", "ideal"):
            section = sections.setdefault(row["section"], {"coefficients": [], "b": {}, "a": {}})
            if row["record"] == "coefficient":
                section["coefficients"].append(row)
            else:
                section[row["name"][0]][int(row["name"][1:])] = row["value"]
    content["sections"] = [sections[number + 1] for number in range(len(sections))]
    for section in content["sections"]:
        section["ideal"] = {side: [section[side][k] for k in range(len(section[side]))] for side in "ba"}
    return content


def _parsed(cell: str) -> Any:
    cell = cell.strip()
    if re.fullmatch(r"-?\d+", cell):
        return int(cell)
    if re.fullmatch(r"-?\d+([.,]\d+)?(e[-+]?\d+)?", cell, re.IGNORECASE):
        return float(cell.replace(",", "."))
    return {"": None, "true": True, "false": False}.get(cell.lower(), cell)
