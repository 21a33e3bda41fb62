"""The ideal filter: a cascade of sections whose float64 coefficients are taken as exact."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fxverify.ground.errors import InputError
from fxverify.model.code import Code
from fxverify.options.mask import Mask, as_mask

MAX_SECTIONS = 64
MAX_TAPS = 16384


@dataclass(frozen=True)
class Section:
    """`H(z) = (b[0] + b[1]/z + ...) / (1 + a[1]/z + a[2]/z^2)`, with SciPy's signs.

    `b` and `a` both have two entries (first order) or three (a biquad). An FIR has `a == (1.0,)`.
    """

    b: tuple[float, ...]
    a: tuple[float, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "b", tuple(float(value) for value in self.b))
        object.__setattr__(self, "a", tuple(float(value) for value in self.a))
        if not all(math.isfinite(value) for value in self.b + self.a):
            raise InputError(f"Coefficients must be finite numbers; got b = {self.b[:6]}, a = {self.a}.")
        if self.a[:1] != (1.0,) or not self.b or not self._has_its_shape():
            raise InputError(
                "A section needs a[0] = 1 and two or three values each in b and a (or a = (1,) for an "
                f"FIR); got {len(self.b)} values in b, and a = {self.a[:6]}."
            )
        if len(self.b) > MAX_TAPS:
            raise InputError(f"An FIR of {len(self.b):,} taps is past the limit of {MAX_TAPS:,}. Shorten it.")

    @property
    def is_fir(self) -> bool:
        return len(self.a) == 1

    def _has_its_shape(self) -> bool:
        return self.is_fir or len(self.b) == len(self.a) <= 3


@dataclass(frozen=True)
class HighOrderSection(Section):
    """A recursive section above second order. Get one from `section_of`.

    Rounding such polynomials to float64 can alone ruin a filter, so the unrounded ones stay the ideal.
    """

    unrounded: tuple[tuple[Fraction, ...], tuple[Fraction, ...]] = field(repr=False, hash=False)

    def _has_its_shape(self) -> bool:
        return True


@dataclass(frozen=True)
class AmplifiedSection(Section):
    """Firmware that stores a gain beside a section, to follow it. `b` includes that gain."""

    gain: float


def exact_polynomials(section: Section) -> tuple[tuple[Fraction, ...], tuple[Fraction, ...]]:
    """b and a of the ideal filter, which errors are measured against."""
    if isinstance(section, HighOrderSection):
        return section.unrounded
    return tuple(map(Fraction, section.b)), tuple(map(Fraction, section.a))


def section_of(b: Sequence[float | Fraction], a: Sequence[float | Fraction]) -> Section:
    """One section of any order, with a[0] = 1."""
    try:
        above, below = tuple(map(float, b)), tuple(map(float, a))
    except OverflowError:
        raise InputError("The coefficients are too large for float64. Scale them down.") from None
    length = max(len(b), len(a))
    if len(a) == 1 or not all(map(math.isfinite, above + below)):
        return Section(above, below)
    if length <= 3:
        return Section((*above, 0.0, 0.0)[:length], (*below, 0.0)[:length])
    return HighOrderSection(above, below, (tuple(Fraction(v) for v in b), tuple(Fraction(v) for v in a)))


@dataclass(frozen=True)
class Analog:
    """The prototype `gain * prod(s - zeros) / prod(s - poles)`, with s in radians per sample."""

    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    gain: float


@dataclass(frozen=True)
class Word:
    """A stored coefficient, worth `integer / 2**frac_bits`."""

    name: str
    integer: int
    frac_bits: int


@dataclass(frozen=True)
class Stored:
    """Integer coefficients from existing firmware. They are audited as they are, never requantized.

    A biquad's words are named b0, b1, b2, a1, a2 and have SciPy's signs, whatever the file's were.
    """

    bits: int
    sections: tuple[tuple[Word, ...], ...]
    settings: tuple[tuple[str, str | int | float | bool], ...] = ()  # what the file implies, e.g. a target


@dataclass(frozen=True)
class Origin:
    """What is known of a filter beyond its sections. It is not public: `origin(filter)` gives it."""

    analog: Analog | None = None
    stored: Stored | None = None
    written: Section | None = None  # the b and a that the sections were factored from
    # The design's resolved parameters, such as q, order, gain_db and method.
    parameters: tuple[tuple[str, str | int | float | bool], ...] = ()
    # The design that these coefficients should implement, if the user named one.
    intended: "Filter | None" = None
    code: Code | None = None  # the C function that it was lifted from
    mask: Mask = ()  # of a specification
    # The FILTER argument that gives this filter again, if there is one.
    source: str | None = field(default=None, compare=False)
    # The options of `load` without which that file may give another filter.
    reading: tuple[tuple[str, str | int | float], ...] = field(default=(), compare=False)


@dataclass(frozen=True)
class Filter:
    """A digital filter before any rounding. Get one from `design`, `load` or `to_filter`."""

    sections: tuple[Section, ...]
    name: str = "filter"
    fs: float | None = None
    f0_norm: float | None = None
    _origin: Origin = field(default=Origin(), repr=False)
    # What a file was taken to be, and warnings about it, in plain words.
    notes: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.sections, tuple | list) or not all(
            isinstance(s, Section) for s in self.sections
        ):
            raise InputError("Filter takes a tuple of Section. For sos rows or (b, a), use to_filter.")
        object.__setattr__(self, "sections", tuple(self.sections))
        if not self.sections:
            raise InputError("The filter has no sections. Give at least one row of coefficients.")
        if len(self.sections) > MAX_SECTIONS:
            raise InputError(
                f"The filter has {len(self.sections):,} sections; the limit is {MAX_SECTIONS}. "
                "Verify it in parts."
            )
        if self.fs is not None and not (math.isfinite(self.fs) and self.fs > 0):
            raise InputError(f"The sample rate must be a positive number; got fs = {self.fs}.")

    @property
    def sos(self) -> NDArray[np.float64]:
        """The sections as SciPy's `sos` rows. An FIR of more than three taps has none: see `sections`."""
        if any(len(section.b) > 3 for section in self.sections):
            raise InputError("An FIR stays one tapped line and has no sos rows. Use sections[0].b.")
        if any(len(section.a) > 3 for section in self.sections):
            raise InputError("An unfactored filter has no sos rows. Use sections[0].b and sections[0].a.")
        return np.array([[*(*s.b, 0.0, 0.0)[:3], *(*s.a, 0.0, 0.0)[:3]] for s in self.sections])


def origin(filter: Filter) -> Origin:
    return filter._origin


def intended(filter: Filter) -> Filter:
    """What response error, SNR and masks are judged against: the design named by --intended, else itself."""
    return filter._origin.intended or filter


def whole_mask(filter: Filter, stated: object = ()) -> Mask:
    """The bands of a specification, whether it is the filter or the intended one, and those stated."""
    own = (*filter._origin.mask, *intended(filter)._origin.mask)
    return as_mask([*own, *as_mask(stated)]) if own else as_mask(stated)


def with_origin(filter: Filter, **facts: Any) -> Filter:
    """A copy with these fields of its `Origin` changed."""
    return replace(filter, _origin=replace(filter._origin, **facts))


def sections_from_sos(sos: ArrayLike) -> tuple[Section, ...]:
    """Sections from SciPy `sos` rows, each divided by its a0. A row with b2 = a2 = 0 is first order."""
    rows = np.atleast_2d(np.asarray(sos, dtype=np.float64))
    if rows.ndim != 2 or rows.shape[1] != 6:
        raise InputError(f"Expected sos rows of six numbers (b0 b1 b2 a0 a1 a2); got shape {rows.shape}.")
    sections = []
    for number, row in enumerate(rows.tolist(), start=1):
        if row[3] == 0:
            raise InputError(f"Section {number} has a0 = 0. Rows are b0 b1 b2 a0 a1 a2, usually with a0 = 1.")
        length = 2 if row[2] == 0 and row[5] == 0 else 3
        scaled = [value / row[3] for value in row]
        sections.append(Section(tuple(scaled[:length]), tuple(scaled[3 : 3 + length])))
    return tuple(sections)
