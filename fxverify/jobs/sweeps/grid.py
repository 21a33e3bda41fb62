"""Every combination of some axes, counted without being listed."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any


class Grid:
    """The last axis changes fastest. A value that an axis repeats counts once."""

    def __init__(self, axes: Mapping[str, Iterable[Any]]) -> None:
        self.axes = {name: tuple(dict.fromkeys(values)) for name, values in axes.items()}
        self.size = math.prod(map(len, self.axes.values()))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for values in itertools.product(*self.axes.values()):
            yield dict(zip(self.axes, values, strict=True))
