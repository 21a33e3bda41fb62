"""`--help` explains the everyday options and only names the rest. `--help-all` explains every one."""

import inspect
import shutil
import textwrap
from collections.abc import Iterator
from typing import Any

from typer.core import TyperCommand

EVERYDAY = {
    "The filter": ("fs", "array", "function", "intended"),
    "How it is built": ("form", "format", "widths", "target", "scaling", "rounding", "input_peak"),
    "Where it runs": ("input_format", "output_format", "cpu"),
    "What it must meet": ("min_sinad", "max_error", "mask", "no_limit_cycle"),
}
_OWN = "This command"
_WIDEST, _FLAG_COLUMN = 110, 26


class Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        print(help_text(ctx, everything=False))


def help_text(context: Any, *, everything: bool) -> str:
    width = max(min(shutil.get_terminal_size().columns, _WIDEST), 60)
    command = context.command
    about, _, examples = inspect.cleandoc(command.help).partition("\n\nExamples:\n")
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = {each.name: each for each in command.params if each not in arguments and not each.hidden}
    usage = " ".join(["Usage:", context.command_path, *(each.metavar for each in arguments), "[OPTIONS]"])
    lines = [usage, "", *textwrap.wrap(about, width), ""]
    lines += [line for each in arguments for line in _entry(each.metavar, each.help, width)]
    lines += ["", "Examples", examples] if examples else []

    panels: dict[str, list[Any]] = {_OWN: []}
    if not everything:
        panels = {title: [options.pop(n) for n in names if n in options] for title, names in EVERYDAY.items()}
    for each in options.values():
        panels.setdefault(each.rich_help_panel or _OWN, []).append(each)
    named = []
    for title, members in panels.items():
        if everything or title == _OWN or title in EVERYDAY:
            entries = [line for each in members for line in _entry(_spelling(each), each.help, width)]
            lines += ["", title, *entries] if entries else []
        else:
            named += _entry(title, " ".join(each.opts[0] for each in members), width)
    return "\n".join([*lines, *(["", "More options, which --help-all explains", *named] if named else [])])


def _spelling(option: Any) -> str:
    return f"{', '.join(option.opts)} {option.metavar or option.name.upper()}".rstrip()


def _entry(term: str, text: str, width: int) -> Iterator[str]:
    lead, indent = f"  {term}  ".ljust(_FLAG_COLUMN), " " * _FLAG_COLUMN
    if len(lead) > _FLAG_COLUMN:
        yield lead.rstrip()
        lead = indent
    yield from textwrap.wrap(
        text, width, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False
    )
