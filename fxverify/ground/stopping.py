"""What must hold when a command is stopped.

Ctrl-C raises KeyboardInterrupt, and `finally` tidies up. But Python raises nothing inside a compiled call,
nor in another thread, and the command waits for neither. What those would leave behind is listed here.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_PATIENCE_SECONDS = 0.3


class _State:
    asked = False
    main_thread_is_held = False


_indivisible = threading.RLock()
_tidiers: list[Callable[[], object]] = []


@contextmanager
def tidied_by(tidy: Callable[[], object]) -> Iterator[None]:
    """`tidy` is called at the end, or from another thread if the process ends first. It may be both."""
    _tidiers.append(tidy)
    try:
        yield
    finally:
        tidy()
        _tidiers.remove(tidy)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """For a few quick steps that belong together. A command's Ctrl-C takes effect after them."""
    with _indivisible:
        was_held = _State.main_thread_is_held
        _State.main_thread_is_held = threading.current_thread() is threading.main_thread()
        try:
            yield
        finally:
            _State.main_thread_is_held = was_held
    if _State.asked and not was_held:
        raise KeyboardInterrupt


def on_interrupt(*_: object) -> None:
    """The signal handler. A second Ctrl-C does not break into the tidying after the first."""
    again, _State.asked = _State.asked, True
    if not (again or _State.main_thread_is_held):
        raise KeyboardInterrupt


def was_interrupted() -> bool:
    return _State.asked


def abandon_work() -> None:
    """The last call before the process ends."""
    _indivisible.acquire(timeout=_PATIENCE_SECONDS)
    for tidy in _tidiers[::-1]:
        with suppress(Exception):
            tidy()
