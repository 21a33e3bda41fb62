import pytest
from typer.testing import CliRunner

from fxverify.api.sweep import read_results
from fxverify.cli.app import app
from fxverify.ground.errors import InputError

CASE = "[sweep]\nf0 = 0.1\nformats = ['fixed8', 'float64']\n"


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def test_a_sweep_writes_both_files_and_report_rebuilds_the_page(command, write, tmp_path):
    result = command("sweep", write(CASE))
    assert result.exit_code == 0
    assert result.stdout.startswith("2 cases in")
    assert result.stderr == ""
    assert read_results("reports/results.csv")["format"].tolist() == ["fixed8", "float64"]
    page = (tmp_path / "reports" / "report.html").read_bytes()
    (tmp_path / "reports" / "report.html").unlink()
    for options, folder in (([], "reports"), (["--out", "again"], "again")):
        assert command("report", "reports/results.csv", *options).exit_code == 0
        assert (tmp_path / folder / "report.html").read_bytes() == page


def test_unmet_requirements_give_status_1_and_still_the_files(command, write, tmp_path):
    result = command("sweep", write(CASE + "[requirements]"), "--out", "here")
    assert result.exit_code == 1
    assert "Met by 1 of 2" in result.stdout
    assert "df1 fixed8 fails on" in result.stdout
    assert (tmp_path / "here" / "report.html").exists()
    assert command("sweep", write(CASE.replace("'fixed8', ", "") + "[requirements]")).exit_code == 0


def test_a_failing_kernel_is_called_by_its_name(command, write):
    result = command("sweep", write("[sweep]\nf0 = 0.001\ntargets = 'cmsis-q15'\n[requirements]"))
    assert " cmsis-q15 fails on" in result.stdout


def test_ctrl_c_says_how_to_go_on(command, write, monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("fxverify.jobs.sweeps.cores.run_batch", interrupted)
    result = command("sweep", write(CASE))
    assert result.exit_code == 130
    assert "the same command resumes" in result.stderr


@pytest.mark.parametrize(
    ("options", "words"), [(["--workers", "0"], "1 or more"), (["--out", "case.toml"], "Cannot write rows")]
)
def test_bad_options(options, words, command, write):
    with pytest.raises(InputError, match=words):
        command("sweep", write(CASE), *options)
