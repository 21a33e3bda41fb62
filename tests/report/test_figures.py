import numpy as np
import pytest

from fxverify.jobs.curves.noise import predicted_density, simulated_density
from fxverify.jobs.curves.poles import pole_grid
from fxverify.jobs.curves.witnesses import run_witness
from fxverify.judgement.settings import Settings
from fxverify.judgement.together import assess
from fxverify.judgement.verdict import Fault
from fxverify.presentation.html.figure import curve
from fxverify.presentation.html.witness_figures import exhibit
from fxverify.sources.case import make_case
from fxverify.sources.designs.catalog import design

LSB = 2.0**-10


def assessed(form, **options):
    filter = design("butter-lowpass", order=4, f0=0.05)
    return assess([make_case(filter, form, **options)], Settings())[0]


def upper_poles(form):
    stage = assessed(form, format="fixed12").realization.stages[0]
    grid, reach = pole_grid(stage, "fixed12")
    assert len(grid) == (2 * reach + 1) ** 2
    return np.array([poles[0] for poles in grid.values() if poles[0].imag])


def on_grid(values, step):
    return np.allclose(values / step, np.round(values / step), rtol=0, atol=1e-6)


def test_each_structure_has_its_own_grid_of_poles():
    # A direct form stores 2 r cos(t) and r^2; the coupled form stores the real and imaginary parts.
    direct, coupled = upper_poles("df1"), upper_poles("coupled")
    assert on_grid(2 * direct.real, LSB)
    assert on_grid(np.abs(direct) ** 2, LSB)
    assert not on_grid(direct.imag, LSB / 2)
    assert on_grid(coupled.real, LSB / 2)
    assert on_grid(coupled.imag, LSB / 2)
    assert np.diff(np.unique(coupled.imag.round(12))) == pytest.approx(LSB / 2)


@pytest.mark.parametrize("form", ["df2", "df1-ef1", "svf"])
def test_both_noise_spectra_add_up_to_the_figures_in_the_row(form):
    one = assessed(form, format="fixed20", scaling="l1", rounding="nearest-even")
    omega = np.linspace(1e-6, np.pi, 2000)
    predicted = np.trapezoid(predicted_density(one.realization, omega), omega / (2 * np.pi))
    assert 10 * np.log10(predicted) == pytest.approx(one.measured.predicted_noise_dbfs, abs=0.01)
    f, power = simulated_density(one.realization, one.stimulus)
    assert 10 * np.log10(np.trapezoid(power, f)) == pytest.approx(one.measured.noise_dbfs, abs=0.7)


def test_a_witness_too_long_for_the_interpreter_shows_the_same_fault(monkeypatch):
    witness = assessed("df1").witnesses[Fault.OVERFLOW]
    replayed = exhibit(run_witness(witness))
    monkeypatch.setattr("fxverify.jobs.curves.witnesses.MOST_REPLAY_WORK", 0)
    compiled = exhibit(run_witness(witness))
    assert "compiled engine" in compiled.explanation
    assert f"at sample {witness.samples - 1}" in compiled.explanation
    assert compiled.figure.traces[-1] == replayed.figure.traces[-1]


def test_thinning_a_curve_keeps_its_peaks():
    y = np.zeros(100_003)
    y[[777, 50_001, 100_001]] = 3, -2, 5
    y[770:777] = np.nan
    trace = curve("", np.arange(len(y), dtype=float), y, "")
    assert len(trace["x"]) < 5000
    assert {(777, 3), (50_001, -2), (100_001, 5)} <= set(zip(trace["x"], trace["y"], strict=True))
