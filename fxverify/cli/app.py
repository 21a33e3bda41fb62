"""The list of commands."""

from typing import Annotated

import typer

import fxverify
from fxverify.cli.check import check, choose, replay
from fxverify.cli.firmware import compare, export, run
from fxverify.cli.help import Command
from fxverify.cli.options import NO_VALUE
from fxverify.cli.sweep import report, sweep

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (choose, check, sweep, report, run, export, compare, replay):
    app.command(cls=Command, no_args_is_help=command is not sweep)(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(getattr(fxverify, "__version__"))  # noqa: B009
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", metavar=NO_VALUE, callback=_show_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Bit-exact verification of digital filters: which structure, how many bits, and what fails with fewer.

    Exit status: 0 requirements met, 1 not met, 2 bad input.
    """
