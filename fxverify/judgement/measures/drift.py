"""How fast the mean error of its roundings makes an integrator's output run away."""

import math

import numpy as np

from fxverify.model.linear.model import error_interval, linear_model, quantizers
from fxverify.model.realization import Realization

_BESIDE_DC = 2.0**-30
_MOST_ROWS = 1024


def drift_lsb(realization: Realization) -> float | None:
    """Output LSB a sample, while the input keeps the dropped bits busy. Two integrators make it infinite.

    It is the mean error of each rounding times the residue, at z = 1, of the path from there.
    """
    model = linear_model(realization)
    if len(model.network) > _MOST_ROWS:
        return None
    bias = np.zeros(len(model.network))
    for row, step in quantizers(realization):
        mean = sum(error_interval(step)) / 2 * model.live[row]
        bias[row] = math.ldexp(mean, realization.output_frac_bits - step.frac_bits)

    def residue(distance: float) -> float:
        system = np.eye(len(model.network))
        for row, (delayed, terms) in enumerate(model.network):
            for operand, weight in terms:
                system[row, operand] -= weight * (1 - distance * delayed)
        return distance * float(np.linalg.solve(system, bias)[model.output])

    try:
        near, far = residue(_BESIDE_DC), residue(4 * _BESIDE_DC)
    except np.linalg.LinAlgError:  # a double pole, which float64 cannot tell from z itself
        return math.inf if bias.any() else 0.0
    if abs(near) <= abs(far) / 2:  # it vanishes with the distance: no pole is left on these paths
        return 0.0
    return math.copysign(math.inf, near) if abs(near) > 2 * abs(far) else float(f"{near:.4g}")
