"""A forecast may stay silent, but must never disagree with the measurement that it spares."""

import numpy as np
import pytest
from scipy import signal

from fxverify import choose, design
from fxverify.jobs.choosing.space import resized
from fxverify.jobs.request import make_request, read_filter
from fxverify.judgement.cycles.stuck import stuck_output
from fxverify.judgement.forecast.outlook import Outlook
from fxverify.judgement.passing import passing
from fxverify.model.linear.stacked import stacked_transfers
from fxverify.model.realize.build import diagrams
from fxverify.model.structures.catalog import FORMS
from fxverify.sources.case import make_case
from tests.forms import BIQUAD_FORMS


@pytest.mark.parametrize("form", BIQUAD_FORMS)
def test_stacked_transfers_are_scipys(form):
    filters = [design("peaking", f0=f0, q=3, gain_db=5) for f0 in (0.01, 0.1)]
    drawn = [diagrams(filter, FORMS[form])[0] for filter in filters]
    omega = np.linspace(0, np.pi, 50)
    values = np.array([diagram.values for diagram in drawn])
    above, below = stacked_transfers(drawn[0].graph, values)
    powers = np.exp(-1j * np.outer(range(above.shape[1]), omega))
    expected = [signal.sosfreqz(filter.sos, omega)[1] for filter in filters]
    np.testing.assert_allclose((above @ powers) / (below @ powers), expected, rtol=1e-9)


def forecast_and_truth(source, form, arithmetic, wanted):
    """Sets of widths: those ruled out, those assured, and those that pass."""
    filter = read_filter(source, {})
    request, case = make_request(filter, wanted), make_case(filter, form, **arithmetic)
    cases = [resized(case, f"fixed{bits}") for bits in range(4, 33)]
    outlook = Outlook(filter, request.requirements, request.settings)
    outlook.prepare(cases)
    truth = [one.case for one in passing(cases, request.requirements, request.settings)]
    groups = [c for c in cases if outlook.fails(c)], [c for c in cases if outlook.passes(c)], truth
    return [{case.arithmetic.bits for case in group} for group in groups]


@pytest.mark.parametrize(
    ("source", "form", "arithmetic", "wanted"),
    [
        ("butter-lowpass:order=4,f0=0.02", "df2", {"scaling": "l1"}, {}),
        ("highpass:f0=0.01", "svf", {"scaling": "l1"}, {"min_sinad": 60}),
        ("notch:f0=0.05,q=4", "df1", {"input_peak": 0.25, "rounding": "floor"}, {"min_snr": 50}),
        ("lowpass:f0=0.01", "df1", {"scaling": "l1", "coefficient_bits": 26}, {"max_limit_cycle": -80}),
    ],
)
def test_most_widths_are_decided_and_none_wrongly(source, form, arithmetic, wanted):
    ruled_out, assured, truth = forecast_and_truth(source, form, arithmetic, wanted)
    assert not ruled_out & truth
    assert assured <= truth
    assert min(len(ruled_out), len(assured)) >= 4
    assert len(ruled_out | assured) >= 21


@pytest.mark.parametrize("wanted", [{"min_snr": 50}, {"min_sinad": 50, "max_limit_cycle": None}])
def test_a_flat_band_is_not_ruled_out_by_noise_that_it_never_makes(wanted):
    """With b equal to a, direct form I gives back its input. White noise would need 8 bits more."""
    arithmetic = {"input_peak": 0.5, "coefficient_bits": 24, "format": "fixed16"}
    ruled_out, _, truth = forecast_and_truth(
        "peaking:f0=0.005,q=2,gain_db=0", "df1", arithmetic, wanted | {"no_overflow": False}
    )
    assert 13 in truth
    assert not ruled_out & truth


def test_a_stuck_output_is_near_the_edge_of_jacksons_dead_band():
    realization = make_case(design("lowpass", f0=0.004), "df1", format="fixed24").realize()
    edge = 0.5 / (1 + sum(realization.stages[0].values[3:]))
    assert 0.9 * edge < stuck_output(realization) <= edge


def test_the_text_is_the_same_without_the_full_rows(cli):
    text = cli("choose", "lowpass:f0=0.1", "--form", "df1,svf")[1]
    assert text.strip() == str(choose("lowpass:f0=0.1", form="df1,svf"))


@pytest.mark.parametrize("min_snr", [70, 84.685])
def test_wide_words_between_edge_words_are_listed_as_they_measure(min_snr):
    """The second figure is so near what the edges allow that some wide formats miss it."""
    filter, wanted = design("lowpass", f0=0.1), {"min_snr": min_snr}
    arithmetic = {"scaling": "l1", "input_format": "q15", "output_format": "q15"}
    found = choose(filter, form="df1", widths="14-30", separate_numerator=False, **arithmetic, **wanted)
    request = make_request(filter, wanted)
    cases = [make_case(filter, "df1", format=f"fixed{bits}", **arithmetic) for bits in range(14, 31)]
    truth = {one.case.arithmetic.format for one in passing(cases, request.requirements, request.settings)}
    assert {format for format, met in found.to_dict()["search"]["df1"]["passes"].items() if met} == truth
