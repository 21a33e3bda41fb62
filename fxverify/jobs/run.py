"""Filter a file of samples bit-exactly. However long it is, only a block at a time is in memory."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from fxverify.ground.errors import InputError
from fxverify.ground.long_arrays import Samples, blocks, mapped
from fxverify.jobs.checking.scope import factoring_caution, realization_notes
from fxverify.jobs.request import rate_warning, read_case, word_warning
from fxverify.jobs.signal_output import format_samples, write_signal
from fxverify.machine.runner import Runner
from fxverify.model.realization import Realization
from fxverify.model.realize.samples import at_port, decode, encode, no_raw_samples, output_words
from fxverify.sources.case import Case
from fxverify.sources.readers.signal import Recording, read_signal
from fxverify.sources.readers.text import naming

Tell = Callable[[list[str]], object]  # hears notes and warnings as they arise, so before any error


@dataclass(frozen=True)
class Feed:
    """A case, and the input for it."""

    case: Case
    recording: Recording
    words: Samples  # as `encode` gives them
    raw: bool


def read_feed(
    filter: str, input: Path, raw: bool, column: str | None, options: Mapping[str, Any], tell: Tell
) -> Feed:
    case = read_case(filter, options)
    realization = case.realize()
    if raw and not (realization.input or realization.output):
        raise InputError(no_raw_samples(case.arithmetic))
    recording = read_signal(input, raw=raw and realization.input is not None, column=column)
    tell([*case.filter.notes, *recording.notes, *rate_warning(recording.fs, case.filter)])
    tell([*realization_notes(case, realization, options), *factoring_caution(case)])
    if raw:
        tell(word_warning(recording.bits, realization))
        with naming(input):
            encode(recording.extremes, realization, raw=True)
    elif realization.input and recording.peak > 1:
        clipped = sum(int((abs(block) > 1).sum()) for block in blocks(recording.samples))
        some, were = (
            ("1 input sample is", "was") if clipped == 1 else (f"{clipped:,} input samples are", "were")
        )
        tell([f"Warning: {some} beyond full scale (1.0), and {were} clipped."])
    return Feed(case, recording, mapped(recording.samples, partial(encode, taker=realization, raw=raw)), raw)


def read_capture(feed: Feed, capture: Path, column: str | None, tell: Tell) -> Samples:
    """A device's output for the feed, as `at_port` would give it."""
    realization = feed.case.realize()
    captured = read_signal(capture, raw=feed.raw and realization.output is not None, column=column)
    tell(list(captured.notes))
    convert = partial(output_words, realization=realization, raw=feed.raw)
    with naming(capture):
        convert(captured.extremes)
    return mapped(captured.samples, convert)


def run_feed(feed: Feed, output: Path | Callable[[str], object]) -> list[str]:
    """Write the output to a file, or hand its text over in whole lines. Returns notes and warnings."""
    run, notes = _Run(feed, feed.case.realize()), []
    if isinstance(output, Path):
        recording = feed.recording
        fs, given = recording.fs or feed.case.filter.fs, recording.encoding
        encoding = write_signal(output, run.outputs, len(feed.words), fs, given)
        if encoding and given.startswith("pcm") and encoding != given:
            kind = encoding if encoding.startswith("pcm") else "floating-point"
            notes.append(f"{output} is {kind}, as {given} would lose bits.")
    else:
        for block in run.outputs():
            output(format_samples(block))
    return [*notes, *run.warnings()]


class _Run:
    def __init__(self, feed: Feed, realization: Realization) -> None:
        self._feed, self._realization = feed, realization

    def outputs(self) -> Iterator[NDArray[Any]]:
        """Each call starts from the first sample."""
        realization, port = self._realization, self._realization.output
        self._runner, self._railed = Runner(realization), 0
        for block in blocks(self._feed.words, "Filtering"):
            words = self._runner.process(block)
            if port and realization.arithmetic.output_format:
                signed = at_port(words, realization)
                self._railed += int(((signed == port.range[0]) | (signed == port.range[1])).sum())
            yield decode(words, realization, raw=self._feed.raw)

    def warnings(self) -> Iterator[str]:
        realization, raw = self._realization, self._feed.raw
        arithmetic, port = realization.arithmetic, realization.output
        if realization.caveat:
            yield f"Warning: {realization.caveat}."
        if raw and port and port.frac_bits != port.bits - 1:
            cause = "The structure" if arithmetic.scaling == "none" else "Scaling"
            yield f"{cause} gives the output {port.frac_bits} fraction bits."
        if self._railed:
            yield f"Warning: {self._railed:,} output samples are on a rail of {arithmetic.output_format}."
        if not raw and port and port.bits > 53:
            yield "Warning: A float shows only 53 bits of each output. Use --raw for all of them."
        if first := self._runner.first_overflow:
            name = realization.stages[first.stage].graph.nodes[first.node].name
            place = f"{name} of section {first.stage + 1}, at sample {first.sample:,}"
            yield f"Warning: {self._runner.overflow_count:,} overflows; the first is in {place}."
