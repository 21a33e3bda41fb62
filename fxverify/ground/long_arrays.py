"""Signals that stay on disk. A slice of one is an array, so most code need not know which kind it has."""

import os
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.errors import InputError
from fxverify.ground.files import write_error
from fxverify.ground.progress import Task, working

BLOCK = 1 << 17  # samples that are in memory at a time


class FileBytes:
    """An open file that is sliced like bytes, from any thread. A memory map would count as memory."""

    def __init__(self, file: IO[bytes], path: Path | None = None) -> None:
        self._file, self._path, self._lock = file, path, threading.Lock()
        weakref.finalize(self, file.close)
        status = os.fstat(file.fileno())
        self._size, self._changed = status.st_size, status.st_mtime_ns

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, part: slice) -> bytes:
        start, stop, _ = part.indices(self._size)
        try:
            with self._lock:
                self._file.seek(start)
                data = self._file.read(max(stop - start, 0))
        except OSError as error:
            raise InputError(f"Cannot read {self._path or 'a signal'}: {error.strerror}.") from error
        if len(data) < stop - start:
            raise InputError(f"{self._path} changed while it was being read. Wait until it is complete.")
        return data

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process on this machine opens the file for itself."""
        if self._path is None:
            raise TypeError("A temporary file stays in its process.")
        return _reopened, (self._path, self._changed)


Bytes: TypeAlias = bytes | FileBytes


def _reopened(path: Path, changed: int) -> FileBytes:
    if path.stat().st_mtime_ns != changed:
        raise InputError(f"{path} changed while it was being read. Wait until it is complete.")
    return FileBytes(path.open("rb"), path)


def spooled(pieces: Iterable[bytes]) -> FileBytes:
    """In a temporary file that has no name, and so is gone however the process ends."""
    try:
        with tempfile.TemporaryFile() as file:
            file.writelines(pieces)
            file.flush()
            return FileBytes(os.fdopen(os.dup(file.fileno()), "rb"))
    except OSError as error:
        raise write_error("a temporary file", error, "TMPDIR names its folder.") from error


@dataclass(frozen=True, eq=False)
class LongArray:
    """One-dimensional and read-only. `read(start, stop)` makes a part of it."""

    size: int
    read: Callable[[int, int], NDArray[Any]]

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, part: slice) -> NDArray[Any]:
        start, stop, _ = part.indices(self.size)
        return self.read(start, max(start, stop))


Samples: TypeAlias = NDArray[Any] | LongArray


def samples_of(size: int, read: Callable[[int, int], NDArray[Any]]) -> Samples:
    return read(0, size) if size <= BLOCK else LongArray(size, read)


def stored(data: Bytes, offset: int, dtype: Any, size: int, stride: int = 0) -> Samples:
    """`size` items, the first at byte `offset`, and each `stride` bytes after the last, or next to it."""
    kind = np.dtype(dtype)
    return samples_of(size, partial(_read_items, data, offset, kind, stride or kind.itemsize))


def _read_items(
    data: Bytes, offset: int, dtype: np.dtype[Any], stride: int, start: int, stop: int
) -> NDArray[Any]:
    items, step = np.empty(stop - start, dtype), max(32 * BLOCK // stride, 1)
    for first in range(start, stop, step):
        count, at = min(step, stop - first), offset + first * stride
        part = data[at : at + (count - 1) * stride + dtype.itemsize]
        items[first - start : first - start + count] = np.ndarray(count, dtype, part, strides=stride)
    return items


def joined(parts: Iterator[NDArray[Any]]) -> Samples:
    """One or more arrays of one type, end to end."""
    held = [next(parts)]
    while sum(map(len, held)) <= BLOCK:
        if (part := next(parts, None)) is None:
            return np.concatenate(held)
        held.append(part)
    data = spooled(part.tobytes() for some in (held, parts) for part in some)
    return stored(data, 0, held[0].dtype, len(data) // held[0].itemsize)


def head(samples: Samples, count: int) -> Samples:
    return LongArray(count, samples.read) if isinstance(samples, LongArray) else samples[:count]


def mapped(samples: Samples, convert: Callable[[NDArray[Any]], NDArray[Any]]) -> Samples:
    """`convert` works sample by sample. A long array calls it only for the parts that are read."""
    return samples_of(len(samples), partial(_read_converted, samples, convert))


def _read_converted(
    samples: Samples, convert: Callable[[NDArray[Any]], NDArray[Any]], start: int, stop: int
) -> NDArray[Any]:
    return convert(samples[start:stop])


def blocks(samples: Samples, label: str = "") -> Iterator[NDArray[Any]]:
    """With a label, the walk shows as progress."""
    with working(label, len(samples)) if label else nullcontext(Task("")) as task:
        for start in range(0, len(samples), BLOCK):
            task.done = start
            yield samples[start : start + BLOCK]


def first_where(samples: Samples, test: Callable[[NDArray[Any]], NDArray[np.bool_]]) -> int | None:
    for number, block in enumerate(blocks(samples)):
        if (found := test(block)).any():
            return number * BLOCK + int(found.argmax())
    return None


def extremes(samples: Samples, label: str = "") -> NDArray[Any]:
    """The least and the greatest of one or more samples. A NaN among them makes both NaN."""
    ends = np.array([(block.min(), block.max()) for block in blocks(samples, label)])
    return np.array([ends.min(), ends.max()], ends.dtype)


def peak_of(samples: Samples) -> float:
    return float(np.abs(extremes(samples)).max()) if len(samples) else 0.0
