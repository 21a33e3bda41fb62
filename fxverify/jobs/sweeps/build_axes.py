"""The ways in which a sweep builds each filter: arrangement, form, format, options and target."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from fxverify.ground.errors import InputError, unknown_name
from fxverify.jobs.sweeps.case_file import CaseFile
from fxverify.jobs.sweeps.grid import Grid
from fxverify.model.arithmetic import FREE_OPTIONS, Arithmetic, parse_format, unused_by
from fxverify.model.realize.targets import resolve_target
from fxverify.model.structures.catalog import Form, resolve_form
from fxverify.options.building import DEFAULT_FORMAT, ArithmeticOptions
from fxverify.options.declaration import declared
from fxverify.sources.case import GIVEN
from fxverify.sources.designs.cascade import ARRANGEMENTS

# The order in which the axes nest, and so the order of the rows.
_OPTIONS = tuple(dict.fromkeys(("scaling", *declared(ArithmeticOptions))))


def build_grids(file: CaseFile) -> list[Grid]:
    """Keywords for `make_case`. No grid has an axis that it would ignore, so no two cases are equal."""
    table = file.sweep
    options = {key: values for key in _OPTIONS if (values := getattr(table, key)) is not None}
    for key, values in options.items():
        for value in values:
            Arithmetic("fixed16").changed(**{key: value})
    for arrangement in table.arrangement or ():
        if arrangement not in ARRANGEMENTS:
            raise unknown_name("arrangement", arrangement, ARRANGEMENTS)
    builds = list(_targets(file, options))
    if table.forms or table.formats or not table.targets:
        builds[:0] = _forms_and_formats(file, options)
    elif idle := [key for key in options if key not in FREE_OPTIONS]:
        raise InputError(f"A target has its own arithmetic. Leave {idle[0]} out, or add forms or formats.")
    return [
        Grid({"arrangement": [arrangement]} | axes)
        for arrangement in dict.fromkeys(table.arrangement or [GIVEN])
        for axes in builds
    ]


def _forms_and_formats(file: CaseFile, options: dict[str, list[Any]]) -> Iterator[dict[str, list[Any]]]:
    # None leaves the choice to `make_case`, so that a firmware array keeps its own kernel.
    formats = [None] if file.sweep.formats is None else [parse_format(each) for each in file.sweep.formats]
    for form in _forms(file) or (None,):
        for format in dict.fromkeys(formats):
            start: dict[str, list[Any]] = {"form": [form], "format": [format]}
            unused = unused_by(format or DEFAULT_FORMAT, any(options.get("output_format", ())))
            axes = start | {key: values for key, values in options.items() if key not in unused}
            # A stated product_frac_bits implies round_products, which then has nothing to vary.
            stated = axes.pop("product_frac_bits", [None])
            if None in stated:
                yield axes
            if stated := [bits for bits in stated if bits is not None]:
                yield axes | {"round_products": [True], "product_frac_bits": stated}


def _forms(file: CaseFile) -> list[Form]:
    forms: dict[Form, Form] = {}
    for given in file.sweep.forms or ():
        form = resolve_form(given.strip() if isinstance(given, str) else given, file.folder_of("forms"))
        # Two lambdas, or two closures from one factory, share a name but not a row.
        taken = any(known.name == form.name for known in forms)
        forms.setdefault(form, replace(form, name=f"{form.name} {len(forms) + 1}") if taken else form)
    return list(forms.values())


def _targets(file: CaseFile, options: dict[str, list[Any]]) -> Iterator[dict[str, list[Any]]]:
    for name in dict.fromkeys(file.sweep.targets or ()):
        target = resolve_target(name)
        free = [key for key in FREE_OPTIONS if key not in unused_by(target.arithmetic.format)]
        axes: dict[str, list[Any]] = {
            "target": [name],
            **{key: options[key] for key in free if key in options},
        }
        yield axes | {"post_shift": [file.sweep.post_shift]} if target.has_post_shift else axes
