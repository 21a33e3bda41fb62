"""The first release, taken from this repository's history, and whole processes timed beside it."""

import atexit
import functools
import io
import os
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path
from typing import NamedTuple

import pytest

COMMIT = "ea213fe"
TODAY = Path(__file__).parents[2]
FXVERIFY = ["-c", "from fxverify.cli import main; main()"]


@functools.cache
def first_release():
    """The folder to import it from. Skips the test where it cannot be had."""
    command = ["git", "-C", TODAY, "archive", "--format=zip", COMMIT, "fxverify"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"needs git, and a clone whose history holds commit {COMMIT}")
    folder = Path(tempfile.mkdtemp(prefix="fxverify-first-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return folder


@functools.cache
def installed(source):
    """With its bytecode, as an install leaves it, even where Python is told to write none."""
    subprocess.run([sys.executable, "-m", "compileall", "-q", source / "fxverify"], check=True)
    return str(source)


class Timed(NamedTuple):
    seconds: float
    stdout: str


def timed(source, arguments, folder, statuses=(0,), cache=None):
    """Run Python in `folder` with the fxverify of `source`, and with an empty cache unless one is given.

    For example, `timed(first_release(), [*FXVERIFY, "sweep"], tmp_path)`, and the same with `TODAY`.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"PYTHONPATH": installed(source), "FXVERIFY_CACHE": str(cache or empty)}
        started = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, encoding="utf-8"
        )
        seconds = time.perf_counter() - started
    assert done.returncode in statuses, done.stderr
    return Timed(seconds, done.stdout)
