"""Every line of public_api.txt has been released. Lines may be added, but never changed or removed."""

import dataclasses
import inspect
from pathlib import Path

from typer.main import get_command

import fxverify
from fxverify.cli.app import app
from fxverify.jobs.checking.check import Outcome
from fxverify.jobs.checking.remedies import Remedy
from fxverify.jobs.sweeps.schema import KEYS
from fxverify.judgement.columns import COLUMNS
from fxverify.model.realize.targets import TARGETS
from fxverify.model.structures.catalog import FORMS
from fxverify.options.commands import ChooseOptions
from fxverify.options.declaration import declared
from fxverify.sources.designs.analog import TimeResponse
from fxverify.sources.designs.cascade import ARRANGEMENTS
from fxverify.sources.designs.catalog import TYPES, parameters_of
from fxverify.sources.designs.discretize import METHODS
from fxverify.sources.readers.from_file import LAYOUTS

DECLARED = dict.fromkeys(["check", "choose", "lowest_f0", "run", "stream"], declared(ChooseOptions))
DECLARED["sweep"] = KEYS


def parameters(owner, function):
    for place, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        # A program cannot depend on the name of `**options`, and the options are pinned by their own lines.
        if name != "self" and not name.startswith("_") and parameter.kind != parameter.VAR_KEYWORD:
            if parameter.kind == parameter.KEYWORD_ONLY and name in DECLARED.get(owner, ()):
                continue
            where = "" if parameter.kind == parameter.KEYWORD_ONLY else f" at {place}"
            default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
            yield f"{owner} takes {name}{where}{default}"


def members(kind):
    names = (
        {*vars(kind), *(f.name for f in dataclasses.fields(kind))}
        if dataclasses.is_dataclass(kind)
        else vars(kind)
    )
    for name in (name for name in names if not name.startswith("_")):
        yield f"{kind.__name__} has {name}"
        if inspect.isfunction(member := getattr(kind, name, None)):
            yield from parameters(f"{kind.__name__}.{name}", member)


def surface():
    for name in fxverify.__all__:
        value = getattr(fxverify, name)
        yield f"name {name}"
        yield from members(value) if inspect.isclass(value) else parameters(name, value)
    for kind in (Outcome, Remedy, TimeResponse):
        yield from members(kind)
    for kind in (fxverify.Filter, fxverify.Section, fxverify.System):
        yield from (line for line in parameters(kind.__name__, kind) if " notes " not in line)
    for name, command in get_command(app).commands.items():
        yield from (f"command {name} {option}" for parameter in command.params for option in parameter.opts)
    for type in TYPES:
        yield from (f"design {type} {name}" for name in parameters_of(type))
    choice = fxverify.choose("lowpass:f0=0.1", form="df1", widths=16)
    lists = {
        "option": declared(ChooseOptions),
        "check json": set(choice.detail.to_dict()) - set(COLUMNS),
        "choose json": [*choice.to_dict(), *(f"search {key}" for key in choice.to_dict()["search"]["df1"])],
        "column": COLUMNS,
        "sweep key": KEYS,
        "form": FORMS,
        "target": TARGETS,
        "method": METHODS,
        "arrangement": ARRANGEMENTS,
        "layout": LAYOUTS,
    }
    yield from (f"{kind} {name}" for kind, names in lists.items() for name in names)


def test_the_public_surface_is_the_pinned_one():
    pinned = set(Path(__file__).with_name("public_api.txt").read_text(encoding="utf-8").splitlines())
    assert sorted(pinned - set(surface())) == [], "released, so it must stay"
    assert sorted(set(surface()) - pinned) == [], "pin it if it is meant to be public for good"
