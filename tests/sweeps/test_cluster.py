import os
import socket
import sys

import distributed
import psutil
import pytest

import fxverify
from fxverify.ground.errors import InputError
from fxverify.jobs.sweeps.case_file import describe_sweep
from fxverify.jobs.sweeps.fingerprint import code_digest
from fxverify.jobs.sweeps.plan import make_plan
from fxverify.jobs.sweeps.results import results_csv
from fxverify.jobs.sweeps.runner import run_plan
from fxverify.model.structures.direct import df2
from tests.sweeps.hooks import after_each_batch

KEYS = {"f0": [k / 50 for k in range(2, 18)], "formats": ["fixed8", "fixed16", "fixed32", "float32"]}


def local_cluster(workers):
    code_digest.cache_clear()  # the workers read the checkout as it is now, edits during this run included
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def test_the_csv_is_identical(client, write, tmp_path, monkeypatch):
    write(
        "from fxverify.model.structures.direct import tdf2\ndef own(x, s):\n    return tdf2(x, s)",
        "by_path.py",
    )
    # Importable here, and not on the workers.
    write(
        "from fxverify.model.structures.direct import tdf1\ndef mine(x, s):\n    return tdf1(x, s)",
        "only_here.py",
    )
    monkeypatch.syspath_prepend(tmp_path)
    forms = ["df1", lambda x, s: df2(x, s), f"{tmp_path / 'by_path.py'}:own", __import__("only_here").mine]
    keys = {"types": "highpass", "f0": 0.1, "method": ["tustin", "impulse"], "forms": forms}
    keys |= {"targets": "cmsis-q15", "input": write("0.1\n-0.3\n0.2\n" * 50, "take.csv"), "requirements": {}}
    fxverify.sweep(out=tmp_path / "out", scheduler=client.scheduler.address, **keys)
    assert (tmp_path / "out" / "results.csv").read_bytes() == results_csv(fxverify.sweep(**keys))


def test_a_worker_with_another_version_is_refused(client):
    def pretend(other):
        from fxverify.jobs.sweeps import fingerprint

        real = fingerprint.__dict__.setdefault("real_digest", fingerprint.code_digest)
        fingerprint.code_digest = (lambda: "another release") if other else real

    client.wait_for_workers(2)
    worker = [min(client.nthreads())]
    client.run(pretend, True, workers=worker)
    try:
        with pytest.raises(InputError, match=f"{worker[0]} runs another version"):
            fxverify.sweep(f0=0.1, scheduler=client.scheduler.address)
    finally:
        client.run(pretend, False, workers=worker)


def test_another_python_is_refused_before_any_function_is_sent(client, monkeypatch):
    monkeypatch.setattr("fxverify.jobs.sweeps.cluster._python", lambda: "3.99")
    for sender in ("run", "run_on_scheduler", "submit"):
        monkeypatch.delattr(distributed.Client, sender)
    with pytest.raises(InputError, match=rf"scheduler .* runs Python 3\.{sys.version_info.minor}, .* 3\.99"):
        fxverify.sweep(f0=0.1, scheduler=client.scheduler.address)


def test_the_csv_is_identical_when_a_worker_dies(client, monkeypatch):
    monkeypatch.setattr("fxverify.jobs.sweeps.batches.batch_size", lambda *_: 4)
    processes, killed = client.run(os.getpid), []

    def kill_a_busy_worker():
        busy = [worker for worker, tasks in client.processing().items() if tasks]
        if busy and not killed:
            killed.append(processes[busy[0]])
            psutil.Process(killed[0]).kill()

    plan = make_plan(describe_sweep(None, KEYS))
    with after_each_batch(kill_a_busy_worker):
        frame = run_plan(plan, scheduler=client.scheduler.address)
    assert killed
    assert results_csv(frame) == results_csv(fxverify.sweep(**KEYS))
    client.wait_for_workers(2)


def test_a_scheduler_without_workers(monkeypatch):
    monkeypatch.setattr("fxverify.jobs.sweeps.cluster.FIRST_WORKER_SECONDS", 0.2)
    with local_cluster(0) as cluster, pytest.raises(InputError, match="has no workers"):
        fxverify.sweep(f0=0.1, scheduler=cluster.scheduler_address)


def test_a_scheduler_that_goes_away(monkeypatch):
    monkeypatch.setattr("fxverify.jobs.sweeps.batches.batch_size", lambda *_: 4)
    monkeypatch.setattr("fxverify.jobs.sweeps.cluster.CONNECT_SECONDS", 1)
    plan = make_plan(describe_sweep(None, KEYS))
    with (
        local_cluster(1) as cluster,
        after_each_batch(cluster.close),
        pytest.raises(InputError, match="Lost the Dask scheduler"),
    ):
        run_plan(plan, scheduler=cluster.scheduler_address)


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr("fxverify.jobs.sweeps.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:  # bound and never listening, so nothing else can be at this address
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
            fxverify.sweep(f0=0.1, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_without_dask(monkeypatch):
    monkeypatch.delitem(sys.modules, "fxverify.jobs.sweeps.cluster", raising=False)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"fxverify\[dask\]"):
        fxverify.sweep(f0=0.1, scheduler="unused://")
