"""Batches on a Dask cluster. Cases are shipped, and each worker builds its own graphs and kernels."""

import itertools
import pickle
import secrets
import sys
import warnings
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.errors import InputError
from fxverify.jobs.sweeps.batches import Finished, batches, run_batch
from fxverify.jobs.sweeps.fingerprint import code_digest
from fxverify.jobs.sweeps.plan import Plan
from fxverify.judgement.requirements import Requirements
from fxverify.judgement.settings import Settings
from fxverify.machine.stimulus import Recorded

try:
    import distributed
except ImportError as error:
    raise InputError(
        "A scheduler needs Dask. Install it with: pip install 'fxverify[dask]', or leave the scheduler out."
    ) from error

CONNECT_SECONDS = 10
FIRST_WORKER_SECONDS = 60
_SAME_VERSION = "Install the same version of fxverify here, on the scheduler and on every worker."


def run_on_cluster(plan: Plan, done: NDArray[np.bool_], address: str) -> Generator[Finished]:
    with _connected(address) as client:
        try:
            _check_workers(client, address)
            yield from _results(client, plan, done)
        except distributed.KilledWorker as error:
            raise InputError(
                "One batch of cases ended several workers in turn, perhaps for lack of memory. "
                "Give the workers more memory or fewer threads."
            ) from error
        except (OSError, distributed.CancelledError) as error:
            raise InputError(
                f"Lost the Dask scheduler at {address} ({error}). Run the sweep again once it is back."
            ) from error


def _connected(address: str) -> Any:
    try:
        with warnings.catch_warnings():
            # A Python that differs gets an error of its own, below.
            warnings.filterwarnings("ignore", "(?s)Mismatched versions.*python")
            return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check the address, such as "
            "tcp://127.0.0.1:8786, and that 'dask scheduler' runs there."
        ) from error


def _check_workers(client: Any, address: str) -> None:
    # Nested, so that it is sent whole and also runs where fxverify is missing.
    def installed() -> str | None:
        try:
            from fxverify.jobs.sweeps.fingerprint import code_digest
        except ImportError:
            return None
        return code_digest()

    try:
        client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
    except TimeoutError:
        raise InputError(f"The scheduler has no workers. Start some with: dask worker {address}") from None
    _check_pythons(client, address)
    # The scheduler only passes tasks on, but it has to import what they name.
    if client.run_on_scheduler(installed) is None:
        raise InputError(f"The Dask scheduler at {address} does not have fxverify. {_SAME_VERSION}")
    for worker, digest in client.run(installed, on_error="ignore").items():
        if digest != code_digest():
            what = "does not have" if digest is None else "runs another version of"
            raise InputError(f"The Dask worker at {worker} {what} fxverify. {_SAME_VERSION}")


def _check_pythons(client: Any, address: str) -> None:
    """Before any function is sent: the bytecode of one Python crashes another."""
    versions = client.get_versions()
    places = {f"scheduler at {address}": versions["scheduler"]}
    places |= {f"worker at {worker}": found for worker, found in versions["workers"].items()}
    for place, found in places.items():
        if (python := ".".join(found["host"]["python"].split(".")[:2])) != _python():
            raise InputError(
                f"The Dask {place} runs Python {python}, and this is Python {_python()}. "
                "Use the same Python here, on the scheduler and on every worker."
            )


def _python() -> str:
    return f"{sys.version_info.major}.{sys.version_info.minor}"


def _results(client: Any, plan: Plan, done: NDArray[np.bool_]) -> Iterator[Finished]:
    def threads() -> int:
        return max(1, sum(client.nthreads().values()))

    run = secrets.token_hex(8)
    whole = plan.settings
    if whole.recording:  # a worker on another machine cannot open the file
        whole = replace(whole, recording=Recorded(whole.recording.values[:]))
    # A task and not scattered data, so that a recording outlives the worker that holds it.
    settings = client.submit(pickle.loads, pickle.dumps(whole), key=f"fxverify-settings-{run}")
    waiting = batches(plan, done, threads())
    running = distributed.as_completed(loop=client.loop)
    while True:
        for batch in itertools.islice(waiting, max(0, 2 * threads() - running.count())):
            packed = pickle.dumps(batch)
            arguments = ((code_digest(), _python()), packed, settings, plan.file.requirements)
            running.add(client.submit(_run_packed, *arguments, key=f"fxverify-{run}-{batch.start}"))
        if running.is_empty():
            return
        yield Finished(*next(running).result())


def _run_packed(
    versions: tuple[str, str], packed: bytes, settings: Settings, requirements: Requirements
) -> Finished:
    # Checked for each batch, because workers may join at any time.
    if versions != (code_digest(), _python()):
        raise InputError(f"A Dask worker runs another version of fxverify or Python. {_SAME_VERSION}")
    return run_batch(pickle.loads(packed), settings, requirements)
