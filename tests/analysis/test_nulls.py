"""A zero that rounding moves into the band makes the response error infinite, not some 300 dB of noise."""

import math

import pytest

import fxverify


@pytest.mark.parametrize(
    ("design", "format"),
    [("notch:f0=0.01", "fixed12"), ("notch:f0=0.45", "fixed8"), ("highpass:f0=0.0003", "fixed18")],
)
def test_a_zero_in_the_band_is_named(design, format):
    result = fxverify.check(design, format=format, min_snr=None, no_overflow=False)
    (failure,) = (finding for finding in result.findings if not finding.met)
    assert (failure.measured, result.row["response_error_db"]) == ("infinite", None)
    assert "zero into the passband" in failure.cause

    # With b0 = b2, the zeros lie on the unit circle at this frequency.
    b0, b1, _ = fxverify.design(design.partition(":")[0], f0=result.row["f0_norm"]).sections[0].b
    one = 2 ** (result.row["bits"] - 2)
    null = math.acos(-round(b1 * one) / round(b0 * one) / 2) / (2 * math.pi)
    assert result.row["response_error_f_norm"] == pytest.approx(null, rel=1e-9)
