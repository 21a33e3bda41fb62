"""A lock that worker threads hold while they run Python, and release only for compiled work that is worth it.

Left to the GIL, they would swap at each of the thousands of tiny kernel and NumPy calls in a case,
and the swaps cost more than the calls. The lock is only for speed: nothing relies on them for safety.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

# A worker that has waited this long goes on without the lock, so waiting can never deadlock.
_PATIENCE_SECONDS = 2.0


class _Thread(threading.local):
    is_worker = False
    has_lock = False


_lock, _thread = threading.Lock(), _Thread()


def _take() -> None:
    _thread.has_lock = _thread.is_worker and _lock.acquire(timeout=_PATIENCE_SECONDS)


def _give() -> None:
    if _thread.has_lock:
        _thread.has_lock = False
        _lock.release()


@contextmanager
def holding_worker_lock() -> Iterator[None]:
    """Wrap a worker's whole job in this."""
    _thread.is_worker = True
    _take()
    try:
        yield
    finally:
        _give()
        _thread.is_worker = False


@contextmanager
def worker_lock_released() -> Iterator[None]:
    """Let another worker run. It does nothing in a thread that is no worker, or has released it already."""
    was_worker, _thread.is_worker = _thread.is_worker, False
    _give()
    try:
        yield
    finally:
        _thread.is_worker = was_worker
        _take()
