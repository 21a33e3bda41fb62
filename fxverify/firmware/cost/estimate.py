"""A cost without a compiler: each operation that the C printer would write, times its weight on the core.

The weights are fitted to counts by tests/cost/fit_weights.py. Run that again when the printed C changes.
"""

import json
from collections import Counter
from functools import cache
from importlib.resources import files

from fxverify.firmware.cost.cores import Core, resolve_core
from fxverify.firmware.cost.count import Cost
from fxverify.firmware.edges import edges_of
from fxverify.firmware.operations import Op
from fxverify.firmware.program import Routine, program_of
from fxverify.firmware.shapes import shapes_of
from fxverify.firmware.source import End, Kernel
from fxverify.model.realization import Realization

Tally = Counter[str]
# Registers that a loop has for its gains and states, beside its pointers and its sums.
_REGISTERS = {"armv6-m": 2, "armv7-m": 7, "rv32imc": 20}


def estimate(realization: Realization, cpu: str) -> Cost:
    core = resolve_core(cpu)
    weights = _weights()[machine_of(realization, core)]
    sums = {
        figure: sum(weights[figure].get(name, 0) * times for name, times in tally.items())
        for figure, tally in tallies(realization, core).items()
    }
    code, stack = (round(sums[figure] / 4) * 4 for figure in ("code_bytes", "stack_bytes"))
    return Cost(core.name, round(sums["instructions"], 1), code, _state_bytes(realization), stack)


def machine_of(realization: Realization, core: Core) -> str:
    """Which set of weights applies. Cores with one instruction set compile almost alike."""
    arithmetic = realization.arithmetic
    if arithmetic.is_fixed:
        return f"{core.instruction_set} fixed"
    return "fpu" if arithmetic.format in core.floats else f"{core.instruction_set} {arithmetic.format}"


def tallies(realization: Realization, core: Core) -> dict[str, Tally]:
    """What each of the three figures is a weighted sum of."""
    routines, edges = program_of(realization).routines, _edges(realization)
    each = [_tally(routine, core) for routine in routines]
    # Sections that differ only in their gains share their code, and a loop's body is there once.
    distinct = {routine.body: (routine, tally) for routine, tally in zip(routines, each, strict=True)}
    code = edges + Counter(filter=1, gain=sum(len(g.literals) for r in routines for g in r.table.members))
    for routine, tally in distinct.values():
        turns = routine.operations[Op.TAP]
        code += Counter(looped_section=1, looped_line=len(routine.body)) if turns else tally
    code.update(f"any_{name}" for name in sum(each, Tally()) if name in (Op.LIMB, Op.FLOAT_FUSED))
    sizes = [port.bits for port in (realization.output,) if port]
    has_buffer = len(each) > 1 and any(bits < realization.arithmetic.bits for bits in sizes)
    stack = Counter(filter=1, cascade=len(each) > 1, buffer=has_buffer, spill=max(t["spill"] for t in each))
    return {"instructions": sum(each, edges), "code_bytes": code, "stack_bytes": stack}


def _tally(routine: Routine, core: Core) -> Tally:
    stage, operations = routine.shape.stages[routine.row], routine.operations.copy()
    # Only ARMv6-M has a shorter way for 16 by 32 bits: 11 instructions for 19.
    share = 0.6 if core.instruction_set == "armv6-m" else 1
    operations += Counter({Op.MULTIPLY_64: round(share * operations.pop(Op.MULTIPLY_HALF, 0))})
    is_looped = Op.TAP in operations
    tally = Counter({f"looped_{op}" if is_looped else str(op): n for op, n in operations.items()})
    if not stage.steps and not is_looped and not operations[Op.FLOAT_FUSED]:
        # Software floats are quick to multiply by zero, and to add it.
        tally["zero"] = zeros = stage.values.count(0)
        tally -= Counter({Op.FLOAT_MULTIPLY: zeros, Op.FLOAT_ADD: zeros})
    if is_looped:
        return tally + Counter(looped_section=1)
    stored = (routine.shape.stored(field.members[0]) for field in routine.shape.plan.states)
    long_states = sum(kind.bits > 32 for kind in stored) if stage.steps else 0
    held = routine.gains + routine.states + long_states
    is_rolled, states = not Kernel("", End(""), End(""), {0: routine}).is_small, routine.states + long_states
    tally += Counter(section=1, state=states, rolled=is_rolled, rolled_state=is_rolled * states)
    return tally + Counter(spill=max(held - _REGISTERS[core.instruction_set], 0))


def _edges(realization: Realization) -> Tally:
    inlet, outlet = edges_of(realization)
    return Counter(converted_input=inlet.is_converted, converted_output=outlet.is_converted)


def _state_bytes(realization: Realization) -> int:
    if not realization.arithmetic.is_fixed:
        return sum(len(stage.graph.delays) for stage in realization.stages) * realization.arithmetic.bits // 8
    shapes = shapes_of(realization)
    limbs = -(-max(shape.widest_state for shape in shapes) // 32)
    stored = (
        shape.stored(delay) for shape in shapes for stage in shape.stages for delay in stage.graph.delays
    )
    return sum(4 * limbs if kind.is_wide else kind.bits // 8 for kind in stored)


@cache
def _weights() -> dict[str, dict[str, dict[str, float]]]:
    weights: dict[str, dict[str, dict[str, float]]]
    weights = json.loads(files(__package__).joinpath("weights.json").read_text(encoding="utf-8"))
    return weights
