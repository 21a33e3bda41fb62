"""Structures by name: the built-in ones, and users' own functions."""

import runpy
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from fxverify.ground.errors import InputError, unknown_name
from fxverify.model.filter import Section
from fxverify.model.graph.signals import Signal
from fxverify.model.structures.coupled import coupled
from fxverify.model.structures.delta import delta
from fxverify.model.structures.direct import df1, df2, tdf1, tdf2
from fxverify.model.structures.lattice import lattice_ladder, lattice_normalized
from fxverify.model.structures.precise_feedback import df1_double, df1_ef1, df1_ef2
from fxverify.model.structures.shift_add import shift_add
from fxverify.model.structures.svf import svf

Structure = Callable[[Signal, Section], Signal]


@dataclass(frozen=True, eq=False)
class Form:
    """Compared by identity. A user's function may read globals, so each call that names it traces it anew."""

    name: str
    structure: Structure

    def __reduce__(self) -> tuple[Callable[..., "Form"], tuple[object, ...]]:
        """A built-in one stays itself on its way to another process and back."""
        built_in = FORMS.get(self.name) is self
        return (resolve_form, (self.name,)) if built_in else (Form, (self.name, self.structure))


_BUILT_IN = (
    *(df1, df2, tdf1, tdf2, df1_ef1, df1_ef2, df1_double),
    *(svf, coupled, delta, lattice_ladder, lattice_normalized, shift_add),
)
FORMS = {form.name: form for form in (Form(f.__name__.replace("_", "-"), f) for f in _BUILT_IN)}
DIRECT_FORMS = tuple(FORMS)[:4]
# They suit few filters, so `choose` goes into them only where they win.
SPECIAL_FORMS = tuple(FORMS)[-4:]


def resolve_form(form: str | Structure | Form, folder: Path = Path()) -> Form:
    """A built-in name, a function, or `FILE.py:function` with FILE relative to `folder`."""
    if isinstance(form, Form):
        return form
    if callable(form):
        return Form(getattr(form, "__name__", type(form).__name__), form)
    file, _, function = str(form).rpartition(":")
    if file.endswith(".py"):
        path = folder / file
        if not path.is_file():
            raise InputError(f"Cannot find {path}, which should define the structure '{function}'.")
        return Form(form, _from_file(path.resolve(), path.stat().st_mtime_ns, function))
    if str(form).lower() not in FORMS:
        raise unknown_name("form", form, FORMS)
    return FORMS[form.lower()]


@lru_cache(maxsize=32)
def _from_file(path: Path, modified: int, function: str) -> Structure:
    try:
        namespace = runpy.run_path(str(path))
    except Exception as error:
        raise InputError(f"Running {path.name} failed: {type(error).__name__}: {error}") from error
    functions: dict[str, Structure] = {k: v for k, v in namespace.items() if callable(v)}
    if function not in functions:
        raise unknown_name(f"function in {path.name}", function, functions)
    return functions[function]
