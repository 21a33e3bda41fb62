"""Bit-exact verification of digital filters in finite precision.

The names in `__all__` are the public API, and keep working in every later release. Modules are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fxverify.api.first_homes import keep_importable

if TYPE_CHECKING:
    from fxverify.api.questions import check, choose, lowest_f0
    from fxverify.api.results import CheckResult, ChooseResult
    from fxverify.api.sweep import sweep
    from fxverify.api.system import Stream, System, run, stream
    from fxverify.ground.errors import InputError, UnrealizableError
    from fxverify.model.filter import Filter, Section
    from fxverify.model.graph.signals import Signal, coefficient, delay, feedback, quantize, residue
    from fxverify.sources.designs.analog import time_response
    from fxverify.sources.designs.catalog import design
    from fxverify.sources.designs.convert import to_filter
    from fxverify.sources.readers.load import load

__all__ = [
    "CheckResult",
    "ChooseResult",
    "Filter",
    "InputError",
    "Section",
    "Signal",
    "Stream",
    "System",
    "UnrealizableError",
    "check",
    "choose",
    "coefficient",
    "delay",
    "design",
    "feedback",
    "load",
    "lowest_f0",
    "quantize",
    "residue",
    "run",
    "stream",
    "sweep",
    "time_response",
    "to_filter",
]

# Imported on first use, so that `--help` and the pytest plugin load nothing heavy.
_HOMES = {
    "api.questions": ("check", "choose", "lowest_f0"),
    "api.results": ("CheckResult", "ChooseResult"),
    "sources.designs.analog": ("time_response",),
    "sources.designs.catalog": ("design",),
    "sources.designs.convert": ("to_filter",),
    "ground.errors": ("InputError", "UnrealizableError"),
    "model.filter": ("Filter", "Section"),
    "model.graph.signals": ("Signal", "coefficient", "delay", "feedback", "quantize", "residue"),
    "sources.readers.load": ("load",),
    "api.sweep": ("sweep",),
    "api.system": ("Stream", "System", "run", "stream"),
}

keep_importable()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version("fxverify")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"fxverify.{home}"), name)
        raise AttributeError(f"module 'fxverify' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
