"""The two refusals that the reading of a file can still recover from."""

from collections.abc import Mapping, Sequence
from typing import Any

from fxverify.ground.errors import InputError


class Undecided(InputError):
    """Several readings remain. Each choice holds the options that pick one."""

    def __init__(self, question: str, choices: Sequence[Mapping[str, Any]] = ()) -> None:
        super().__init__(question)
        self.choices = choices


class NoFilter(InputError):
    """Nothing in the file is a coefficient. In C, another branch of an `#if` may have some."""
