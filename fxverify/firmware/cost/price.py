"""What a realization's exported C costs on a core: counted if the tools are installed, else estimated."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxverify.firmware.cost.count import BLOCK, Cost, Trial, can_count, count, exported_program
from fxverify.firmware.cost.estimate import estimate
from fxverify.firmware.edges import Edge, edges_of
from fxverify.firmware.source import c_source
from fxverify.machine.runner import Runner
from fxverify.model.realization import Realization
from fxverify.model.realize.samples import decode, encode

_NAME = "filter"


def price(realization: Realization, cpu: str) -> Cost:
    return counted(realization, cpu) if can_count(cpu) else estimate(realization, cpu)


def counted(realization: Realization, cpu: str, compiler: str | None = None) -> Cost:
    header, source = c_source(realization, _NAME)
    program = exported_program({f"{_NAME}.h": header, f"{_NAME}.c": source}, _NAME)
    return count(program, cpu, *trials(realization), compiler=compiler)


def trials(realization: Realization) -> tuple[Trial, Trial]:
    """Noise at half the input peak, to count on. Then an overload and its decay, for the limiters' bits."""
    random = np.random.default_rng(0)
    # Software floats are quicker while a delay line still holds zeros.
    delays = max(len(stage.graph.delays) for stage in realization.stages)
    blocks = 1 if realization.arithmetic.is_fixed else 1 + min(delays // 32, 3)
    noise = random.uniform(-0.5, 0.5, blocks * BLOCK) * realization.arithmetic.input_peak
    rails = random.choice([-1.0, 1.0], BLOCK // 16).repeat(16)
    overload = np.concatenate([rails, random.uniform(-1, 1, BLOCK), np.zeros(BLOCK // 2 + 1)])
    return _trial(realization, noise), _trial(realization, overload)


def _trial(realization: Realization, signal: NDArray[np.float64]) -> Trial:
    samples, (inlet, outlet) = encode(signal, realization), edges_of(realization)
    output = decode(Runner(realization).process(samples), realization, raw=True)
    if port := inlet.port:
        if not realization.arithmetic.is_fixed:
            # A float may have rounded the top word up.
            samples = np.ldexp(samples.astype(np.float64), port.frac_bits).clip(*port.range).astype(np.int64)
        samples = samples + port.offset
    return Trial(_as_in_c(samples, inlet), _as_in_c(output, outlet))


def _as_in_c(samples: NDArray[Any], edge: Edge) -> NDArray[Any]:
    return samples.astype(edge.c_type.removesuffix("_t")) if edge.port else samples
