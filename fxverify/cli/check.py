"""`choose`, `check` and `replay`."""

import json
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from fxverify.cli.options import (
    NO_VALUE,
    FilterArgument,
    JsonFlag,
    files_named,
    with_flags,
)
from fxverify.ground.errors import InputError
from fxverify.ground.files import spare_inputs, write_atomically, write_together
from fxverify.options.commands import CheckOptions, ChooseOptions

HtmlFlag = Annotated[
    Path | None, typer.Option("--html", metavar="FILE", help="Also write a page on this filter.")
]
_SHOWN_SAMPLES = 12


@with_flags(ChooseOptions)
def choose(
    filter: FilterArgument,
    as_json: JsonFlag = False,
    html: HtmlFlag = None,
    lowest_f0: Annotated[
        bool,
        typer.Option(
            "--lowest-f0", metavar=NO_VALUE, help="Find the lowest usable f0 for one --format or --target."
        ),
    ] = False,
    **options: Any,
) -> None:
    """Find the structure and the fewest bits that meet the requirements."""
    from fxverify.ground.workers import helper_importing

    if lowest_f0 and ("f0_range" in options or "q_range" in options):
        raise InputError("--lowest-f0 finds its own range. Drop --f0-range and --q-range.")
    spare_inputs([html], files_named(filter, options))
    every_structure = not options.keys() & {"form", "target"}
    with helper_importing("fxverify.jobs.choosing.choose") if every_structure else nullcontext():
        from fxverify.api.results import choose_result
        from fxverify.jobs.choosing.choose import choose_for
        from fxverify.jobs.choosing.lowest import lowest_for

        choice = choose_result(
            lowest_for(filter, options) if lowest_f0 else choose_for(filter, options, brief=not as_json)
        )
    if html:
        write_atomically(html, choice.to_html())
    print(_json(choice.to_dict()) if as_json else choice)
    _wrote([html] if html else [])
    raise typer.Exit(0 if choice.passed else 1)


@with_flags(CheckOptions)
def check(
    filter: FilterArgument,
    as_json: JsonFlag = False,
    html: HtmlFlag = None,
    witnesses: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save a witness of each fault found, for `replay`.")
    ] = None,
    cross_check: Annotated[
        bool,
        typer.Option(
            "--cross-check",
            metavar=NO_VALUE,
            help="Replay a short stimulus on fxpmath, and compare every bit.",
        ),
    ] = False,
    **options: Any,
) -> None:
    """Judge one structure and format: what fails, why, and what mends it."""
    from fxverify.jobs.checking.check import check_filter
    from fxverify.presentation.json_data import check_data
    from fxverify.presentation.text.check import check_text

    result = check_filter(filter, options)
    files: dict[Path, str | bytes] = {}
    if html:
        from fxverify.jobs.curves import curves_of
        from fxverify.presentation.html.filter_page import filter_html

        files[html] = filter_html(result, curves_of(result))
    if witnesses:
        files |= {witnesses / f"{fault}.json": text for fault, text in result.witnesses().items()}
        from fxverify.presentation.c.trial import trial_files

        files |= {witnesses / name: text for name, text in trial_files(result).items()}
    spare_inputs(files, files_named(filter, options))
    write_together(files)
    data, text, agrees = check_data(result), check_text(result), None
    if cross_check and (realization := result.assessment.realization):
        from fxverify.jobs.checking.cross_check import cross_check as second_opinion

        opinion = second_opinion(realization)
        agrees, text = opinion.agrees, f"{text}\n{opinion.text}"
        data |= {"cross_check": agrees, "notes": [*data["notes"], opinion.text]}
    print(_json(data) if as_json else text)
    _wrote(list(files))
    raise typer.Exit(0 if result.passed and agrees is not False else 1)


def replay(
    witness: Annotated[Path, typer.Argument(metavar="WITNESS", help="A file from `check --witnesses`.")],
) -> None:
    """Run a witness in the plain interpreter and show its fault. Exits 1 if the fault does not show."""
    from fxverify.judgement.witnesses.file import read_witness
    from fxverify.judgement.witnesses.replay import replay as run_witness
    from fxverify.presentation.text.check import aligned, wrapped

    shown = run_witness(read_witness(witness))
    print("\n".join(wrapped([shown.explanation], "")))
    if shown.inputs:
        last = range(max(len(shown.inputs) - _SHOWN_SAMPLES, 0), len(shown.inputs))
        rows = [[str(v) for v in (n, shown.inputs[n], shown.signal[n], shown.outputs[n])] for n in last]
        print("", *aligned([["sample", "input", shown.signal_name, "output"], *rows]), sep="\n")
    raise typer.Exit(0 if shown.confirmed else 1)


def _json(data: dict[str, Any]) -> str:
    return json.dumps(data, indent=2, allow_nan=False)


def _wrote(paths: list[Path]) -> None:
    for path in paths:
        print(f"Wrote {path}", file=sys.stderr)
