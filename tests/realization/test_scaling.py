import math

import numpy as np
import pytest
from scipy import signal

from fxverify import check, design
from fxverify.sources.case import make_case

RESONATOR = design("lowpass", f0=0.02, q=6)


def points(realization):
    stage = realization.stages[0]
    return {stage.graph.nodes[i].name: stage.steps[i].frac_bits for i in stage.graph.words}


@pytest.mark.parametrize("norm", ["l1", "linf", "l2"])
@pytest.mark.parametrize("peak", [1.0, 0.01])
def test_each_binary_point_fits_its_norm(norm, peak):
    b, a = RESONATOR.sos[0, :3], RESONATOR.sos[0, 3:]
    expected = {}
    for name, numerator in (("w", [1]), ("y", b)):
        response = signal.lfilter(numerator, a, signal.unit_impulse(1 << 14))
        gain = {
            "l1": abs(response).sum(),
            "l2": np.linalg.norm(response),
            "linf": abs(np.fft.rfft(response)).max(),
        }
        expected[name] = 31 - math.ceil(math.log2(peak * gain[norm]))
    assert (
        points(make_case(RESONATOR, "df2", format="q31", scaling=norm, input_peak=peak).realize()) == expected
    )


def test_l1_makes_room_for_rounding_error_too():
    # The signal alone would fit a quarter of full scale; the poles amplify rounding well past that.
    options = {"scaling": "l1", "input_peak": 0.2, "separate_numerator": True}
    assert points(make_case(design("lowpass", f0=0.01), format="fixed24", **options).realize()) == {
        "y": 23 + 2
    }
    assert points(make_case(design("lowpass", f0=0.01), format="fixed10", **options).realize()) == {
        "y": 9 + 1
    }


def test_where_no_scaling_can_help_the_row_says_so():
    row = check("highpass:f0=0.005", format="fixed8", coefficient_bits=24, scaling="l1").row
    assert "rounding error fills the whole word" in row["reason"]
    assert row["overflow"] != "absent"
