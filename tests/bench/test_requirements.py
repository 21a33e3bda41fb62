"""The requirements of the bench: their defaults, their causes, and what the edge words rule out."""

import json
import re
import shlex

import numpy as np
import pytest

import fxverify
from fxverify.jobs.checking.check import check_filter
from fxverify.judgement.cycles.limit_cycles import bound_for_ceiling, limit_cycles
from fxverify.machine.runner import Runner
from tests.bench.instruments import realized

LOWPASS = "lowpass:f0=100,fs=8000"


def judged(filter=LOWPASS, **options):
    return {found.name: found for found in check_filter(filter, options, with_remedies=False).findings}


@pytest.mark.parametrize(
    ("flags", "snr", "ceiling"),
    [
        ("", "60", None),
        ("--min-sinad 70", None, "-76"),
        ("--min-sinad 70 --min-snr 60", "60", "-76"),
        ("--min-sinad 70 --level 20 --input-peak 0.1", None, "-110"),
        ("--min-sinad 70 --max-limit-cycle -70", None, "-70"),
        ("--min-sinad 70 --max-limit-cycle off", None, None),
        ("--max-error -40", None, None),
    ],
)
def test_a_stated_requirement_changes_the_defaults_and_its_command_says_the_same(cli, flags, snr, ceiling):
    found = json.loads(
        cli("check", "lowpass:f0=0.1", "--format", "q31", "--scaling", "l1", *flags.split(), "--json")[1]
    )
    wanted = {each["name"]: each["wanted"].split() for each in found["findings"]}
    assert [wanted[name][2] if name in wanted else None for name in ("SNR", "limit-cycle level")] == [
        snr,
        ceiling,
    ]
    assert json.loads(cli(*shlex.split(found["command"])[1:], "--json")[1]) == found


def test_a_sweep_judges_each_case_as_check_does():
    formats, wanted = ["fixed19", "fixed22", "fixed26"], {"min_sinad": 70, "max_dead_zone": 1000}
    rows = fxverify.sweep(
        filters=[LOWPASS], forms=["df1"], formats=formats, scaling="l1", level=10, requirements=wanted
    )
    checked = [fxverify.check(LOWPASS, format=each, scaling="l1", level=10, **wanted).row for each in formats]
    assert rows["sinad_db"].tolist() == [row["sinad_db"] for row in checked]
    assert rows["passed"].tolist() == [row["passed"] for row in checked]
    assert rows["passed"].nunique() == 2


@pytest.mark.parametrize(
    ("options", "name", "words"),
    [
        ({"min_sinad": 150, "format": "fixed28"}, "SINAD", "Round-off noise"),
        ({"min_sinad": 90, "format": "fixed18"}, "SINAD", "errors repeat"),
        ({"min_sinad": 90, "format": "q31", "output_format": "q11"}, "SINAD", "output word itself"),
        ({"min_sinad": 90, "format": "q31", "input_format": "q11"}, "SINAD", "input word itself"),
        ({"min_sinad": 60, "band": (2000, 3000)}, "SINAD", "within its passband"),
        ({"min_sinad": 30, "level": 60}, "SINAD", "dead zone"),
        ({"min_sinad": 60, "rounding": "toward-zero"}, "SINAD", "toward zero"),
        ({"min_sinad": 60, "form": "df2"}, "SINAD", "overflows"),
        ({"max_error": -90, "format": "q31", "coefficient_bits": 16}, "error bound", "Coefficient error"),
        ({"max_error": -90, "form": "svf", "scaling": "l1"}, "error bound", "Round-off"),
        (
            {"max_error": -90, "form": "svf", "scaling": "l1", "rounding": "floor"},
            "error bound",
            "offset of floor",
        ),
        ({"max_error": -90, "format": "q31", "output_format": "q11"}, "error bound", "output word itself"),
        ({"max_error": -90, "input_peak": 1}, "error bound", "only where overflow"),
        ({"max_dc_offset": 1, "rounding": "floor"}, "DC offset", "offset of floor"),
        ({"max_dc_offset": 1, "format": "float32"}, "DC offset", "--output-format"),
        ({"max_dead_zone": 1}, "dead zone", "rounded away"),
        ({"max_settle_error": 2}, "settling error", "dead zone"),
        ({"max_settle_error": 2, "rounding": "floor"}, "settling error", "offset of floor"),
    ],
)
def test_a_failure_names_its_chief_cause(options, name, words):
    finding = judged(**{"input_peak": 0.5} | options)[name]
    assert (finding.met, words in finding.cause) == (False, True), finding.cause


@pytest.mark.parametrize(
    ("design", "form", "rounding"),
    [(LOWPASS, "df1", "nearest"), (LOWPASS, "svf", "floor"), ("bandpass:f0=0.02,q=8", "df1", "nearest")],
)
def test_the_dead_zone_requirement_turns_at_the_largest_silent_step(design, form, rounding):
    options = {"form": form, "rounding": rounding, "format": "fixed14", "input_peak": 0.06}
    case = realized(design, **options)
    silent = max(
        abs(step) for step in range(-492, 493) if not Runner(case).process(np.full(1500, step)).any()
    )
    met = [judged(design, max_dead_zone=most, **options)["dead zone"].met for most in (silent - 1, silent)]
    assert met == [False, True]


@pytest.mark.parametrize("design", ["notch:f0=0.1,q=10", "butter-highpass:order=4,f0=0.05"])
@pytest.mark.parametrize("form", ["df1", "df2", "svf"])
def test_the_short_way_to_a_ceiling_decides_as_the_thorough_search_does(design, form):
    case = realized(design, form=form, format="fixed20", scaling="l1")
    bound = limit_cycles(case, thorough=True).bound_lsb
    assert bound_for_ceiling(case, bound) == bound
    assert bound_for_ceiling(case, bound - 1) >= bound


@pytest.mark.parametrize("command", ["check", "choose"])
def test_what_the_edge_words_rule_out_is_said_with_the_best_that_they_allow(cli, command):
    status, out, _ = cli(command, "lowpass:f0=0.1", "--output-format", "unsigned12", "--min-sinad", "90")
    best = re.search(r"edge words alone .* rule out 90 dB of SINAD: .* is ([\d.]+) dB", " ".join(out.split()))
    # Twelve bits, less the tone's 6 dB and the 3 dB at the band's edge.
    assert (status, float(best[1])) == (1, pytest.approx(6.02 * 12 + 1.76 - 9, abs=0.3))
    assert "fewest" not in out


def test_the_edge_words_do_not_rule_out_what_can_be_met():
    choice = fxverify.choose("lowpass:f0=0.1", output_format="q11", min_sinad=64, form="df1", widths=24)
    assert choice.passed
    assert not fxverify.choose("lowpass:f0=0.1", output_format="q11", max_error=-73).by_form


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--level -6", "below the input peak"),
        ("--band 20:20000", "Nyquist"),
        ("--band 0:0", "must hold a tone"),
        ("--min-sinad -90", "minus sign"),
        ("--max-error 80", "below 0"),
        ("--max-dead-zone -1", "minus sign"),
    ],
)
def test_a_mistake_is_refused_with_its_mend(cli, flags, words):
    status, _, err = cli("check", LOWPASS, *flags.split())
    assert (status, words in " ".join(err.split())) == (2, True)
