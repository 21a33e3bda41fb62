"""The curves of a checked case. They cost more than its row, so they are measured only for a page."""

from fxverify.ground.progress import working
from fxverify.jobs.checking.check import Checked
from fxverify.jobs.curves.noise import noise_spectra
from fxverify.jobs.curves.poles import poles_and_zeros
from fxverify.jobs.curves.response import responses
from fxverify.jobs.curves.witnesses import run_witness
from fxverify.judgement.curves import Curves
from fxverify.judgement.verdict import Fault


@working("Measuring the figures")
def curves_of(result: Checked) -> Curves:
    one = result.assessment
    runs = [run_witness(one.witnesses[fault]) for fault in Fault if fault in one.witnesses]
    return Curves(responses(one), poles_and_zeros(one), noise_spectra(one), runs)
