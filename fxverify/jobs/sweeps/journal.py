"""Rows saved as they finish, so that a sweep that is stopped can go on where it was.

Each line is one batch, behind a checksum that also covers the sweep's fingerprint. So a line counts only
if it is whole and was made from the same inputs by the same code.
"""

import base64
import contextlib
import hashlib
import marshal
import os
from collections.abc import Iterator
from pathlib import Path

from fxverify.ground.files import write_error
from fxverify.jobs.sweeps.batches import Finished


class Journal:
    def __init__(self, folder: Path, name: str, fingerprint: str) -> None:
        self.path = folder / f".{name[:100]}.unfinished"
        self._fingerprint = f"{fingerprint} {marshal.version}".encode()
        self.discarded = False  # whether it held only rows that this sweep cannot use

    def recover(self) -> Iterator[Finished]:
        """The saved batches. Whatever follows the last sound one is cut off."""
        with self._writing():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a+b") as file:
                file.seek(0)
                position = sound = 0
                for line in file:
                    position += len(line)
                    checksum, _, body = line.partition(b" ")
                    if checksum == self._checksum(body):
                        sound = position
                        yield Finished(*marshal.loads(base64.b64decode(body)))
                self.discarded = position > 0 and not sound
                file.truncate(sound)
        if not sound:
            self.remove()

    def append(self, finished: Finished) -> None:
        # JSON would spend longer spelling the floats than the CSV does.
        body = base64.b64encode(marshal.dumps((finished.start, [*map(list, finished.records)]))) + b"\n"
        with self._writing(), self.path.open("ab") as file:
            file.write(self._checksum(body) + b" " + body)
            file.flush()
            os.fsync(file.fileno())

    def remove(self) -> None:
        with contextlib.suppress(OSError):
            self.path.unlink()

    def _checksum(self, body: bytes) -> bytes:
        return hashlib.sha256(self._fingerprint + body).hexdigest().encode()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            resuming = "The same command then resumes from the rows that were saved."
            raise write_error(f"rows to {self.path.parent}", error, resuming) from error
