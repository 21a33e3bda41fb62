"""The progress of an integer search, on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from fxverify.jobs.choosing.choice import Progress


@contextmanager
def search_progress() -> Iterator[Progress | None]:
    """One line that rewrites itself, and is gone at the end. Pipes and logs get nothing."""
    shown = ""

    def show(share: float, bits: int) -> None:
        nonlocal shown
        text = f"Searching the integers: {bits} bits so far, {share:.0%} of the work limit"
        line = text if share < 1 else f"Choosing the signals for coefficients of {bits} bits"
        if line != shown:
            print(f"\r{line.ljust(len(shown))}", end="", file=sys.stderr, flush=True)
        shown = line

    try:
        yield show if sys.stderr and sys.stderr.isatty() else None
    finally:
        if shown:
            print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)
