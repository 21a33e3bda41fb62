"""A cost without a compiler: each operation that the C printer would write, times its weight on the core.

The weights are fitted to counts by tests/cost/fit_weights.py. Run that again when the printed C changes.
"""

import json
import re
from collections import Counter
from functools import cache
from importlib.resources import files
from typing import Any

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
_WIDE_HELPER = re.compile(r"\bwide_(?:add|subtract|multiply|shift|round|wrap|saturate)")
# What makes an operation cheaper or dearer than its kind. Only these may have negative weights.
DETAILS = {
    "first_product_32": re.compile(r"\bmul32\("),
    "first_product_64": re.compile(r"\bmul(?:64|_short|_half)\("),
    "first_product_long": re.compile(r"\bmul_long\("),
    "high_product": re.compile(r"\bmul_high\("),
    "wrap": re.compile(r"\bwrap\d+\("),
    "shift_by_32": re.compile(r">> 32\b"),
    "shift_past_32": re.compile(r">> (?:3[3-9]|[4-6]\d)\b"),
    "left_shift": re.compile(r"\* \d+"),
    "constant": re.compile(r"0x[\da-f]+\b"),
    "mask": re.compile(r"& 0x"),
    "long_variable": re.compile(r"int64_t \w+ = "),
    "word": re.compile(r"const int32_t \w+ = "),
    "move": re.compile(r"s->\w+ = s->"),
    "narrowing": re.compile(r"\(int(?:8|16)_t\)"),
    "unbiased_residue": re.compile(r"_rest - \w+;"),  # which cancels the next sum's rounding constant
    "dropped_bits": re.compile(r"_up = "),
}


def estimate(realization: Realization, cpu: str, *, keep_limiters: bool = False) -> Cost:
    core = resolve_core(cpu)
    machine, figures = tallies(realization, core, keep_limiters)
    sums = {
        figure: sum(_weights()[machine][figure].get(name, 0) * times for name, times in tally.items())
        for figure, tally in figures.items()
    }
    code, stack = (max(round(sums[figure] / 4), 0) * 4 for figure in ("code_bytes", "stack_bytes"))
    return Cost(core.name, round(sums["instructions"], 1), code, _state_bytes(realization), stack)


def tallies(
    realization: Realization, core: Core, keep_limiters: bool = False
) -> tuple[str, dict[str, Tally]]:
    """Which set of weights applies, and what each of the three figures is a weighted sum of."""
    program = program_of(realization, keep_limiters=keep_limiters)
    edges, arithmetic = _edges(realization), realization.arithmetic
    routines = program.routines
    each = [_tally(routine, core, program.limbs) for routine in routines]
    # Sections that differ only in their gains share their code, and a loop's body is there once.
    distinct = {routine.body: (routine, tally) for routine, tally in zip(routines, each, strict=True)}
    code = edges + Counter(filter=1, gain=sum(len(g.literals) for r in routines for g in r.table.members))
    for routine, tally in distinct.values():
        is_looped = Op.TAP in routine.operations
        code += Counter(looped_section=1, looped_line=len(routine.body)) if is_looped else tally
    code["any_fused"] = arithmetic.fma
    has_buffer = len(each) > 1 and bool(realization.output and realization.output.bits < arithmetic.bits)
    stack = Counter(filter=1, cascade=len(each) > 1, buffer=has_buffer, spill=max(t["spill"] for t in each))
    # Cores with one instruction set compile almost alike, except for the M7's integer loops.
    numbers = "wide" if program.limbs else "fixed" if arithmetic.is_fixed else arithmetic.format
    kin = core.name if (core.name, numbers) == ("cortex-m7", "fixed") else core.instruction_set
    machine = "fpu" if numbers in core.floats else f"{kin} {numbers}"
    return machine, {"instructions": sum(each, edges), "code_bytes": code, "stack_bytes": stack}


def _tally(routine: Routine, core: Core, limbs: int) -> Tally:
    stage, operations = routine.shape.stages[routine.row], routine.operations
    tally = Counter({str(op): times for op, times in operations.items()})
    if not stage.steps and not operations[Op.FLOAT_FUSED]:
        # Software floats are quick to multiply by zero, and to add it.
        tally["zero"] = zeros = stage.values.count(0)
        tally -= Counter({Op.FLOAT_MULTIPLY: zeros, Op.FLOAT_ADD: zeros})
    if Op.TAP in operations:
        if stage.steps:
            tally = Counter({f"looped_{name}": times for name, times in tally.items()})
        chained = bool(routine.shape.plan.chains) * operations[Op.TAP]
        return tally + Counter(looped_section=1, chained_tap=chained)
    body = "\n".join(line for line in routine.body if not line.lstrip().startswith(("/*", "*")))
    for helper in _WIDE_HELPER.findall(body):
        tally[helper] += limbs ** (1 + (helper == "wide_multiply"))
    if stage.steps and not limbs:
        tally += Counter({name: len(pattern.findall(body)) for name, pattern in DETAILS.items()})
        tally -= Counter({Op.SHIFT_64: tally["shift_by_32"] + tally["shift_past_32"]})  # they take a half
    stored = (routine.shape.stored(field.members[0]) for field in routine.shape.plan.states)
    states = routine.states + (sum(kind.bits > 32 for kind in stored) if stage.steps else 0)
    is_rolled = not Kernel("", End(""), End(""), {0: routine}).is_small
    spilled = max(routine.gains + states - _REGISTERS[core.instruction_set], 0)
    tally += Counter(section=1, state=states, rolled=is_rolled, rolled_state=is_rolled * states)
    return tally + Counter(spill=spilled, deep_spill=max(spilled - 3, 0), rolled_spill=is_rolled * spilled)


def _edges(realization: Realization) -> Tally:
    inlet, outlet = edges_of(realization)
    is_offset = bool(inlet.port and inlet.port.unsigned)
    return Counter(
        converted_input=inlet.is_converted, offset_input=is_offset, converted_output=outlet.is_converted
    )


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
def _weights() -> Any:
    """By machine, figure and feature."""
    return json.loads(files(__package__).joinpath("weights.json").read_text(encoding="utf-8"))
