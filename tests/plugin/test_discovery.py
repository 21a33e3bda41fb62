from pathlib import Path

import pytest

from fxverify.plugin.discovery import Likeness, likeness, why_no_case_file

OURS = "[sweep]\nf0 = 0.1\n[requirements]\n"
CASES = Path(__file__).parents[2] / "cases"


def is_case_file(path, *place):
    found = likeness(path, *place)
    return found is Likeness.PLAIN or (found is not Likeness.NONE and not why_no_case_file(path))


@pytest.fixture
def collected(tmp_path):
    def ask(name, text=OURS, patterns=(), named=False, encoding="utf-8"):
        root = tmp_path / "cases" / "project"  # folders above the project do not count
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding=encoding)
        return is_case_file(root / name, root, patterns, named)

    return ask


def test_places(collected):
    assert collected("cases/a.toml")
    assert collected("firmware/cases/audio/a.toml", encoding="utf-16")
    assert not collected("a.toml")
    assert not collected("testcases/a.toml")
    assert not collected("cases/a.txt")
    assert collected("a.toml", named=True)
    for pattern in ("dsp", "./dsp/", "dsp/*.toml", "dsp\\specs"):
        assert collected("dsp/specs/a.toml", "anything", [pattern])
        assert not collected("other/a.toml", patterns=[pattern])
    assert not collected("pyproject.toml", "[project]", ["*.toml"])


def test_a_file_without_its_table_headers_is_collected_to_fail(collected):
    assert collected("cases/a.toml", 'filters = "fw.c"\nmin_snr = 60\n')
    assert not collected("cases/a.toml", 'filters = "*.log"\nmin_size = 60\n')


@pytest.mark.parametrize(
    "text",
    [
        '[filter]\ntype = "regex"\npattern = "a+"\n[expect]\nmatches = 3',
        '[sweep]\nmethod = "bayes"\nlearning_rate = [0.1, 0.01]\n[requirements]\ngpus = 2',
        '[sweep]\ntypes = ["cat", "dog"]\nformats = ["png"]',
        '[audio]\nfilter = "lowpass"\nf0 = 440',
        '[filter]\nlevel = "warn"  # not a lowpass',
        '[filter]\ntype = "lowpass"\nradius = 3',
        '[filter]\ntype = "lowpass"\n[expect]\npsnr = 30',
        '[filter]\ntype = "lowpass"\ntaps = 5\n[expect]\nmin_snr = 30',
        '[filter]\nkind = "notch"\nf0 = 50\n[requirements]\nnumpy = ">=2"',
        '[image]\npath = "a.png"\n[filter]\ntype = "lowpass"\nf0 = 0.1\n[requirements]',
        '[sweep]\nfilters = ["blur", "lowpass"]\n[expect]\nshape = [3, 3]',
        "\0\1 not TOML at all",
    ],
)
def test_other_peoples_files_are_left_alone(text, collected):
    assert not collected("cases/a.toml", text)


@pytest.mark.parametrize(
    "text",
    [
        "[sweep]\nfilters = 'eq.csv'\n[requirements]",
        "[swep]\nf0 = 0.1\n[requirements]",
        "[sweep]\nfilter = 'eq.csv'\n[requirments]\nmin_snr = 90",
        "[SWEEP]\nTYPES = [lowpass",
        "[filter]\nb = [1]\na = [1, 0.5]\n[requirements]",
        "[filter]\ntype = 'a-weighting'\nfs = 48000\n[requirements]",
    ],
)
def test_a_typing_error_does_not_drop_a_file_from_the_tests(text, collected):
    assert collected("cases/a.toml", text)


@pytest.mark.parametrize(
    "text",
    [
        "[filter]\ntype = 'lowpass'\nf0 = 0.1\n[expect]\nstable = true",
        "filter = { type = 'notch', f0 = 0.1 }\nrequirements = { min_depth = 40 }",
        "sweep.f0 = [\n  0.1,\n]\nrequirements.min_margin = 0.01",
        "[filter]\nsos = [\n[1, 0, 0, 1, 0.5, 0]\n]\n[[expect]]\nsnr_db = { min = 3 }",
        "[sweep]\nformats = 'float32'\n[requirements]\nmin_margin = 1e-9",
        "[filter]\ntype = 'leaky-integrator'\nalpha = 0.1\n[requirements]\nstable = true",
    ],
)
def test_a_sound_case_file_needs_no_word_of_our_own(text, collected):
    assert collected("cases/a.toml", text)


def test_every_shipped_example_is_found():
    assert {is_case_file(path, CASES.parent, (), False) for path in CASES.rglob("*.toml")} == {True}
