"""What long work is under way. Any layer and any thread reports here, and only the command line looks.

A report stores a number and prints nothing, so it is cheap enough for an inner loop.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

Item = TypeVar("Item")


@dataclass(eq=False)
class Task:
    """Change any field as the work goes on."""

    label: str
    total: float | None = None
    unit: str = ""  # such as "cases". Without one, a percentage is shown
    done: float = 0


_tasks: list[Task] = []


@contextmanager
def working(label: str, total: float | None = None, unit: str = "") -> Iterator[Task]:
    """Wrap long work in this. It also serves as a decorator."""
    task = Task(label, total, unit)
    _tasks.append(task)
    try:
        yield task
    finally:
        _tasks.remove(task)


def counted(items: Collection[Item], label: str, unit: str = "") -> Iterator[Item]:
    """For a loop whose turns are the steps of the work."""
    with working(label, len(items), unit) as task:
        for item in items:
            yield item
            task.done += 1


def under_way() -> list[Task]:
    """The oldest first."""
    return _tasks.copy()
