"""Each witness, plotted."""

from typing import NamedTuple

import numpy as np

from fxverify.judgement.curves import WitnessRun
from fxverify.judgement.verdict import Fault, Witness
from fxverify.presentation.html.figure import (
    BLUE,
    GREY,
    LEGEND_ABOVE,
    ORANGE,
    RED,
    Array,
    Figure,
    Json,
    curve,
    level,
)

_SHOWN_SAMPLES = 24
_PALE = "#d5dae2"
_MOST_STATES_LISTED = 8
_TITLES = {
    Fault.OVERFLOW: "Overflow",
    Fault.LIMIT_CYCLE: "Limit cycle",
    Fault.OVERFLOW_OSCILLATION: "Overflow oscillation",
    Fault.OUTPUT_CLIPPING: "Output clipping",
    Fault.ERROR: "The largest error found",
}


class Exhibit(NamedTuple):
    title: str
    explanation: str
    start: str  # the starting state, if it is not zero
    figure: Figure


def exhibit(shown: WitnessRun) -> Exhibit:
    witness = shown.witness
    draw = _overflow if witness.fault in (Fault.OVERFLOW, Fault.OUTPUT_CLIPPING) else _cycle
    if draw is _overflow and not witness.realization.arithmetic.is_fixed:
        draw = _float_clipping
    if witness.fault is Fault.ERROR:
        draw = _error
    figure = draw(witness, shown) if shown.inputs else Figure(empty="The witness could not be run.")
    return Exhibit(_TITLES[witness.fault], shown.explanation, _start(witness), figure)


def _overflow(witness: Witness, shown: WitnessRun) -> Figure:
    realization, count = witness.realization, len(shown.inputs)
    stage, last = realization.stages[witness.stage], realization.stages[-1]
    node = stage.graph.output if witness.node is None else witness.node
    name, bits = f"{stage.graph.nodes[node].name} of section {witness.stage + 1}", stage.steps[node].bits
    assert shown.spill
    wanted, held = (value / 2 ** (bits - 1) for value in shown.spill)
    lines = [
        ("input", shown.inputs, realization.incoming.bits, GREY if count <= 100 else _PALE),
        (name, shown.signal, bits, BLUE)
        if shown.signal
        else ("output", shown.outputs, last.steps[last.graph.output].bits, BLUE),
    ]
    traces = [
        _samples(title, np.array(values, dtype=np.float64) / 2 ** (width - 1), color)
        for title, values, width, color in lines
    ]
    jump = {"x": [count - 1] * 2, "y": [wanted, held], "name": "what it should be", "mode": "lines+markers"}
    marker = {"color": RED, "size": [12, 7], "symbol": ["x", "circle"]}
    traces.append(jump | {"marker": marker, "line": {"color": RED, "width": 1}})
    layout = {"legend": LEGEND_ABOVE, "shapes": [level(1, color=RED), level(-1, "word limit", RED)]}
    y = {"title": "share of each word's range", "range": [min(wanted, -1) * 1.2, max(wanted, 1) * 1.2]}
    return Figure("", traces, _sample_axis(count), y, layout)


def _float_clipping(witness: Witness, shown: WitnessRun) -> Figure:
    lines = ("input", shown.inputs, _PALE), ("output, before its word", shown.outputs, BLUE)
    traces = [_samples(title, np.array(values, dtype=np.float64), color) for title, values, color in lines]
    layout = {"legend": LEGEND_ABOVE, "shapes": [level(1, color=RED), level(-1, "word limit", RED)]}
    return Figure("", traces, _sample_axis(witness.samples), {"title": "share of full scale"}, layout)


def _error(witness: Witness, shown: WitnessRun) -> Figure:
    assert shown.errors is not None
    y = {"title": "error (full scale is 1)", "zeroline": True, "exponentformat": "SI"}
    return Figure("", [_samples("error", shown.errors, BLUE)], _sample_axis(witness.samples), y)


def _cycle(witness: Witness, shown: WitnessRun) -> Figure:
    arithmetic, period = witness.realization.arithmetic, len(shown.outputs)
    repeats = max(-(-_SHOWN_SAMPLES // period), 3 if period <= _SHOWN_SAMPLES * 4 else 1)
    unit, title = 1.0, "value (LSB of each word)"
    if not arithmetic.is_fixed:
        limits, title = np.finfo(arithmetic.format), "value (full scale is 1)"
        if max(map(abs, shown.outputs + shown.signal)) < float(limits.smallest_normal) * 2.0**40:
            unit, title = float(limits.smallest_subnormal), "value (smallest subnormals)"
    lines = {"output": shown.outputs, f"{shown.signal_name} of section {witness.stage + 1}": shown.signal}
    tiled = {name: np.tile(np.array(v, dtype=np.float64) / unit, repeats) for name, v in lines.items() if v}
    traces = [_samples(*line, color) for line, color in zip(tiled.items(), (BLUE, ORANGE), strict=False)]
    traces[0]["line"]["width"] = 3.5  # the output may equal the other signal
    every = np.concatenate([[0], *tiled.values()])
    margin = 0.1 * float(np.ptp(every)) or 1
    y = {"title": title, "range": [float(every.min()) - margin, float(every.max()) + margin]}
    x = _sample_axis(period * repeats)
    # A long period of fast swings would be a solid block, so the view opens on the first few.
    turns = np.flatnonzero(np.diff(np.sign(list(tiled.values())[-1])))
    if len(turns) > _SHOWN_SAMPLES:
        x["range"] = [0, int(turns[_SHOWN_SAMPLES])]
    return Figure("", traces, x, y | {"zeroline": True, "exponentformat": "SI"}, {"legend": LEGEND_ABOVE})


def _samples(name: str, values: Array, color: str) -> Json:
    trace = curve(name, np.arange(len(values), dtype=np.float64), values, color)
    return trace | {"mode": "lines+markers" if len(values) <= 100 else "lines"}


def _sample_axis(count: int) -> Json:
    return {"title": "time (samples)", "tickformat": ",d", **({"dtick": 1} if count < 10 else {})}


def _start(witness: Witness) -> str:
    style = "d" if witness.realization.arithmetic.is_fixed else ".6g"
    held = [
        f"{stage.graph.nodes[delay].name} = {value:{style}} in section {number}"
        for number, (stage, row) in enumerate(zip(witness.realization.stages, witness.state, strict=True), 1)
        for delay, value in zip(stage.graph.delays, row, strict=True)
        if value
    ]
    more = len(held) - _MOST_STATES_LISTED
    return ", ".join(held[:_MOST_STATES_LISTED]) + (f" and {more:,} more" if more > 0 else "")
