"""The spectrum of round-off at the output, simulated and predicted."""

import math

import numpy as np

from fxverify.judgement.assessment import Assessment
from fxverify.judgement.curves import Noise
from fxverify.presentation.html.figure import BLUE, LEGEND_ABOVE, ORANGE, Figure, curve, frequency_axis


def noise_figure(one: Assessment, noise: Noise | None) -> Figure:
    if not noise:
        return Figure(empty="Only a stable, realized filter has a noise spectrum.")
    rate = one.case.filter.fs or 1.0
    spectra = ("simulated", noise.simulated, BLUE), ("predicted", noise.predicted, ORANGE)
    with np.errstate(divide="ignore"):
        traces = [
            curve(name, spectrum.f_norm * rate, 10 * np.log10(spectrum.power / rate), color)
            for name, spectrum, color in spectra
            if spectrum and spectrum.power.any()
        ]
    totals = [
        f"{getattr(one.measured, column):.1f} dBFS {name}"
        for name, column in (("simulated", "noise_dbfs"), ("predicted", "predicted_noise_dbfs"))
        if math.isfinite(getattr(one.measured, column) or math.nan)
    ]
    total = f"In all: {', '.join(totals)}" if totals else ""
    return Figure(
        total,
        traces,
        frequency_axis(one.case.filter.fs, logarithmic=True),
        {"title": "noise density (dBFS/Hz)" if one.case.filter.fs else "noise density (dBFS per unit f/fs)"},
        {"legend": LEGEND_ABOVE},
        f"The round-off is zero, or too small for a float64 spectrum to show. {total}",
    )
