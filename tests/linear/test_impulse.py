import numpy as np
import pytest
from scipy import signal

from fxverify.model.linear import impulse
from fxverify.model.linear.gains import impulse_response
from fxverify.model.linear.model import linear_model
from fxverify.model.linear.wiring import recurrence_of
from fxverify.sources.case import make_case
from fxverify.sources.designs.text import parse_design


@pytest.mark.parametrize("form", ["df1", "tdf1"])
def test_straight_line_code_gives_the_bits_of_the_table(form, monkeypatch):
    filter = parse_design("cheby2-lowpass:order=4,f0=0.02")
    model = linear_model(make_case(filter, form, format="float64").realize())
    found = []
    for work_that_pays in (np.inf, 0):
        monkeypatch.setattr(impulse, "WORK_THAT_PAYS", work_that_pays)
        run = impulse.ImpulseRun(recurrence_of(model.network), range(4), precise=False)
        run.advance(500)
        found.append((run.totals, impulse_response(model.network, model.output, 500)))
    for by_table, in_line in zip(*found, strict=True):
        assert np.array_equal(by_table, in_line)
    np.testing.assert_allclose(found[1][1], signal.sosfilt(filter.sos, signal.unit_impulse(500)), atol=1e-13)


@pytest.mark.parametrize("form", ["df2", "tdf1", "tdf2"])
def test_nodes_that_share_a_run_get_the_gains_of_their_own_impulse(form):
    filter = parse_design("ellip-lowpass:order=5,f0=0.1")
    model = linear_model(make_case(filter, form, format="fixed24").realize())
    network, wiring = model.network, recurrence_of(model.network).wiring
    assert len(wiring.sources) < wiring.size
    computed = [row for row, (delayed, _) in enumerate(network) if not delayed]
    # Every row from an impulse at every computed row, by the definition of a network.
    values, responses = np.zeros((len(network), len(computed))), []
    for sample in range(3000):
        before, values = values, np.zeros_like(values)
        values[computed, range(len(computed))] = sample == 0
        for row, (delayed, terms) in enumerate(network):
            values[row] += sum(weight * (before if delayed else values)[i] for i, weight in terms)
        responses.append(values)
    responses = np.array(responses)
    for column, row in enumerate(computed):
        below, above = model.gains.ranges(np.zeros(len(network)), np.eye(len(network))[row])
        response = responses[:, :, column]
        for bound, total in (
            (above, response.clip(0).sum(axis=0)),
            (-below, (-response).clip(0).sum(axis=0)),
        ):
            assert (bound >= total - 1e-11).all()
            np.testing.assert_allclose(bound, total, atol=1e-6 * np.abs(response).sum(axis=0).max())
        energy = model.gains.to_row(model.output)[1][row]
        assert energy == pytest.approx((response[:, model.output] ** 2).sum(), rel=1e-9, abs=1e-20)
