"""The signal algebra: add, gain, delay, quantize and feedback, on whole signals."""

import itertools
import math
import numbers
from dataclasses import dataclass, field, replace

from fxverify.ground.errors import InputError
from fxverify.model.formats import UNSTATED, Format, stated_format

_serials = itertools.count()


class Signal:
    """A whole signal. Add or subtract two, or multiply one by a gain.

    An `int` gain is exact wiring. A `float` or a `coefficient` is stored and so gets quantized.
    """

    # Makes NumPy scalars hand `gain * signal` over to __rmul__.
    __array_ufunc__ = None
    _delayed: "Signal | None" = None

    def __add__(self, other: "Signal") -> "Signal":
        return Add(self, _signal(other, "added to a signal"))

    def __sub__(self, other: "Signal") -> "Signal":
        return Add(self, -_signal(other, "subtracted from a signal"))

    def __radd__(self, other: int) -> "Signal":
        # The built-in sum starts from 0.
        return self if other == 0 else _signal(other, "added to a signal") + self

    def __neg__(self) -> "Signal":
        return Gain(self, -1, None)

    def __mul__(self, gain: "float | Coefficient") -> "Signal":
        if isinstance(gain, Coefficient):
            return Gain(self, gain.sign, gain)
        if isinstance(gain, numbers.Integral):
            # The linear model and the float formats must hold it exactly, as the integer engine does.
            whole = int(gain)
            if abs(whole) > 2**100 or (whole and abs(whole) // (whole & -whole) >= 2**24):
                raise InputError(
                    "A whole-number gain may have 24 significant bits at most. Write it as a float."
                )
            return Gain(self, whole, None)
        if isinstance(gain, numbers.Real):
            return self * coefficient("", float(gain))
        raise InputError(f"A gain must be a real number or a coefficient; got {type(gain).__name__}.")

    __rmul__ = __mul__


@dataclass(frozen=True, eq=False)
class Coefficient:
    name: str
    value: float
    group: str
    format: Format = UNSTATED
    sign: int = 1
    serial: int = field(default_factory=lambda: next(_serials))

    def __neg__(self) -> "Coefficient":
        return replace(self, sign=-self.sign)

    def __mul__(self, signal: Signal) -> Signal:
        return _signal(signal, "multiplied by a coefficient") * self


class Input(Signal):
    pass


@dataclass(eq=False, repr=False)
class Add(Signal):
    left: Signal
    right: Signal


@dataclass(eq=False, repr=False)
class Gain(Signal):
    source: Signal
    factor: int
    coefficient: Coefficient | None


@dataclass(eq=False, repr=False)
class Delay(Signal):
    source: Signal
    initial: float
    name: str


@dataclass(eq=False, repr=False)
class Quantize(Signal):
    source: Signal
    name: str
    double: bool = False
    format: Format = UNSTATED


@dataclass(eq=False, repr=False)
class Residue(Signal):
    source: Signal


@dataclass(eq=False, repr=False)
class Feedback(Signal):
    source: Signal | None = None

    def define(self, signal: Signal) -> Signal:
        """Close the loop, and return the signal that is now defined."""
        if self.source is not None:
            raise InputError("This feedback signal is already defined. Make a new one with feedback().")
        self.source = _signal(signal, "the definition of a feedback signal")
        return self


def coefficient(
    name: str,
    value: float,
    *,
    group: str = "",
    bits: int | None = None,
    frac_bits: int | None = None,
    rounding: str | None = None,
) -> Coefficient:
    """A named, stored gain.

    Coefficients of one `group` share a binary point. The default group has at most W-1 fraction
    bits; a named one gets as many as fit. "numerator" is part of the default group unless the
    arithmetic has `separate_numerator`.

    `bits`, `frac_bits` and `rounding` take the place of the arithmetic's. All members of a named
    group must state the same; outside one, those that state the same form a group.
    """
    if not math.isfinite(value):
        raise InputError(f"Coefficient '{name}' must be a finite number; got {value}.")
    return Coefficient(name, float(value), group, stated_format(bits, frac_bits, rounding))


def delay(signal: Signal, initial: float = 0.0, *, name: str = "") -> Signal:
    """`signal` one sample later. A sum is quantized to be stored, unless states are wide."""
    if not math.isfinite(initial):
        raise InputError(f"A delay's initial value must be a finite number; got {initial}.")
    if initial or name:
        return Delay(_signal(signal, "delayed"), float(initial), name)
    # Two plain delays of one signal are one register.
    signal._delayed = _signal(signal, "delayed")._delayed or Delay(signal, 0.0, "")
    return signal._delayed


def quantize(
    signal: Signal,
    name: str = "",
    *,
    double: bool = False,
    bits: int | None = None,
    frac_bits: int | None = None,
    rounding: str | None = None,
    overflow: str | None = None,
) -> Signal:
    """Round once to a word (of twice the width if `double`), then apply the overflow mode.

    The last four keywords take the place of the arithmetic's. Scaling leaves a stated `frac_bits` alone.
    """
    if double and bits is not None:
        raise InputError("double=True and bits both give the word's width. Drop one.")
    stated = stated_format(bits, frac_bits, rounding, overflow)
    return Quantize(_signal(signal, "quantized"), name, double, stated)


def residue(word: Signal) -> Signal:
    """What rounding took from a quantized signal: the exact sum less the rounded one. Zero in floats."""
    return Residue(_signal(word, "given to residue"))


def feedback() -> Feedback:
    """A signal to use now and `define` later. Every loop must pass through a delay."""
    return Feedback()


def _signal(value: object, use: str) -> Signal:
    if not isinstance(value, Signal):
        raise InputError(f"Only a signal can be {use}; got {type(value).__name__}.")
    return value
