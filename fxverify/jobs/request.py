"""What a user asked for, sorted out. Python keywords, flags and case files share these names."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fxverify.ground.errors import InputError
from fxverify.ground.files import from_here
from fxverify.ground.long_arrays import peak_of
from fxverify.ground.shell import shell_line
from fxverify.judgement.requirements import Requirements
from fxverify.judgement.settings import Settings
from fxverify.machine.stimulus import Recorded
from fxverify.model.arithmetic import Arithmetic
from fxverify.model.filter import Filter, origin, whole_mask
from fxverify.model.realization import Realization
from fxverify.model.realize.samples import encode
from fxverify.model.structures.catalog import FORMS
from fxverify.options.building import ArithmeticOptions
from fxverify.options.commands import BuildOptions, CheckOptions
from fxverify.options.declaration import declared, picked
from fxverify.options.flags import flags
from fxverify.options.mask import bounds
from fxverify.options.measuring import MeasuringOptions
from fxverify.options.reading import ReadingOptions
from fxverify.sources.case import Case, make_case
from fxverify.sources.lifting.load import LIFTING_OPTIONS, implied_by_cpu
from fxverify.sources.readers.load import load, loaded_for, with_intended

_FLOAT = Arithmetic("float64")
_PATHS = {name for name, each in declared(CheckOptions).items() if each.kind.type is os.PathLike}


def read_filter(filter: Any, options: Mapping[str, Any]) -> Filter:
    """From a path, a design string, or anything that `to_filter` takes."""
    if isinstance(filter, str) and options.get("mask") is not None:
        from fxverify.sources.designs.text import with_mask

        filter = with_mask(filter, options["mask"])
    if isinstance(filter, str | os.PathLike):
        stated = picked(options, ReadingOptions, ("target", "post_shift"), LIFTING_OPTIONS)
        return load(filter, **(stated | implied_by_cpu(options)))
    for name in declared(ReadingOptions):
        if name not in ("fs", "intended") and options.get(name) not in (None, ()):
            raise InputError(f"{name} says how to read a file, and this filter is not one. Leave it out.")
    from fxverify.sources.designs.convert import to_filter

    given = loaded_for(options.get("cpu"), to_filter(filter, fs=options.get("fs")))
    return with_intended(given, options.get("intended"))


@dataclass(frozen=True)
class Request:
    """All that a check needs but the case."""

    requirements: Requirements
    settings: Settings
    notes: tuple[str, ...] = ()
    recorded_bits: int | None = None  # the width of the recording's words
    asked: Mapping[str, Any] = field(default_factory=dict, compare=False)  # the arithmetic options as stated
    folder: Path = Path()  # where the paths of its cases start, as in a case file

    def options(self, case: Case) -> dict[str, Any]:
        """Every option that it takes to check this case again."""
        reading = dict(origin(case.filter).reading)
        stated = case.options() | self.requirements.stated() | self.settings.stated()
        stated |= {name: value for name, value in reading.items() if name not in stated}
        return {name: self._from_here(name, value) for name, value in stated.items()}

    def source(self, case: Case) -> str | None:
        """The FILTER that goes with those options."""
        return (source := origin(case.filter).source) and from_here(source, self.folder)

    def _from_here(self, name: str, value: Any) -> Any:
        if name == "form" and ".py:" in value:
            file, _, function = value.rpartition(":")
            return f"{from_here(file, self.folder)}:{function}"
        if name in _PATHS and isinstance(value, tuple):
            return tuple(self._from_here(name, each) for each in value)
        return from_here(value, self.folder) if name in _PATHS and isinstance(value, str) else value

    def command(self, case: Case, job: str = "check") -> str | None:
        """The command for this case, or None if its filter, form or recording exists only in Python."""
        named = (
            case.target or origin(case.filter).code or case.form in FORMS.values() or ".py:" in case.form.name
        )
        source = self.source(case)
        if source is None or not named or (self.settings.recording and self.settings.input is None):
            return None
        return shell_line(["fxverify", job, re.sub("^-", "./-", source), *flags(self.options(case))])

    def export_command(self, case: Case) -> str | None:
        return (command := self.command(case, "export")) and f"{command} --out firmware"


def make_request(filter: Filter, options: Mapping[str, Any]) -> Request:
    recording, notes, given, path = None, [], options.get("input"), None
    bits = options.get("input_bits")
    if given is not None:
        from fxverify.sources.readers.signal import from_words, read_recording, refuse_raw_words
    if isinstance(given, str | os.PathLike):
        file = read_recording(given, options.get("column"), bits, options.get("input_format"))
        bits = file.bits
        path, given, notes = os.fspath(given), file.samples, list(file.notes)
        notes += rate_warning(file.fs, filter)
    elif options.get("column") is not None:
        raise InputError("--column picks a channel of the --input file. Give that file, or leave it out.")
    elif bits is not None:
        if given is None:
            raise InputError(
                "--input-bits is the width of the --input file's words. Give that file, or leave it out."
            )
        given = from_words(given, bits, options.get("input_format"))
    elif given is not None:
        refuse_raw_words(given := encode(given, _FLOAT), "give their width as input_bits")
    if given is not None:
        recording = Recorded(given)
        peak = peak_of(given)
        if not peak:
            raise InputError(
                "The recording is empty or silent, so it has no SNR. Give one with a signal in it."
            )
        if options.get("samples") is not None:
            raise InputError("--samples sets the length of the built-in tones. Leave it out with --input.")
        if peak > (stated := options.get("input_peak") or 1.0):
            notes.append(
                f"Warning: The recording peaks at {peak:.6g}, above the input peak of {stated:g} "
                "that the overflow verdict covers."
            )
    measuring: dict[str, Any] = picked(options, MeasuringOptions) | {"input": path}
    mask = whole_mask(filter, options.get("mask"))
    bounds(mask, filter.fs)
    requirements = Requirements.given(picked(options, Requirements) | {"mask": mask})
    settings = Settings(recording=recording, thorough=True, **measuring).under(requirements)
    settings.stopband_radians(filter.fs)
    settings.band_ranges(filter.fs)
    return Request(requirements, settings, tuple(notes), bits, picked(options, ArithmeticOptions))


def read_case(filter: Any, options: Mapping[str, Any]) -> Case:
    case = make_case(read_filter(filter, options), **picked(options, BuildOptions))
    taps = max(len(section.b) for section in case.filter.sections)
    if case.target and taps > 3 and isinstance(filter, str | os.PathLike) and os.path.exists(filter):  # noqa: PTH110
        raise InputError(
            f"{filter} holds an FIR of {taps} taps, and {case.target.name} runs biquads. Leave --target "
            "out or, "
            "if these are its stages, give --layout cmsis."
        )
    return case


def word_warning(recorded_bits: int | None, realization: Realization | None) -> list[str]:
    """The simulation rounds a recording into the input word. Firmware that is handed its samples does not."""
    port = realization.input if realization else None
    if not (realization and port and recorded_bits) or port.limits or port.bits == recorded_bits:
        return []
    text = (
        f"Warning: The recording has {recorded_bits}-bit samples, but this filter takes {port.bits}-bit ones"
    )
    if realization.arithmetic.input_format:
        return [f"{text}, as --input-format says."]
    if port.bits < recorded_bits:
        harm = f"clip all that pass {2.0 ** (port.bits - recorded_bits):.3g} of full scale"
    else:
        harm = f"take them for a signal {6.02 * (port.bits - recorded_bits):.0f} dB quieter"
    word = f"fixed{recorded_bits}"
    return [
        f"{text}. Given those integers as they are, its C would {harm}. "
        f"To take and give such words, add --input-format {word} --output-format {word}."
    ]


def rate_warning(recorded_at: float | None, filter: Filter) -> list[str]:
    if recorded_at and filter.fs and recorded_at != filter.fs:
        return [f"Warning: The recording is at {recorded_at:g} Hz but the filter is for {filter.fs:g} Hz."]
    return []
