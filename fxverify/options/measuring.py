"""How a case is measured. Those that are stated are part of a row's `conditions`."""

from dataclasses import dataclass
from typing import Any

from fxverify.options.declaration import Kind, Options, option
from fxverify.options.kinds import RANGE, path, whole

MAX_SAMPLES = 1 << 34


@dataclass(frozen=True, kw_only=True)
class MeasuringOptions(Options):
    """Each is a field of `Settings`."""

    title = "Measurement"

    column: int | str | None = option(
        None, Kind(object, "N"), "The channel or column of the input, by number or name.", column=False
    )
    input_bits: int | None = option(
        None,
        Kind(int, "N"),
        "The recording is signed integers of this width, as from a converter.",
        column=False,
    )
    # A path or, in Python, an array of samples.
    input: Any = option(None, path(), "Your own recording as the stimulus: WAV, CSV or .npy.", column=False)
    samples: int | None = option(
        None, whole(16, MAX_SAMPLES), "The length of the built-in stimulus.", column=False
    )
    # In the filter's units: hertz if it has a sample rate.
    stopband: tuple[float, float] | None = option(
        None, RANGE, "Where depth is measured. By default, the ideal response's dips.", column=False
    )
