"""The CSV and JSON hold the integers, and `load` gives the same realization from them or a clear error."""

import csv
import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

from fxverify.ground.errors import InputError
from fxverify.model.filter import Filter, Section
from fxverify.model.graph.signals import coefficient
from fxverify.sources.case import make_case
from fxverify.sources.readers.load import load
from tests.export.samples import HIGHPASS, LOWPASS, MIXED, lattice
from tests.export.toolchain import export
from tests.forms import BIQUAD_FORMS

TABLES = ("lp_coefficients.json", "lp_coefficients.csv")
SIMPLE = Filter((Section((0.25, 0.5, 0.25), (1.0, -1.25, 0.5)),))
# -1.00002 forces 14 fraction bits, and is stored as -1.0, which alone would take 15.
ON_THE_EDGE = Filter((Section((0.5, 0.25, 0.0), (1.0, -1.00002, 0.5)),))
CASES = [
    *(make_case(LOWPASS, form) for form in BIQUAD_FORMS),
    make_case(HIGHPASS, "tdf2", format="fixed64", rounding="floor", wide_states=True),
    make_case(LOWPASS, "df2", format="fixed24", coefficient_bits=12, separate_numerator=True, scaling="l1"),
    make_case(LOWPASS, coefficient_frac_bits=9, arrangement="split-zeros", input_peak=0.5),
    make_case(MIXED, "tdf1", format="q31"),
    make_case(ON_THE_EDGE),
    make_case(LOWPASS, target="cmsis-fast-q15", post_shift=4),
    make_case(HIGHPASS, target="cmsis-32x64-q31"),
]


def numbers(case):
    return [(stage.graph, stage.values, stage.words, stage.steps) for stage in case.realize().stages]


def test_the_integers_and_formats_are_listed(tmp_path):
    files = export(make_case(SIMPLE), tmp_path)
    expected = [("b0", 4096), ("b1", 8192), ("b2", 4096), ("a1", -20480), ("a2", 8192)]
    content = json.loads(files[TABLES[0]])
    (section,) = content["sections"]
    assert (content["version"], section["output"]) == (1, {"bits": 16, "frac_bits": 15})
    assert [(c["name"], c["integer"], c["bits"], c["frac_bits"]) for c in section["coefficients"]] == [
        (name, integer, 16, 14) for name, integer in expected
    ]
    rows = [row for row in csv.DictReader(files[TABLES[1]].splitlines()) if row["record"] == "coefficient"]
    assert [(row["name"], int(row["integer"])) for row in rows] == expected


@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(map(str, case.options().values())))
def test_fixed_point_reads_back_with_no_flags(case, tmp_path):
    export(case, tmp_path)
    for table in TABLES:
        again = make_case(load(tmp_path / table))
        assert numbers(again) == numbers(case)
        assert (again.arithmetic.rounding, again.filter.fs) == (case.arithmetic.rounding, case.filter.fs)


@pytest.mark.parametrize("options", [{"form": "tdf2"}, {"form": "svf", "fma": True}, {"target": "cmsis-f32"}])
def test_floating_point_reads_back_and_names_its_flags(options, tmp_path):
    case = make_case(LOWPASS, format="float32", **options)
    export(case, tmp_path)
    for table in TABLES:
        filter_ = load(tmp_path / table)
        assert numbers(make_case(filter_, format="float32", **options)) == numbers(case)
        assert all(f"--{name}" in filter_.notes[0] for name in options)


@pytest.mark.parametrize("target", ["cmsis-q31", "sof-df1"])
def test_a_targets_table_is_the_case_that_was_exported(target, tmp_path):
    case = make_case(LOWPASS, target=target, input_peak=0.25, input_format="q15", output_format="unsigned12")
    export(case, tmp_path)
    for table in TABLES:
        filter_ = load(tmp_path / table)
        assert make_case(filter_).arithmetic == case.arithmetic
        assert make_case(filter_, input_peak=1).arithmetic.input_peak == 1


def test_a_librarys_header_says_what_it_does_not_bring(cli):
    words = ("--target", "cmsis-q31", "--input-peak", 0.5, "--input-format", "q15", "--out", ".")
    cli("export", "lowpass:f0=1000,fs=48000", *words, "--fields", "b0,b1,b2,a1,a2")
    for header, reading in (("filter_cmsis.h", {}), ("filter_fields.h", {"frac_bits": 30})):
        assert "does not bring the export's options" in load(header, **reading).notes[0]
    # The kernel's own words are 65,536 times these.
    assert "-16384 to 16384 of filter.c" in " ".join(
        Path("filter_cmsis.h").read_text().replace("*", "").split()
    )


@pytest.mark.parametrize(
    ("target", "header"), [("sof-df2t", "sof"), ("teensy-biquad", "teensy"), ("esp-dsp-f32", "esp_dsp")]
)
def test_another_librarys_header_asks_for_its_target(target, header, tmp_path):
    case = make_case(LOWPASS, target=target)
    export(case, tmp_path)
    with pytest.raises(InputError, match=f"Give --target {target},"):
        load(tmp_path / f"lp_{header}.h")
    assert numbers(make_case(load(tmp_path / f"lp_{header}.h", target=target), target=target)) == numbers(
        case
    )


def test_direct_coefficients_are_read_as_stored_even_after_an_edit(tmp_path):
    text = export(make_case(SIMPLE), tmp_path)[TABLES[1]]
    (tmp_path / "edited.csv").write_text(text.replace("-20480", "-20481"))
    assert load(tmp_path / "edited.csv").sections[0].a == (1.0, -20481 / 2**14, 0.5)


def test_a_spreadsheets_semicolons_and_decimal_commas_read_the_same(tmp_path):
    case = make_case(LOWPASS, "svf", wide_states=False, round_products=True)
    text = export(case, tmp_path)[TABLES[1]].replace(",", ";").replace(".", ",").replace("true", "TRUE")
    (tmp_path / "saved.csv").write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert numbers(make_case(load(tmp_path / "saved.csv"))) == numbers(case)


@pytest.mark.parametrize(
    ("pattern", "replacement", "message"),
    [
        (r'"integer": \d+', '"integer": 7', "edited or lost digits"),
        ('"version": 1', '"version": 2', "version 2"),
        ('"sections"', '"parts"', "damaged"),
        (r"\]\s*\}\s*$", "", "damaged"),
        ('"svf"', '"trap.py:structure"', "not built in"),
    ],
)
def test_a_changed_table_is_refused_and_runs_nothing(pattern, replacement, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trap.py").write_text("open('ran', 'w').close()")
    text = export(make_case(LOWPASS, "svf"), tmp_path)[TABLES[0]]
    (tmp_path / "changed.json").write_text(re.sub(pattern, replacement, text, count=1))
    with pytest.raises(InputError, match=message):
        load(tmp_path / "changed.json")
    assert not (tmp_path / "ran").exists()


def test_files_that_cannot_be_read_back_say_what_to_give(tmp_path):
    for name in export(make_case(HIGHPASS, lattice), tmp_path):
        with pytest.raises(InputError, match="with --form" if name in TABLES else "_coefficients.json"):
            load(tmp_path / name)


def test_users_text_is_no_formula(tmp_path):
    def named(x, section):
        return coefficient('@SUM(1)",\n', 0.5) * x + coefficient("-2+3", 0.25) * x

    text = export(make_case(replace(SIMPLE, name=" =1+1;=2"), named), tmp_path)[TABLES[1]]
    for separator in ",;":
        cells = [cell.strip() for row in csv.reader(text.splitlines(), delimiter=separator) for cell in row]
        assert all(re.fullmatch(r"-[\d.]+", cell) for cell in cells if cell.startswith(tuple("=+-@")))
    assert "=1+1" in text
