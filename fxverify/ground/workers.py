"""Work shared among the cores: this process does its part, and helper processes do the rest.

A helper is a fresh interpreter on every system, and never imports the user's script, so that needs no guard.
Helpers only save time. Whatever one cannot be sent, or fails to finish, is done here, where an error has its
own traceback.
"""

import contextlib
import gc
import importlib
import io
import itertools
import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from operator import length_hint
from pathlib import Path
from types import FunctionType
from typing import IO, Any, Generic, Self, TypeVar

from fxverify.ground.progress import working
from fxverify.ground.stopping import tidied_by

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

_START = "import sys; sys.path[:] = sys.argv[2:]; from fxverify.ground.workers import serve; serve()"
# A user's module may have changed since it was imported, or do things when it is.
_IMPORTABLE = {"fxverify", "numpy", "scipy", "mpmath", "flint", "pydantic", *sys.stdlib_module_names}
_MOST_BY_DEFAULT = 16  # each takes about 200 MB
_POLL_SECONDS = 0.2  # on Windows, Ctrl-C does not interrupt a wait that has no timeout
_early: list[subprocess.Popen[bytes]] = []
_log = logging.getLogger("fxverify.workers")


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, _MOST_BY_DEFAULT)


@contextlib.contextmanager
def helper_importing(module: str) -> Iterator[None]:
    """Start the next helper now, so that it imports `module` while this process does."""
    if usable_cores() > 1 and _has_interpreter():
        with contextlib.suppress(OSError):
            _early.append(_new_process(module))
    try:
        yield
    finally:
        while _early:
            with _early.pop() as unused:
                unused.kill()


def _has_interpreter() -> bool:
    """Where Python is embedded or frozen, the executable is some other program."""
    return Path(sys.executable or "").name.lower().startswith("python")


def _new_process(module: str) -> subprocess.Popen[bytes]:
    # Apart from the terminal, so that Ctrl-C reaches only this process, which then ends the helpers.
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _START, module, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


class Workers(Generic[Shared]):
    """Up to `count` processes, this one included. Each keeps its own copy of `shared` throughout."""

    def __init__(self, shared: Shared, count: int | None = None) -> None:
        self.count = count or usable_cores()
        self._shared = shared
        self._helpers: list[_Helper] = []
        self._life = tidied_by(self._end_helpers)

    def __enter__(self) -> Self:
        self._life.__enter__()
        return self

    def __exit__(self, *error: object) -> None:
        self._life.__exit__(None, None, None)

    def _end_helpers(self) -> None:
        for helper in self._helpers:
            helper.end()

    def start(self, work: Callable[[Shared, Any], object], count: int | None = None) -> None:
        """Let the helpers import `work` in the background. `each` does so, if this was not called earlier."""
        missing = min(count or self.count, self.count) - 1 - len(self._helpers)
        if missing > 0 and _has_interpreter():
            try:
                greeting = _packed((work, self._shared))
                for _ in range(missing):
                    self._helpers.append(_Helper(greeting))
            except Exception as error:
                _log.debug("No helper: %s", error)

    def map(
        self, work: Callable[[Shared, Item], Result], items: Iterable[Item], label: str = "Working"
    ) -> list[Result]:
        found = {}
        with working(label, length_hint(items)) as task:
            for index, result in self.each(work, items):
                found[index] = result
                task.done += 1
        return [found[index] for index in range(len(found))]

    def each(
        self, work: Callable[[Shared, Item], Result], items: Iterable[Item]
    ) -> Generator[tuple[int, Result]]:
        """The index of each item and `work(shared, item)`, as they finish. Items are taken as needed."""
        numbered = enumerate(items)
        first = list(itertools.islice(numbered, self.count))
        self.start(work, len(first) or 1)
        share = _Share(work, itertools.chain(first, numbered))
        try:
            mine = share.take()
            for helper in self._helpers:
                helper.shares.put(share)
            while mine or share.taken:
                if mine:
                    yield mine[0], work(self._shared, mine[1])
                    share.finish()
                with contextlib.suppress(queue.Empty):
                    while share.taken:
                        index, item, answer = share.answers.get(not mine, _POLL_SECONDS)
                        yield index, answer[0] if answer else work(self._shared, item)
                        share.finish()
                mine = share.take()
            if share.error:
                raise share.error
        finally:
            share.close()


class _Share:
    """The items of one call, which any thread may take."""

    def __init__(self, work: Callable[..., object], items: Iterator[tuple[int, Any]]) -> None:
        self.work = work
        self.taken = 0  # and not yet finished
        self.answers: queue.SimpleQueue[tuple[int, Any, tuple[Any, ...]]] = queue.SimpleQueue()
        self.error: Exception | None = None
        self._items = items
        self._lock = threading.Lock()

    def take(self) -> tuple[int, Any] | None:
        with self._lock:
            try:
                entry = next(self._items, None)
            except Exception as error:
                self.error, entry = error, None
            self.taken += entry is not None
            return entry

    def finish(self) -> None:
        with self._lock:
            self.taken -= 1

    def close(self) -> None:
        self._items = iter(())


class _Helper:
    """A process, and the thread that feeds it. It takes no item until it is ready, so none waits for it."""

    def __init__(self, greeting: bytes) -> None:
        self.shares: queue.SimpleQueue[_Share | None] = queue.SimpleQueue()
        self._process = _early.pop() if _early else _new_process(__name__)
        threading.Thread(target=self._feed, args=(greeting,), name="fxverify", daemon=True).start()

    def end(self) -> None:
        self.shares.put(None)
        self._process.kill()
        self._process.wait()

    def _feed(self, greeting: bytes) -> None:
        with contextlib.suppress(OSError, EOFError), self._process:
            self._ask(greeting)
            while share := self.shares.get():
                while entry := share.take():
                    answer = ()
                    try:
                        answer = pickle.loads(self._ask(_packed((share.work, entry[1]))))
                    except Exception as error:
                        _log.debug("A helper gave up: %r", error)
                    share.answers.put((*entry, answer))
                    if not answer:
                        break

    def _ask(self, message: bytes) -> bytes:
        assert self._process.stdin
        assert self._process.stdout
        _send(self._process.stdin, message)
        return _receive(self._process.stdout)


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | FunctionType) and value.__module__.partition(".")[0] not in _IMPORTABLE:
            raise pickle.PicklingError(f"{value!r} is the user's code")
        return NotImplemented


def _packed(value: object) -> bytes:
    _Pickler(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    return file.getvalue()


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8))
    pipe.write(message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    size = int.from_bytes(pipe.read(8))
    if not size or len(message := pipe.read(size)) < size:
        raise EOFError
    return message


def serve() -> None:
    """The life of a helper. It ends as soon as its input closes, however its parent went."""
    # The pipes move aside: prints must not reach them, and Windows loads no library while input is awaited.
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for standard in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), standard)
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with contextlib.suppress(OSError, EOFError):
            while True:
                waiting.put(_receive(questions))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    gc.set_threshold(1_000_000, 10, 20)  # as the command line does
    try:
        importlib.import_module(sys.argv[1])
        _, shared = pickle.loads(waiting.get())
        answer = pickle.dumps(())
        while True:
            _send(answers, answer)
            try:
                work, item = pickle.loads(waiting.get())
                answer = _packed((work(shared, item),))
            except Exception:
                answer = pickle.dumps(())
    finally:
        os._exit(1)
