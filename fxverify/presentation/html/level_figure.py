"""SINAD against the level of the tone."""

import numpy as np

from fxverify.jobs.checking.wording import frequency
from fxverify.judgement.assessment import Assessment
from fxverify.presentation.html.figure import BLUE, GREY, LEGEND_ABOVE, RED, Figure, curve


def level_figure(one: Assessment) -> Figure:
    if not one.levels or not one.realization:
        return Figure(empty="Only a filter with a steady response to a tone has a SINAD.")
    points, silent, tone = one.levels
    if not points:
        return Figure(empty="Even the loudest tone gives no output.")
    level, sinad = np.array(points).T
    traces = [curve("worst tone of the band", level, sinad, BLUE) | {"mode": "lines+markers"}]
    if word := one.realization.input:
        best = level + 6.02 * (word.frac_bits + 1) + 1.76
        traces.append(curve(f"an ideal {word.bits}-bit converter", level, best, GREY, dash="dash"))
    layout: dict[str, object] = {"legend": LEGEND_ABOVE}
    title = ""
    if silent is not None:
        title = f"At {silent:.0f} dBFS, a tone of {frequency(tone or 0, one.case.filter.fs)} gives no output"
        region = {"type": "rect", "yref": "paper", "x0": silent - 10, "x1": silent, "y0": 0, "y1": 1}
        look = {"fillcolor": RED, "opacity": 0.2, "line": {"width": 0}, "label": {"text": "no output"}}
        layout["shapes"] = [region | look]
    return Figure(title, traces, {"title": "peak of the input tone (dBFS)"}, {"title": "SINAD (dB)"}, layout)
