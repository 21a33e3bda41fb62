"""Between users' samples and the numbers that the machine takes in and puts out.

Those are signed words in fixed point, and floats in floating point, whatever the words at the edges are.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fxverify.ground.errors import InputError
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.formats import Port
from fxverify.model.modes import Rounding
from fxverify.model.realization import Realization


def encode(samples: ArrayLike, taker: Realization | Arithmetic, *, raw: bool = False) -> NDArray[Any]:
    """Input as int64 words or floats of the format. Like a converter, it rounds to nearest and clips."""
    if isinstance(taker, Realization):
        arithmetic, port = taker.arithmetic, taker.input
    else:
        arithmetic, port = taker, taker.input_port or taker.own_port
    given = _checked(samples)
    if port is None:
        if raw and not arithmetic.output_port:
            raise InputError(no_raw_samples(arithmetic))
        with np.errstate(over="ignore"):
            return np.ascontiguousarray(given, dtype=arithmetic.format)
    words = _signed(given, port) if raw else _rounded(given, port, Rounding.NEAREST)
    return words if arithmetic.is_fixed else np.ldexp(words.astype(arithmetic.format), -port.frac_bits)


def no_raw_samples(arithmetic: Arithmetic) -> str:
    return (
        f"Raw samples are integers, but {arithmetic.format} has none. "
        "Drop --raw, or give --input-format and --output-format."
    )


def at_port(output: NDArray[Any], realization: Realization) -> NDArray[Any]:
    """The machine's output as the signed words of the output port, or as it is where there is none."""
    if realization.arithmetic.is_fixed or realization.output is None:
        return output
    return _rounded(output, realization.output, realization.arithmetic.rounding)


def decode(output: NDArray[Any], realization: Realization, *, raw: bool = False) -> NDArray[Any]:
    """Output as real values, which show 53 bits at most, or as the `raw` words that firmware sees."""
    words, port = at_port(output, realization), realization.output
    if port is None:
        return words
    if raw:
        return words + port.offset if port.offset else words
    values: NDArray[np.float64] = np.ldexp(words.astype(np.float64), -port.frac_bits)
    return values


def output_words(samples: NDArray[Any], realization: Realization, *, raw: bool) -> NDArray[Any]:
    """What `at_port` gives, for output that was saved elsewhere."""
    given, port = _checked(samples), realization.output
    if port is None:
        with np.errstate(over="ignore"):
            return np.ascontiguousarray(given, dtype=realization.arithmetic.format)
    if raw:
        return _signed(given, port)
    return _signed(np.rint(np.ldexp(given, port.frac_bits)), port._replace(unsigned=False, stated_offset=0))


def _checked(samples: ArrayLike) -> NDArray[Any]:
    try:
        given = np.asarray(samples)
    except ValueError as error:
        raise InputError(f"The input must be one flat list of numbers: {error}") from error
    if given.ndim != 1 or given.dtype.kind not in "biuf":
        raise InputError(f"The input must be one channel of real numbers; got {given.dtype} {given.shape}.")
    if given.dtype.kind == "f" and not np.isfinite(given).all():
        raise InputError(f"Input sample {np.argmin(np.isfinite(given)) + 1} is not a finite number.")
    return given


def _signed(given: NDArray[Any], port: Port) -> NDArray[np.int64]:
    """Raw samples, checked and less their offset."""
    if given.dtype.kind == "f" and (given != np.floor(given)).any():
        raise InputError("Raw samples must be whole numbers. Drop --raw for fractions of full scale.")
    low, high = (end + port.offset for end in port.range)
    if given.size and not low <= int(given.min()) <= int(given.max()) <= high:
        least, most, mend = int(given.min()), int(given.max()), "Use"
        if low < 0 <= least and most <= high - low:
            mend = f"If they are unsigned, state their format as unsigned{port.bits}. Otherwise use"
        elif port.unsigned and least < 0:
            mend = f"If they are signed, state their format as fixed{port.bits}. Otherwise use"
        raise InputError(
            f"Raw samples run from {least} to {most}, but {port.bits} {'unsigned ' * port.unsigned}bits "
            f"hold {low} to {high}. {mend} more bits, or scale them."
        )
    words = np.ascontiguousarray(given, dtype=np.int64)
    return words - port.offset if port.offset else words


def _rounded(values: NDArray[Any], port: Port, rounding: str) -> NDArray[np.int64]:
    """Rounded exactly, then saturated. What is not a number becomes zero."""
    low, high = port.range
    reach = 2.0 ** (port.bits - port.frac_bits)
    scaled = np.ldexp(np.nan_to_num(np.clip(values.astype(np.float64), -reach, reach)), port.frac_bits)
    if rounding in (Rounding.NEAREST, Rounding.NEAREST_AWAY):
        whole = np.trunc(scaled)
        rest = scaled - whole  # exact, where adding a half first would round twice
        whole += rest >= 0.5
        whole -= rest < -0.5 if rounding == Rounding.NEAREST else rest <= -0.5
    else:
        plain: dict[str, Any] = {
            Rounding.FLOOR: np.floor,
            Rounding.CEIL: np.ceil,
            Rounding.TOWARD_ZERO: np.trunc,
        }
        whole = plain.get(rounding, np.rint)(scaled)
    at_top = whole >= float(high + 1)
    words: NDArray[np.int64] = np.where(at_top, 0, np.maximum(whole, float(low))).astype(np.int64)
    words[at_top] = high
    return words
