"""One line on a terminal that says what is under way. It gives way to all other output."""

import contextlib
import os
import threading
import time
from collections.abc import Iterator, Sequence
from typing import TextIO

from fxverify.ground.progress import Task, under_way

_QUIET_SECONDS = 1.0  # the line appears once the terminal has had nothing for so long


def status_text(tasks: Sequence[Task], seconds: float) -> str:
    """The whole job, and the newest of its parts."""
    parts = [_described(task) for task in [*tasks[:1], *tasks[1:][-1:]]]
    minutes, rest = divmod(int(seconds), 60)
    return f"[{minutes}:{rest:02}] {' | '.join(dict.fromkeys(parts)) or 'Working'}"


def _described(task: Task) -> str:
    if task.unit:
        of = f" of {task.total:,.0f}" if task.total else ""
        return f"{task.label}: {task.done:,.0f}{of} {task.unit}"
    return f"{task.label}: {int(100 * min(task.done / task.total, 1))}%" if task.total else task.label


class StatusLine:
    def __init__(self, stream: TextIO | None) -> None:
        self._terminal = stream if stream and stream.isatty() else None
        self._lock = threading.RLock()
        self._shown, self._mid_line = "", False
        self._started = self._last_output = time.monotonic()

    def refresh(self) -> None:
        if self._terminal and self._lock.acquire(blocking=False):
            try:
                now = time.monotonic()
                if now - self._last_output >= _QUIET_SECONDS and not self._mid_line:
                    self._draw(status_text(under_way(), now - self._started))
            finally:
                self._lock.release()

    @contextlib.contextmanager
    def giving_way(self, text: str) -> Iterator[None]:
        """Wrap the writing of `text` to the same terminal in this."""
        with self._lock:
            self._draw("")
            self._last_output, self._mid_line = time.monotonic(), text[-1:] not in ("\n", "")
            yield

    def close(self) -> None:
        """It does not wait for a writer, who has cleared the line anyway."""
        self._draw("")
        self._terminal = None

    def _draw(self, text: str) -> None:
        if not self._terminal or text == self._shown:
            return
        with contextlib.suppress(OSError, ValueError):
            descriptor = self._terminal.fileno()
            if hasattr(os, "tcgetpgrp") and _in_background(descriptor):
                return
            # No escape codes, which older Windows consoles print. The margin is for an echoed ^C.
            width = (os.get_terminal_size(descriptor).columns or 80) - 1
            line = text[: width - 2].ljust(min(len(self._shown) + 2, width))
            self._shown = text
            os.write(descriptor, f"\r{line}\r".encode("ascii", "replace"))


def _in_background(descriptor: int) -> bool:
    try:
        return os.tcgetpgrp(descriptor) not in (0, os.getpgrp())
    except OSError:  # a terminal, but not the one that controls this process
        return False
