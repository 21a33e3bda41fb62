"""A stage's numbers and states, as the arrays that an integer kernel reads."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fxverify.machine.kernels.integer import IntegerDatapath
from fxverify.model.graph.nodes import Kind
from fxverify.model.modes import Overflow, Rounding, word_range
from fxverify.model.realization import Stage, once_for_each


def stage_numbers(datapath: IntegerDatapath, stage: Stage) -> list[int]:
    heads: list[int] = []
    multipliers: list[int] = []
    graph, sum_bits, widest = stage.graph, datapath.sum_bits, word_range(datapath.value_bits)
    general, has_modes, word = datapath.rounding is None, datapath.head_size > 7, Kind.WORD
    for index in graph.computed:
        node, step = graph.nodes[index], stage.steps[index]
        bias, tie, if_negative = _biases(step.shift, step.rounding, general)
        low, high = step.range if node.kind is word else widest
        accumulator = step.accumulator_bits or sum_bits
        sign, mask = (1 << accumulator - 1, (1 << accumulator) - 1) if accumulator < sum_bits else (0, -1)
        heads += (step.shift, bias, tie, low, high, sign, mask)
        if has_modes:
            heads += (if_negative, step.overflow == Overflow.WRAP, not node.edge)
        multipliers += step.multipliers
    return heads + multipliers


@lru_cache(maxsize=1024)
def _biases(shift: int, rounding: str, general: bool) -> tuple[int, int, int]:
    """The numbers for `_bias`. The `general` one adds the first, the second if odd, the third if negative."""
    if not shift:
        return 0, 0, 0
    half = 1 << shift - 1
    match rounding:
        case Rounding.NEAREST:
            return half, 0, 0
        case Rounding.CEIL:
            return 2 * half - 1, 0, 0
        case Rounding.TOWARD_ZERO:
            return (0, 0, 2 * half - 1) if general else (2 * half - 1, 0, 0)
        case Rounding.NEAREST_AWAY:
            return (half, 0, -1) if general else (half - 1, 1, 0)
        case Rounding.NEAREST_EVEN:
            return half - 1, 1, 0
    return 0, 0, 0


def pack_numbers(datapath: IntegerDatapath, stage: Stage) -> NDArray[np.int64]:
    """Shared by every caller, so none may change it."""
    known = _packed(stage)
    if (numbers := known.get(datapath)) is None:
        numbers = known[datapath] = pack_integers(stage_numbers(datapath, stage), datapath.number_size)
    return numbers


@once_for_each
def _packed(stage: Stage) -> dict[IntegerDatapath, NDArray[np.int64]]:
    return {}


def pack_integers(values: Iterable[int], limbs: int) -> NDArray[np.int64]:
    """Each value as `limbs` words of two's complement, the lowest first."""
    if limbs == 1:
        return np.array(list(values), np.int64)
    raw = bytearray().join([value.to_bytes(8 * limbs, "little", signed=True) for value in values])
    return np.frombuffer(raw, np.int64)


def unpack_integers(packed: NDArray[np.int64], limbs: int) -> list[int]:
    raw, size = packed.tobytes(), 8 * limbs
    return [int.from_bytes(raw[at : at + size], "little", signed=True) for at in range(0, len(raw), size)]
