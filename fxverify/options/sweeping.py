"""The keys of a case file's [sweep] table, which are the keywords of `sweep` too."""

from collections.abc import Iterator, Set
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from fxverify.options.building import ArithmeticOptions, CascadeOptions
from fxverify.options.declaration import Kind, Options, option
from fxverify.options.measuring import MeasuringOptions
from fxverify.options.reading import ReadingOptions

if TYPE_CHECKING:
    from numpy.typing import NDArray

Axis: TypeAlias = "list[Any] | tuple[Any, ...] | range | Set[Any] | Iterator[Any] | NDArray[Any]"


def _axis(type: type) -> Any:
    """docs/filters.md says what each of a design's parameters means."""
    return option(None, Kind(type), "", axis=True)


@dataclass(frozen=True, kw_only=True)
class DesignAxes(Options):
    method: "str | Axis | None" = _axis(str)
    order: "int | Axis | None" = _axis(int)
    f0: "float | Axis | None" = _axis(float)
    f1: "float | Axis | None" = _axis(float)
    f2: "float | Axis | None" = _axis(float)
    q: "float | Axis | None" = _axis(float)
    gain_db: "float | Axis | None" = _axis(float)
    ripple_db: "float | Axis | None" = _axis(float)
    stop_db: "float | Axis | None" = _axis(float)
    depth_db: "float | Axis | None" = _axis(float)
    alpha: "float | Axis | None" = _axis(float)
    num: "float | Axis | None" = _axis(list)
    den: "float | Axis | None" = _axis(list)
    taps: "float | Axis | None" = _axis(list)
    b: "float | Axis | None" = _axis(list)
    a: "float | Axis | None" = _axis(list)
    fpass: "float | Axis | None" = _axis(list)
    fstop: "float | Axis | None" = _axis(list)
    frac_bits: "int | Axis | None" = _axis(int)
    window: "str | Axis | None" = _axis(str)
    prewarp: "float | Axis | None" = _axis(float)
    impulse_scale: "bool | Axis | None" = _axis(bool)
    spread: "str | Axis | None" = _axis(str)


@dataclass(frozen=True, kw_only=True)
class SweepOptions(
    MeasuringOptions, ArithmeticOptions["Axis"], CascadeOptions["Axis"], ReadingOptions["Axis"], DesignAxes
):
    types: "str | Axis | None" = _axis(str)
    filters: Any = _axis(object)
    forms: Any = _axis(object)
    formats: Any = _axis(object)
    targets: "str | Axis | None" = _axis(str)
    proofs: bool | None = option(True, Kind(bool), "False leaves the verdicts empty.")
