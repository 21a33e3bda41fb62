"""The stored coefficients and the signal words of a realization, as rows of tables."""

import math
from typing import NamedTuple

import numpy as np

from fxverify.judgement.assessment import Assessment
from fxverify.presentation.html.figure import BLUE, RED, Figure, label

MOST_SIGNALS = 32


class StoredCoefficient(NamedTuple):
    section: int
    name: str
    integer: int | None
    pattern: str  # its bits, in hexadecimal
    format: str
    stored: float
    ideal: float
    sensitivity: float | None


class Signal(NamedTuple):
    section: int
    name: str
    format: str
    low: float  # proved bounds, with the input's full scale at 1
    high: float
    limit: float
    spare_bits: float
    fits: bool


def stored_coefficients(one: Assessment) -> list[StoredCoefficient]:
    if not one.realization:
        return []
    arithmetic, found = one.realization.arithmetic, []
    sensitivities = one.measured.sensitivity_by_coefficient or {}
    for number, stage in enumerate(one.realization.stages, start=1):
        widths = one.realization.coefficient_bits(stage) or (arithmetic.bits,) * len(stage.values)
        for slot, (name, bits) in enumerate(zip(stage.graph.coefficients, widths, strict=True)):
            value, integer, format = stage.values[slot], None, arithmetic.format
            if stage.words:
                integer, format = stage.words[slot].integer, _format(bits, stage.words[slot].frac_bits)
                pattern = integer % (1 << bits)
            else:
                pattern = int(np.array(value, dtype=format).view(f"uint{bits}"))
            hexadecimal = f"0x{pattern:0{math.ceil(bits / 4)}X}"
            sensitivity = sensitivities.get(f"{number}.{name}")
            found.append(
                StoredCoefficient(
                    number, name, integer, hexadecimal, format, value, stage.ideal[slot], sensitivity
                )
            )
    return found


def signals(one: Assessment) -> list[Signal]:
    """In the order of the graph. Of very many, the fullest."""
    realization = one.realization
    if not realization:
        return []
    found = []
    for word in sorted(sorted(one.headroom, key=lambda word: -word.use)[:MOST_SIGNALS]):
        stage = realization.stages[word.stage]
        step = stage.steps[word.node]
        reach = max(-word.allowed[0], word.allowed[1])
        low, high, limit = (math.ldexp(v, -step.frac_bits) for v in (word.low, word.high, reach))
        spare = -math.log2(word.use) if word.use > 0 else step.bits - 1.0
        name, format = stage.graph.nodes[word.node].name, _format(step.bits, step.frac_bits)
        found.append(Signal(word.stage + 1, name, format, low, high, limit, spare + 0.0, word.fits))
    return found


def headroom_figure(rows: list[Signal]) -> Figure:
    spare = [row.spare_bits for row in rows]
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": spare,
        "y": list(range(len(rows))),
        "text": [f"{abs(row.spare_bits):.2f} {'spare' if row.fits else 'short'}" for row in rows],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
        "marker": {"color": [BLUE if row.fits else RED for row in rows]},
    }
    low, high = min([0.0, *spare]), max([1.0, *spare])
    margin = 0.28 * (high - low)
    x = {"title": "headroom (bits)", "zeroline": True, "range": [low - margin * (low < 0), high + margin]}
    names = [label(f"section {row.section}, {row.name}") for row in rows]
    y = {"tickvals": bars["y"], "ticktext": names, "autorange": "reversed", "showgrid": False}
    return Figure("", [bars], x, y, {"showlegend": False})


def _format(bits: int, frac_bits: int) -> str:
    return f"{bits} bits, {frac_bits} fraction"
