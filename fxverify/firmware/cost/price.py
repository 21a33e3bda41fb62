"""What a realization's exported C costs on a core: counted if the tools are installed, else estimated."""

import numpy as np
from numpy.typing import NDArray

from fxverify.firmware.cost.count import BLOCK, Cost, Trial, can_count, count, exported_program
from fxverify.firmware.cost.estimate import estimate
from fxverify.firmware.edges import edges_of
from fxverify.firmware.source import c_source
from fxverify.machine.runner import Runner
from fxverify.model.realization import Realization
from fxverify.model.realize.samples import decode, encode

_NAME = "filter"
_DTYPES = {"float": "float32", "double": "float64"}


def price(realization: Realization, cpu: str, *, keep_limiters: bool = False) -> Cost:
    return (counted if can_count(cpu) else estimate)(realization, cpu, keep_limiters=keep_limiters)


def counted(
    realization: Realization, cpu: str, compiler: str | None = None, *, keep_limiters: bool = False
) -> Cost:
    header, source = c_source(realization, _NAME, keep_limiters=keep_limiters)
    program = exported_program({f"{_NAME}.h": header, f"{_NAME}.c": source}, _NAME)
    types = [edge.c_type for edge in edges_of(realization)]
    trials = (trial(realization, signal, *types) for signal in (noise_for(realization), _overload()))
    return count(program, cpu, *trials, compiler=compiler)


def noise_for(realization: Realization) -> NDArray[np.float64]:
    """What is counted on: noise at half the input peak."""
    # Software floats are quicker while a delay line still holds zeros.
    delays = max(len(stage.graph.delays) for stage in realization.stages)
    blocks = 1 if realization.arithmetic.is_fixed else 1 + min(delays // 32, 3)
    return np.random.default_rng(0).uniform(-0.5, 0.5, blocks * BLOCK) * realization.arithmetic.input_peak


def _overload() -> NDArray[np.float64]:
    """And its decay, for the limiters' bits. The length is odd, since the C takes samples in pairs."""
    random = np.random.default_rng(0)
    rails = random.choice([-1.0, 1.0], BLOCK // 16).repeat(16)
    return np.concatenate([rails, random.uniform(-1, 1, BLOCK), np.zeros(BLOCK // 2 + 1)])


def trial(realization: Realization, signal: NDArray[np.float64], input_type: str, output_type: str) -> Trial:
    """`signal` and the engine's output, as raw samples of these C types."""
    samples = encode(signal, realization)
    output = decode(Runner(realization).process(samples), realization, raw=True)
    if port := realization.input:
        if not realization.arithmetic.is_fixed:
            # A float may have rounded the top word up.
            samples = np.ldexp(samples.astype(np.float64), port.frac_bits).clip(*port.range).astype(np.int64)
        samples = samples + port.offset
    given, taken = (_DTYPES.get(name, name.removesuffix("_t")) for name in (input_type, output_type))
    return Trial(samples.astype(given), output.astype(taken))
