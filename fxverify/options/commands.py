"""The options that each job takes. Its Python keywords and its flags are both read from here."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Never

from fxverify.options.building import ArithmeticOptions, CascadeOptions, StructureOptions
from fxverify.options.declaration import Kind, Options, option
from fxverify.options.kinds import RANGE, SWITCH
from fxverify.options.mask import MASK
from fxverify.options.measuring import MeasuringOptions
from fxverify.options.reading import ReadingOptions
from fxverify.options.requirements import RequirementOptions

# The bases stand in the reverse of their order in `--help`. No instance is ever made, so they go without
# the methods of a dataclass, which take long to generate for so many fields.


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class BuildOptions(ArithmeticOptions[Never], CascadeOptions[Never], StructureOptions):
    """What `make_case` takes."""


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class RunOptions(ReadingOptions[Never], BuildOptions):
    mask: Any = option(None, MASK, "A band of the mask that a spec: filter is designed for.", column=False)


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class CheckOptions(ReadingOptions[Never], MeasuringOptions, RequirementOptions, BuildOptions):
    pass


def _candidates(metavar: str, help: str) -> Any:
    return option(None, Kind(str, metavar, repeats=True), help)


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class SearchOptions(Options):
    """Where these share a name with an option of `check`, they take its place."""

    title = "Search"

    form: Any = _candidates("FORMS", "Try only these structures, such as df1,svf.")
    format: Any = _candidates("FORMATS", "Try only these formats, such as q15,q31,float32.")
    widths: int | str | Iterable[int | str] | None = _candidates(
        "WIDTHS", "Try only these widths, such as 16,24,32 or 8-32."
    )
    scaling: Any = _candidates("NORMS", "Try only these of none, l1, linf and l2.")
    target: Any = _candidates("KERNELS", "Choose among these kernels, such as cmsis-q15,cmsis-q31.")
    arrangement: Any = _candidates(
        "NAMES", "Try only these arrangements; 'given' keeps the sections as they are."
    )
    separate_numerator: Any = option(
        None, SWITCH, "Always give the numerator a binary point of its own.", off_flag="shared_point"
    )


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class LowestOptions(SearchOptions, CheckOptions):
    pass


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class ChooseOptions(LowestOptions):
    f0_range: tuple[float, float] | str | None = option(
        None, RANGE, "The filter is retuned over this range of f0."
    )
    q_range: tuple[float, float] | str | None = option(
        None, RANGE, "The filter is retuned over this range of Q."
    )
