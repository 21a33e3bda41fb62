"""Standard output that fails as a command should: a clear error for a full disk, and silence for `| head`."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO, cast

from fxverify.cli.status import StatusLine
from fxverify.ground.files import write_error


class _Guarded:
    def __init__(self, stream: TextIO, status: StatusLine) -> None:
        self._stream, self._status = stream, status if stream.isatty() else StatusLine(None)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._writing(), self._status.giving_way(text):
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._writing():
            self._stream.flush()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Or the buffer would fail again, as Python exits.
            with contextlib.suppress(OSError), open(os.devnull, "w") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())
            # A reader that has left wants no more text, but the files and the exit status still count.
            if error.errno not in (errno.EPIPE, errno.EINVAL if os.name == "nt" else errno.EPIPE):
                raise write_error("the output", error) from error


@contextlib.contextmanager
def guarded_output(status: StatusLine) -> Iterator[None]:
    streams = [cast(TextIO, _Guarded(each, status)) if each else each for each in (sys.stdout, sys.stderr)]
    with contextlib.redirect_stdout(streams[0]), contextlib.redirect_stderr(streams[1]):
        try:
            yield
        finally:
            if streams[0]:
                streams[0].flush()
