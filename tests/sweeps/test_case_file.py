import codecs
from pathlib import Path

import pytest

from fxverify.ground.errors import InputError
from fxverify.jobs.sweeps.case_file import describe_sweep, read_case_file
from fxverify.jobs.sweeps.plan import make_plan
from fxverify.judgement.requirements import NO_REQUIREMENTS, Requirements

CASES = Path(__file__).parents[2] / "cases"
CLEAN = '[sweep]\ntypes = ["peaking"]\nf0 = [0.1]\ngain_db = [-3.5]  # café\nformats = ["fixed16"]\n'


def planned(path, **keys):
    return make_plan(describe_sweep(path, keys))


@pytest.mark.parametrize("path", sorted(CASES.rglob("*.toml")), ids=lambda path: path.name)
def test_the_shipped_examples_are_sound(path):
    plan = planned(path)
    assert len(set(plan)) == plan.size > 0


def test_every_combination_is_a_case():
    assert planned(CASES / "first-sweep.toml").size == 2 * 3 * 4 * 3


def test_a_version_1_file_opens_whole():
    plan = planned(Path(__file__).parent / "v1" / "case.toml")
    assert plan.size == (2 + 1 + 1) * (2 * (1 + 2) + 1)
    assert plan.file.requirements == Requirements(min_snr=40, max_response_error=None)
    assert (plan.settings.samples, plan.settings.stopband) == (4096, (300, 500))
    assert [each.says for each in plan.file.expectations] == [("overflow",)]


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("-", "\N{MINUS SIGN}").encode(),
        CLEAN.upper().encode(),
        b'[sweep]\ntypes = " peaking"\nf0 = "0.1"\ngain-db = -3.5\nformats = "q15"\n',
        b'[filter]\ntype = "peaking"\nf0 = 0.1\ngain_db = -3.5\n',
    ],
)
def test_files_as_people_save_them(saved, write):
    path = write(CLEAN)
    expected = list(planned(path))
    path.write_bytes(saved)
    assert list(planned(path)) == expected


def test_requirements_start_from_the_defaults_of_check(write):
    assert read_case_file(write("[sweep]")).requirements == NO_REQUIREMENTS
    assert read_case_file(write("[sweep]\n[requirements]")).requirements == Requirements()
    stated = write('[sweep]\n[requirements]\nmin-snr = false\nmax_response_error = "off"\nmin_depth = "40"')
    assert read_case_file(stated).requirements.active() == ["stable", "min_depth", "no_overflow"]


def test_paths_start_at_the_case_file_and_keywords_at_the_current_folder(write, tmp_path, monkeypatch):
    write("0.5 0 0 1 -0.5 0", "project/data/own.sos")
    write("0.25 0 0 1 -0.75 0", "data/own.sos")
    path = write("[sweep]\nfilters = 'data\\own.sos'", "project/case.toml")
    monkeypatch.chdir(tmp_path)
    assert [case.filter.sections[0].b[0] for case in planned(path)] == [0.5]
    assert [case.filter.sections[0].b[0] for case in planned(path, filters="data/own.sos")] == [0.25]


def test_an_integer_array_keeps_its_kernel_and_is_never_rearranged(write):
    write("const q15_t c[6] = {16, 0, 31, 16, 31708, -15387};", "c.c")
    path = write("[sweep]\nfilters = 'c.c'\npost_shift = 1\narrangement = ['given', 'reversed']")
    case, refusal = planned(path)
    assert case.target.name == "cmsis-q15"
    assert case.filter.sections[0].a == (1, -31708 / 16384, 15387 / 16384)
    assert "never rearranged" in refusal.columns["reason"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "nothing to sweep"),
        ("[swep]\nf0 = 0.1", "Did you mean 'sweep'"),
        ("[sweep]\n[requirement]\nmin_snr = 90", "Did you mean 'requirements'"),
        ("[sweep]\nfromats = 'q15'", "Did you mean 'formats'"),
        ("f0 = 0.1\n[sweep]", "stands above every table"),
        ("[[sweep]]\nf0 = 0.1", "must be one table"),
        ("[sweep]\nf0 = 0.1\nF0 = 0.2", "twice"),
        ("[sweep]\nf0 = 0,1", "line 2"),
        ("[sweep]\nf0 = '1,000'", "f0 should be a valid number"),
        ("[sweep]\nfilters = [1, 0, 0, 1, 0.5, 0]", "each in quotes"),
        ("[sweep]\nforms = 3", "Unknown form"),
        ("[sweep]\nformats = 16", "Unknown format"),
        ("[sweep]\nsamples = [100, 200]", "samples should be"),
        ("[sweep]\nnum = [1, [2, [3]]]", "num should be"),
        ("[sweep]\ntypes = 'notch'\n[filter]\ntype = 'notch'", "in place of types"),
        ("[sweep]\nq = 1\n[filter]\ntype = 'notch'\nq = 2\nf0 = 0.1", "in both"),
        ("[filter]\ntype = 'notch'\nfc = 0.1", "Did you mean 'f0'"),
        ("[filter]\ntype = 'notch'", "notch needs f0"),
        ("[filter]\ntype = 'notch'\nf0 = [0.1, 0.2]", "Move it into"),
        ("[filter]\nb = [1]\naa = [1]", "Did you mean 'a'"),
        ("[sweep]\n[expect]", "expects nothing"),
        ("[sweep]\n[expect]\nstabel = false", "Did you mean 'stable'"),
        ("[sweep]\n[expect]\nstable = 0", "must be true or false"),
        ("[sweep]\n[expect]\nsnr_db = { mni = 3 }", "Did you mean 'min'"),
        ("[sweep]\n[expect]\nstable = true\nwhen = { snr_db = 3 }", "Unknown column in when"),
    ],
)
def test_mistakes_name_the_file_and_the_mend(text, words, write):
    with pytest.raises(InputError, match=words) as raised:
        planned(write(text))
    assert str(raised.value).count("case.toml") == 1
