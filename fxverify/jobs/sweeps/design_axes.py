"""The designs of a sweep: each type, crossed with the axes that it takes."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from fxverify.ground.errors import InputError, unknown_name
from fxverify.jobs.sweeps.grid import Grid
from fxverify.model.filter import Filter
from fxverify.sources.designs.catalog import design, parameters_of
from fxverify.sources.designs.discretize import METHODS
from fxverify.sources.designs.parameters import Parameters, format_value

DEFAULT_TYPE = "lowpass"
DEFAULT_F0_NORM = (0.001, 0.01, 0.1)
_METHOD_OF = {"prewarp": "tustin", "impulse_scale": "impulse"}
_COMPOSITIONS = ("series-bandpass", "parallel-bandstop")


@dataclass(frozen=True)
class Undesignable:
    """A combination that gives no filter. Each of its cases is a row with the reason."""

    name: str
    type: str
    parameters: Mapping[str, Any]
    reason: str

    @property
    def source(self) -> str:
        return f"{self.type}:" + ",".join(f"{k}={format_value(v)}" for k, v in self.parameters.items())


def design_grids(types: Iterable[str], axes: Mapping[str, list[Any]], *, default_f0: bool) -> list[Grid]:
    """Method and order decide which other axes apply, so each pair of them has a grid of its own."""
    for method in axes.get("method", ()):
        if method not in METHODS:
            raise unknown_name("method", method, METHODS)
    grids = []
    for type in dict.fromkeys(types):
        taken = _axes_of(type, axes, default_f0)
        deciding = ["method", *(["order"] if type in _COMPOSITIONS else [])]
        for choice in Grid({name: taken[name] for name in deciding if name in taken}):
            idle = {name for name, method in _METHOD_OF.items() if choice.get("method", "tustin") != method}
            idle |= {"q"} if choice.get("order") == 1 else set()
            kept = {
                name: [choice[name]] if name in choice else taken[name] for name in taken if name not in idle
            }
            grids.append(Grid({"type": [type]} | kept))
    return grids


def _axes_of(type: str, axes: Mapping[str, list[Any]], default_f0: bool) -> dict[str, list[Any]]:
    accepted = parameters_of(type)
    taken = {name: values for name, values in axes.items() if name in accepted}
    if "taps" in taken and type != "fir":  # for every other type it is a list of lengths
        taken["taps"] = [length for lengths in taken["taps"] for length in lengths]
    if "f1" in taken or "f2" in taken:
        taken.pop("f0", None)
        if type not in _COMPOSITIONS:
            taken.pop("q", None)
    elif type == "leaky-integrator" and "alpha" in taken:
        taken.pop("f0", None)
    elif default_f0 and "f0" in accepted and "f0" not in taken and type != "analog":
        taken["f0_norm"] = list(DEFAULT_F0_NORM)
    return taken


def designs(grids: Iterable[Grid], name: str | None = None) -> Iterator[Filter | Undesignable]:
    for type, parameters in _combinations(grids):
        yield _attempt(type, parameters, name)


def checked_designs(grids: Iterable[Grid], name: str | None = None) -> Iterator[Filter | Undesignable]:
    """Like `designs`, but raises if a value is wrong in itself, and not only in some combinations.

    A value is sound if a design that has it succeeds, or fails only through its method.
    """
    sound: set[tuple[str, object]] = set()
    doubtful: dict[tuple[str, object], Undesignable] = {}
    refused, designed = None, False
    for type, parameters in _combinations(grids):
        found = _attempt(type, parameters, name)
        rest = {key: value for key, value in parameters.items() if key not in ("method", "impulse_scale")}
        values = [("type", type), *rest.items()]
        if isinstance(found, Filter):
            designed = True
            sound.update(values)
        else:
            refused = refused or found
            _check_frequencies(found)
            if isinstance(_attempt(type, rest, name), Filter):
                sound.update(values)
            else:
                doubtful |= {value: found for value in values if value not in doubtful}
        yield found
    wrong = next((found for value, found in doubtful.items() if value not in sound), None)
    if wrong := wrong or (None if designed else refused):
        raise InputError(f"{wrong.source.removesuffix(':')}: {wrong.reason}")


def _combinations(grids: Iterable[Grid]) -> Iterator[tuple[str, dict[str, Any]]]:
    for grid in grids:
        for parameters in grid:
            if "f0_norm" in parameters:
                parameters["f0"] = parameters.pop("f0_norm") * parameters.get("fs", 1)
            yield parameters.pop("type"), parameters


def _attempt(type: str, parameters: dict[str, Any], name: str | None) -> Filter | Undesignable:
    try:
        return replace(design(type, **parameters), name=name or type)
    except InputError as error:
        return Undesignable(name or type, type, parameters, str(error))


def _check_frequencies(refused: Undesignable) -> None:
    """A frequency past Nyquist is a mistake of units, even if another sample rate in the sweep suits it."""
    given = Parameters(refused.type, refused.parameters)
    for name in ("f0", "f1", "f2", "prewarp"):
        if name in given:
            given.frequency(name, zero_allowed=name == "prewarp")
