import contextlib
import errno
import os
import re
import subprocess
import sys
import time

import pytest

import fxverify
from fxverify.api.sweep import sweep_and_save
from fxverify.ground.errors import InputError
from fxverify.jobs.sweeps import batches, cores, fingerprint
from fxverify.jobs.sweeps.case_file import describe_sweep
from fxverify.jobs.sweeps.plan import make_plan
from fxverify.jobs.sweeps.results import results_csv
from fxverify.model.structures.direct import df1
from tests.sweeps.hooks import after_each_batch

COMMAND = [sys.executable, "-c", "from fxverify.cli import main; main()", "sweep"]
SMALL = {"f0": [0.1, 0.2, 0.3], "formats": ["fixed8", "fixed12"], "proofs": False}


def plan(path=None, **keys):
    return make_plan(describe_sweep(path, keys))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if not path.name.startswith(".")}


@pytest.fixture
def measured(monkeypatch):
    """The start of every batch that is run, with two cases to a batch."""
    starts = []

    def run_batch(batch, *rest):
        starts.append(batch.start)
        return batches.run_batch(batch, *rest)

    monkeypatch.setattr(batches, "batch_size", lambda *_: 2)
    monkeypatch.setattr(cores, "run_batch", run_batch)
    monkeypatch.setattr("fxverify.ground.workers.usable_cores", lambda: 1)
    return starts


def interrupt(planned, out, after):
    """Ctrl-C once so many batches are saved. Gives the journal."""
    seen = []

    def count():
        seen.append(None)
        if len(seen) == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), after_each_batch(count):
        sweep_and_save(planned, out, workers=1)
    (journal,) = out.glob(".*")
    return journal


def test_a_real_kill(write, tmp_path):
    frequencies = [k / 100 for k in range(5, 35)]
    formats = [f"fixed{bits}" for bits in range(8, 32)]
    case = write(f"[sweep]\nf0 = {frequencies}\nformats = {formats}\nproofs = false")
    out, command = tmp_path / "out", [*COMMAND, case, "--out", tmp_path / "out", "--workers", "1"]
    fxverify.sweep(out=out, **SMALL)
    previous, journal = contents(out), out / ".case.unfinished"
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(OSError):  # an empty journal comes and goes first
                if b"\n" in journal.read_bytes():
                    break
            time.sleep(0.005)
        process.kill()
    assert contents(out) == previous
    again = subprocess.run(command, capture_output=True, text=True, check=True)
    assert 0 < int(re.search(r"Resuming: (\d+) of 720 cases", again.stderr)[1]) < 720
    assert (out / "results.csv").read_bytes() == results_csv(fxverify.sweep(case))
    assert sorted(path.name for path in out.iterdir()) == ["report.html", "results.csv"]


@pytest.mark.parametrize(
    ("damage", "kept"),
    [
        (lambda data: data, 6),
        (lambda data: data[:-1], 4),
        (lambda data: data[:-300] + b"\0" * 4096, 4),
        (lambda data: data[:100] + bytes([data[100] ^ 1]) + data[101:], 4),
    ],
)
def test_only_whole_records_are_reused(damage, kept, measured, tmp_path):
    journal = interrupt(plan(**SMALL), tmp_path, after=3)
    journal.write_bytes(damage(journal.read_bytes()))
    measured.clear()
    told = []
    sweep_and_save(plan(**SMALL), tmp_path, tell=told.append)
    assert len(measured) == (6 - kept) / 2
    assert told == [f"Resuming: {kept} of 6 cases were saved by an earlier run."]
    assert (tmp_path / "results.csv").read_bytes() == results_csv(fxverify.sweep(**SMALL))


def test_rows_of_other_inputs_are_not_reused(measured, tmp_path):
    interrupt(plan(**SMALL), tmp_path, after=3)
    told = []
    frame = sweep_and_save(plan(**SMALL, rounding="floor"), tmp_path, tell=told.append)
    assert told[0].startswith("Starting afresh")
    assert set(frame["rounding"]) == {"floor"}


@pytest.mark.parametrize("failing_write", [2, 5])  # a batch of rows; the second of the two files
def test_a_full_disk(failing_write, measured, tmp_path, monkeypatch):
    fxverify.sweep(out=tmp_path, f0=0.4)
    previous, writes = contents(tmp_path), []

    def fsync(descriptor):
        writes.append(descriptor)
        if len(writes) == failing_write:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(InputError, match="No space left"):
        fxverify.sweep(out=tmp_path, **SMALL)
    assert contents(tmp_path) == previous
    told = []
    sweep_and_save(plan(**SMALL), tmp_path, tell=told.append)
    assert told[0].startswith("Resuming")
    assert (tmp_path / "results.csv").read_bytes() == results_csv(fxverify.sweep(**SMALL))


def test_the_fingerprint_follows_every_input(write, monkeypatch):
    structure = "from fxverify.model.structures.direct import {} as own"
    write("0.5 0 0 1 -0.5 0", "own.sos")
    write("0.1\n0.2\n", "take.csv")
    write(structure.format("df1"), "own.py")
    case = write("[sweep]\nfilters = 'own.sos'\ninput = 'take.csv'\nforms = 'own.py:own'")
    seen = [plan(case).fingerprint]
    assert plan(case).fingerprint == seen[0]
    for name, text in [
        ("own.sos", "0.5 0 0 1 -0.5000000000000001 0"),
        ("take.csv", "0.1\n0.3\n"),
        ("own.py", structure.format("tdf2")),
    ]:
        os.utime(write(text, name), (1, 1))
        seen.append(plan(case).fingerprint)
    for keys in (
        {"requirements": {}},
        {"proofs": False},
        {"stopband": (0.3, 0.4)},
        {"fs": 8},
        {"input_peak": 0.5},
    ):
        seen.append(plan(case, **keys).fingerprint)
    monkeypatch.setattr(fingerprint, "code_digest", lambda: "another release")
    seen.append(plan(case).fingerprint)
    assert len(set(seen)) == len(seen)


def test_the_fingerprint_sees_what_a_structure_closes_over():
    def with_gain(gain):
        return lambda x, section: df1(gain * x, section)

    first, same, other = (plan(f0=0.1, forms=with_gain(gain)).fingerprint for gain in (0.3, 0.3, 0.4))
    assert first == same != other


def test_the_code_digest_follows_the_source_but_not_its_line_ends(write, tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprint, "_PACKAGE", tmp_path)
    digests = []
    for source in (b"x = 1\n", b"x = 1\r\n", b"x = 2\n"):
        write("", "engine/kernel.py").write_bytes(source)
        digests.append(fingerprint.code_digest.__wrapped__())
    assert digests[0] == digests[1] != digests[2]
