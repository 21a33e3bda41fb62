"""The kernels of long runs take shortcuts, which must leave the words at the edges alone."""

import pytest

from fxverify.jobs.request import read_case
from fxverify.judgement.assessment import Assessment
from fxverify.judgement.settings import Settings
from fxverify.judgement.together import simulate
from fxverify.machine.batches.long_run import SAMPLES_THAT_PAY


def test_a_float_filters_output_word_is_rounded_in_a_long_run():
    case = read_case("butter-lowpass:order=2,f0=0.05", {"format": "float32", "output_format": "fixed8"})
    one = Assessment(case, Settings(samples=SAMPLES_THAT_PAY))
    one.add_coefficients()
    simulate([one])
    # A step of 2^-7 leaves a twelfth of its square.
    assert one.measured.signal_dbfs - one.measured.snr_db == pytest.approx(-52.94, abs=0.2)
