"""The way in for the readers and for cases. The lifter itself is imported only when it is needed."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fxverify.ground.errors import InputError
from fxverify.ground.progress import working
from fxverify.ground.shell import shell_line
from fxverify.model.arithmetic import FREE_OPTIONS, Arithmetic
from fxverify.model.code import Build, Code
from fxverify.model.filter import Filter, origin, with_origin
from fxverify.options.building import GIVEN, parse_format
from fxverify.options.code import CodeOptions, SourceOptions
from fxverify.options.declaration import declared, flag, picked
from fxverify.sources.designs.text import exact_design

# Options of the arithmetic that change what is lifted.
LIFTING_OPTIONS = ("input_format", "output_format", "fma")
_LONGEST_DESIGN = 400
_OF_EVERY_CORE = "cortex-m"  # RV32 has the same widths


def implied_by_cpu(options: Mapping[str, Any]) -> dict[str, Any]:
    """Code for a named core has that core's widths of int and long, not this computer's."""
    cpu, stated = options.get("cpu"), options.get("data_model")
    if not (options.get("function") and cpu):
        return {}
    if stated and str(stated).lower() != _OF_EVERY_CORE:
        raise InputError(
            f"--cpu {cpu} has the data model {_OF_EVERY_CORE}, so with --data-model {stated} the proofs and "
            "the instructions would be for different machines. Drop one of the two."
        )
    return {} if stated else {"data_model": _OF_EVERY_CORE}


def as_coefficients(filter: Filter) -> str:
    """A FILTER argument with the response of a lifted function, for commands that build their own code."""
    fits = all(each.is_fir or max(len(each.b), len(each.a)) <= 3 for each in filter.sections)
    design = exact_design(filter.sections) + (f",fs={filter.fs:g}" if filter.fs else "") if fits else ""
    return shell_line([design]) if 0 < len(design) <= _LONGEST_DESIGN else "a file of its b and a"


def lifted_file(file: str, stated: Mapping[str, Any]) -> Filter | None:
    """None unless the options name a function."""
    if stated.get("function") is None:
        if own := [name for name in picked(stated, CodeOptions, SourceOptions) if name != "define"]:
            raise InputError(f"{flag(own[0])} belongs to --function. Name the function too.")
        return None
    for name in stated.keys() - {*declared(CodeOptions), *declared(SourceOptions), *LIFTING_OPTIONS, "fs"}:
        raise InputError(
            f"{flag(name)} is for tables of coefficients, and --function runs the code. Drop one."
        )
    build = Build(
        (file, *map(os.fspath, stated.get("source", ()))),
        str(stated["function"]),
        stated.get("init"),
        tuple(map(os.fspath, stated.get("include", ()))),
        tuple(stated.get("define", ())),
        stated.get("data_model") or "host",
        data_model_is_stated=bool(stated.get("data_model")),
    )
    return _lift(_with_words(build, stated))


def with_arithmetic(filter: Filter, options: Mapping[str, Any]) -> tuple[Filter, Code, Arithmetic]:
    """A lifted filter under the options that its code leaves open."""
    code = origin(filter).code
    assert code
    if (build := _with_words(code.build, options)) != code.build:
        again = _lift(build)
        code = origin(again).code
        assert code
        filter = with_origin(replace(filter, sections=again.sections), code=code)
    own = {"form": code.form, "arrangement": GIVEN, **vars(code.arithmetic)}
    asked = {**options, **({"format": parse_format(options["format"])} if "format" in options else {})}
    for name in sorted(asked.keys() - set(FREE_OPTIONS)):
        if asked[name] != own.get(name):
            raise InputError(
                f"The function has its own structure and arithmetic. Drop {flag(name)} and change the "
                f"source, or drop --function and check {as_coefficients(filter)}."
            )
    free = {name: value for name, value in picked(asked, FREE_OPTIONS).items() if name not in LIFTING_OPTIONS}
    return filter, code, code.arithmetic.changed(**free)


def _with_words(build: Build, options: Mapping[str, Any]) -> Build:
    stated = {name: value for name, value in picked(options, LIFTING_OPTIONS).items() if value}
    settled = Arithmetic("float64").changed(**stated)
    return replace(build, **{name: getattr(settled, name) for name in stated})


@working("Reading the function")
def _lift(build: Build) -> Filter:
    from fxverify.sources.lifting.lift import lift

    return lift(build)
