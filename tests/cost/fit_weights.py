"""Fit the estimate's weights to counts, and write them: `python -m tests.cost.fit_weights`."""

import json
from pathlib import Path

import numpy as np
from scipy.optimize import linprog

from fxverify.firmware.cost import estimate
from fxverify.firmware.cost.cores import CORES
from fxverify.firmware.cost.price import counted
from tests.cost.workloads import workloads

CASES = {"fixed": 180, "float32": 24, "float64": 16, "wide": 24, "chosen": 24, "float32+": 6, "float64+": 6}
SAMPLED = [(cpu, format) for cpu in ("cortex-m0", "cortex-m4", "rv32imc") for format in CASES]
SAMPLED += [("cortex-m4f", "float32"), ("cortex-m4f", "float32+"), ("cortex-m7", "float64")]
SAMPLED += [("cortex-m7", "fixed"), ("cortex-m7", "chosen")]
_CLOSE, _PENALTY, _MOST_SAVED = 0.15, 6, 0.5


def fit(tallies, counts):
    """Relative errors are summed, and weigh more beyond 15%."""
    names = sorted({name for tally in tallies for name, times in tally.items() if times})
    scale = np.maximum(counts, 8)
    relative = np.array([[tally[name] for name in names] for tally in tallies]) / scale[:, None]
    wanted, one, none = counts / scale, np.eye(len(counts)), np.zeros(2 * [len(counts)])
    rows = [[sign * relative, *slack] for slack in ([-one, none], [none, -one]) for sign in (1, -1)]
    bounds = np.concatenate([wanted, -wanted, wanted + _CLOSE, _CLOSE - wanted])
    costs = np.repeat([0, 1, _PENALTY], [len(names), len(counts), len(counts)])
    lows = [-_MOST_SAVED * (name in estimate.DETAILS and "shift_" not in name) for name in names] + [
        0
    ] * 2 * len(counts)
    weights = linprog(costs, np.block(rows), bounds, bounds=[(low, None) for low in lows]).x
    return {name: round(float(w), 2) for name, w in zip(names, weights, strict=False) if abs(w) >= 0.005}


def main():
    seen = {}
    for cpu, format in SAMPLED:
        for case in workloads("fit", CASES[format], format):
            realization, core = case.realize(), CORES[cpu]
            machine, tallies = estimate.tallies(realization, core)
            seen.setdefault(machine, []).append((tallies, counted(realization, cpu, "ziglang")))
    weights = {
        machine: {
            figure: fit([t[figure] for t, _ in entries], [getattr(cost, figure) for _, cost in entries])
            for figure in entries[0][0]
        }
        for machine, entries in seen.items()
    }
    Path(estimate.__file__).with_name("weights.json").write_text(json.dumps(weights, indent=1) + "\n")


if __name__ == "__main__":
    main()
