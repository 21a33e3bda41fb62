"""Use a second core for a while, with work that is mostly compiled code."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fxverify.ground.workers import usable_cores

_POLL_SECONDS = 0.2  # on Windows, Ctrl-C does not interrupt a wait that has no timeout


@contextmanager
def meanwhile(work: Callable[[], object]) -> Iterator[None]:
    """`work` is done by the end of the block. An error in the block, or Ctrl-C, does not wait for it."""
    if usable_cores() == 1:
        yield
        work()
        return
    errors: list[Exception] = []

    def attempt() -> None:
        try:
            work()
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=attempt, name="fxverify", daemon=True)
    thread.start()
    yield
    while thread.is_alive():
        thread.join(_POLL_SECONDS)
    if errors:
        raise errors[0]
