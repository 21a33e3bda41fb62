"""The three answers, and the evidence that goes with `found`."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from fxverify.model.linear.transfer import Transfer
from fxverify.model.realization import Realization


class Verdict(StrEnum):
    ABSENT = "absent"  # proved, for all time
    FOUND = "found"  # with a witness that replays
    UNKNOWN = "unknown"


class Fault(StrEnum):
    OVERFLOW = "overflow"
    LIMIT_CYCLE = "limit_cycle"
    OVERFLOW_OSCILLATION = "overflow_oscillation"
    OUTPUT_CLIPPING = "output_clipping"
    ERROR = "error"


@dataclass(frozen=True)
class Witness:
    """A starting state and an input that show a fault.

    An overflow or clipping happens at `node` of `stage` on the last input sample. A cycle starts in `state`
    and is back there after the input, which is one period of zeros. Stages count from 0.
    An error is the distance of the last output from that of the `ideal` filter.
    """

    fault: Fault
    realization: Realization
    state: tuple[tuple[Any, ...], ...]
    runs: tuple[tuple[Any, int], ...]  # the input as (value, how many samples)
    stage: int
    node: int | None = None
    ideal: tuple[Transfer, ...] = ()
    error: float = 0.0

    @property
    def samples(self) -> int:
        return sum(count for _, count in self.runs)
