"""SINAD and DC offset, against a sine fit on the output of the exported C."""

import numpy as np
import pytest
from scipy import signal

import fxverify
from fxverify.jobs.request import read_case, read_filter
from fxverify.judgement.assessment import Assessment
from fxverify.judgement.measures.band import band_tones, natural_band
from fxverify.judgement.measures.response import ideal_response
from fxverify.judgement.measures.sinad import FULL, SURVEY
from fxverify.judgement.settings import Settings
from fxverify.judgement.together import run_benches
from tests.bench.instruments import sine_fit, through_c, tone
from tests.forms import BIQUAD_FORMS

KINDS = ["lowshelf:f0=0.02,gain_db=12", "lowpass:f0=0.04,q=6", "notch:f0=0.1,q=10", "highpass:f0=0.01"]


def on_the_bench(cases, effort=FULL, **settings):
    found = [Assessment(case, Settings(**settings)) for case in cases]
    for one in found:
        one.add_coefficients()
    run_benches(found, effort)
    return found


def assert_c_confirms(found, folder, samples=36_000, settle=3000, dbfs=-6.0):
    tones = [one.measured.sinad_f_norm for one in found]
    signals = [tone(f, samples, dbfs, phase=1.0) for f in tones]
    outputs = through_c([one.realization for one in found], signals, folder)
    fits = [sine_fit(output, f, settle) for output, f in zip(outputs, tones, strict=True)]
    for one, (sinad, _) in zip(found, fits, strict=True):
        assert one.measured.sinad_db == pytest.approx(sinad, abs=1), one.case.options()
    return fits


@pytest.mark.parametrize("rounding", ["nearest", "floor"])
def test_every_structure_agrees_with_its_c(rounding, tmp_path):
    options = {"format": "fixed20", "scaling": "l1", "rounding": rounding}
    cases = [read_case(kind, options | {"form": form}) for kind in KINDS for form in BIQUAD_FORMS]
    cases.append(read_case("lowpass1:f0=0.01", options | {"form": "shift-add"}))
    found = on_the_bench(cases)
    for one, (_, mean) in zip(found, assert_c_confirms(found, tmp_path), strict=True):
        lsb = abs(mean) * 2**one.realization.output_frac_bits
        # The mean of a few hundred time constants of noise scatters by a twentieth of its RMS.
        scatter = one.reading.rest_power**0.5 * 2**one.realization.output_frac_bits / 20
        assert one.measured.dc_offset_lsb == pytest.approx(lsb, rel=0.03, abs=0.05 + 3 * scatter)


def test_floats_wide_words_long_filters_and_edge_words_agree_too(tmp_path):
    asked = [
        ("lowpass:f0=0.02", {"format": "float32", "form": "tdf2"}),
        ("lowpass:f0=0.02", {"format": "float32", "input_format": "unsigned12", "output_format": "q15"}),
        ("lowpass:f0=0.02", {"format": "q31", "input_format": "q23", "output_format": "unsigned10"}),
        ("lowpass:f0=0.02", {"format": "fixed44", "scaling": "l1", "form": "df2"}),
        ("lowpass:f0=0.02", {"format": "q15", "rounding": "toward-zero", "form": "svf"}),
        ("ellip-lowpass:order=6,f0=0.1", {"format": "fixed24", "scaling": "l1"}),
        ("lowshelf:f0=0.02,gain_db=12", {"format": "q15"}),  # the tone overflows
        ((signal.firwin(81, 0.2), 1), {"format": "q15", "round_products": True}),
    ]
    assert_c_confirms(on_the_bench([read_case(*each) for each in asked]), tmp_path)


def test_a_narrow_filter_gets_the_time_that_it_needs(tmp_path):
    # Its time constant is 5,400 samples, and its onset must fall by 160 dB.
    case = read_case("highpass:f0=2,fs=48000", {"form": "df1-ef2", "format": "q31", "scaling": "l1"})
    found = on_the_bench([case], band=(2.3, 2.3))
    assert_c_confirms(found, tmp_path, samples=400_000, settle=200_000)
    assert found[0].measured.sinad_db > 170


def test_level_and_band_set_the_tone(tmp_path):
    case = read_case("lowpass:f0=2000,fs=48000", {"format": "q15", "input_peak": 0.5})
    found = on_the_bench([case], level=34, band=(4000, 6000))
    assert 5900 < found[0].measured.sinad_f_norm * 48000 <= 6000
    assert_c_confirms(found, tmp_path, dbfs=-40.02)


@pytest.mark.parametrize("bits", [12, 24, 40, 50])
def test_a_wire_has_the_sinad_of_its_word(bits):
    (one,) = on_the_bench([read_case([[1, 0, 0, 1, 0, 0]], {"format": f"fixed{bits}"})])
    assert one.measured.sinad_db == pytest.approx(6.02 * bits + 1.76 - 6, abs=0.4)


def test_a_reading_does_not_depend_on_its_company():
    cases = [read_case(KINDS[1], {"form": form, "format": "fixed20"}) for form in ("df1", "df2", "svf")]
    together = [one.reading for one in on_the_bench(cases, SURVEY)]
    assert together == [on_the_bench([case], SURVEY)[0].reading for case in cases]


@pytest.mark.parametrize(
    "design", [*KINDS, "peaking:f0=0.05,gain_db=-9", "bandpass:f0=0.2,q=40", "highpass:f0=0.495"]
)
def test_the_band_is_where_the_gain_is_within_3_db_and_the_tones_reach_its_lowest_gain(design):
    filter = read_filter(design, {})
    ideal, f = ideal_response(filter.sections), np.linspace(0, 0.5, 20_001)
    band = natural_band(ideal)

    def gain_db(at):
        return 20 * np.log10(np.abs(signal.sosfreqz(filter.sos, np.array(at), fs=1)[1]) + 1e-30)

    floor = min(gain_db(f).max(), 0) - 3
    inside = np.any([(low <= f) & (f <= high) for low, high in band], axis=0)
    assert (inside == (gain_db(f) >= floor))[np.abs(gain_db(f) - floor) > 0.01].all()
    assert gain_db(band_tones(ideal, band)).min() == pytest.approx(gain_db(f)[inside].min(), abs=0.2)


def test_the_levels_go_down_to_a_tone_that_gives_no_output(tmp_path):
    from fxverify.jobs.checking.check import check_filter

    options = {"form": "svf", "format": "q15", "scaling": "l1"}
    one = check_filter("lowpass:f0=0.02", options, with_remedies=False).assessment
    points, silent, f_norm = one.levels
    quiet, louder = through_c(
        [one.realization] * 2, [tone(f_norm, 9000, silent + k) for k in (0, 1)], tmp_path
    )
    assert (np.ptp(quiet[3000:]), np.ptp(louder[3000:]) > 0) == (0, True)
    at_40 = fxverify.check("lowpass:f0=0.02", level=40, min_snr=None, **options).row["sinad_db"]
    assert dict(points)[-40] == pytest.approx(at_40, abs=0.5)
