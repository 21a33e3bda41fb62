"""b and a run as one direct form of their whole order."""

import itertools
import json

import mpmath
import numpy as np
import pytest
from scipy import linalg, signal

import fxverify
from fxverify.machine.runner import Runner
from fxverify.model.structures.catalog import DIRECT_FORMS
from fxverify.sources.case import make_case
from tests.export.toolchain import assert_c_equals_engine
from tests.proofs import brute_force
from tests.proofs.test_soundness import check_sound

# A narrow band-pass that is stable in float64, and not in float32.
B = [1.533600836836227e-05, 0.0, -3.067201673672454e-05, 0.0, 1.533600836836227e-05]
A = [1.0, -3.9883461267618197, 5.9656496064006745, -3.966257654829552, 0.9889542499331266]
UNEVEN = [
    signal.cheby1(5, 1, 0.3),
    ([0.25], [1, -1.1, 0.6, -0.2]),
    ([0.1, 0.2, 0.3, -0.2, 0.1, 0.05], [1, -0.5]),
]


@pytest.fixture
def band_pass(tmp_path):
    path = tmp_path / "band_pass.c"
    path.write_text(f"float b[5] = {{{str(B)[1:-1]}}};\nfloat a[5] = {{{str(A)[1:-1]}}};\n")
    return path


def unfactored(system, form="df1", **options):
    return make_case(fxverify.to_filter(system), form, arrangement="unfactored", **options)


def test_a_file_runs_with_the_numbers_that_it_holds(band_pass):
    case = make_case(fxverify.load(band_pass), format="float64", arrangement="unfactored")
    assert case.realize().stages[0].values == (*B, *A[1:])


def test_a_separate_gain_goes_into_b(band_pass):
    case = make_case(fxverify.load(band_pass, gain=0.25), format="float64", arrangement="unfactored")
    assert case.realize().stages[0].values == pytest.approx([*np.multiply(B, 0.25), *A[1:]], rel=1e-14, abs=0)


def test_float32_makes_it_unstable_as_written(band_pass):
    with mpmath.workdps(60):
        companion = mpmath.matrix(linalg.companion(np.float32(A)).tolist())
        radius = max(map(abs, mpmath.eig(companion, right=False)))
    row = fxverify.check(band_pass, form="df2", format="float32", arrangement="unfactored").row
    assert (row["passed"], row["stable"], row["sections"]) == (False, False, 1)
    assert row["pole_radius"] == pytest.approx(float(radius), abs=1e-13)


@pytest.mark.parametrize("form", DIRECT_FORMS)
@pytest.mark.parametrize("system", UNEVEN)
def test_every_direct_form_gives_what_lfilter_gives(system, form):
    noise = np.random.default_rng(0).uniform(-1, 1, 200)
    realization = unfactored(tuple(system), form, format="float64").realize()
    assert len(realization.stages) == 1
    np.testing.assert_allclose(Runner(realization).process(noise), signal.lfilter(*system, noise), atol=1e-11)


def test_the_exported_c_gives_the_same_bits(tmp_path):
    options = itertools.product(UNEVEN[:2], DIRECT_FORMS, ("q15", "float32"))
    assert_c_equals_engine([unfactored(tuple(s), form, format=f) for s, form, f in options], tmp_path)


def test_a_design_is_judged_against_its_sections_and_not_their_rounded_product():
    sos = signal.butter(8, 0.008, output="sos")
    case = unfactored(sos, format="float64")
    stored = case.cascade.sections[0]
    omega = np.linspace(1e-4, 0.05, 300)
    with mpmath.workdps(60):
        powers = [[mpmath.expj(-w) ** k for k in range(9)] for w in omega]
        got = [abs(mpmath.fdot(stored.b, z) / mpmath.fdot(stored.a, z)) for z in powers]
    error = np.abs(20 * np.log10(np.array(got, float) / np.abs(signal.sosfreqz(sos, omega)[1]))).max()
    assert error > 0.001
    row = fxverify.check(sos, format="float64", arrangement="unfactored", min_snr=None).row
    assert row["response_error_db"] == pytest.approx(error, rel=0.01)


@pytest.mark.parametrize("choice", [{"form": "svf"}, {"form": "coupled"}, {"target": "cmsis-q31"}])
@pytest.mark.parametrize("system", UNEVEN[:2])
def test_a_structure_for_biquads_refuses(system, choice):
    with pytest.raises(fxverify.InputError, match="it takes biquads"):
        make_case(fxverify.to_filter(tuple(system)), arrangement="unfactored", **choice).realize()


def test_an_exported_table_reads_back_as_the_same_direct_form(cli):
    case = ["butter-lowpass:order=4,f0=0.1", "--format", "q31", "--scaling", "l1"]
    assert cli("export", *case, "--arrangement", "unfactored", "--out", "c")[0] == 0
    back = json.loads(cli("check", "c/filter_coefficients.json", "--json")[1])
    assert (back["sections"], back["taps"]) == (1, None)
    b, a = signal.sos2tf(back["stored_sos"])
    np.testing.assert_allclose([b, a], signal.butter(4, 0.2), rtol=0, atol=2.0**-29)


def test_too_high_an_order_is_a_row_of_a_sweep():
    filters = ["butter-lowpass:order=3,f0=0.1", "butter-bandpass:order=18,f1=0.15,f2=0.35"]
    rows = fxverify.sweep(filters=filters, arrangement="unfactored", formats="float32", proofs=False)
    assert (rows.stable[0], rows.sections[0]) == (True, 1)
    assert "order 36 is past the limit of 32" in rows.reason[1]


@pytest.mark.parametrize(("form", "overflow"), [("df2", "saturate"), ("tdf2", "saturate"), ("df1", "wrap")])
def test_cycle_verdicts_are_sound_at_third_order(form, overflow):
    random = np.random.default_rng(3)
    for _ in range(8):
        pair = random.uniform(0.2, 0.9) * np.exp(1j * random.uniform(0.5, 2.6))
        a = np.poly([pair, pair.conjugate(), random.uniform(-0.8, 0.8)]).real
        system = random.uniform(0.3, 1, 4), a
        realization = unfactored(system, form, format="fixed5", overflow=overflow).realize()
        check_sound(realization, brute_force.any_structure(realization), thorough=True)
