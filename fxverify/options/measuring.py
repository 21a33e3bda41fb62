"""How a case is measured. Those that are stated are part of a row's `conditions`."""

from dataclasses import dataclass
from typing import Any

from fxverify.options.declaration import Kind, Options, option
from fxverify.options.kinds import RANGE, number, one_of, path, whole
from fxverify.options.modes import Cpu

MAX_SAMPLES = 1 << 34
DEFAULT_LEVEL = 6.0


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
    level: float | None = option(
        DEFAULT_LEVEL,
        number(
            "DB",
            lambda db: 0 <= db <= 300,
            "The level is in dB below the input peak, from 0 to 300, such as 20",
        ),
        "How far the SINAD tone lies below the input peak (default 6).",
        column=False,
    )
    # These two are in the filter's units: hertz if it has a sample rate.
    band: tuple[float, float] | None = option(
        None, RANGE, "Where SINAD is measured. By default, where the ideal filter passes.", column=False
    )
    stopband: tuple[float, float] | None = option(
        None, RANGE, "Where depth is measured. By default, the ideal response's dips.", column=False
    )
    cpu: str | None = option(
        None,
        one_of("cpu", Cpu, "CORE"),
        "Count instructions on cortex-m0, cortex-m3, cortex-m4, cortex-m4f, cortex-m7 or rv32imc.",
    )
