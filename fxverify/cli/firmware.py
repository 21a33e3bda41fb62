"""`run`, `export` and `compare`: samples and code that pass between fxverify and a device."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fxverify.cli.options import (
    FilterArgument,
    RawFlag,
    files_named,
    with_flags,
)
from fxverify.ground.errors import InputError
from fxverify.ground.files import spare_inputs, write_together
from fxverify.options.commands import CheckOptions, RunOptions
from fxverify.options.declaration import declared
from fxverify.options.requirements import RequirementOptions

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from fxverify.sources.case import Case
    from fxverify.sources.readers.signal import Recording

InputFlag = Annotated[Path, typer.Option("--input", metavar="FILE", help="Input samples: WAV, CSV or .npy.")]
ColumnFlag = Annotated[str | None, typer.Option(metavar="N", help=declared(CheckOptions)["column"].help)]
_JUDGING = [
    each
    for name, each in declared(CheckOptions).items()
    if name in (*declared(RequirementOptions), "level", "band", "stopband", "cpu")
]


@with_flags(RunOptions, idle=_JUDGING)
def run(
    filter: FilterArgument,
    input: InputFlag,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write WAV, .npy or text here, by the suffix.")
    ] = None,
    raw: RawFlag = False,
    column: ColumnFlag = None,
    **options: Any,
) -> None:
    """Filter your samples bit-exactly, and print one output sample a line."""
    from fxverify.machine.runner import Runner
    from fxverify.model.realize.samples import at_port, decode
    from fxverify.sources.readers.signal import format_samples, write_signal

    spare_inputs([output], [input, *files_named(filter, options)])
    case, recording, samples = _case_and_input(filter, input, raw, column, options)
    realization = case.realize()
    runner = Runner(realization)
    words = runner.process(samples)
    result = decode(words, realization, raw=raw)
    if output:
        encoding = _pcm_encoding(recording, result)
        write_signal(output, result, fs=recording.fs or case.filter.fs, encoding=encoding)
        widened = recording.encoding.startswith("pcm") and encoding != recording.encoding
        if widened and output.suffix.lower() == ".wav":
            _tell([f"{output} is {encoding or 'floating-point'}, as {recording.encoding} would lose bits."])
    else:
        sys.stdout.write(format_samples(result))
    arithmetic, port = realization.arithmetic, realization.output
    if realization.caveat:
        _tell([f"Warning: {realization.caveat}."])
    if raw and port and port.frac_bits != port.bits - 1:
        cause = "The structure" if arithmetic.scaling == "none" else "Scaling"
        _tell([f"{cause} gives the output {port.frac_bits} fraction bits."])
    if port and arithmetic.output_format:
        signed = at_port(words, realization)
        if railed := int(((signed == port.range[0]) | (signed == port.range[1])).sum()):
            _tell([f"Warning: {railed:,} output samples are on a rail of {arithmetic.output_format}."])
    if not raw and port and port.bits > 53:
        _tell(["Warning: A float shows only 53 bits of each output. Use --raw for all of them."])
    if first := runner.first_overflow:
        name = realization.stages[first.stage].graph.nodes[first.node].name
        place = f"{name} of section {first.stage + 1}, at sample {first.sample:,}"
        _tell([f"Warning: {runner.overflow_count:,} overflows; the first is in {place}."])


@with_flags(CheckOptions)
def export(
    filter: FilterArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")],
    name: Annotated[str, typer.Option(help="The prefix of the C names and of the files.")] = "filter",
    **options: Any,
) -> None:
    """Write C99 with a self-test. If a requirement fails it still writes, but warns and exits 1."""
    from fxverify.jobs.export import export_filter
    from fxverify.presentation.c.bundle import export_files
    from fxverify.presentation.c.folder import check_folder
    from fxverify.presentation.text.check import verdict_lines, wrapped

    exported = export_filter(filter, options)
    result = exported.checked
    verdicts, failures = verdict_lines(result), [f"{f.name}: {f.cause}" for f in result.findings if not f.met]
    files = export_files(
        result.assessment.case,
        exported.program,
        exported.vectors,
        name=name,
        verdicts=verdicts,
        failures=failures,
        measured=result.assessment.measured,
        table=exported.table,
    )
    spare_inputs([out / file for file in files], files_named(filter, options))
    left_over = check_folder(out, files)
    write_together({out / file: text for file, text in files.items()})
    _tell([*result.notes, *left_over])
    print(*wrapped(verdicts, ""), f"Wrote {', '.join(files)} in {out}", sep="\n")
    if failures:
        _tell(
            [
                "Warning: This realization fails its requirements, and its header says so.",
                *wrapped(failures, "  "),
            ]
        )
    raise typer.Exit(1 if failures else 0)


@with_flags(RunOptions)
def compare(
    filter: FilterArgument,
    input: InputFlag,
    capture: Annotated[Path, typer.Option(metavar="FILE", help="What your device put out for that input.")],
    raw: RawFlag = False,
    column: ColumnFlag = None,
    capture_column: Annotated[
        str | None, typer.Option(metavar="N", help="The same, for the capture.")
    ] = None,
    **options: Any,
) -> None:
    """Compare your device's output with the simulation, and look for the mode that explains a difference."""
    from fxverify.jobs.compare import compare_capture
    from fxverify.model.realize.samples import output_words
    from fxverify.presentation.text.compare import capture_text
    from fxverify.sources.readers.signal import read_signal
    from fxverify.sources.readers.text import naming

    case, _, samples = _case_and_input(filter, input, raw, column, options)
    realization = case.realize()
    captured = read_signal(capture, raw=raw and realization.output is not None, column=capture_column)
    _tell(captured.notes)
    with naming(capture):
        words = output_words(captured.samples, realization, raw=raw)
    result = compare_capture(case, samples, words)
    print(capture_text(result))
    raise typer.Exit(0 if result.matches else 1)


def _case_and_input(
    filter: str, input: Path, raw: bool, column: str | None, options: dict[str, Any]
) -> "tuple[Case, Recording, NDArray[Any]]":
    from fxverify.jobs.checking.scope import factoring_caution, realization_notes
    from fxverify.jobs.request import rate_warning, read_case, word_warning
    from fxverify.model.realize.samples import encode, no_raw_samples
    from fxverify.sources.readers.signal import read_signal
    from fxverify.sources.readers.text import naming

    case = read_case(filter, options)
    realization = case.realize()
    if raw and not (realization.input or realization.output):
        raise InputError(no_raw_samples(case.arithmetic))
    recording = read_signal(input, raw=raw and realization.input is not None, column=column)
    _tell([*case.filter.notes, *recording.notes, *rate_warning(recording.fs, case.filter)])
    _tell([*realization_notes(case, realization, options), *factoring_caution(case)])
    if raw:
        _tell(word_warning(recording.bits, realization))
    if realization.input and not raw and (clipped := int((abs(recording.samples) > 1).sum())):
        _tell([f"Warning: {clipped:,} input samples are beyond full scale (1.0), and were clipped."])
    with naming(input):
        return case, recording, encode(recording.samples, realization, raw=raw)


def _pcm_encoding(recording: "Recording", output: "NDArray[Any]") -> str | None:
    """The narrowest PCM width, from the input's up, that holds every bit. Else the writer picks."""
    if not recording.encoding.startswith("pcm"):
        return None
    for bits in range(int(recording.encoding[3:]), 33, 8):
        limit = 2.0 ** (bits - 1)
        words = output if output.dtype.kind == "i" else output.astype(float) * limit
        if ((words == words.round()) & (words >= -limit) & (words < limit)).all():
            return f"pcm{bits}"
    return None


def _tell(lines: Iterable[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)
