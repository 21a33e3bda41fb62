import numpy as np
import pytest
from scipy import signal

from fxverify.model.linear import impulse
from fxverify.model.linear.gains import impulse_response
from fxverify.model.linear.model import linear_model
from fxverify.sources.case import make_case
from fxverify.sources.designs.text import parse_design


@pytest.mark.parametrize("form", ["df1", "tdf1"])
def test_straight_line_code_gives_the_bits_of_the_table(form, monkeypatch):
    filter = parse_design("cheby2-lowpass:order=4,f0=0.02")
    model = linear_model(make_case(filter, form, format="float64").realize())
    found = []
    for work_that_pays in (np.inf, 0):
        monkeypatch.setattr(impulse, "WORK_THAT_PAYS", work_that_pays)
        run = impulse.ImpulseRun(impulse.recurrence_of(model.network), 0, precise=False)
        run.advance(500)
        found.append((run.totals, impulse_response(model.network, model.output, 500)))
    for by_table, in_line in zip(*found, strict=True):
        assert np.array_equal(by_table, in_line)
    np.testing.assert_allclose(found[1][1], signal.sosfilt(filter.sos, signal.unit_impulse(500)), atol=1e-13)
