"""`run`, `export` and `compare`: samples and code that pass between fxverify and a device."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from fxverify.cli.options import (
    FilterArgument,
    RawFlag,
    files_named,
    with_flags,
)
from fxverify.ground.files import spare_inputs, write_together
from fxverify.ground.stopping import uninterrupted
from fxverify.options.commands import CheckOptions, RunOptions
from fxverify.options.declaration import declared
from fxverify.options.requirements import RequirementOptions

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
    from fxverify.jobs.run import read_feed, run_feed

    spare_inputs([output], [input, *files_named(filter, options)])
    _tell(run_feed(read_feed(filter, input, raw, column, options, _tell), output or _print_whole))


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
    _tell([*(note for note in result.notes if note not in verdicts), *left_over])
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
    from fxverify.jobs.run import read_capture, read_feed
    from fxverify.presentation.text.compare import capture_text

    feed = read_feed(filter, input, raw, column, options, _tell)
    result = compare_capture(feed.case, feed.words, read_capture(feed, capture, capture_column, _tell))
    print(capture_text(result))
    raise typer.Exit(0 if result.matches else 1)


def _print_whole(lines: str) -> None:
    """Ctrl-C leaves no part of a line, which would read as another number."""
    with uninterrupted():
        print(lines, end="", flush=True)


def _tell(lines: Iterable[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)
