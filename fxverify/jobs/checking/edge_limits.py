"""Requirements that the input and output words alone rule out, whatever is between them."""

from dataclasses import replace

from fxverify.jobs.request import Request
from fxverify.judgement.measures.response import decibels
from fxverify.judgement.passing import judged
from fxverify.judgement.requirements import NO_REQUIREMENTS
from fxverify.model.filter import origin
from fxverify.options.flags import flags
from fxverify.sources.case import Case, make_case

# A real filter's own gain error and noise can flatter a measurement by this much.
_LUCK_DB = 0.5


def flawless(case: Case) -> Case:
    """Its filter in float64, between the same words."""
    arithmetic = case.arithmetic
    kept = {name: getattr(arithmetic, name) for name in ("input_format", "output_format", "input_peak")}
    return make_case(case.filter, "df1", format="float64", **kept)


def edge_limits(case: Case, request: Request) -> tuple[str, ...]:
    """A sentence for each such requirement, with the best that the words allow."""
    arithmetic, wanted = case.arithmetic, request.requirements
    if origin(case.filter).code or not (arithmetic.input_format or arithmetic.output_format):
        return ()
    asked = NO_REQUIREMENTS.changed(min_sinad=wanted.min_sinad)
    best = judged([flawless(case)], asked, replace(request.settings, proofs=False))[0].measured
    words = " ".join(
        flags({"input_format": arithmetic.input_format, "output_format": arithmetic.output_format})
    )
    found = []
    for name, least, db in (("SINAD", wanted.min_sinad, best.sinad_db), ("SNR", wanted.min_snr, best.snr_db)):
        if least is not None and db is not None and least > db + _LUCK_DB:
            found.append(f"{least:g} dB of {name}: with exact arithmetic between them it is {db:.1f} dB")
    if port := arithmetic.output_port:
        half_lsb = decibels(2.0 ** -(port.frac_bits + 1))
        if wanted.max_error is not None and wanted.max_error < half_lsb:
            found.append(f"an error of {wanted.max_error:g} dBFS: half an output LSB is {half_lsb:.1f} dBFS")
        if wanted.max_settle_error is not None and wanted.max_settle_error < 0.5:
            found.append(f"a settling error of {wanted.max_settle_error:g} LSB: the best is 0.5 LSB")
    return tuple(f"The edge words alone ({words}) rule out {text}." for text in found)
