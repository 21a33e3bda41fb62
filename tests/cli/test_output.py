"""The command among other tools: pipes, full disks, and Windows' arguments."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

PASSING = ["check", "lowpass:f0=0.1", "--format", "float32"]


def run(arguments, **streams):
    done = subprocess.run([sys.executable, "-m", "fxverify", *arguments], stderr=subprocess.PIPE, **streams)
    return done.returncode, done.stderr.decode()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has /dev/full")
@pytest.mark.parametrize("arguments", [["--help"], ["--version"], PASSING])
def test_a_full_disk_is_an_error_without_a_traceback(arguments):
    with open("/dev/full", "w") as full:  # noqa: PTH123
        status, error = run(arguments, stdout=full)
    assert status == 2
    assert error.startswith("Error: Cannot write the output: No space left on device. Free some space")
    assert error.count("\n") == 1


def test_a_closed_pipe_leaves_the_status_to_the_verdict():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        assert run(PASSING, stdout=pipe) == (0, "")


def test_arguments_are_not_expanded_on_windows(cli, monkeypatch, tmp_path):
    (tmp_path / "a1.csv").write_text("1,0,0,1,0.5,0")
    monkeypatch.setattr("typer.core.os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    status, _, error = cli("check", "a?.csv")
    assert status == 2
    assert "a?.csv" in error
