"""Digests that tell whether rows made earlier, or elsewhere, are the rows that would be made here."""

import hashlib
import itertools
from dataclasses import fields, replace
from functools import cache
from importlib import metadata
from pathlib import Path

from fxverify.ground.errors import UnrealizableError
from fxverify.ground.long_arrays import blocks
from fxverify.jobs.sweeps.design_axes import Undesignable
from fxverify.jobs.sweeps.grid import Grid
from fxverify.judgement.requirements import Requirements
from fxverify.judgement.settings import Settings
from fxverify.model.filter import Filter, origin
from fxverify.model.realize.build import diagrams
from fxverify.model.structures.catalog import FORMS, Form
from fxverify.sources.case import GIVEN
from fxverify.sources.designs.cascade import arrange

_PACKAGE = Path(__file__).parents[2]
# These only present rows.
_NOT_IN_ROWS = ("api", "cli", "plugin", "presentation")


@cache
def code_digest() -> str:
    """Of the source itself, because a checkout changes under one version number."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(_PACKAGE).as_posix() for path in _PACKAGE.rglob("*.py")):
        if name.partition("/")[0] not in _NOT_IN_ROWS:
            digest.update(f"\0{name}\0".encode() + (_PACKAGE / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def users_forms(builds: list[Grid]) -> list[Form]:
    forms = dict.fromkeys(form for grid in builds for form in grid.axes.get("form", ()))
    return [form for form in forms if form and form not in FORMS.values()]


class Fingerprint:
    def __init__(self, builds: list[Grid], settings: Settings, requirements: Requirements) -> None:
        self._digest = hashlib.sha256()
        self._forms = users_forms(builds)
        self._arrangements = dict.fromkeys(grid.axes["arrangement"][0] for grid in builds)
        self._add(
            code_digest(), [metadata.version(name) for name in ("numpy", "scipy", "llvmlite", "mpmath")]
        )
        self._add(replace(settings, recording=None), requirements)
        for block in blocks(settings.recording.values) if settings.recording else ():
            self._digest.update(block.tobytes())
        for grid in builds:
            self._add(grid.axes | {"form": [form and form.name for form in grid.axes.get("form", ())]})

    @property
    def text(self) -> str:
        return self._digest.hexdigest()

    def add_filter(self, filter: Filter | Undesignable) -> None:
        self._add([getattr(filter, field.name) for field in fields(filter)])
        if isinstance(filter, Undesignable):
            return
        # What a user's structure builds, and not its text, since it may read globals or import other code.
        for form, name in itertools.product(
            self._forms, [GIVEN] if origin(filter).stored else self._arrangements
        ):
            try:
                self._add(diagrams(arrange(filter, name), form))
            except UnrealizableError as error:
                self._add(str(error))

    def _add(self, *values: object) -> None:
        self._digest.update(ascii(values).encode())
