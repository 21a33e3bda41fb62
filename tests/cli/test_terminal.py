"""The status line and Ctrl-C, in a real pseudo-terminal."""

import contextlib
import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from fxverify.cli.status import status_text
from fxverify.ground.progress import counted, under_way, working

pty = pytest.importorskip("pty", reason="needs pseudo-terminals")

PROGRAM = """
import ctypes, os, signal, sys, threading, time
from pathlib import Path
from fxverify.cli import app, main
from fxverify.ground.compilers import run_tool, scratch_folder
from fxverify.ground.files import write_atomically, write_together
from fxverify.ground.progress import working

def endless_compiled_call():
    lock = ctypes.create_string_buffer(256)
    for _ in range(2):
        ctypes.CDLL(None).pthread_mutex_lock(lock)

def pieces(wait):
    yield b"half"
    with working("Waiting"):
        wait()

def work(kind: str):
    if kind == "short":
        with working("Waiting"):
            sys.stdin.readline()
        print("Done")
    elif kind == "compiler":
        with scratch_folder() as folder:
            run_tool([sys.executable, "-c", "import time; time.sleep(60)"], folder)
    elif kind == "renames":
        rename = Path.replace
        Path.replace = lambda *paths: (signal.raise_signal(signal.SIGINT), rename(*paths))
        write_together({Path("old"): "new", Path("other"): "new"})
    else:
        threading.Thread(target=endless_compiled_call).start()
        waits = {"python": lambda: time.sleep(60), "compiled": endless_compiled_call}
        write_atomically(Path("old"), pieces(waits[kind]))

app._COMMANDS += (work,)
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""


@contextlib.contextmanager
def started(kind, folder, **streams):
    (folder / "old").write_text("old")
    environment = os.environ | {"TMPDIR": str(folder), "PYTHONPATH": str(Path(__file__).parents[2])}
    command = [sys.executable, "-c", PROGRAM, "work", kind]
    with subprocess.Popen(command, cwd=folder, env=environment, stdin=subprocess.PIPE, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def shown(terminal, until=None):
    text = b""
    with contextlib.suppress(OSError):  # the other end has closed
        while not (until and until in text) and select.select([terminal], [], [], 60)[0]:
            text += (piece := os.read(terminal, 4096))
            if not piece:
                break
    return text.decode()


def on_screen(text):
    """What is left of each line once carriage returns have done their work."""
    lines = []
    for line in text.split("\n"):
        visible = ""
        for part in line.split("\r"):
            visible = part + visible[len(part) :]
        lines.append(visible.rstrip())
    return lines


@pytest.mark.parametrize("kind", ["short", "python", "compiled", "compiler"])
def test_the_line_shows_and_goes_and_ctrl_c_leaves_nothing(kind, tmp_path):
    terminal, other_end = pty.openpty()
    with started(kind, tmp_path, stdout=other_end, stderr=other_end) as process:
        os.close(other_end)
        text = shown(terminal, b"Compiling" if kind == "compiler" else b"Waiting")
        assert text.startswith("\r[0:")
        if kind == "short":
            process.stdin.close()
        else:
            process.send_signal(signal.SIGINT)
        assert process.wait(20) == (0 if kind == "short" else 130)
        assert on_screen(text + shown(terminal)) == (["Done", ""] if kind == "short" else [""])
    os.close(terminal)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old": "old"}


def test_a_pipe_gets_no_status_line(tmp_path):
    with started("short", tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert not select.select([process.stderr], [], [], 2.5)[0]
        assert process.communicate(b"\n", 60) == (b"Done\n", b"")


def test_files_that_belong_together_are_all_replaced(tmp_path):
    with started("renames", tmp_path) as process:
        assert process.wait(60) == 130
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old": "new", "other": "new"}


def test_the_line_names_the_job_and_its_newest_part():
    with working("Sweeping", 2000, "cases") as task, working("Hidden"):
        task.done = 1500
        lines = [status_text(under_way(), 61) for _ in counted("abcd", "Simulating")]
    assert lines[3] == "[1:01] Sweeping: 1,500 of 2,000 cases | Simulating: 75%"
    assert status_text(under_way(), 2) == "[0:02] Working"
