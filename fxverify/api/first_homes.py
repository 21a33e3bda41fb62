"""The modules that held the public names in the first release still import, and pickles still find them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# The first release's module, and the modules that hold its names today.
_MOVED = {
    "checking": (),
    "checking.check": ("jobs.checking.check", "api.results", "api.questions"),
    "checking.remedies": ("jobs.checking.remedies",),
    "choosing": (),
    "choosing.choose": ("api.questions",),
    "choosing.lowest": ("api.questions",),
    "choosing.result": ("api.results",),
    "designs": (),
    **{f"designs.{name}": (f"sources.designs.{name}",) for name in ("analog", "catalog", "convert")},
    "errors": ("ground.errors",),
    "filter": ("model.filter",),
    "graph": (),
    "graph.signals": ("model.graph.signals",),
    "readers": (),
    "readers.load": ("sources.readers.load",),
    "structures": (),
    **{
        f"structures.{name}": (f"model.structures.{name}",)
        for name in ("coupled", "direct", "precise_feedback", "svf")
    },
    "sweeps": (),
    "sweeps.api": ("jobs.sweeps.results", "api.sweep"),
    "system": ("api.system",),
}


class _FirstHomes:
    """A finder and loader of Python's import system. It comes last, so it hides no real module."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        if package != "fxverify" or rest not in _MOVED:
            return None
        return ModuleSpec(name, self, is_package=not _MOVED[rest])  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in _MOVED[module.__name__.partition(".")[2]]:
            names = vars(import_module(f"fxverify.{home}"))
            vars(module).update({name: value for name, value in names.items() if not name.startswith("_")})


def keep_importable() -> None:
    sys.meta_path.append(_FirstHomes())
