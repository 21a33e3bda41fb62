"""Round-off noise power at the output, predicted from the noise gains with each error taken as white."""

import math
from typing import NamedTuple

import numpy as np

from fxverify.machine.stimulus import Tones
from fxverify.model.graph.nodes import Kind
from fxverify.model.linear.model import dropped_bits, error_interval, linear_model, quantizers
from fxverify.model.linear.spectrum import Frequencies
from fxverify.model.linear.transfer import node_transfers
from fxverify.model.modes import Rounding
from fxverify.model.realization import Realization, once_for_each

# The variance of a float's relative rounding error, in squared half-ulps of 1, over a log-uniform mantissa.
_FLOAT_VARIANCE = 0.18
_MOST_FLOAT_NODES = 64


class FixedNoise(NamedTuple):
    offset: float
    variance: float  # of the part that is white where it is made
    distortion: float  # the power of a bias that follows the sign of the signal

    @property
    def power(self) -> float:
        return self.offset**2 + self.variance + self.distortion


def predicted_fixed_noise(realization: Realization) -> float | None:
    return noise.power if (noise := fixed_noise(realization)) else None


@once_for_each
def fixed_noise(realization: Realization) -> FixedNoise | None:
    model = linear_model(realization)
    if model.gains is None:
        return None
    dc, energy = (gains.tolist() for gains in model.gains.to_row(model.output))
    bias = variance = distortion = 0.0
    for row, step in quantizers(realization):
        if model.is_all_live or model.live[row]:
            lsb = 2.0**-step.frac_bits
            low, high = error_interval(step)
            bias += (low + high) / 2 * lsb * dc[row]
            variance += (1 - 4.0 ** -dropped_bits(step)) / 12 * lsb**2 * energy[row]
            if step.rounding == Rounding.TOWARD_ZERO:
                distortion += (high / 2 * lsb) ** 2 * energy[row]
    return FixedNoise(bias, variance, distortion)


def predicted_float_noise(realization: Realization, tones: Tones) -> float | None:
    """A float's error is relative, so this needs the level of every product and partial sum."""
    model, fma = linear_model(realization), realization.arithmetic.fma
    if model.gains is None or any(len(graph.nodes) > _MOST_FLOAT_NODES for graph, _ in model.sections):
        return None
    energy = model.gains.to_row(model.output)[1]
    at = Frequencies(np.array(tones.omegas))
    incoming, power = np.full(len(tones.omegas), tones.amplitude, dtype=np.complex128), 0.0
    for offset, (graph, values) in zip(model.offsets, model.sections, strict=True):
        transfers = node_transfers(graph, values, range(len(graph.nodes)))
        with np.errstate(all="ignore"):
            sides = at.polynomials((transfers[0].denominator, *[t.numerator for t in transfers]))
            levels = list(incoming * (sides[1:] / sides[0]))
        for index in graph.computed:
            node, total, rounded = graph.nodes[index], np.zeros(len(incoming), np.complex128), []
            for position, (operand, factor, slot) in enumerate(node.float_terms(fma)):
                gain = factor if slot is None else factor * values[slot]
                product = gain * levels[operand]
                total = total + product
                if abs(math.frexp(gain)[0]) not in (0, 0.5) and not (fma and position):
                    rounded.append(product)
                if position and gain and np.count_nonzero(levels[operand]):
                    rounded.append(total)
            if node.format.single:
                rounded.append(total * 2.0**29)  # the bits that a float has fewer than a double
            if node.kind is not Kind.RESIDUE:
                power += energy[offset + index] * float((np.abs(rounded) ** 2).sum()) / 2
        incoming = levels[graph.output]
    power *= _FLOAT_VARIANCE * (float(np.finfo(realization.arithmetic.format).eps) / 2) ** 2
    if port := realization.output:
        one_sided = realization.arithmetic.rounding in (Rounding.FLOOR, Rounding.CEIL, Rounding.TOWARD_ZERO)
        power += 4.0**-port.frac_bits / (3 if one_sided else 12)
    return power
