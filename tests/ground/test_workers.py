import contextlib
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from fxverify.ground.workers import Workers

# `eval(SHARED, item)` is work that a helper can import. This process waits until one has taken part.
TAKE_PART = """
__import__("os").getpid() if __import__("os").getpid() != parent and not flag.touch()
else any(flag.exists() or __import__("time").sleep(0.01) for _ in range(6000)) and parent
""".replace("\n", " ").strip()

UNGUARDED = """
import pathlib, sys, fxverify
with pathlib.Path("runs").open("a") as runs:
    runs.write("run")
fxverify.sweep(f0=[k / 100 for k in range(5, 45)], formats=["fixed12"], samples=1 << 26, workers=3)
"""


def items(tmp_path, count=4):
    return [{"parent": os.getpid(), "flag": tmp_path / "flag", "number": k} for k in range(count)]


def test_a_helper_takes_part_and_results_keep_their_order(tmp_path):
    with Workers(f"number, ({TAKE_PART})", 2) as workers:
        numbers, processes = zip(*workers.map(eval, items(tmp_path)), strict=True)
        (helper,) = set(processes) - {os.getpid()}
        assert psutil.pid_exists(helper)
    assert numbers == (0, 1, 2, 3)
    assert not psutil.pid_exists(helper)


@pytest.mark.parametrize("mishap", ["__import__('os')._exit(1)", "1 / 0", "lambda: 'cannot be sent back'"])
def test_what_a_helper_does_not_finish_is_done_here(tmp_path, mishap):
    with Workers(f"number if ({TAKE_PART}) == parent else ({mishap})", 2) as workers:
        assert workers.map(eval, items(tmp_path)) == [0, 1, 2, 3]
    assert (tmp_path / "flag").exists()


def test_errors_of_the_work_and_of_the_items_are_raised():
    with Workers(1, 2) as workers:
        with pytest.raises(ZeroDivisionError):
            workers.map(divmod, [1, 0, 2])
        with pytest.raises(ValueError, match="four"):
            workers.map(divmod, map(int, ["1", "2", "3", "four"]))


def process_of(shared, item):
    return os.getpid()


def test_a_users_code_starts_no_helper():
    before = psutil.Process().children()
    with Workers(None, 2) as workers:
        assert workers.map(process_of, range(3)) == [os.getpid()] * 3
        assert psutil.Process().children() == before


@pytest.mark.parametrize("ending", ["kill", "interrupt"][: 1 if sys.platform == "win32" else 2])
def test_a_script_needs_no_guard_and_leaves_no_orphan(tmp_path, ending):
    (tmp_path / "script.py").write_text(UNGUARDED)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "script.py"]
    with psutil.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.PIPE) as script:
        helpers = []
        while script.poll() is None and not any(helper.cpu_times().user > 0.5 for helper in helpers):
            time.sleep(0.05)
            with contextlib.suppress(OSError, psutil.Error):  # a process that is only half started
                family = script.children(recursive=True)
                helpers = [each for each in family if "serve()" in str(each.cmdline())]
        script.kill() if ending == "kill" else script.send_signal(signal.SIGINT)
        errors = script.stderr.read()  # the helpers hold this pipe too, so it closes when the last has gone
    assert len(helpers) >= 2
    assert errors.count(b"KeyboardInterrupt") == (ending == "interrupt")
    assert (tmp_path / "runs").read_text() == "run"
