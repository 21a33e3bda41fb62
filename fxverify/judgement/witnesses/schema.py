"""The fields of a witness file and their limits. docs/proofs.md describes them.

Every version must stay readable for good. Version 2 gives each word its own format, and has more faults.
"""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

FORMAT, VERSIONS = "fxverify-witness", (1, 2)
FIRST_FAULTS = ("overflow", "limit_cycle", "overflow_oscillation")
MAX_FILE_BYTES = 64 * 2**20
MAX_SAMPLES = 1 << 24
MAX_WORK = 1 << 31  # samples times signals
MAX_WIDTH = 4096  # bits, of any number or sum
MAX_TITLE = 2000

Name = Annotated[str, Field(min_length=1, max_length=1000)]
Integer = Annotated[int, Field(gt=-(1 << MAX_WIDTH), lt=1 << MAX_WIDTH)]
Real = Annotated[float, Field(allow_inf_nan=False)]
Point = Annotated[int, Field(ge=-MAX_WIDTH, le=MAX_WIDTH)]
Width = Annotated[int, Field(ge=1, le=MAX_WIDTH)]
# A ratio is for what no float holds.
Exact = Real | Annotated[str, Field(pattern=r"^-?[0-9]{1,1200}/[1-9][0-9]{0,1200}$")]


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", frozen=True)


class CoefficientEntry(_Strict):
    name: Name
    value: Real
    ideal: Real
    group: Annotated[str, Field(max_length=1000)] = ""
    integer: Integer | None = None
    frac_bits: Point | None = None


class TermEntry(_Strict):
    signal: Name
    factor: Annotated[int, Field(gt=-(1 << 1000), lt=1 << 1000)] = 1
    coefficient: Name | None = None
    multiplier: Integer | None = None


class SignalEntry(_Strict):
    name: Name
    kind: Literal["input", "delay", "sum", "word", "product", "residue"]
    of: Name | None = None
    terms: list[TermEntry] = []
    double: bool = False
    frac_bits: Point | None = None
    bits: Width | None = None
    shift: Annotated[int, Field(ge=0, le=MAX_WIDTH)] | None = None
    accumulator_bits: Width | None = None
    # From version 2.
    rounding: Literal["nearest", "floor", "ceil", "toward-zero", "nearest-away", "nearest-even"] | None = None
    overflow: Literal["saturate", "wrap"] | None = None
    limits: Annotated[list[Integer], Field(min_length=2, max_length=2)] | None = None
    single: bool = False
    edge: bool = False


class SectionEntry(_Strict):
    coefficients: Annotated[list[CoefficientEntry], Field(max_length=1 << 16)]
    signals: Annotated[list[SignalEntry], Field(min_length=2, max_length=1 << 17)]
    output: Name
    state: dict[Name, Integer | Real]


class IdealEntry(_Strict):
    b: Annotated[list[Exact], Field(min_length=1, max_length=1 << 16)]
    a: Annotated[list[Exact], Field(min_length=1, max_length=33)]


class WitnessEntry(_Strict):
    format: Literal["fxverify-witness"]
    version: Literal[1, 2]
    title: Annotated[str, Field(max_length=MAX_TITLE)] = ""
    fault: Literal["overflow", "limit_cycle", "overflow_oscillation", "output_clipping", "error"]
    section: Annotated[int, Field(ge=1)]
    signal: Name | None = None
    initialized: bool = False  # the filter itself starts from the sections' state
    arithmetic: dict[str, bool | int | Real | str]
    sections: Annotated[list[SectionEntry], Field(min_length=1, max_length=1024)]
    ideal: Annotated[list[IdealEntry], Field(max_length=1024)] = []
    error: Annotated[Real, Field(ge=0)] = 0.0
    input: Annotated[list[object], Field(min_length=1, max_length=MAX_SAMPLES)]
