"""When a converter's word, and nothing inside the filter, is what spoils the SNR."""

import math
from dataclasses import replace

import numpy as np

from fxverify.ground.long_arrays import blocks
from fxverify.judgement.assessment import Assessment
from fxverify.machine.batches.measure import stimulus_samples
from fxverify.machine.runner import Runner
from fxverify.machine.stimulus import Tones
from fxverify.model.formats import Port
from fxverify.model.linear.model import linear_model
from fxverify.model.realization import Realization
from fxverify.model.realize.samples import at_port, encode

_MOST_SAMPLES = 1 << 20


def edge_cause(one: Assessment, realization: Realization, error_dbfs: float) -> str:
    """Empty unless a stated edge word accounts for most of the error."""
    arithmetic, measured, model = realization.arithmetic, one.measured, linear_model(realization)
    level = f"the error is at {error_dbfs:.1f} dBFS, against a signal at {measured.signal_dbfs:.1f} dBFS"
    if port := arithmetic.output_port:
        if error_dbfs < _rounding_dbfs(port) + 3:
            return f"the output word is too short: {level}"
        # Clipping shows as round-off far beyond what rounding can explain.
        excess = (measured.noise_dbfs or -math.inf) - (measured.predicted_noise_dbfs or -math.inf)
        if (
            measured.output_clipping != "absent"
            and excess > 6
            and (share := _on_rails(one, realization, port))
        ):
            return (
                f"the output word clips {100 * share:.2g}% of the samples: {level}. "
                "Lower --input-peak, or the filter's gain"
            )
    if (port := arithmetic.input_port) and model.gains:
        gain = float(model.gains.from_input()[1][model.output])
        if gain and error_dbfs < _rounding_dbfs(port) + 20 * math.log10(gain) + 3:
            return f"the input word is too short: {level}"
    return ""


def _rounding_dbfs(port: Port) -> float:
    return 10 * math.log10(4.0**-port.frac_bits / 12)


def _on_rails(one: Assessment, realization: Realization, port: Port) -> float:
    stimulus = one.stimulus
    if isinstance(stimulus, Tones):
        stimulus = replace(stimulus, samples=min(stimulus.samples, _MOST_SAMPLES), settle=0)
    samples, runner = stimulus_samples(stimulus), Runner(realization)
    outputs = (at_port(runner.process(encode(block, realization)), realization) for block in blocks(samples))
    return sum(int(np.isin(output, port.range).sum()) for output in outputs) / len(samples)
