"""Between real-valued samples and the numbers that a realization takes in and puts out."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fxverify.ground.errors import InputError
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.modes import word_range
from fxverify.model.realization import Realization


def encode(samples: ArrayLike, arithmetic: Arithmetic, *, raw: bool = False) -> NDArray[Any]:
    """Input as int64 words or floats of the format. Like a converter, it rounds to nearest and clips."""
    try:
        given = np.asarray(samples)
    except ValueError as error:
        raise InputError(f"The input must be one flat list of numbers: {error}") from error
    if given.ndim != 1 or given.dtype.kind not in "biuf":
        raise InputError(f"The input must be one channel of real numbers; got {given.dtype} {given.shape}.")
    if given.dtype.kind == "f" and not np.isfinite(given).all():
        raise InputError(f"Input sample {np.argmin(np.isfinite(given)) + 1} is not a finite number.")
    if not arithmetic.is_fixed:
        if raw:
            raise InputError(f"Raw samples are integers, but {arithmetic.format} has none. Drop --raw.")
        with np.errstate(over="ignore"):
            return np.ascontiguousarray(given, dtype=arithmetic.format)
    low, high = word_range(arithmetic.bits)
    if raw:
        if given.dtype.kind == "f" and (given != np.floor(given)).any():
            raise InputError("Raw samples must be whole numbers. Drop --raw for fractions of full scale.")
        if given.size and not low <= int(given.min()) <= int(given.max()) <= high:
            unsigned = given.min() >= 0 and int(given.max()) <= high - low
            mend = "If they are unsigned, save them as signed words. Otherwise use" if unsigned else "Use"
            raise InputError(
                f"Raw samples run from {int(given.min())} to {int(given.max())}, but {arithmetic.bits} bits "
                f"hold {low} to {high}. {mend} more bits, or scale them."
            )
        return np.ascontiguousarray(given, dtype=np.int64)
    scaled = np.ldexp(np.clip(given.astype(np.float64), -1.0, 1.0), arithmetic.bits - 1)
    rounded = np.floor(scaled)
    rounded += scaled - rounded >= 0.5
    at_top = rounded >= float(high + 1)
    words: NDArray[np.int64] = np.where(at_top, 0, rounded).astype(np.int64)
    words[at_top] = high
    return words


def decode(output: NDArray[Any], realization: Realization) -> NDArray[Any]:
    """Output as real values. Words wider than 53 bits lose their lowest bits here."""
    if not realization.arithmetic.is_fixed:
        return output
    values: NDArray[np.float64] = np.ldexp(output.astype(np.float64), -realization.output_frac_bits)
    return values


def output_words(samples: NDArray[Any], realization: Realization, *, raw: bool) -> NDArray[Any]:
    """The reverse of `decode`, for output that was saved elsewhere."""
    arithmetic = realization.arithmetic
    if arithmetic.is_fixed and not raw:
        samples, raw = np.rint(np.ldexp(samples, realization.output_frac_bits)), True
    return encode(samples, arithmetic, raw=raw)
