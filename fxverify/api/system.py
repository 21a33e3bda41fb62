"""Systems: functions on signals that compose, and run on arrays, on blocks or on endless iterators."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fxverify.ground.errors import InputError
from fxverify.jobs.request import read_case
from fxverify.machine.runner import Runner
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.graph.signals import Signal
from fxverify.model.graph.trace import as_word, trace
from fxverify.model.realization import Realization
from fxverify.model.realize.build import completed, with_coefficients
from fxverify.model.realize.samples import decode, encode
from fxverify.options.commands import RunOptions
from fxverify.options.keywords import keywords
from fxverify.sources.readers.signal import refuse_raw_words

_FLOAT = Arithmetic("float64")


class Stream:
    """A running system. Call it on one block after another: the state carries over."""

    def __init__(self, realization: Realization, raw: bool) -> None:
        self._runner, self._raw = Runner(realization), raw

    def __call__(self, samples: ArrayLike) -> NDArray[Any]:
        runner, realization = self._runner, self._runner.realization
        if not self._raw and runner.converts(samples):
            return runner.process_fractions(samples, lambda: _tell_of_clipping(samples, depth=5))
        words = encode(samples, realization, raw=self._raw)
        if realization.input and not self._raw:
            _tell_of_clipping(samples, depth=3)
        return decode(runner.process(words), realization, raw=self._raw)

    @property
    def overflow_count(self) -> int:
        return self._runner.overflow_count


def _tell_of_clipping(samples: ArrayLike, depth: int) -> None:
    values = encode(samples, _FLOAT)
    if (np.abs(values) > 1).any():
        refuse_raw_words(values, "give raw=True")
        warnings.warn("Input samples beyond full scale (1.0) were clipped.", stacklevel=depth)


class System:
    """A function from one signal to another. Use it as a decorator.

    `a >> b` is the two in series and `a + b` in parallel. Calling a system on a signal puts it
    inside another. The methods that run it take the arithmetic options, such as `format="fixed8"`
    (float64 by default); with `raw`, samples are integers.
    """

    def __init__(self, function: Callable[[Signal], Signal]) -> None:
        if not callable(function):
            raise InputError(f"System takes a function from a signal to a signal; got {function!r}.")
        self._stages: tuple[Callable[[Signal], Signal], ...] = (function,)

    def __call__(self, signal: Signal) -> Signal:
        if not isinstance(signal, Signal):
            raise InputError("Calling a system wires it to a signal. To filter samples, use its run().")
        for stage in self._stages:
            signal = as_word(stage(signal))
        return signal

    def __rshift__(self, other: "System") -> "System":
        if not isinstance(other, System):
            return NotImplemented
        series = System(self._stages[0])
        series._stages = self._stages + other._stages
        return series

    def __add__(self, other: "System") -> "System":
        return System(lambda x: self(x) + other(x)) if isinstance(other, System) else NotImplemented

    def __sub__(self, other: "System") -> "System":
        return System(lambda x: self(x) - other(x)) if isinstance(other, System) else NotImplemented

    def stream(self, *, raw: bool = False, **arithmetic: Any) -> Stream:
        cascade = [trace(stage) for stage in self._stages]
        return Stream(completed(with_coefficients(cascade, Arithmetic().changed(**arithmetic))), raw)

    def run(self, samples: ArrayLike, *, raw: bool = False, **arithmetic: Any) -> NDArray[Any]:
        return self.stream(raw=raw, **arithmetic)(samples)

    def iterate(self, samples: Iterable[float], *, raw: bool = False, **arithmetic: Any) -> Iterator[float]:
        """One output for each input, taken only when asked for."""
        stream = self.stream(raw=raw, **arithmetic)
        return (stream([sample]).item() for sample in samples)


@dataclass(frozen=True)
class _StreamArguments(RunOptions):
    filter: Any
    raw: bool = field(default=False, kw_only=True)


@dataclass(frozen=True)
class _RunArguments(_StreamArguments):
    samples: ArrayLike


@keywords(_StreamArguments)
def stream(filter: Any, *, raw: bool = False, **options: Any) -> Stream:
    """A filter, ready to run block by block. The options are those of `fxverify run`."""
    return Stream(read_case(filter, options).realize(), raw)


@keywords(_RunArguments)
def run(filter: Any, samples: ArrayLike, *, raw: bool = False, **options: Any) -> NDArray[Any]:
    """Filter samples bit-exactly, from zero state. With `raw` they are integers, in and out."""
    return stream(filter, raw=raw, **options)(samples)
