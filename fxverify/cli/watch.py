"""A thread beside the command, which keeps the status line fresh and sees that Ctrl-C ends the process."""

import contextlib
import os
import select
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from typing import NoReturn

from fxverify.cli.status import StatusLine
from fxverify.ground.stopping import abandon_work, on_interrupt, was_interrupted

INTERRUPTED = 130
_REFRESH_SECONDS = 0.2
_GRACE_SECONDS = 0.3  # for the main thread to stop by itself


@contextlib.contextmanager
def watched(status: StatusLine) -> Iterator[None]:
    # Python's own handler writes each signal's number to this socket at once, whatever the main thread is in.
    signals, sender = socket.socketpair()
    sender.setblocking(False)
    watcher = threading.Thread(target=_watch, args=(signals, status), name="fxverify-watch", daemon=True)
    try:
        with _interrupts_sent_to(sender):
            watcher.start()
            yield
    finally:
        if was_interrupted():  # whatever exception a library has made of it
            _stop(status)
        sender.shutdown(socket.SHUT_WR)
        watcher.join()
        status.close()
        signals.close()
        sender.close()


@contextlib.contextmanager
def _interrupts_sent_to(sender: socket.socket) -> Iterator[None]:
    ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler  # a background job ignores it
    if not ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    wakeup, report = signal.set_wakeup_fd(sender.fileno(), warn_on_full_buffer=False), sys.unraisablehook
    signal.signal(signal.SIGINT, on_interrupt)
    sys.unraisablehook = lambda unraisable: None if was_interrupted() else report(unraisable)
    try:
        yield
    finally:
        if not was_interrupted():
            signal.signal(signal.SIGINT, signal.default_int_handler)
            signal.set_wakeup_fd(wakeup)
            sys.unraisablehook = report


def _watch(signals: socket.socket, status: StatusLine) -> None:
    while True:
        if not select.select([signals], [], [], _REFRESH_SECONDS)[0]:
            status.refresh()
        elif not (numbers := signals.recv(64)):
            return
        elif signal.SIGINT in numbers:
            threading.Event().wait(_GRACE_SECONDS)
            _stop(status)


def _stop(status: StatusLine) -> NoReturn:
    """Without waiting for threads, which may be deep in compiled code."""
    status.close()
    abandon_work()
    os._exit(INTERRUPTED)
