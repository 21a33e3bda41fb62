"""Seeded cases of every kind, on which the estimate is fitted and, with other seeds, judged."""

import random

from fxverify.ground.errors import UnrealizableError
from fxverify.model.linear.model import linear_model
from fxverify.model.realize.targets import CMSIS, TARGETS
from fxverify.sources.case import make_case
from fxverify.sources.designs.text import parse_design
from tests.forms import BIQUAD_FORMS


def _design(draw):
    f0 = round(10 ** draw.uniform(-3, -0.5), 5)
    return draw.choice(
        [
            f"{draw.choice(['lowpass', 'highpass', 'bandpass', 'notch'])}:f0={f0},q={draw.choice([0.7, 4])}",
            f"peaking:f0={f0},q=2,gain_db=6",
            f"butter-{draw.choice(['lowpass', 'highpass'])}:order={draw.randint(2, 5)},f0={f0}",
            f"ellip-lowpass:order=4,f0={f0}",
        ]
    )


def _options(draw, format):
    def sometimes(*values):
        return draw.choice(values) if draw.random() < 0.3 else None

    edges = {"input_format": sometimes("q15", "unsigned12"), "output_format": sometimes("q15", "q23")}
    if format.startswith("float"):
        return {"format": format, "fma": sometimes(True, None, None), **edges}
    return {
        "format": draw.choice(["fixed16"] * 3 + ["fixed20", "fixed24", "fixed28"] + ["fixed32"] * 3),
        "coefficient_bits": sometimes(12, 16, 32),
        "scaling": draw.choice(["none", "l1"]),
        "rounding": sometimes("floor", "floor", "floor", "toward-zero", "nearest-even"),
        "overflow": sometimes("wrap"),
        "input_peak": sometimes(0.5),
        "separate_numerator": sometimes(True),
        "round_products": sometimes(True, None, None),
        **edges,
    } | ({"format": "fixed48"} if draw.random() < 0.05 else {})


def workloads(seed, count, format="fixed"):
    """`format` is `fixed`, `float32`, `float64`, or a rarer kind: `wide`, `chosen`, a float and `+`."""
    draw, found = random.Random(f"{seed} {format}"), []
    kernels = [target for target in TARGETS.values() if target.library is CMSIS]
    targets = [target.name for target in kernels if target.arithmetic.format.startswith(format)]
    # Software floats are slow to emulate.
    lengths = [5, 16, 31, 63] if format == "fixed" else [5, 9, 16]
    while len(found) < count:
        kind, design, options = draw.random(), _design(draw), _options(draw, format)
        options["form"] = draw.choice([*BIQUAD_FORMS, "df1", "df1", "tdf2"])
        if format == "wide":
            options["format"] = draw.choice(["fixed40", "fixed48", "fixed64"])
        elif format == "chosen":  # the kind that `choose --cpu` recommends
            kind, design = 0.5, f"{draw.choice(['lowpass', 'highpass'])}:f0={draw.choice([0.0005, 0.004])}"
            options = {
                "form": draw.choice(["svf", "delta", "df1-ef1", "df1-ef2", "coupled"]),
                "format": draw.choice(["fixed24", "fixed28"]),
                "coefficient_bits": draw.choice([16, 32, 32, None]),
                "rounding": draw.choice(["floor", "nearest"]),
                "scaling": "l1",
                "input_format": "q15",
                "output_format": "q15",
            }
        elif format.endswith("+"):
            kind = (0.15, 0.15, 0.5)[len(found) % 3]
            options |= {"format": format[:-1], "fma": len(found) % 3 > 0}
        if kind < 0.1:
            design = f"{draw.choice(['lowpass1', 'highpass1'])}:f0={draw.choice([0.002, 0.02])}"
            options["form"] = draw.choice(["shift-add", "df1", "df1-ef1"])
        elif kind < 0.22:
            design = f"fir-lowpass:taps={draw.choice(lengths)},f0={draw.choice([0.07, 0.21])}"
            options["form"] = draw.choice(["df1", "df1", "tdf2"])
        elif kind < 0.32 and targets:
            options = {"target": draw.choice(targets)}
        try:
            case = make_case(parse_design(design), **options)
            if not linear_model(case.realize()).stable or linear_model(case.realize()).silent:
                continue
        except UnrealizableError:
            continue
        found.append(case)
    return found
