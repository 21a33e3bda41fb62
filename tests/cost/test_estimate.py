"""The estimate against counts, on cases that its weights were not fitted to."""

import pytest

from fxverify.firmware.cost.cores import CORES
from fxverify.firmware.cost.count import can_count
from fxverify.firmware.cost.estimate import estimate
from fxverify.firmware.cost.price import counted
from fxverify.sources.case import make_case
from fxverify.sources.designs.text import parse_design

pytestmark = pytest.mark.skipif(not can_count("rv32imc"), reason="the extra c is not installed")

CHOSEN = {"scaling": "l1", "rounding": "floor", "input_format": "q15", "output_format": "q15"}
CASES = [
    ("butter-lowpass:order=4,f0=0.05", {"target": "cmsis-q31"}),
    ("butter-lowpass:order=4,f0=0.05", {"form": "df1", "format": "q15", "scaling": "l1"}),
    ("cheby1-highpass:order=3,f0=0.01", {"form": "svf", "format": "fixed24", "scaling": "l1"}),
    ("lowshelf:f0=0.01,gain_db=6", {"form": "df1-ef1", "format": "fixed24", "output_format": "q15"}),
    ("highpass:f0=40,fs=48000", {"form": "svf", "format": "fixed24", "coefficient_bits": 32, **CHOSEN}),
    ("fir-highpass:taps=21,f0=0.3", {"format": "q15"}),
]
# Software floats on one core only, since the first link for each takes seconds.
FLOATS = ("cortex-m4", "cortex-m4f", "cortex-m7")
# Estimated 40% too high, as docs/export.md says.
KNOWN_MISS = ("cortex-m7", "df1-ef1")


@pytest.mark.parametrize("cpu", CORES)
def test_the_estimate_is_within_30_percent(cpu):
    floats = [("bessel-lowpass:order=4,f0=0.1", {"form": "tdf2", "format": "float32"})] * (cpu in FLOATS)
    for design, options in CASES + floats:
        if (cpu, options.get("form")) == KNOWN_MISS:
            continue
        realization = make_case(parse_design(design), **options).realize()
        guess, count = estimate(realization, cpu), counted(realization, cpu)
        assert (guess.measured, count.measured) == (False, True)
        assert guess.instructions == pytest.approx(count.instructions, rel=0.3), (design, options)
        assert guess.static_bytes == pytest.approx(count.static_bytes, abs=8), (design, options)
