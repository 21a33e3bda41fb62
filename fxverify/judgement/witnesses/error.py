"""The error of a run against the ideal filter, in integers fine enough for any word."""

from collections.abc import Sequence
from fractions import Fraction
from operator import mul
from typing import Any

import numpy as np

from fxverify.model.linear.transfer import Transfer
from fxverify.model.realization import Realization
from fxverify.model.realize.samples import at_port

# Samples times coefficients: a few seconds.
MOST_WORK = 1 << 24
_POINT = 256


def ideal_work(ideal: Sequence[Transfer], samples: int) -> int:
    return samples * sum(len(polynomial) for transfer in ideal for polynomial in transfer)


def errors_of(
    realization: Realization, ideal: Sequence[Transfer], inputs: Sequence[Any], outputs: Sequence[Any]
) -> list[float]:
    """The output less the ideal one, with full scale at 1.0. Samples are the machine's, from zero state."""
    fixed, port = realization.arithmetic.is_fixed, realization.output
    if port and not fixed:
        outputs = at_port(np.array(outputs, realization.arithmetic.format), realization).tolist()
    signal = _scaled(inputs, realization.incoming.frac_bits if fixed else 0)
    for numerator, denominator in ideal:
        b, a = _scaled(numerator[::-1]), _scaled(denominator[:0:-1])
        x, y = [0] * (len(b) - 1) + signal, [0] * len(a)
        for n in range(len(signal)):
            y.append(sum(map(mul, b, x[n : n + len(b)])) - sum(map(mul, a, y[n:])) >> _POINT)
        signal = y[len(a) :]
    actual = _scaled(outputs, port.frac_bits if port else 0)
    most = 1 << 2 * _POINT
    return [
        max(min(got - wanted, most), -most) / 2**_POINT for got, wanted in zip(actual, signal, strict=True)
    ]


def _scaled(values: Sequence[int | float | Fraction], frac_bits: int = 0) -> list[int]:
    ratios = (value.as_integer_ratio() for value in values)
    up, down = max(_POINT - frac_bits, 0), max(frac_bits - _POINT, 0)
    return [(top << up) // (bottom << down) for top, bottom in ratios]
