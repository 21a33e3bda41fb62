"""Reading a design's parameters: each is checked, given its default, and recorded."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np

from fxverify.ground.errors import InputError, unknown_name

LOWEST_FREQUENCY = 1e-7  # of fs; not far below it, float64 sections round their poles onto z = 1

Scalar = str | int | float | bool


def as_number(name: str, value: object) -> float:
    """`value` as a finite float."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            if math.isfinite(value):
                return float(value)
        except OverflowError:
            value = math.inf
    raise InputError(f"{name} must be one finite number, such as 0.25 or 48e3; got {value!r:.60}.")


def as_numbers(name: str, value: object) -> tuple[float, ...]:
    """`value`, a number or a flat list of them, as finite floats."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    values = value if isinstance(value, Sequence) and not isinstance(value, str | bytes) else [value]
    if not values:
        raise InputError(f"{name} is empty. Give at least one coefficient.")
    return tuple(as_number(f"Each value of {name}", entry) for entry in values)


def as_sample_rate(value: object) -> float | None:
    if value is None:
        return None
    fs = as_number("fs", value)
    if fs <= 0:
        raise InputError(f"The sample rate must be a positive number; got fs = {fs:g}.")
    return fs


def format_value(value: object) -> str:
    """The value as a design string has it, with every digit that it needs."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return f"[{','.join(map(format_value, value))}]"
    return str(value).removesuffix(".0")


class Parameters:
    """The parameters given for one design. `resolved` gathers what was read, defaults included."""

    def __init__(self, type: str, given: Mapping[str, object]) -> None:
        self.type = type
        self.given = {name: value for name, value in given.items() if value is not None}
        self.fs = as_sample_rate(self.given.get("fs"))
        self.resolved: dict[str, Scalar] = {}
        self._lists: dict[str, tuple[float, ...] | tuple[str, ...]] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.given

    def number(self, name: str, default: float | None, low: float, high: float) -> float:
        value = as_number(name, self._take(name, default))
        if not low <= value <= high:
            raise InputError(f"{name} must be from {low:g} to {high:g}; got {value:g}.")
        self.resolved[name] = value
        return value

    def count(self, name: str, default: int, most: int) -> int:
        value = as_number(name, self._take(name, default))
        if not (value.is_integer() and 1 <= value <= most):
            raise InputError(
                f"{name} must be a whole number from 1 to {most:,} for {self.type}; got {value:g}."
            )
        self.resolved[name] = int(value)
        return int(value)

    def numbers(self, name: str) -> tuple[float, ...]:
        self._lists[name] = values = as_numbers(name, self._take(name, None))
        return values

    def words(self, name: str, values: tuple[str, ...]) -> None:
        """Record a list that the design has read for itself."""
        self._lists[name] = values
        if not values:
            self.given.pop(name, None)

    def frequencies(self, name: str) -> tuple[float, ...]:
        """One or several, each checked, in the units that they were given in."""
        values = self.numbers(name)
        for value in values:
            Parameters(self.type, {name: value, "fs": self.fs}).frequency(name)
        if len(values) == 1:
            self.resolved[name] = self._lists.pop(name)[0]
        return values

    def choice(self, name: str, default: str, choices: Sequence[str]) -> str:
        value = self._take(name, default)
        if not isinstance(value, str) or value.lower() not in choices:
            raise unknown_name(name, value, choices)
        self.resolved[name] = value.lower()
        return value.lower()

    def switch(self, name: str, default: bool) -> bool:
        value = self._take(name, default)
        if not isinstance(value, int | np.bool_) or value not in (0, 1):
            raise InputError(f"{name} must be true or false; got {value!r:.60}.")
        self.resolved[name] = bool(value)
        return bool(value)

    def frequency(self, name: str, *, zero_allowed: bool = False) -> float:
        """The named frequency as a fraction of the sample rate."""
        value = as_number(name, self._take(name, None))
        fs = self.fs or 1.0
        if value / fs >= 0.5:
            side = "at" if value / fs == 0.5 else "above"
            if self.fs is None:
                raise InputError(
                    f"{name} = {value:.12g} is {side} the Nyquist frequency of 0.5: without fs, frequencies "
                    "are fractions of the sample rate. If it is in Hz, add the sample rate, as in fs=48000."
                )
            raise InputError(
                f"{name} = {value:.12g} Hz is {side} the Nyquist frequency of {fs / 2:.12g} Hz (half of "
                f"fs). Lower {name} or raise fs."
            )
        if value <= 0 and not (zero_allowed and value == 0):
            raise InputError(f"{name} must be a positive frequency; got {value:g}.")
        if value > 0 and value / fs < LOWEST_FREQUENCY * (1 - 1e-12):
            raise InputError(
                f"{name} is {value / fs:.3g} of the sample rate; the limit is {LOWEST_FREQUENCY:g}, below "
                "which even float64 sections lose the filter. Run the filter at a lower sample rate."
            )
        self.resolved[name] = value
        return value / fs

    def edges(self) -> tuple[float, float] | None:
        """f1 and f2 as fractions of the sample rate, or None if the band is given by its centre."""
        if "f1" not in self and "f2" not in self:
            return None
        self.refuse("f0", "f1 and f2 already place the band")
        low, high = self.frequency("f1"), self.frequency("f2")
        if high <= low * (1 + 1e-9):
            raise InputError(f"f1 must be below f2; got {self.resolved['f1']:g} and {self.resolved['f2']:g}.")
        return low, high

    def refuse(self, name: str, reason: str) -> None:
        """A parameter that would have no effect is an error, never ignored."""
        if name in self:
            raise InputError(f"{name} does not apply here: {reason}. Leave it out.")

    def source(self) -> str:
        """The design string for what was given."""
        values = {**self.resolved, **self._lists, "fs": self.fs}
        return f"{self.type}:" + ",".join(f"{name}={format_value(values[name])}" for name in self.given)

    def _take(self, name: str, default: object) -> object:
        value = self.given.get(name, default)
        if value is None:
            raise InputError(f"{self.type} needs {name}. Add it, as in {self.type}:{_EXAMPLES[name]}.")
        return value


_EXAMPLES = {
    "f0": "f0=1000,fs=48000",
    "taps": "taps=[0.25,0.5,0.25]",
    "alpha": "alpha=0.5",
    **dict.fromkeys(("b", "a"), "b=[0.25,0.5,0.25],a=[1,-0.5,0.25]"),
    **dict.fromkeys(("f1", "f2"), "f1=300,f2=3400,fs=48000"),
    **dict.fromkeys(("num", "den"), "num=[1],den=[1,2,2],fs=100"),
}
