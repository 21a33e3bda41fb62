"""The installed plugin, from projects that know nothing of this repository."""

import json
import os
import re
import subprocess
import sys

import pytest

SHIPPED = "[sweep]\nfilters = 'lowpass:f0=50,fs=48000'\nformats = ['fixed16', 'float64']\n[requirements]\n"
SILENT = SHIPPED + "[expect]\nwhen = { format = 'q15' }\n"
# Folders that each hold another version of pytest, as `pip install --target` leaves it. CI sets this.
OLD_PYTESTS = [folder for folder in os.environ.get("FXVERIFY_OLD_PYTESTS", "").split(os.pathsep) if folder]


@pytest.fixture
def project(tmp_path):
    def run(files, *options, old_pytest=None):
        for name, text in ({"pytest.ini": "[pytest]\n"} | files).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        environment = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST_")}
        command = [sys.executable, "-m", "pytest", "-p", "no:hypothesispytest", "-v", *options]
        if old_pytest:  # the other plugins here need a newer one
            environment["PYTHONPATH"] = os.pathsep.join([old_pytest, environment.get("PYTHONPATH", "")])
            environment["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
            command += ["-p", "fxverify.pytest_plugin"]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    return run


def test_one_test_for_each_case_with_the_cause_on_failure(project, tmp_path):
    status, output = project(
        {
            "pytest.ini": "[pytest]\nfxverify_cases = dsp\n",
            "cases/shipped.toml": SHIPPED,
            "cases/only-a-sweep.toml": "[sweep]\nf0 = 0.1",
            "dsp/known.toml": SILENT + "silent = true\nsnr_db = { max = 1 }\nsays = 'Quantizes  to zero'",
            "dsp/mended.toml": SILENT + "silent = false\nbits = { min = 17 }\nsays = 'unheard of'",
            "elsewhere/shipped.toml": SHIPPED,
        }
    )
    assert status == 1
    assert "2 failed, 4 passed" in output
    for name, outcome in (("cases/shipped", "FAILED"), ("dsp/known", "PASSED"), ("dsp/mended", "FAILED")):
        assert f"{name}.toml::case[lowpass:f0=50,fs=48000-df1-fixed16] {outcome}" in output
    assert "quantizes to zero" in " ".join(output.split())
    assert "silent is true; expected false; bits is 16; expected at least 17" in output
    assert "does not say 'unheard of'" in output
    assert not (tmp_path / "reports").exists()


def test_a_mistake_in_a_case_file_is_an_error_without_a_traceback(project):
    status, output = project(
        {
            "cases/misspelt.toml": SHIPPED.replace("[requirements]", "[requirments]"),
            "cases/stale.toml": SILENT.replace("q15", "q31") + "silent = true",
        }
    )
    assert status == pytest.ExitCode.INTERRUPTED
    assert "Did you mean 'requirements'?" in output
    assert "No case has {'format': 'fixed32'}" in output
    assert "Traceback" not in output
    assert ".py:" not in output


def test_benchmark_times_each_file_and_writes_its_report(project, tmp_path):
    sweep = "[sweep]\nf0 = [0.1, 0.2]\nformats = 'float32'\n"
    files = {"cases/a.toml": sweep + "[requirements]", "cases/more/a.toml": sweep, "z/cases/a.toml": sweep}
    status, output = project(files, "--benchmark", "--benchmark-json", "times.json")
    assert status == 0
    assert "5 passed" in output
    for folder in ("a", "more/a", "z/cases/a"):
        assert len((tmp_path / "reports" / folder / "results.csv").read_text().splitlines()) == 3
        assert str(tmp_path / "reports" / folder / "report.html") in output
    timed = json.loads((tmp_path / "times.json").read_text())["benchmarks"]
    assert [each["extra_info"] for each in timed] == [{"cases": 2}] * 3


def test_benchmark_without_pytest_benchmark(project):
    status, output = project({"cases/a.toml": SHIPPED}, "-p", "no:benchmark", "--benchmark")
    assert status == pytest.ExitCode.USAGE_ERROR
    assert "pip install pytest-benchmark" in output


@pytest.mark.parametrize("options", [[], ["--benchmark", "3"]])
def test_it_does_nothing_in_other_projects(options, project):
    status, output = project(
        {
            "conftest.py": "def pytest_addoption(parser): parser.addoption('--benchmark', type=int)",
            "cases/logging.toml": "[filter]\nlevel = 'warn'\n[sweep]\nevery = '1h'",
            "test_light.py": (
                "import sys\ndef test_light():\n"
                "    assert 'fxverify.pytest_plugin' in sys.modules\n"
                "    assert not {'numpy', 'scipy', 'pandas', 'pydantic', 'llvmlite'} & set(sys.modules)\n"
            ),
        },
        *("-p", "no:benchmark", *options),
    )
    assert (status, "collected 1 item" in output) == (0, True), output


@pytest.mark.parametrize("old_pytest", [None, *OLD_PYTESTS])
def test_case_files_run_beside_another_projects_files_in_any_pytest(old_pytest, project):
    status, output = project(
        {
            "cases/blur.toml": "[filter]\ntype = 'lowpass'\nradius = 3\n[expect]\npsnr = 30",
            "cases/ours.toml": SHIPPED,
            "test_theirs.py": "def test_theirs(request): request.node.user_properties.append('no pair')",
        },
        old_pytest=old_pytest,
    )
    assert (status, "1 failed, 2 passed" in output) == (1, True), output
    assert "ours.toml::case[lowpass:f0=50,fs=48000-df1-fixed16] FAILED" in output
    assert "another tool's file, and did not run it" in output


def test_the_remedies_of_a_failure_work_from_the_folder_where_pytest_ran(project, cli):
    status, output = project(
        {
            "dsp/table.c": "#define POST_SHIFT 1\nconst q15_t c[6] = {59, 0, 119, 59, 29863, -13716};\n",
            "dsp/design.csv": "0.0036216815,0.007243363,0.0036216815,1,-1.8226949252,0.8371816513\n",
            "cases/table.toml": "[sweep]\nfilters = '../dsp/table.c'\nintended = '../dsp/design.csv'\n"
            "input_peak = 0.5\n[requirements]\nmin_sinad = 50\n",
        }
    )
    assert status == 1
    assert "--target cmsis-q31" not in output  # which cannot read these integers
    commands = re.findall(r"^ +fxverify (check .*)", output, re.MULTILINE)
    assert commands
    for command in commands:
        assert cli(*(word.strip('"') for word in command.split()))[0] == 0
