"""The list of commands."""

from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import fxverify
from fxverify.cli.check import check, choose, replay
from fxverify.cli.firmware import compare, export, run
from fxverify.cli.help import Command
from fxverify.cli.options import NO_VALUE, PlainValues
from fxverify.cli.sweep import report, sweep

_COMMANDS = (choose, check, sweep, report, run, export, compare, replay)


class _Group(PlainValues, TyperGroup):
    def get_help_option(self, ctx: Any) -> Any:
        if option := super().get_help_option(ctx):
            option.metavar = NO_VALUE
        return option


def _show_version(asked: bool) -> None:
    if asked:
        print(getattr(fxverify, "__version__"))  # noqa: B009
        raise typer.Exit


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


def app_for(*words: str) -> typer.Typer:
    """With only the command that the first word names, if it does: Typer builds every flag of every one."""
    made = typer.Typer(cls=_Group, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    made.callback()(_root)
    for command in [each for each in _COMMANDS if each.__name__ in words[:1]] or _COMMANDS:
        made.command(cls=Command, no_args_is_help=command is not sweep)(command)
    return made


app = app_for()
